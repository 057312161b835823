//! The distances that have closed forms. NaN means that the pair is saturated or shares no site.

use crate::data::alignment::Model;
use crate::data::alignment::counts::Counts;

/// A distance is a sum of terms, each `weight` times minus the logarithm of `1 - decay`, or its counterpart under
/// gamma rates.
pub(crate) struct Formula {
    pub model: Model,
    pub gamma: Option<f64>,
    /// Those beyond the model's own have no weight.
    pub terms: [Term; 3],
    /// The decay also has so many times the square of the share of differences.
    pub quadratic: f64,
    /// Sites at which every pair agrees, beyond the `columns` that are counted. A pair has the same share of both.
    pub constant_sites: f64,
    pub columns: f64,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Term {
    pub weight: f64,
    /// What the shares of differences, of transversions, and of the two kinds of transition each add to it.
    pub decay: [f64; 4],
}

impl Formula {
    /// `frequencies` are those of A, G, C and T.
    pub fn new(model: Model, gamma: Option<f64>, frequencies: [f64; 4]) -> Self {
        let [a, g, c, t] = frequencies;
        let (purines, pyrimidines) = (a + g, c + t);
        // The changes of a base that is absent are absent too.
        let ratio = |top: f64, bottom: f64| if bottom == 0.0 { 0.0 } else { top / bottom };
        let term = |weight, decay| Term { weight, decay };
        let own = match model {
            Model::Jc69 => vec![term(0.75, [1.0 / 0.75, 0.0, 0.0, 0.0])],
            Model::K2p => vec![term(0.5, [0.0, 1.0, 2.0, 2.0]), term(0.25, [0.0, 2.0, 0.0, 0.0])],
            // Felsenstein and Churchill's model in the closed form of McGuire, Prentice and Wright (1999).
            Model::F84 => {
                let (big_a, big_b, big_c) =
                    (ratio(a * g, purines) + ratio(c * t, pyrimidines), a * g + c * t, purines * pyrimidines);
                let transition = ratio(0.5, big_a);
                vec![
                    term(2.0 * big_a, [0.0, ratio(big_a - big_b, 2.0 * big_a * big_c), transition, transition]),
                    term(2.0 * (big_b + big_c - big_a), [0.0, ratio(0.5, big_c), 0.0, 0.0]),
                ]
            }
            Model::Tn93 => {
                let (k1, k2) = (ratio(2.0 * a * g, purines), ratio(2.0 * c * t, pyrimidines));
                let k3 = 2.0 * purines * pyrimidines - k1 * pyrimidines - k2 * purines;
                vec![
                    term(k1, [0.0, ratio(0.5, purines), ratio(1.0, k1), 0.0]),
                    term(k2, [0.0, ratio(0.5, pyrimidines), 0.0, ratio(1.0, k2)]),
                    term(k3, [0.0, ratio(0.5, purines * pyrimidines), 0.0, 0.0]),
                ]
            }
            Model::Poisson | Model::Kimura => vec![term(1.0, [1.0, 0.0, 0.0, 0.0])],
            _ => Vec::new(),
        };
        let terms = std::array::from_fn(|number| own.get(number).copied().unwrap_or_default());
        Self {
            model,
            gamma,
            terms,
            quadratic: if model == Model::Kimura { 0.2 } else { 0.0 },
            constant_sites: 0.0,
            columns: 1.0,
        }
    }

    #[inline]
    pub fn distance(&self, counts: Counts) -> f64 {
        if counts.differences == 0 {
            return if counts.sites == 0 { f64::NAN } else { 0.0 };
        }
        let mut sites = f64::from(counts.sites);
        if self.constant_sites > 0.0 {
            sites += self.constant_sites * (sites / self.columns);
        }
        let share = f64::from(counts.differences) / sites;
        if self.model == Model::P {
            return share;
        }
        let [purines, pyrimidines] = counts.transitions;
        let kinds = [counts.differences, counts.differences - purines - pyrimidines, purines, pyrimidines];
        let mut distance = 0.0;
        for term in self.terms.iter().filter(|term| term.weight != 0.0) {
            let linear: f64 = term.decay.iter().zip(kinds).map(|(factor, count)| factor * f64::from(count)).sum();
            let decay = linear / sites + self.quadratic * share * share;
            if decay > 1.0 - 1e-12 {
                return f64::NAN;
            }
            let size = -(1.0 - decay).ln();
            distance += term.weight * self.gamma.map_or(size, |alpha| alpha * (size / alpha).exp_m1());
        }
        if distance.is_finite() { distance.max(0.0) } else { f64::NAN }
    }
}

/// Lockhart, Steel, Hendy and Penny's (1994) LogDet: -ln(det F) / 4 - ln 4, for the joint frequencies F. So many
/// constant sites of each base are added to those for each site that is counted.
pub(super) fn log_det(mut joint: [[u32; 4]; 4], constant_shares: [f64; 4]) -> f64 {
    let counted = f64::from(joint.iter().flatten().sum::<u32>());
    for base in 0..4 {
        joint[base][base] += (constant_shares[base] * counted + 0.5) as u32;
    }
    // In integers the determinant is exact, so its sign is right.
    let minor = |row: usize, a: usize, b: usize| {
        i128::from(joint[row][a]) * i128::from(joint[row + 1][b])
            - i128::from(joint[row][b]) * i128::from(joint[row + 1][a])
    };
    let terms = [(0, 1, 2, 3), (2, 0, 1, 3), (0, 3, 1, 2), (1, 2, 0, 3), (3, 1, 0, 2), (2, 3, 0, 1)];
    let determinant: i128 = terms.iter().map(|&(a, b, c, d)| minor(0, a, b) * minor(2, c, d)).sum();
    let sites = f64::from(joint.iter().flatten().sum::<u32>());
    if determinant > 0 { ((sites / 4.0).ln() - 0.25 * (determinant as f64).ln()).max(0.0) } else { f64::NAN }
}
