//! The species tree of some gene trees: its shape, its support and its lengths.

use std::time::Instant;

use crate::base::{Error, Progress, Purpose, Random, Result, Warning, WarningKind, counted};
use crate::compute::queue::work_through;
use crate::compute::{Device, Seat};
use crate::data::gene_summary::GeneSummary;
use crate::data::gene_trees::GeneTrees;
use crate::data::tree::STRONG_SUPPORT;
use crate::data::{Distances, NONE, Phylogram, Root, Tree};
use crate::jobs::options::{BranchLengths, Job, Options};
use crate::jobs::plan::Plan;
use crate::jobs::run::{Fitted, Run, SpeciesMethod, find, fit};
use crate::methods::species::distances::{self, Rates};
use crate::methods::species::quartets::{self, Voters};
use crate::methods::species::{conflicts, interchanges, lengths, posterior};
use crate::methods::support::{Support, SupportKind};

/// Of a length that was summed in single precision.
const DIGITS: usize = 6;

/// Returns the species tree, and the mean paths of the genes, which its scores are of. Its support comes from so many
/// `replicates` of the genes, or else from their quartets. The `options` are those of a fit.
pub(crate) fn infer(genes: &GeneTrees, options: &Options, replicates: Option<usize>) -> Result<(Fitted, Distances)> {
    let (started, monitor) = (Instant::now(), &options.monitor);
    let search = Options { power: Some(0.0), device: Device::Cpu, monitor: monitor.silent(), ..Options::default() };
    Job::Infer.size_check(&search)?.check(genes.names.len())?;
    let rates = Rates::new(genes);
    let has_all_lengths = genes.trees.iter().all(|tree| tree.has_lengths);
    let voters = Voters::new(genes, if has_all_lengths { rates.mean_path } else { 0.0 });
    let search = Search { genes, voters, plan: Plan::new(Job::Infer, &search)?.first_stage(false) };
    let weights: Vec<f64> = genes.trees.iter().map(|tree| tree.weight).collect();
    let counts = distances::branch_counts(genes, &weights, monitor)?;
    if counts.is_in_groups() {
        return Err(Error::Data(
            "the taxa fall into groups that no gene tree links; infer each group by itself".into(),
        ));
    }
    let binary = search.tree(&counts, (0..genes.names.len()).collect(), &weights)?;
    let (mut tree, undecided) = search.with_posteriors(&binary, &weights)?;
    if let Some(replicates) = replicates {
        tree = search.bootstrap(&tree, replicates, options)?;
    }
    let searched = started.elapsed().as_secs_f64();

    let paths = Some(distances::mean_paths(genes, &rates, monitor)?).filter(|paths| !paths.is_in_groups());
    let has_lengths = paths.is_some();
    if !has_lengths && options.root == Root::Midpoint {
        return Err(Error::Data("--midpoint needs lengths, and the gene trees lack them; use --outgroup".into()));
    }
    let distances = paths.unwrap_or(counts);
    // Where no gene tells the length of a branch, that of a fit to the mean paths stands.
    let mut tree =
        fit(&distances, &tree, &Options { root: Root::Keep, dropped_outgroup: Vec::new(), ..options.clone() })?.tree;
    if has_lengths {
        let lengths = lengths::by_branch(genes, &rates, &binary.topology, monitor);
        monitor.check()?;
        for (node, length) in tree.nodes[1..].iter_mut().zip(lengths) {
            node.length = length.or(node.length);
        }
        tree.round_lengths_to(DIGITS);
    }
    let mut fitted = fit(&distances, &tree, &Options { keep_lengths: true, ..options.clone() })?;
    fitted.lengths = Some(BranchLengths::LeastSquares);
    fitted.seconds.push(("search", searched));
    fitted.species = Some(SpeciesMethod { replicates, has_lengths });
    fitted.genes = summaries(genes, &rates, &fitted.tree);
    if !has_lengths {
        fitted.least_squares_tree.get_or_insert_with(|| fitted.tree.clone());
        fitted.lengths = None;
        for node in &mut fitted.tree.nodes {
            node.length = None;
        }
        let message =
            "the gene trees lack lengths, so the species tree has none; fit --tree gives it some from an alignment";
        fitted.notices.push(Warning::new(WarningKind::Undetermined, message));
    }
    let hidden = fitted.tree.well_supported_without_length(false);
    if hidden > 0 {
        let message = format!(
            "{} a support of {STRONG_SUPPORT} or more but no length, since the genes that conflict there cancel the lengths of those \
             that agree; a cladogram shows such a branch, and --collapse removes it",
            counted(hidden, "branch has", "branches have")
        );
        fitted.notices.push(Warning::new(WarningKind::Undetermined, message));
    }
    if undecided > 0 {
        let message = format!(
            "no gene tree resolves the taxa around {}, so the tree is only a guess there",
            counted(undecided, "branch", "branches")
        );
        fitted.notices.push(Warning::new(WarningKind::Undetermined, message));
    }
    Ok((fitted, distances))
}

