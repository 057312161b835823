//! The record of a run, as JSON. Keys are only ever added.

use std::time::Instant;

use serde_json::{Map, Value, json};

use crate::base::{Choice, Result, Warning};
use crate::compute::{Adapter, Traffic};
use crate::data::addition::Placement;
use crate::data::{Alignment, Alphabet, DistanceOptions, Root, Tree, gene_summary};
use crate::formats::Reading;
use crate::jobs::bootstrap::BootstrapSummary;
use crate::jobs::options::{Covariance, Job, Negative, Options, Weights};
use crate::jobs::plan::{Plan, Start};
use crate::jobs::report::methods::{self, Findings, Methods};
use crate::jobs::report::references;
use crate::jobs::run::{BranchEstimate, Fitted};
use crate::methods::likelihood::Refinement;

const FORMAT_VERSION: u32 = 1;

/// How a run was made and what it found: what the program writes for `--json`.
///
/// ```
/// use lsqtree::{Job, Options, Record};
///
/// let (mut record, options) = (Record::new(), Options::default());
/// record.set_options(Job::Infer, &options)?;
/// record.add_fitted(&lsqtree::infer(&lsqtree::read_distances("examples/sarich.phy")?, &options)?);
/// let json = record.to_json();
/// assert!(json["settings"]["criterion"] == "ls" && json["trees"][0]["taxa"] == 8);
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Record {
    started: Instant,
    settings: Map<String, Value>,
    /// What stands at the top level.
    results: Map<String, Value>,
    /// The sentences on the job itself.
    methods: Option<Methods>,
    /// What those have to say of the trees so far.
    findings: Findings,
    has_joined_genes: bool,
    trees: Vec<Value>,
    warnings: Vec<Warning>,
    adapters: Vec<Adapter>,
    traffic: Option<Traffic>,
    seconds: Map<String, Value>,
}

impl Default for Record {
    fn default() -> Self {
        Self::new()
    }
}

impl Record {
    /// Starts the clock, and notes the threads of the current pool.
    pub fn new() -> Self {
        Self {
            started: Instant::now(),
            settings: entries(json!({ "threads": rayon::current_num_threads() })),
            results: Map::new(),
            methods: None,
            findings: Findings::default(),
            has_joined_genes: false,
            trees: Vec::new(),
            warnings: Vec::new(),
            adapters: Vec::new(),
            traffic: None,
            seconds: Map::new(),
        }
    }

    /// Notes the settings of a job, and its methods in words.
    ///
    /// # Errors
    /// As for [`Job::check`].
    pub fn set_options(&mut self, job: Job, options: &Options) -> Result<()> {
        let plan = Plan::new(job, options)?;
        let given = |is_given: bool| is_given.then_some("given");
        let covariance = options.covariance.as_ref().map(|covariance| match covariance {
            Covariance::Given(_) => "given",
            Covariance::Bulmer => "bulmer",
        });
        self.set(json!({
            "seed": options.seed,
            "criterion": options.criterion.word(),
            "power": plan.weighting.power,
            "balanced": options.balanced,
            "weights": given(matches!(options.weights, Some(Weights::Given(_)))),
            "variances": given(matches!(options.weights, Some(Weights::Variances(_)))),
            "covariance": covariance,
            "sites": options.sites,
            "allow_negative": options.negative != Negative::Forbid,
            "absolute_lengths": options.negative == Negative::Absolute,
            "clock": options.clock,
            "dates": given(plan.dates.is_some()),
            "solver": options.solver.word(),
            "standard_errors": plan.standard_errors,
            "lengths": options.lengths.map(Choice::word),
            "local_support": plan.local_support,
            "device": options.device.to_string(),
            "precision": options.precision.word(),
            "verify": options.verify,
        }));
        let jumble = (options.jumbles > 0).then_some(options.jumbles);
        let start = if let Start::Method { method, .. } = plan.start { method.word() } else { "given" };
        self.set(match job {
            Job::Fit | Job::Add => json!({ "keep_lengths": options.keep_lengths }),
            Job::Build(method) => json!({ "method": method.word(), "jumble": jumble }),
            Job::Infer | Job::Bootstrap => {
                json!({
                    "accurate": options.accurate,
                    "window": plan.window,
                    "start": start,
                    "constraint": given(plan.constraint.is_some()),
                    "search": options.search.word(),
                    "restarts": options.restarts,
                    "jumble": jumble,
                })
            }
        });
        if job != Job::Bootstrap {
            let outgroup = if let Root::Outgroup(taxa) = plan.root { &taxa[..] } else { &[] };
            self.set(json!({ "outgroup": outgroup, "midpoint": *plan.root == Root::Midpoint }));
        }
        self.methods = Some(Methods::of(&plan));
        Ok(())
    }

