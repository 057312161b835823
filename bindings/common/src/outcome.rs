//! A fitted tree with its data, from which more can be had later.

use std::path::Path;
use std::sync::Arc;

use lsqtree::{Distances, Fitted, Metadata, Monitor, Options, Report, Warning, find_taxa};

use crate::call::{Answer, Context, guarded, pool};
use crate::failure::{Failure, Result};
use crate::fields::Field;
use crate::value::condensed_row;
use crate::wording::Language;

/// What the residuals and the report of a result are made from.
pub struct Outcome {
    fitted: Fitted,
    /// The taxa of the tree, in the order of the data.
    names: Vec<String>,
    /// Those of a sample, if the job had no matrix.
    distances: Arc<Distances>,
    options: Options,
    /// Of the call, for the work that is done later.
    threads: usize,
    /// What the report lists, and its sentences on the data and the replicates.
    settings: Vec<(String, String)>,
    more_methods: [String; 2],
}

/// The answer of a job on a matrix.
pub(crate) fn answer(
    all: Vec<Fitted>,
    distances: Distances,
    options: &Options,
    context: &mut Context,
) -> Result<Answer> {
    let names = distances.names().to_vec();
    answer_of(all, &names, distances, options, context)
}

/// The answer of a job that had none, on data with these `names`.
pub(crate) fn sampled_answer(
    fitted: Fitted,
    names: &[String],
    options: &Options,
    context: &mut Context,
) -> Result<Answer> {
    let sample = fitted.sample.clone().expect("a job with no matrix has a sample");
    // An added taxon can be left out, and an old one can lack data.
    let tips = fitted.tree.taxa();
    let mut placed: Vec<(Option<usize>, &str)> = find_taxa(&tips, names).into_iter().zip(tips).collect();
    placed.sort_by_key(|(place, _)| place.unwrap_or(names.len()));
    let taxa: Vec<String> = placed.into_iter().map(|(_, tip)| tip.to_owned()).collect();
    answer_of(vec![fitted], &taxa, sample, options, context)
}

fn answer_of(
    all: Vec<Fitted>,
    names: &[String],
    distances: Distances,
    options: &Options,
    context: &mut Context,
) -> Result<Answer> {
    let distances = Arc::new(distances);
    for fitted in &all {
        context.record.add_fitted(fitted);
    }
    let record = context.record.to_json().to_string();
    let mut answer = Answer::plain([]);
    for mut fitted in all {
        fitted.warnings = context.record.warnings().iter().map(ToString::to_string).collect();
        let outcome = Outcome {
            fitted,
            names: names.to_vec(),
            distances: distances.clone(),
            // The call's own is cancelled when it ends.
            options: with_monitor(options, Monitor::default()),
            threads: rayon::current_num_threads(),
            settings: context.record.listed_settings(),
            more_methods: context.record.more_methods(),
        };
        answer.fields.push(outcome.fields(&record)?);
        answer.outcomes.push(outcome);
    }
    Ok(answer)
}

fn with_monitor(options: &Options, monitor: Monitor) -> Options {
    let mut options = options.clone();
    options.monitor = monitor;
    options
}

impl Outcome {
    fn fields(&self, record: &str) -> Result<Field> {
        let fitted = &self.fitted;
        let mut parts = vec![
            ("tree", Field::tree(&fitted.tree)),
            ("names", Field::Texts(self.names.clone())),
            ("tip_places", Field::places(find_taxa(&fitted.tree.taxa(), &self.names).into_iter())),
            ("score", Field::Number(fitted.score)),
            ("sum_of_squares", Field::Number(fitted.sum_of_squares)),
            ("percent_standard_deviation", Field::Number(fitted.percent_standard_deviation)),
            ("missing", Field::Count(fitted.missing)),
            ("scored_taxa", Field::Count(self.distances.names().len())),
            ("has_clock", Field::Flag(self.options.clock)),
            ("record", Field::Text(record.to_owned())),
        ];
        if let Some(log_likelihood) = fitted.log_likelihood {
            parts.push(("log_likelihood", Field::Number(log_likelihood)));
        }
        if let Some(score) = fitted.free_score {
            parts.push(("free_score", Field::Number(score)));
        }
        if !fitted.estimates.is_empty() {
            parts.push(("standard_error", Field::Numbers(self.report()?.standard_errors())));
        }
        if let Some(dating) = &fitted.dating {
            parts.push(("dating", Field::dating(dating)));
        }
        if let Some(addition) = &fitted.addition {
            parts.push(("placements", Field::placements(addition)));
        }
        Ok(Field::Group(parts))
    }

    fn report(&self) -> Result<Report<'_>> {
        Ok(Report::new(&self.distances, &self.fitted, &self.options)?)
    }

    /// As in a call: on threads of its own, and with no panic.
    fn later<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let pool = pool(Some(self.threads))?;
        guarded(|| pool.install(work))
    }

    /// The columns of a table of the pairs, which are in the order of a condensed matrix.
    ///
    /// # Errors
    /// There are no threads to be had.
    pub fn residuals(&self) -> std::result::Result<Field, Failure> {
        self.later(|| {
            let places = find_taxa(self.distances.names(), &self.names);
            let taxa = places.len();
            let [mut observed, mut fitted, mut weight] = [(); 3].map(|()| vec![0.0; taxa * (taxa - 1) / 2]);
            for pair in self.report()?.residuals() {
                let [first, second] = pair.taxa;
                let row = condensed_row(taxa, first).start + second - first - 1;
                observed[row] = pair.observed;
                fitted[row] = pair.fitted;
                weight[row] = pair.weight;
            }
            Ok(Field::Group(vec![
                ("places", Field::places(places.into_iter())),
                ("observed", Field::Numbers(observed)),
                ("fitted", Field::Numbers(fitted)),
                ("weight", Field::Numbers(weight)),
            ]))
        })
    }

    /// The HTML report, and the messages of the warnings about the `metadata`.
    ///
    /// # Errors
    /// That table cannot be read.
    pub fn html(
        &self,
        language: Language,
        metadata: Option<&Path>,
    ) -> std::result::Result<(String, Vec<String>), Failure> {
        self.later(|| {
            let taxa: Vec<String> = self.fitted.tree.taxa().into_iter().map(str::to_owned).collect();
            let metadata = metadata.map(|path| Metadata::read(path, &taxa)).transpose()?;
            let mut report = self.report()?;
            report.metadata = metadata.as_ref();
            report.settings.clone_from(&self.settings);
            report.more_methods.clone_from(&self.more_methods);
            let notices: &[Warning] = metadata.as_ref().map_or(&[], Metadata::notices);
            let warnings = notices.iter().map(|warning| language.reworded(&warning.message)).collect();
            Ok((written(|out| report.write_html(out)), warnings))
        })
    }

    /// The placements of added taxa as jplace, if there are any.
    pub fn jplace(&self) -> Option<String> {
        let addition = self.fitted.addition.as_ref()?;
        Some(written(|out| addition.write_jplace(out)))
    }
}

fn written(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).expect("memory takes every write");
    String::from_utf8_lossy(&bytes).into_owned()
}
