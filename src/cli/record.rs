//! The run's record, for `--json`. Keys are only ever added.

use std::time::Instant;

use lsqtree::{Adapter, BranchEstimate, Fitted, Traffic};
use serde_json::{Map, Value, json};

const FORMAT_VERSION: u32 = 1;

pub struct Record {
    started: Instant,
    pub settings: Map<String, Value>,
    /// What a command adds at the top level.
    pub results: Map<String, Value>,
    pub trees: Vec<Value>,
    pub warnings: Vec<String>,
    pub threads: usize,
    adapters: Vec<Adapter>,
    traffic: Option<Traffic>,
    seconds: Map<String, Value>,
}

impl Record {
    pub fn new(threads: usize, seed: u64) -> Self {
        let mut record = Self {
            started: Instant::now(),
            settings: Map::new(),
            results: Map::new(),
            trees: Vec::new(),
            warnings: Vec::new(),
            threads,
            adapters: Vec::new(),
            traffic: None,
            seconds: Map::new(),
        };
        record.set(json!({ "threads": threads, "seed": seed }));
        record
    }

    /// Adds the entries of an object to the settings.
    pub fn set(&mut self, settings: Value) {
        self.settings.extend(entries(settings));
    }

    /// Adds the entries of an object to the top level.
    pub fn report(&mut self, results: Value) {
        self.results.extend(entries(results));
    }

    pub fn add_seconds(&mut self, phase: &str, seconds: f64) {
        let earlier = self.seconds.get(phase).and_then(Value::as_f64).unwrap_or(0.0);
        self.seconds.insert(phase.to_owned(), json!(earlier + seconds));
    }

    pub fn add_gpus(&mut self, adapters: &[Adapter], traffic: Option<Traffic>) {
        let fresh: Vec<Adapter> = adapters.iter().filter(|adapter| !self.adapters.contains(adapter)).cloned().collect();
        self.adapters.extend(fresh);
        self.traffic = self.traffic.into_iter().chain(traffic).reduce(|a, b| a + b);
    }

    pub fn add_tree(&mut self, fitted: &Fitted) {
        fitted.seconds.iter().for_each(|(phase, seconds)| self.add_seconds(phase, *seconds));
        self.add_gpus(fitted.adapter.as_slice(), fitted.traffic);
        let taxa = fitted.tree.taxa().len();
        self.results.entry("taxa").or_insert(json!(taxa));
        let mut tree = json!({
            "newick": fitted.tree.to_string(),
            "sum_of_squares": fitted.sum_of_squares,
            "tree_length": fitted.tree.length(),
            "percent_standard_deviation": fitted.percent_standard_deviation,
            "score": fitted.score,
            "taxa": taxa,
            "missing_distances": fitted.missing,
            "score_by_round": fitted.scores,
            "interrupted": fitted.was_interrupted,
        });
        if let Some(first) = fitted.estimates.first() {
            let branch = |estimate: &BranchEstimate| json!({ "taxa": estimate.taxa, "length": estimate.length, "variance": estimate.variance, "standard_error": estimate.variance.sqrt() });
            tree["branches"] = fitted.estimates.iter().map(branch).collect();
            if !first.covariances.is_empty() {
                tree["covariances"] = fitted.estimates.iter().map(|estimate| json!(estimate.covariances)).collect();
            }
        }
        self.trees.push(tree);
    }

    /// What did the work.
    pub fn device(&self) -> String {
        let gpus: Vec<String> = self.adapters.iter().map(Adapter::to_string).collect();
        if gpus.is_empty() { "cpu".to_owned() } else { gpus.join("; ") }
    }

    pub fn elapsed(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn to_json(&self) -> Value {
        let mut seconds = self.seconds.clone();
        seconds.insert("total".to_owned(), json!(self.elapsed()));
        let mut record = entries(
            json!({ "version": env!("CARGO_PKG_VERSION"), "format_version": FORMAT_VERSION, "settings": self.settings }),
        );
        record.extend(self.results.clone());
        record.extend(entries(json!({
            "device": self.device(),
            "gpu": self.traffic.map(traffic_json),
            "seconds": seconds,
            "warnings": self.warnings,
            "trees": self.trees,
        })));
        Value::Object(record)
    }
}

fn entries(object: Value) -> Map<String, Value> {
    if let Value::Object(entries) = object { entries } else { Map::new() }
}

pub fn traffic_json(traffic: Traffic) -> Value {
    json!({
        "dispatches": traffic.dispatches,
        "invocations": traffic.invocations,
        "waits": traffic.waits,
        "bytes_uploaded": traffic.bytes_uploaded,
        "bytes_downloaded": traffic.bytes_downloaded,
        "device_seconds": traffic.device_seconds,
    })
}
