//! A methods paragraph that a paper could use. Each source that it cites needs a line in `references.txt`.

use serde_json::{Map, Value};

use super::references;
use crate::base::{Choice, Warning, WarningKind};
use crate::data::{Model, Root};
use crate::jobs::options::{Job, Method, Solver};
use crate::jobs::plan::{Covariances, Factors, Goal, Lengths, Plan, Search, Start, Wish};
use crate::jobs::run::{Fitted, SpeciesMethod};
use crate::methods::likelihood::Refinement;
use crate::methods::search::{Measure, Moves};

/// What a plan does, in words.
#[derive(Clone, Debug)]
pub(crate) struct Methods {
    /// How the tree was found, and what was done with it once it had its lengths and its support.
    search: String,
    /// The same if near-identical genomes joined the tree by parsimony.
    joining: String,
    ending: String,
    /// What the likelihood does if the data are sequences: the search, the lengths and the local support.
    refining: Option<String>,
    /// No constraint binds the search.
    is_free: bool,
    has_likelihood_lengths: bool,
    has_local_support: bool,
    /// The fit that follows an accurate search of a main tree.
    final_fit: Option<String>,
}

/// What the sentences have to say that only a result can tell.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    /// The likelihood of DNA or protein had a part.
    pub has_sequences: bool,
    /// The job had no matrix.
    is_sampled: bool,
    has_joined_by_parsimony: bool,
    /// The likelihood took them as near-identical genomes.
    is_sparse: bool,
    /// Unless several trees had several.
    model: Option<Refinement>,
    species: Option<SpeciesMethod>,
}

impl Findings {
    /// Of a result, which may be the `only` one.
    pub fn of(fitted: &Fitted, is_only: bool) -> Self {
        Self {
            has_sequences: fitted.refinement.is_some(),
            is_sampled: fitted.sample.is_some(),
            has_joined_by_parsimony: fitted.has_joined_by_parsimony,
            is_sparse: fitted.refinement.as_ref().is_some_and(|refinement| refinement.is_sparse),
            model: if is_only { fitted.refinement.clone() } else { None },
            species: fitted.species,
        }
    }

    fn model_sentence(&self) -> String {
        if self.model.as_ref().is_some_and(|model| model.genes.len() > 1) {
            return "Each gene had its own rate, its own model and its own gamma distribution of rates among sites (Yang 1994)."
                .to_owned();
        }
        let Some(Refinement { matrix, has_observed_frequencies, gamma_shape, rate_classes, .. }) = &self.model else {
            return "The model and a gamma distribution of rates among sites (Yang 1994) were estimated from the data."
                .to_owned();
        };
        let name = match *matrix {
            Some(matrix) => matrix.word().to_uppercase() + references::of_model(matrix),
            None => "GTR (Tavaré 1986)".to_owned(),
        };
        let frequencies = if *has_observed_frequencies { "observed" } else { "its own" };
        let rates = match rate_classes {
            1 => "each site had its posterior mean rate under".to_owned(),
            count => format!("rates varied among sites in {count} classes (Yang 1994) of"),
        };
        let invariable = self.model.as_ref().and_then(|model| model.invariable_sites);
        let invariable = invariable.map(|share| format!(", beside {:.1}% invariable sites", 100.0 * share));
        let has_free_weights = self.model.as_ref().is_some_and(|model| model.free_classes.is_some());
        let ending = has_free_weights.then(|| ", with the weights of the classes estimated from the data".to_owned());
        format!(
            "The model was {name} with {frequencies} frequencies, and {rates} a gamma distribution of shape {gamma_shape:.2}{}.",
            invariable.or(ending).unwrap_or_default()
        )
    }
}