    /// Notes how the input was read.
    pub fn set_reading(&mut self, reading: &Reading) {
        self.set(json!({
            "format": reading.format.word(),
            "layout": reading.layout,
            "column": reading.column,
            "block": reading.block.map(Choice::word),
        }));
    }

    /// Notes an alignment, and how it became distances.
    pub fn set_alignment(&mut self, alignment: &Alignment, options: &DistanceOptions) {
        self.set(json!({ "alphabet": alignment.alphabet().word() }));
        self.set_alignment_options(&DistanceOptions { model: Some(options.model_for(alignment)), ..options.clone() });
        if alignment.has_both_kinds() {
            let [dna, protein] =
                [Alphabet::Dna, Alphabet::Protein].map(|kind| options.model_for_gene(alignment, kind).word());
            self.set(json!({ "alphabet": "dna and protein", "model": format!("{dna} or {protein}") }));
        }
        self.report(json!({ "sites": alignment.sites() }));
        self.has_joined_genes = !alignment.genes.is_empty();
    }

    pub(crate) fn set_alignment_options(&mut self, options: &DistanceOptions) {
        self.set(json!({
            "model": options.model.map(Choice::word),
            "gamma": options.gamma,
            "complete_deletion": options.complete_deletion,
            "min_overlap": options.min_overlap,
            "constant_sites": options.constant_sites,
        }));
    }

    /// Adds the entries of a JSON object to the settings, in place of any with the same keys.
    pub fn set(&mut self, settings: Value) {
        self.settings.extend(entries(settings));
    }

    /// Adds the entries of a JSON object to the top level.
    pub fn report(&mut self, results: Value) {
        self.results.extend(entries(results));
    }

    /// Adds to the time of a phase.
    pub fn add_seconds(&mut self, phase: &str, seconds: f64) {
        let earlier = self.seconds.get(phase).and_then(Value::as_f64).unwrap_or(0.0);
        self.seconds.insert(phase.to_owned(), json!(earlier + seconds));
    }

    /// Adds a warning, and tells whether it is new.
    pub fn add_warning(&mut self, warning: &Warning) -> bool {
        let is_new = !self.warnings.contains(warning);
        if is_new {
            self.warnings.push(warning.clone());
        }
        is_new
    }

    /// Adds a tree that has no scores, such as a consensus.
    pub fn add_tree(&mut self, tree: &Tree) {
        self.results.entry("taxa").or_insert(json!(tree.taxa().len()));
        self.trees.push(json!({ "newick": tree.to_string() }));
    }

