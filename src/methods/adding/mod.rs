//! New taxa on a given tree, whose shape, root and labels stay.

mod checks;
mod genomes;
mod graft;
mod units;

use std::collections::HashMap;

use self::checks::Yardstick;
use self::genomes::Fits;
use crate::base::{Error, Monitor, NameIndex, Result, WarningKind, Warnings, counted, some_names};
use crate::data::addition::Addition;
use crate::data::{DistanceSource, Embedding, Phylogram, Tree};
use crate::methods::placement::place::{Spot, place};
use crate::methods::placement::{Growth, Leaves};

/// How taxa are added.
pub(crate) struct Parameters<'a> {
    /// A distance weighs 1 / D^power.
    pub power: f64,
    /// The tree keeps its own lengths, whatever their unit.
    pub keeps_lengths: bool,
    /// The caller will replace all the lengths by those of the likelihood.
    pub replaces_lengths: bool,
    /// The data are many near-identical genomes.
    pub by_parsimony: bool,
    pub monitor: &'a Monitor,
}

/// The taxa of the data, as the distance source numbers them.
struct OldAndNewTaxa {
    /// For each tip of the tree, from left to right.
    old: Vec<Option<usize>>,
    new: Vec<usize>,
}

impl OldAndNewTaxa {
    fn new(source: &DistanceSource<'_>, tree: &Tree, warnings: &mut Warnings) -> Result<Self> {
        /// Fewer fix no place.
        const LEAST_OLD: usize = 3;
        /// Taxa that know about as many sites are placed in the order of their names.
        const GRADES: f64 = 10.0;
        let (names, tips) = (source.names(), tree.taxa());
        let named = NameIndex::new(names).find_all(&tips);
        // A taxon of only unknowns has no distances, so a fit would give its branch no length.
        let has_data = |&taxon: &usize| source.completeness(taxon) > 0.0;
        let old: Vec<Option<usize>> = named.iter().map(|taxon| taxon.filter(has_data)).collect();
        let lacking: Vec<&str> = tips.iter().zip(&old).filter(|tip| tip.1.is_none()).map(|tip| *tip.0).collect();
        if tips.len() < LEAST_OLD {
            return Err(Error::Data(format!("a tree needs {LEAST_OLD} taxa before more can be added; use infer")));
        }
        if tips.len() - lacking.len() < LEAST_OLD {
            return Err(Error::Data(format!(
                "the data must hold the taxa of the tree as well as the new ones, but they lack {}; check the names",
                some_names(&lacking)
            )));
        }
        if !lacking.is_empty() {
            let taxa = counted(lacking.len(), "taxon of the tree has", "taxa of the tree have");
            let message = format!("{taxa} no data, so nothing can be placed beside {}", some_names(&lacking));
            warnings.add(WarningKind::Placement, message);
        }
        let mut is_new = vec![true; names.len()];
        for (tip, taxon) in tips.iter().zip(&named) {
            if taxon.is_some_and(|taxon| !std::mem::replace(&mut is_new[taxon], false)) {
                return Err(Error::Data(format!("'{tip}' stands twice in the tree; remove or rename one")));
            }
        }
        let mut new: Vec<usize> = (0..names.len()).filter(|&taxon| is_new[taxon]).collect();
        if new.is_empty() {
            let mut message = "the tree has every taxon of the data already, so none was added".to_owned();
            if matches!(source, DistanceSource::Sites(estimator, _) if estimator.alignment.alphabet().states().is_none())
            {
                message += "; if the columns of a table are the new taxa, pass --format table";
            }
            warnings.add(WarningKind::Placement, message);
        }
        // A fragment is a poor guide for others.
        new.sort_by_key(|&taxon| {
            (std::cmp::Reverse((GRADES * source.completeness(taxon)).round() as u8), &names[taxon])
        });
        Ok(Self { old, new })
    }
}