/// Returns the sentences on the distances, from the settings and the warnings of a record.
pub(crate) fn of_distances(
    settings: &Map<String, Value>,
    warnings: &[Warning],
    has_joined_genes: bool,
    has_sequences: bool,
) -> String {
    let setting = |key: &str| settings.get(key).unwrap_or(&Value::Null);
    let mut text = String::new();
    if let Some(model) = setting("model").as_str() {
        text = match Model::from_word(model) {
            Some(Model::Ibs) => "Distances were one minus the share of alleles identical by state".to_owned(),
            Some(Model::Count) => "Distances were the numbers of loci that differ".to_owned(),
            Some(Model::Jaccard) => "Distances were one minus Jaccard's index".to_owned(),
            Some(Model::Dice) => "Distances were one minus Dice's index".to_owned(),
            _ => format!("Distances were computed under the {} model", model.to_uppercase()),
        };
        text += Model::from_word(model).map_or("", references::of_model);
        if let Some(shape) = setting("gamma").as_f64() {
            text += &format!(", with gamma rates of shape {shape} (Jin and Nei 1990)");
        }
        if *setting("complete_deletion") == true {
            text += ", from the sites that all taxa have";
        }
        if let Some(counts) = setting("constant_sites").as_array() {
            let total: u64 = counts.iter().filter_map(Value::as_u64).sum();
            text += &format!(", with {total} constant sites added to the alignment");
        }
        text += ".";
    }
    if has_joined_genes {
        text += " Each gene had its own rate, fitted by least squares to the pairs that genes share (as in Binet et al. 2016).";
    }
    if warnings.iter().any(|warning| warning.kind == WarningKind::ShortOverlap) {
        let sites = setting("min_overlap").as_u64().map_or("too few".to_owned(), |least| format!("fewer than {least}"));
        text += &format!(" Pairs that share {sites} sites were left out.");
    }
    if warnings.iter().any(|warning| warning.kind == WarningKind::VariableSites) {
        text += " The alignment had only variable sites, so lengths are relative to its columns";
        if has_sequences {
            text += ", and the likelihood was fitted with constant sites assumed beside them";
        }
        text += ".";
    }
    text
}

/// Returns the sentences on the replicates, from the settings and the results of a record.
pub(crate) fn of_replicates(settings: &Map<String, Value>, results: &Map<String, Value>) -> String {
    let setting = |key: &str| settings.get(key).unwrap_or(&Value::Null);
    let (kind, source) = if *setting("jackknife") == true {
        ("jackknife", "(Farris et al. 1996)")
    } else {
        ("bootstrap", "(Felsenstein 1985)")
    };
    let mut text = match (setting("transfer").as_bool(), setting("replicates").as_u64()) {
        (Some(is_transfer), Some(count @ 1..)) => {
            let measure =
                if is_transfer { "the transfer support (Lemoine et al. 2018) in" } else { "the percentage of" };
            let subject = if *setting("local_support") == true { "The second value" } else { "Branch support" };
            format!("{subject} is {measure} {count} {kind} replicates {source}.")
        }
        _ if results.contains_key("gene_trees") => "This was done for each gene.".to_owned(),
        (None, _) if results.contains_key("fingerprint") => {
            format!("This was done for each {kind} replicate {source}.")
        }
        _ => String::new(),
    };
    if let Some(length) = setting("block_length").as_u64() {
        text += &format!(" Replicates drew blocks of {length} bases (Künsch 1989).");
    }
    if *setting("resample_genes") == true {
        text += " Replicates drew whole genes (Seo 2008).";
    }
    text
}

fn species_sentences(method: SpeciesMethod) -> String {
    let mut text = format!(
        "The species tree was inferred with lsqtree {}, by balanced least squares on the mean number of branches between \
         two taxa in the gene trees, each counted by its support (Liu and Warnow 2023). It was refined by interchanges \
         that follow the genes' weighted quartets (Zhang and Mirarab 2022), with one vote for each gene. Branch support is ",
        env!("CARGO_PKG_VERSION")
    );
    text += &match method.replicates {
        Some(count) => format!("the percentage of {count} bootstrap replicates of the genes (Seo 2008)."),
        None => "the local posterior probability (Sayyari and Mirarab 2016), as a percentage.".to_owned(),
    };
    if method.has_lengths {
        text += " Each branch has the winsorised mean of its least-squares lengths in the gene trees, scaled by a rate \
                 for each gene (as in Binet et al. 2016).";
    }
    text
}

/// Returns the sentence on the last stage of an accurate search.
fn refining(plan: &Plan<'_>) -> String {
    let restarts = match plan.likelihood_restarts {
        Some(count) => {
            format!(
                ", and then by wider regrafts and by restarts from perturbed trees, until {count} in a row gained nothing"
            )
        }
        None => String::new(),
    };
    format!(
        "That topology was refined by interchanges and regrafts, screened by least squares on the distances between \
         ancestral sequences and settled by their likelihood (Felsenstein 1981){restarts}."
    )
}