    /// Adds a result with its scores, times and warnings.
    pub fn add_fitted(&mut self, fitted: &Fitted) {
        for (phase, seconds) in &fitted.seconds {
            self.add_seconds(phase, *seconds);
        }
        self.add_work(fitted.adapter.as_slice(), fitted.traffic, &fitted.notices);
        let taxa = fitted.tree.taxa().len();
        self.results.entry("taxa").or_insert(json!(taxa));
        let mut tree = json!({
            "newick": fitted.tree.to_string(),
            "lengths": fitted.lengths.map_or("kept", Choice::word),
            "log_likelihood": fitted.log_likelihood,
            "sum_of_squares": fitted.sum_of_squares,
            "tree_length": fitted.tree.length(),
            "percent_standard_deviation": fitted.percent_standard_deviation,
            "score": fitted.score,
            "taxa": taxa,
            "missing_distances": fitted.missing,
            "score_by_round": fitted.scores,
            "interrupted": fitted.was_interrupted,
        });
        if let Some(sample) = &fitted.sample {
            tree["scored_taxa"] = json!(sample.names().len());
        }
        if let Some(addition) = &fitted.addition {
            tree["old_lengths_fitted"] = json!(addition.has_new_lengths);
            let entry = |placed: &Placement| json!({ "taxon": placed.taxon, "pendant_length": placed.pendant_length, "misfit": placed.misfit });
            tree["added"] = addition.placements.iter().map(entry).collect();
        }
        if let Some(score) = fitted.free_score {
            tree["free_score"] = json!(score);
        }
        if let Some(dating) = &fitted.dating {
            tree["rate"] = json!(dating.rate);
            tree["root_date"] = json!(dating.root_date);
            tree["rate_interval"] = json!(dating.rate_interval());
            tree["root_date_interval"] = json!(dating.root_date_interval());
            tree["chance_without_clock"] = json!(dating.chance_without_clock);
            tree["outliers"] = json!(dating.outliers);
            tree["rate_unit"] = json!(format!("{} a year", dating.unit));
            tree["changes_a_year"] = json!(dating.changes_a_year);
            tree["node_dates"] = node_dates(&fitted.tree);
        }
        if let Some(refinement) = &fitted.refinement {
            tree["refinement"] = refinement_json(refinement);
        }
        if !fitted.genes.is_empty() {
            tree["genes"] = gene_summary::to_json(&fitted.genes);
            for gene in fitted.refinement.iter().flat_map(|refinement| &refinement.genes) {
                tree["genes"][gene.number]["model"] = model_json(&gene.model);
            }
        }
        self.findings = Findings::of(fitted, self.trees.is_empty());
        if let Some(first) = fitted.estimates.first() {
            tree["branches"] = fitted.estimates.iter().map(branch).collect();
            if !first.covariances.is_empty() {
                tree["covariances"] = fitted.estimates.iter().map(|estimate| json!(estimate.covariances)).collect();
            }
        }
        self.trees.push(tree);
    }

    /// Adds how a bootstrap went, with its warnings.
    pub fn add_bootstrap(&mut self, summary: &BootstrapSummary) {
        self.add_work(&summary.adapters, summary.traffic, &summary.notices);
        self.findings.has_sequences |= summary.was_refined;
        self.report(json!({ "replicates": { "made": summary.made, "kept": summary.kept, "batch": summary.batch } }));
    }

    /// Adds how the trees of many genes were made, with their warnings.
    #[cfg(feature = "commands")]
    pub(crate) fn add_gene_trees(&mut self, summary: &BootstrapSummary) {
        self.add_work(&summary.adapters, summary.traffic, &summary.notices);
        self.findings.has_sequences = true;
        self.report(json!({ "gene_trees": { "made": summary.made, "kept": summary.kept, "batch": summary.batch } }));
    }

    fn add_work(&mut self, adapters: &[Adapter], traffic: Option<Traffic>, warnings: &[Warning]) {
        let fresh: Vec<Adapter> = adapters.iter().filter(|adapter| !self.adapters.contains(adapter)).cloned().collect();
        self.adapters.extend(fresh);
        self.traffic = self.traffic.into_iter().chain(traffic).reduce(|a, b| a + b);
        for warning in warnings {
            self.add_warning(warning);
        }
    }

    /// The sentences that stand before and after those on the job: on the distances, and on the replicates.
    pub fn more_methods(&self) -> [String; 2] {
        let has_sequences = self.findings.has_sequences;
        [
            methods::of_distances(&self.settings, &self.warnings, self.has_joined_genes, has_sequences),
            methods::of_replicates(&self.settings, &self.results),
        ]
    }

    /// The settings so far.
    pub fn settings(&self) -> &Map<String, Value> {
        &self.settings
    }

    /// Those that are set, and the device, as a [`Report`](crate::Report) lists them.
    pub fn listed_settings(&self) -> Vec<(String, String)> {
        let mut listed = Vec::new();
        for (key, value) in &self.settings {
            if ![json!(null), json!(false), json!([])].contains(value) {
                let plain = |item: &Value| item.as_str().map_or_else(|| item.to_string(), str::to_owned);
                let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
                listed.push((key.replace('_', " "), items.iter().map(plain).collect::<Vec<_>>().join(", ")));
            }
        }
        listed.push(("ran on".to_owned(), self.device()));
        listed
    }