fn summaries(genes: &GeneTrees, rates: &Rates, tree: &Tree) -> Vec<GeneSummary> {
    let mut summaries = Vec::new();
    for ((gene, &rate), splits) in genes.trees.iter().zip(&rates.by_gene).zip(conflicts::count(genes, tree)) {
        let (name, taxa) = (gene.name.clone(), gene.taxa.len());
        summaries.push(GeneSummary { name, taxa, sites: None, rate, suspects: Vec::new(), splits: Some(splits) });
    }
    summaries
}

/// What the tree and its replicates share.
struct Search<'a> {
    genes: &'a GeneTrees,
    voters: Voters,
    /// That of a search under balanced weights.
    plan: Plan<'a>,
}

impl Search<'_> {
    /// Searches the `counts` of the branches with the taxa in this `order`, which breaks any ties, and then follows the votes.
    fn tree(&self, counts: &Distances, order: Vec<usize>, weights: &[f64]) -> Result<Phylogram> {
        let mut arena = find::improve(&mut Run::new(&self.plan, None), &counts.reordered(&order), None)?.arena();
        for taxon in arena.taxa.iter_mut().filter(|taxon| **taxon != NONE) {
            *taxon = order[*taxon as usize] as u32;
        }
        interchanges::climb(arena.finish(), &self.voters, weights, &self.plan.monitor)
    }

    /// Returns the tree with the probability of each branch and no lengths, and the number of the branches with no votes.
    fn with_posteriors(&self, binary: &Phylogram, weights: &[f64]) -> Result<(Tree, usize)> {
        let topology = &binary.topology;
        let branches = quartets::inner_branches(topology);
        let votes = self.voters.votes(topology, &branches, weights, &self.plan.monitor);
        self.plan.monitor.check()?;
        let mut tree = Tree::from_phylogram(binary, &self.genes.names);
        for node in &mut tree.nodes {
            node.length = None;
        }
        // The tree has the branches in their own order, after its top node.
        for (&branch, votes) in branches.iter().zip(&votes) {
            tree.nodes[branch + 1].set_support(posterior::probability(votes), 1.0);
        }
        Ok((tree, votes.iter().filter(|votes| votes.squares == 0.0).count()))
    }

    /// Returns the tree with its support among replicates that draw whole genes.
    fn bootstrap(&self, tree: &Tree, replicates: usize, options: &Options) -> Result<Tree> {
        let GeneTrees { names, trees, .. } = self.genes;
        let make = |number: usize, _: Option<&Seat>| {
            let mut random = Random::new(options.seed, Purpose::Resample, number as u64);
            let mut weights = vec![0.0; trees.len()];
            for _ in 0..trees.len() {
                let gene = random.below(trees.len());
                weights[gene] += trees[gene].weight;
            }
            let mut counts = distances::branch_counts(self.genes, &weights, &self.plan.monitor)?;
            // A taxon may be in none of the genes that were drawn.
            counts.connect();
            let mut order: Vec<usize> = (0..names.len()).collect();
            random.shuffle(&mut order);
            Ok(Tree::from_phylogram(&self.tree(&counts, order, &weights)?, names))
        };
        let mut support = Support::new(tree, SupportKind::Felsenstein);
        let places = (0..rayon::current_num_threads().min(replicates)).map(|_| None).collect();
        work_through((1..=replicates).map(Ok), places, &make, |replicate| {
            support.add(&replicate)?;
            options.monitor.report(Progress::Replicate { done: support.replicates(), total: replicates });
            Ok(())
        })?;
        Ok(support.tree())
    }
}