impl Methods {
    pub fn of(plan: &Plan<'_>) -> Self {
        let program = format!("lsqtree {}", env!("CARGO_PKG_VERSION"));
        let mut methods = Self {
            search: String::new(),
            joining: format!(
                "Genomes were added to the tree one by one, each where it needs the fewest changes (Fitch 1971), using {program}."
            ),
            is_free: plan.constraint.is_none(),
            ending: String::new(),
            refining: plan.is_accurate.then(|| refining(plan)),
            has_likelihood_lengths: plan.likelihood_lengths != Wish::No,
            has_local_support: plan.local_support,
            final_fit: None,
        };
        let mut sentences = Vec::new();
        if matches!(plan.job, Job::Build(_)) {
            sentences.push(format!("The tree was built by {}, using {program}.", start(plan.start)));
            sentences.push(format!("It keeps that method's own lengths, and was scored by {}.", criterion(plan)));
        } else if plan.job == Job::Add {
            sentences.push(format!(
                "Taxa were added to a given tree (as in Balaban et al. 2020), each at its best place by {}, the weights halved for every branch \
                 between that place and the other taxon, using {program}.",
                squares(plan)
            ));
        } else {
            let job = match (plan.lengths, plan.search) {
                (Lengths::Kept, _) => "The tree was scored",
                (_, None) if methods.has_likelihood_lengths => "The tree was scored",
                (_, None) => "Branch lengths were fitted",
                (_, Some(_)) => "The tree was inferred",
            };
            let criterion = criterion(&if plan.is_accurate { plan.first_stage(false) } else { plan.clone() });
            sentences.push(format!(
                "{job} by {criterion}, using {program}, which builds on Felsenstein (1997) and Bryant and Waddell (1997)."
            ));
            sentences.extend(topology(plan));
            if let Some(size) = plan.window {
                sentences.push(format!(
                    "That was done for a random backbone of {size} taxa; the others joined by least-squares placement, \
                     and the tree was searched in windows of about that size, and fitted in windows too."
                ));
            }
            if let Some(constraint) = plan.constraint {
                let taxa = constraint.tips().count();
                sentences.push(format!("Only trees with the splits of a constraint on {taxa} taxa were considered."));
            }
        }
        methods.search = std::mem::take(&mut sentences).join(" ");
        if plan.is_accurate && !plan.is_replicate() {
            methods.final_fit = Some(criterion(plan));
        }
        if plan.lengths == Lengths::Weighted(Solver::Als) {
            sentences
                .push("The least-squares lengths come from alternating least squares (Felsenstein 1997).".to_owned());
        }
        if plan.devices.verify {
            sentences.push("Scores and lengths were checked against the pruning reference.".to_owned());
        }
        match plan.root {
            Root::Keep => {}
            Root::Midpoint => sentences.push("The tree was rooted at its midpoint (Farris 1972).".to_owned()),
            Root::Outgroup(taxa) => sentences.push(format!("The tree was rooted on {}.", taxa.join(", "))),
        }
        if plan.dates.is_some() {
            sentences.push(
                "The rate was estimated by generalised least squares on those lengths and the dates, with each change \
                 left out of its own weight. The nodes were then dated at that rate, with none younger than its \
                 children (as in To et al. 2016), and with the best root if the tree had none. Dates far from the clock \
                 were found by least trimmed squares (Rousseeuw 1984), and set aside. The 95% intervals allow for the \
                 chance numbers of changes, and for a rate that varies among branches."
                    .to_owned(),
            );
        }
        methods.ending = sentences.join(" ");
        methods
    }

    fn has_regrafted_by_parsimony(&self, findings: &Findings) -> bool {
        findings.is_sparse && self.refining.is_some() && self.is_free
    }

    /// Returns the sentences on a job, between those on its distances and on its replicates.
    pub fn paragraph(&self, findings: &Findings, was_interrupted: bool, [before, after]: &[String; 2]) -> String {
        if let Some(method) = findings.species {
            return format!("{} {}", species_sentences(method), self.ending).trim_end().to_owned();
        }
        let search = if findings.has_joined_by_parsimony { &self.joining } else { &self.search };
        let mut parts = vec![before.trim().to_owned(), search.clone()];
        if findings.has_sequences {
            if self.has_regrafted_by_parsimony(findings) {
                parts.push("Subtrees were regrafted by parsimony (Fitch 1971).".to_owned());
            }
            parts.extend(self.refining.clone());
        }
        if findings.has_sequences && self.has_likelihood_lengths {
            parts.push("Branch lengths were estimated by maximum likelihood (Felsenstein 1981).".to_owned());
            parts.extend(self.final_fit.as_ref().map(|fit| format!("The scores are those of a fit by {fit}.")));
        } else {
            parts.extend(self.final_fit.as_ref().map(|fit| format!("Branch lengths were then fitted by {fit}.")));
        }
        if self.has_local_support {
            let measure = if findings.has_sequences {
                "the approximate Bayes probability (Anisimova et al. 2011), as a percentage"
            } else {
                "the weighted percentage of the quartets around a branch whose four-point sums agree with it"
            };
            parts.push(format!("Local branch support is {measure}."));
        }
        if findings.has_sequences {
            parts.push(findings.model_sentence());
        }
        if findings.is_sampled {
            parts.push("Scores are those of the pairs in a random sample of the taxa.".to_owned());
        }
        parts.push(self.ending.clone());
        if was_interrupted {
            parts.push("The search was interrupted before its end.".to_owned());
        }
        parts.push(after.trim().to_owned());
        parts.retain(|part| !part.is_empty());
        parts.join(" ")
    }
}