    /// The warnings so far, each once.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What did the work: `cpu`, or the GPUs.
    pub fn device(&self) -> String {
        let gpus: Vec<String> = self.adapters.iter().map(Adapter::to_string).collect();
        if gpus.is_empty() { "cpu".to_owned() } else { gpus.join("; ") }
    }

    /// Seconds since the record was begun.
    pub fn elapsed(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// The whole record, which displays as JSON text.
    pub fn to_json(&self) -> Value {
        let mut seconds = self.seconds.clone();
        seconds.insert("total".to_owned(), json!(self.elapsed()));
        let mut record = entries(
            json!({ "version": env!("CARGO_PKG_VERSION"), "format_version": FORMAT_VERSION, "settings": self.settings }),
        );
        record.extend(self.results.clone());
        if let Some(methods) = &self.methods {
            let was_interrupted = self.trees.iter().any(|tree| tree["interrupted"] == true);
            let paragraph = methods.paragraph(&self.findings, was_interrupted, &self.more_methods());
            record.extend(entries(json!({ "methods": paragraph, "references": references::cited_in(&paragraph) })));
        }
        record.extend(entries(json!({
            "device": self.device(),
            "gpu": self.traffic.map(Traffic::to_json),
            "seconds": seconds,
            "warnings": crate::base::warning::messages(&self.warnings),
            "warning_kinds": self.warnings.iter().map(|warning| warning.kind.word()).collect::<Vec<_>>(),
            "trees": self.trees,
        })));
        Value::Object(record)
    }
}

fn entries(object: Value) -> Map<String, Value> {
    if let Value::Object(entries) = object { entries } else { Map::new() }
}

fn branch(estimate: &BranchEstimate) -> Value {
    json!({
        "taxa": estimate.taxa,
        "length": estimate.length,
        "variance": estimate.variance,
        "standard_error": estimate.variance.sqrt(),
    })
}

/// Lists the nodes whose dates were estimated, in preorder. Each is named by its first and last taxon, of which it is the ancestor.
fn node_dates(tree: &Tree) -> Value {
    let taxa = tree.taxa();
    let mut entries = Vec::new();
    for (node, clade) in tree.nodes.iter().zip(tree.clades()) {
        if let Some(interval) = node.date_interval {
            let mut ends = vec![taxa[clade.start], taxa[clade.end - 1]];
            ends.dedup();
            entries.push(json!({ "taxa": ends, "date": node.date, "interval": interval }));
        }
    }
    entries.into()
}

fn refinement_json(refinement: &Refinement) -> Value {
    let Refinement { sequences, passes, moves, log_likelihood, .. } = refinement;
    let mut all = entries(model_json(refinement));
    all.extend(entries(
        json!({ "sequences": sequences, "passes": passes, "moves": moves, "log_likelihood": log_likelihood }),
    ));
    all.into()
}

fn model_json(refinement: &Refinement) -> Value {
    json!({
        "model": refinement.matrix.map_or("gtr", Choice::word),
        "observed_frequencies": refinement.has_observed_frequencies,
        "exchange_rates": refinement.matrix.is_none().then_some(&refinement.exchanges),
        "frequencies": refinement.frequencies,
        "gamma_shape": refinement.gamma_shape,
        "rate_classes": refinement.rate_classes,
        "invariable_sites": refinement.invariable_sites,
        "free_classes": refinement.free_classes,
        "patterns": refinement.patterns,
        "iqtree_model": refinement.for_iq_tree(),
    })
}

impl Traffic {
    /// As it stands in a [`Record`].
    pub fn to_json(self) -> Value {
        json!({
            "dispatches": self.dispatches,
            "invocations": self.invocations,
            "work": self.work,
            "waits": self.waits,
            "bytes_uploaded": self.bytes_uploaded,
            "bytes_downloaded": self.bytes_downloaded,
            "device_seconds": self.device_seconds,
        })
    }
}
