//! Alignments of only variable sites, as snippy, snp-sites and Gubbins write them.
//!
//! Their sites differ far more often than those of the genomes do, so a correction for hidden changes is wrong for them.

use super::{Alignment, Data, Residues};

/// How the sites of some rows of DNA vary.
struct Variation {
    /// The sites at which each number of different bases is seen.
    by_bases: [usize; 5],
    /// The sites with two bases, one of which only one taxon has.
    singletons: usize,
}

impl Alignment {
    /// For DNA.
    pub(crate) fn is_mostly_constant(&self) -> bool {
        /// Masking, or leaving out taxa, makes far fewer sites constant.
        const MOST_SITES: f64 = 0.8;
        let Data::Residues(residues) = &self.data else { return false };
        !self.lacks_constant_sites && variation(residues).by_bases[1] as f64 > MOST_SITES * self.sites() as f64
    }
}

/// Tells whether rows of DNA have lost their constant sites.
///
/// Distant sequences can lack constant sites too, but most of their sites then have three or four bases. And masking, or
/// leaving out taxa, makes a few variable sites constant. Wherever changes fall on sites by chance, though, those with none
/// are not much rarer than those where one taxon differs.
pub(crate) fn lacks_constant_sites(residues: &Residues) -> bool {
    /// Real alignments of SNPs have over 0.9.
    const LEAST_SHARE_WITH_TWO_BASES: f64 = 0.75;
    const SINGLETONS_FOR_A_CONSTANT_SITE: usize = 4;
    /// Among thousands of genomes, many sites change twice. They are still near-identical, and one site in so many is a singleton.
    const SITES_A_SINGLETON: usize = 20;
    let Variation { by_bases: [_, constant, two, three, four], singletons } = variation(residues);
    let is_outbreak = residues.genomes().is_some() && SITES_A_SINGLETON * singletons >= residues.sites();
    residues.taxa() >= 3
        && two > 0
        && (is_outbreak || two as f64 >= LEAST_SHARE_WITH_TWO_BASES * (two + three + four) as f64)
        && SINGLETONS_FOR_A_CONSTANT_SITE * constant <= singletons
}

fn variation(residues: &Residues) -> Variation {
    let (mut by_bases, mut singletons) = ([0; 5], 0);
    for counts in residues.base_counts() {
        let bases = counts.iter().filter(|&&count| count > 0).count();
        by_bases[bases] += 1;
        singletons += usize::from(bases == 2 && counts.contains(&1));
    }
    Variation { by_bases, singletons }
}