fn criterion(plan: &Plan<'_>) -> String {
    let Goal::Fitted(measure) = plan.goal else {
        return "balanced minimum evolution (Desper and Gascuel 2002)".to_owned();
    };
    let mut text = match measure {
        Measure::SumOfSquares => String::new(),
        Measure::Length => "minimum evolution (Rzhetsky and Nei 1993) on lengths from ".to_owned(),
        Measure::AbsoluteLength => {
            "minimum evolution (Rzhetsky and Nei 1993) on the absolute values of lengths from ".to_owned()
        }
    };
    text += &squares(plan);
    if plan.weighting.is_balanced {
        text += ", each pair's weight halved for every branch on its path (as in Desper and Gascuel 2004)";
    }
    if plan.is_clock() {
        text += ", under a molecular clock";
    }
    if plan.lengths != Lengths::Kept {
        text += if plan.nonnegative { ", with no negative lengths" } else { ", with negative lengths allowed" };
    }
    text
}

fn squares(plan: &Plan<'_>) -> String {
    let power = plan.weighting.power;
    let own = match plan.weighting.factors {
        Factors::None => None,
        Factors::Weights(_) => Some("given weights"),
        Factors::Variances(_) => Some("the inverses of given variances as weights"),
    };
    match (&plan.covariances, own) {
        (Some(Covariances::Given { .. }), _) => "generalised least squares with given covariances".to_owned(),
        (Some(Covariances::Bulmer { .. }), _) => {
            "generalised least squares with the covariances of Bulmer (1991)".to_owned()
        }
        (None, Some(own)) if power == 0.0 => format!("least squares with {own}"),
        (None, Some(own)) => format!("least squares with {own}, times 1/D^{power}"),
        (None, None) if power == 0.0 => "ordinary least squares (Cavalli-Sforza and Edwards 1967)".to_owned(),
        (None, None) if power == 2.0 => "least squares with the weights of Fitch and Margoliash (1967)".to_owned(),
        (None, None) => format!("least squares with weights 1/D^{power}"),
    }
}

/// Where the shape of the tree comes from, unless it was given.
fn topology(plan: &Plan<'_>) -> Option<String> {
    let Some(Search { moves, restarts }) = plan.search else {
        let is_built = matches!(plan.start, Start::Method { .. });
        return is_built.then(|| format!("The topology comes from {}.", start(plan.start)));
    };
    let moves = if moves == Moves::Nni { "nearest-neighbour interchanges" } else { "subtree pruning and regrafting" };
    let restarts = match restarts {
        // An accurate search of sequences leaves its restarts to the likelihood.
        Some(1..) if plan.is_accurate => ", with random restarts in its last stage".to_owned(),
        Some(count @ 1..) => format!(", with random restarts, set to end when {count} in a row gain nothing"),
        _ => String::new(),
    };
    Some(format!("The search began from {} and used {moves}{restarts}.", start(plan.start)))
}

fn start(first: Start<'_>) -> String {
    let Start::Method { method, jumbles } = first else { return "a given tree".to_owned() };
    let name = match method {
        Method::Nj => "neighbour joining (Saitou and Nei 1987)",
        Method::Bionj => "BIONJ (Gascuel 1997)",
        Method::Upgma => "UPGMA (Sokal and Michener 1958)",
        Method::Addtree => "ADDTREE (Sattath and Tversky 1977)",
        Method::DeSoete => "the penalty method of De Soete (1983)",
        Method::Stepwise => "stepwise addition (Felsenstein 1997)",
    };
    if jumbles > 0 { format!("{name} in {jumbles} random orders of the taxa") } else { name.to_owned() }
}