/// The grown tree, and where its new taxa lie on the old one.
pub(crate) fn add(
    parameters: &Parameters<'_>,
    source: &DistanceSource<'_>,
    tree: &Tree,
    warnings: &mut Warnings,
) -> Result<(Tree, Addition)> {
    let taxa_sets = OldAndNewTaxa::new(source, tree, warnings)?;
    let units::Lengths { measured, written, are_new, conversion } =
        units::lengths(parameters, source, tree, &taxa_sets, warnings)?;
    let tips: Vec<usize> = (0..taxa_sets.old.len()).collect();
    // With the root as a taxon, every branch points the way that it does in the labelled tree.
    let embedding = Embedding::new(&measured, &tips, true);
    let old: Vec<Option<usize>> = [None].into_iter().chain(taxa_sets.old.iter().copied()).collect();
    let grow = if parameters.by_parsimony { by_parsimony } else { by_least_squares };
    let Grown { tree: grown, placed, yardstick } = grow(parameters, source, &embedding.binary, &old, &taxa_sets.new)?;
    let suspects = checks::suspects(source, &taxa_sets);
    if placed.is_empty() && !taxa_sets.new.is_empty() {
        if let Some(first) = suspects.first() {
            return Err(Error::Data(format!(
                "no new taxon has a distance to any of the tree: {}",
                first.description()
            )));
        }
        let new: Vec<&String> = taxa_sets.new.iter().map(|&taxon| &source.names()[taxon]).collect();
        return Err(Error::Data(format!(
            "no new taxon has a distance to any of the tree: {}; check that they are aligned, use --model p if they \
             are saturated, or lower --min-overlap if they are partial",
            some_names(&new)
        )));
    }
    checks::warn_of_all(source, &taxa_sets, &suspects, warnings);
    yardstick.warn(source, &taxa_sets, &placed, &suspects, warnings);
    let names: Vec<&str> = placed.iter().map(|&(taxon, _)| source.names()[taxon].as_str()).collect();
    let embedding = Embedding { binary: embedding.binary.scaled(conversion), ..embedding };
    let (mut grown, mut placements) = graft::graft(&written, &embedding, &grown.scaled(conversion), &names);
    for (placement, (_, spot)) in placements.iter_mut().zip(&placed) {
        placement.misfit = checks::misfit(spot);
    }
    placements.sort_by(|a, b| a.taxon.cmp(&b.taxon));
    grown.round_lengths();
    Ok((grown, Addition { placements, old_tree: written, has_new_lengths: are_new, conversion }))
}

/// A binary tree with new leaves.
struct Grown {
    tree: Phylogram,
    /// Their taxa in order, each with its fit.
    placed: Vec<(usize, Spot)>,
    yardstick: Yardstick,
}

/// `old` has the taxon of each leaf that has data.
fn by_least_squares(
    parameters: &Parameters<'_>,
    source: &DistanceSource<'_>,
    tree: &Phylogram,
    old: &[Option<usize>],
    new: &[usize],
) -> Result<Grown> {
    let Parameters { power, monitor, .. } = *parameters;
    let leaves = Leaves::of_taxa(old.iter().copied());
    let yardstick = Yardstick::new(tree, old, |leaf| {
        let mut distances = leaves.row(source, old[leaf]?);
        distances[leaf] = f64::NAN;
        place(tree, &distances, power)
    });
    // Identical sequences are placed once.
    let (identities, mut originals) = (source.identities(), HashMap::new());
    let mut original_of = |taxon: usize| *originals.entry(identities[taxon]).or_insert(taxon);
    let (distinct, copies): (Vec<usize>, Vec<usize>) = new.iter().partition(|&&taxon| original_of(taxon) == taxon);
    let mut growth = Growth { source, power, monitor, tree: tree.clone(), leaves, pins_fragments: true };
    let mut placed = growth.add(&distinct)?;
    let places: HashMap<usize, usize> = placed.iter().map(|&(taxon, _)| taxon).zip(0..).collect();
    let mut beside = Vec::new();
    for copy in copies {
        if let Some(&place) = places.get(&original_of(copy)) {
            placed.push((copy, placed[place].1));
            beside.push(old.len() + place);
        }
    }
    Ok(Grown { tree: growth.tree.with_copies(beside), placed, yardstick })
}

fn by_parsimony(
    parameters: &Parameters<'_>,
    source: &DistanceSource<'_>,
    tree: &Phylogram,
    old: &[Option<usize>],
    new: &[usize],
) -> Result<Grown> {
    let old_fits = Fits::new(source, tree, old, parameters.power);
    let yardstick = Yardstick::new(tree, old, |leaf| Some(old_fits.spot(leaf)));
    let (tree, taxa) = genomes::grow(source, tree, old, new, parameters.monitor)?;
    let all: Vec<Option<usize>> = old.iter().copied().chain(taxa.iter().copied().map(Some)).collect();
    let fits = Fits::new(source, &tree, &all, parameters.power);
    let placed = taxa.into_iter().zip(old.len()..).map(|(taxon, leaf)| (taxon, fits.spot(leaf))).collect();
    Ok(Grown { tree, placed, yardstick })
}

#[cfg(test)]
mod tests;
