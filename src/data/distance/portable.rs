//! An estimator's data in the form from which a GPU computes the distances of replicates.

use super::Estimator;
use super::likelihood::STATES;
use crate::data::alignment::counts::Planes;
use crate::data::alignment::{Alphabet, Data, Model, Residues};
use crate::data::matrix::Triangle;

pub(crate) struct Portable {
    pub groups: Vec<Group>,
    pub protein: Option<Protein>,
    /// If some overlaps are short: NaN for a pair that is left out, and otherwise what stands for a distance of zero.
    pub corrections: Option<Triangle>,
    /// The distances are for the start of an accurate search, in which a saturated pair is as far apart as any.
    pub is_for_start: bool,
    /// In such a start, what multiplies the weights if some taxa lack sites: the share of them that each pair has.
    pub factors: Option<Triangle>,
}

/// Sites that are counted alike.
pub(crate) struct Group {
    pub planes: Planes,
    pub tally: Tally,
    /// Their places among the estimator's sites.
    pub sites: Vec<usize>,
}

/// What is counted of a pair, beside the sites that both know.
#[derive(Clone, Copy)]
pub(crate) enum Tally {
    /// Differences, and the two kinds of transition.
    Bases,
    /// Differences, and the sites where both have state 1.
    States,
    /// The planes that differ, of which so many make a whole difference.
    Bits { steps: usize },
    /// How often each base faces each base.
    JointBases,
}

/// What maximum likelihood needs beside the counts.
pub(crate) struct Protein {
    /// For each four sites, those of each taxon.
    pub states: Vec<[u8; 4]>,
    pub polynomials: Vec<[f32; 16]>,
    pub least_shares: Vec<f32>,
}

impl Estimator<'_> {
    pub fn portable(&self) -> Portable {
        let mut portable =
            Portable { groups: Vec::new(), protein: None, corrections: None, is_for_start: false, factors: None };
        match &self.alignment.data {
            Data::Residues(residues) => {
                let tally = match (self.model, self.alignment.alphabet) {
                    (Model::LogDet, _) => Tally::JointBases,
                    (_, Alphabet::Dna) => Tally::Bases,
                    _ => Tally::States,
                };
                let planes = Planes::new(residues, self.alignment.alphabet, &self.sites);
                portable.groups.push(Group { planes, tally, sites: (0..self.sites.len()).collect() });
                portable.protein = self.likelihood.as_ref().map(|likelihood| Protein {
                    states: self.in_fours(residues),
                    polynomials: likelihood.polynomials(),
                    least_shares: likelihood.least_shares.iter().map(|&share| share as f32).collect(),
                });
            }
            Data::Loci(loci) => {
                for ((coding, planes), sites) in
                    loci.planes(&self.sites).into_iter().zip(loci.by_coding(&self.sites).into_values())
                {
                    let tally = coding.steps.map_or(Tally::States, |steps| Tally::Bits { steps });
                    portable.groups.push(Group { planes, tally, sites });
                }
            }
        }
        if self.overlaps.has_short_pairs() {
            let zeros = portable.corrections.insert(Triangle::zeros(self.alignment.names.len()));
            self.overlaps.correct(zeros, self.model == Model::Count);
        }
        portable
    }

    /// The same for the start of an accurate search, as [`Sequences::for_start`](crate::data::Sequences::for_start) has it.
    /// All replicates weigh a pair by its overlap in the whole alignment.
    pub fn portable_for_start(&self) -> Portable {
        Portable { is_for_start: true, factors: self.start_factors(), ..self.portable() }
    }

    pub fn start_factors(&self) -> Option<Triangle> {
        let overlaps = &self.overlaps;
        if overlaps.are_even() {
            return None;
        }
        let mut factors = Triangle::from_fn(self.alignment.names.len(), |i, j| overlaps.shared(i, j).max(1) as f64);
        let largest = factors.values().iter().copied().fold(0.0, f64::max);
        for factor in factors.values_mut() {
            *factor /= largest;
        }
        Some(factors)
    }

    fn in_fours(&self, residues: &Residues) -> Vec<[u8; 4]> {
        let unknown = STATES as u8;
        let mut states = Vec::new();
        for sites in self.sites.chunks(4) {
            for row in residues.rows() {
                states.push(std::array::from_fn(|place| {
                    sites.get(place).map_or(unknown, |&site| row[site].min(unknown))
                }));
            }
        }
        states
    }
}
