//! Alignments of only variable sites, as snippy, snp-sites and Gubbins write them.
//!
//! Their sites differ far more often than those of the genomes do, so a correction for hidden changes is wrong for them.

use super::{Alignment, Data, UNKNOWN};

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
        let Data::Residues(rows) = &self.data else { return false };
        !self.lacks_constant_sites && variation(rows).by_bases[1] as f64 > MOST_SITES * self.sites() as f64
    }
}

/// Tells whether rows of DNA have lost their constant sites.
///
/// Distant sequences can lack constant sites too, but most of their sites then have three or four bases. And masking, or
/// leaving out taxa, makes a few variable sites constant. Wherever changes fall on sites by chance, though, those with none
/// are not much rarer than those where one taxon differs.
pub(crate) fn lacks_constant_sites(rows: &[Vec<u8>]) -> bool {
    /// Real alignments of SNPs have over 0.9.
    const LEAST_SHARE_WITH_TWO_BASES: f64 = 0.75;
    const SINGLETONS_FOR_A_CONSTANT_SITE: usize = 4;
    let Variation { by_bases: [_, constant, two, three, four], singletons } = variation(rows);
    rows.len() >= 3
        && two > 0
        && two as f64 >= LEAST_SHARE_WITH_TWO_BASES * (two + three + four) as f64
        && SINGLETONS_FOR_A_CONSTANT_SITE * constant <= singletons
}

fn variation(rows: &[Vec<u8>]) -> Variation {
    // For each site, a bit for each base that is seen at least once, and for each that is seen at least twice.
    let (mut once, mut twice) = (vec![0u8; rows[0].len()], vec![0u8; rows[0].len()]);
    for row in rows {
        for ((&state, once), twice) in row.iter().zip(&mut once).zip(&mut twice) {
            let bit = if state == UNKNOWN { 0 } else { 1u8.wrapping_shl(state.into()) };
            *twice |= *once & bit;
            *once |= bit;
        }
    }
    let (mut by_bases, mut singletons) = ([0; 5], 0);
    for (once, twice) in once.into_iter().zip(twice) {
        by_bases[once.count_ones() as usize] += 1;
        singletons += usize::from(once.count_ones() == 2 && once != twice);
    }
    Variation { by_bases, singletons }
}
