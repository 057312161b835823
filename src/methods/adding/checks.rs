//! The added taxa that the user should not trust.

use std::collections::HashSet;

use super::OldAndNewTaxa;
use crate::base::{WarningKind, Warnings, parallel};
use crate::data::alignment::suspects::{self, Suspect};
use crate::data::{DistanceSource, Phylogram};
use crate::methods::placement::place::Spot;

/// With two distances, a taxon fits perfectly anywhere beside the path between those tips.
const LEAST_DISTANCES: usize = 3;
/// A taxon fits badly if its misfit is so many times that of nine old taxa in ten, and more than the least.
const UNUSUAL: f64 = 2.5;
const LEAST_MISFIT: f64 = 0.05;
/// Where old taxa have no distances to compare with, it must be more than this.
const GROSS_MISFIT: f64 = 0.15;
/// The old taxa that are placed again to see what is usual.
const SAMPLE: usize = 40;
/// A taxon is remote if its branch is so many times the longest of the old tree.
const REMOTE: f64 = 2.0;

/// The error of a taxon's distances, as a share of them.
pub(super) fn misfit(spot: &Spot) -> f64 {
    if spot.typical_distance > 0.0 { spot.error / spot.typical_distance } else { 0.0 }
}

/// Returns the new sequences that seem to be at fault, judged by the old ones.
pub(super) fn suspects(source: &DistanceSource<'_>, taxa_sets: &OldAndNewTaxa) -> Vec<Suspect> {
    let DistanceSource::Sites(estimator, _) = source else { return Vec::new() };
    let old: Vec<usize> = taxa_sets.old.iter().flatten().copied().collect();
    estimator.suspects_among(&taxa_sets.new, &old)
}

/// Warns if the new taxa do not fit as a whole. They then join each other, so that each one by itself fits well.
pub(super) fn warn_of_all(
    source: &DistanceSource<'_>,
    taxa_sets: &OldAndNewTaxa,
    suspects: &[Suspect],
    warnings: &mut Warnings,
) {
    /// Fewer are named one by one.
    const LEAST_NEW: usize = 3;
    let new = &taxa_sets.new;
    let DistanceSource::Sites(estimator, _) = source else { return };
    if new.len() < LEAST_NEW {
        return;
    }
    let old: Vec<usize> = taxa_sets.old.iter().flatten().copied().collect();
    let sample = |taxa: &[usize]| -> Vec<usize> { taxa.iter().copied().step_by(taxa.len().div_ceil(SAMPLE)).collect() };
    let old_sample = sample(&old);
    let mut among_old: Vec<f64> = old_sample.iter().flat_map(|&taxon| source.row(taxon, &old_sample)).collect();
    among_old.retain(|&distance| distance > 0.0);
    among_old.sort_by(f64::total_cmp);
    let usual = among_old.get(among_old.len() / 2).copied().unwrap_or(f64::INFINITY);
    let is_far = |&taxon: &usize| !source.row(taxon, &old).iter().any(|&distance| distance <= usual);
    if 2 * suspects.len() <= new.len() && !sample(new).iter().all(is_far) {
        return;
    }
    let check = if estimator.alignment.has_sequences() {
        "that they are aligned to the old ones, column for column"
    } else {
        "that their file names its loci and alleles as the old taxa's does"
    };
    let message = format!(
        "the {} new taxa as a whole do not fit the tree, and lie far from all of its taxa; unless they are a lineage of \
         their own, check {check}",
        new.len()
    );
    warnings.add(WarningKind::Placement, message);
}

/// What is usual in the old tree.
pub(super) struct Yardstick {
    most_misfit: f64,
    longest_branch: f64,
}

impl Yardstick {
    /// Before the tree has grown. `old` has the taxon of each leaf that has data, and `spot_of` tells how such a leaf fits.
    pub fn new(tree: &Phylogram, old: &[Option<usize>], spot_of: impl Fn(usize) -> Option<Spot> + Sync) -> Self {
        let leaves: Vec<usize> = (0..old.len()).filter(|&leaf| old[leaf].is_some()).collect();
        let spots = parallel::map(leaves.iter().copied().step_by(leaves.len().div_ceil(SAMPLE)), 1, spot_of);
        let mut misfits: Vec<f64> = spots.iter().flatten().map(misfit).collect();
        misfits.sort_by(f64::total_cmp);
        let most_misfit = match misfits.get(9 * misfits.len() / 10) {
            Some(usual) => LEAST_MISFIT.max(UNUSUAL * usual),
            None => GROSS_MISFIT,
        };
        Self { most_misfit, longest_branch: tree.lengths.iter().copied().fold(0.0, f64::max) }
    }

    pub fn warn(
        &self,
        source: &DistanceSource<'_>,
        taxa_sets: &OldAndNewTaxa,
        placed: &[(usize, Spot)],
        suspects: &[Suspect],
        warnings: &mut Warnings,
    ) {
        let names = source.names();
        warnings.extend(suspects::warnings(suspects));
        let suspects: HashSet<&String> = suspects.iter().map(|suspect| &suspect.name).collect();
        let mut is_placed = vec![false; names.len()];
        for &(taxon, _) in placed {
            is_placed[taxon] = true;
        }
        let those = |is_faulty: &dyn Fn(&Spot) -> bool| -> Vec<usize> {
            // The fault of a suspect is known.
            placed
                .iter()
                .filter(|(taxon, spot)| is_faulty(spot) && !suspects.contains(&names[*taxon]))
                .map(|&(taxon, _)| taxon)
                .collect()
        };
        let faults = [
            (
                taxa_sets.new.iter().copied().filter(|&taxon| !is_placed[taxon]).collect(),
                "left out, with no distance to any taxon of the tree (saturated, or with too few sites in common)",
            ),
            (
                placed.iter().map(|&(taxon, _)| taxon).filter(|&taxon| source.is_scant(taxon)).collect(),
                "too short for the place or the length to be trusted",
            ),
            (those(&|spot| spot.known < LEAST_DISTANCES), "placed by fewer than three distances, which fix no branch"),
            (
                those(&|spot| misfit(spot) > self.most_misfit),
                "fitting nowhere well (a mixture, a recombinant or a fragment, or the tree is wrong there)",
            ),
            (
                those(&|spot| self.longest_branch > 0.0 && spot.pendant > REMOTE * self.longest_branch),
                "far from every taxon of the tree, so that the place is in doubt (an outgroup, or badly aligned)",
            ),
        ];
        for (taxa, fault) in faults.into_iter().filter(|(taxa, _)| !taxa.is_empty()) {
            let named: Vec<String> = taxa.iter().map(|&taxon| format!("'{}'", names[taxon])).collect();
            warnings.add(WarningKind::Placement, format!("{fault}: {}", named.join(", ")));
        }
    }
}
