//! A model applied to every pair of an alignment.

use super::counts::{Counts, Planes};
use super::formulas::{Formula, log_det};
use super::likelihood::{Likelihood, Probe};
use super::overlap::Overlaps;
use super::tiles::all_pairs;
use super::{Alignment, Data, DistanceOptions, Model, UNKNOWN, rate_tables, sharing};
use crate::error::{Error, Result, some_names};
use crate::matrix::triangle::pairs;
use crate::matrix::{Distances, Provenance, Triangle, covariance};
use crate::warning::{Warning, WarningKind, counted};

/// A model that has been checked against an alignment.
pub(crate) struct Estimator<'a> {
    pub alignment: &'a Alignment,
    pub model: Model,
    options: DistanceOptions,
    likelihood: Option<Likelihood>,
    /// The sites that the options leave.
    pub sites: Vec<usize>,
    pub overlaps: Overlaps,
    /// For each site of an alignment of residues, the taxa that do not know it.
    gaps: Vec<u32>,
}

impl<'a> Estimator<'a> {
    pub fn new(alignment: &'a Alignment, options: &DistanceOptions) -> Result<Self> {
        let model = options.checked_model(alignment)?;
        crate::memory::reserve_square("the distance matrix", alignment.names.len(), 4)?;
        let table = match model {
            Model::Lg => Some(&rate_tables::LG),
            Model::Wag => Some(&rate_tables::WAG),
            Model::Jtt => Some(&rate_tables::JTT),
            _ => None,
        };
        let likelihood = table.map(|table| Likelihood::new(table, options.gamma));
        let sites: Vec<usize> =
            (0..alignment.sites()).filter(|&site| !options.complete_deletion || alignment.is_complete(site)).collect();
        if sites.is_empty() {
            return Err(Error::Data(
                "every site has a gap or an ambiguity in some sequence; drop --complete-deletion".into(),
            ));
        }
        let overlaps = Overlaps::new(alignment.known_bits(&sites), sites.len(), options.min_overlap);
        let mut gaps = Vec::new();
        if let Data::Residues(rows) = &alignment.data {
            gaps.resize(alignment.sites(), 0);
            for row in rows {
                for (count, &state) in gaps.iter_mut().zip(row) {
                    *count += u32::from(state == UNKNOWN);
                }
            }
        }
        Ok(Self { alignment, model, options: options.clone(), likelihood, sites, overlaps, gaps })
    }

    pub fn overlap_warnings(&self) -> Vec<Warning> {
        self.overlap_summary().1
    }

    /// How many pairs are left out, and what to tell the user of them and of taxa with much missing.
    fn overlap_summary(&self) -> (usize, Vec<Warning>) {
        let names = &self.alignment.names;
        let (left_out, mut warnings) = self.overlaps.summary(names);
        let patchy: Vec<&String> = self.overlaps.patchy_taxa().into_iter().map(|taxon| &names[taxon]).collect();
        if self.model == Model::Count && !patchy.is_empty() {
            let message = format!(
                "counts of differences are too small for taxa that lack many loci, such as {}; \
                 --model p allows for that",
                some_names(&patchy)
            );
            warnings.push(Warning::new(WarningKind::Undetermined, message));
        }
        (left_out, warnings)
    }

    /// Why some of the `distances` of the whole alignment are missing or doubtful.
    pub fn notices(&self, distances: &Distances) -> Vec<Warning> {
        let names = &distances.names;
        let (left_out, mut warnings) = self.overlap_summary();
        let saturated = distances.missing() - left_out;
        let mut pairs = (0..names.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        let is_saturated = |&(i, j): &(usize, usize)| distances.get(i, j).is_none() && !self.overlaps.is_left_out(i, j);
        if saturated > 0
            && let Some((i, j)) = pairs.find(is_saturated)
        {
            let message = format!(
                "{} saturated, such as '{}' and '{}'; such distances are missing (--model p never saturates)",
                counted(saturated, "pair is", "pairs are"),
                names[j],
                names[i]
            );
            warnings.push(Warning::new(WarningKind::Saturation, message));
        }
        warnings
    }

    /// The planes of `sites`, if the [`Counts`] of a pair are all that the model needs.
    pub fn countable_planes(&self, sites: &[usize]) -> Option<Planes> {
        match &self.alignment.data {
            Data::Residues(rows) if self.likelihood.is_none() && self.model != Model::LogDet => {
                Some(Planes::new(rows, self.alignment.alphabet, sites))
            }
            _ => None,
        }
    }

    /// The distances over `sites`, which may repeat. `given` has the pairs' counts if a GPU made them.
    pub fn distances(&self, sites: &[usize], given: Option<&[Counts]>) -> Distances {
        let alignment = self.alignment;
        let mut values = match &alignment.data {
            Data::Residues(rows) => self.substitutions(rows, sites, given),
            Data::Loci(loci) => sharing::distances(loci, sites, self.model),
        };
        self.overlaps.correct(&mut values, self.model == Model::Count);
        let states = alignment.alphabet.states();
        let has_covariances = states.is_some() && alignment.names.len() <= covariance::MAX_TAXA;
        let is_gappy = has_covariances && sites.iter().any(|&site| !alignment.is_complete(site));
        let known = is_gappy.then(|| alignment.known_bits(sites));
        let sequences = Some(Provenance { sites: sites.len(), states, known });
        Distances { sequences, ..Distances::new(alignment.names.clone(), values) }
    }

    fn substitutions(&self, rows: &[Vec<u8>], sites: &[usize], given: Option<&[Counts]>) -> Triangle {
        let taxa = rows.len();
        let needs_frequencies = matches!(self.model, Model::F84 | Model::Tn93);
        let needs_planes = given.is_none() || needs_frequencies;
        // With the gappy sites last, the counts of most pairs can stop early.
        let mut packed = if needs_planes { sites.to_vec() } else { Vec::new() };
        packed.sort_by_key(|&site| self.gaps[site]);
        let planes = Planes::new(rows, self.alignment.alphabet, &packed);
        let frequencies = if needs_frequencies { planes.base_frequencies() } else { [0.25; 4] };
        let formula = Formula { model: self.model, gamma: self.options.gamma, frequencies };
        let bytes = planes.taxon_bytes();
        match (&self.likelihood, given) {
            (Some(likelihood), _) => {
                let rows: Vec<Vec<u8>> = rows.iter().map(|row| sites.iter().map(|&site| row[site]).collect()).collect();
                all_pairs(
                    taxa,
                    Probe::SITE_BYTES * sites.len(),
                    |i| (i, Probe::new(&rows[i])),
                    #[inline(always)]
                    |(i, probe), j| {
                        let (shared, differences) = planes.differing_states(*i, j);
                        likelihood.distance(probe, &rows[j], differences as f64 / shared as f64)
                    },
                )
            }
            _ if self.model == Model::LogDet => all_pairs(
                taxa,
                bytes,
                |i| i,
                #[inline(always)]
                |&i, j| log_det(planes.joint_bases(i, j)),
            ),
            (_, Some(counts)) => Triangle::from_fn(taxa, |i, j| formula.distance(counts[pairs(i) + j])),
            (_, None) => all_pairs(
                taxa,
                bytes,
                |i| i,
                #[inline(always)]
                |&i, j| formula.distance(planes.pair_counts(i, j)),
            ),
        }
    }
}
