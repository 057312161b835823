//! The distances that have closed forms. NaN means that the pair is saturated or shares no site.

use super::Model;
use super::counts::Counts;

pub(super) struct Formula {
    pub model: Model,
    pub gamma: Option<f64>,
    /// Of A, G, C and T.
    pub frequencies: [f64; 4],
}

impl Formula {
    /// `weight` times minus the logarithm of `1 - decay`, or its counterpart under gamma rates.
    #[inline]
    fn term(&self, weight: f64, decay: f64) -> f64 {
        match self.gamma {
            _ if weight == 0.0 => 0.0,
            _ if decay > 1.0 - 1e-12 => f64::NAN,
            None => -weight * (1.0 - decay).ln(),
            Some(alpha) => weight * alpha * (-(1.0 - decay).ln() / alpha).exp_m1(),
        }
    }

    #[inline]
    pub fn distance(&self, counts: Counts) -> f64 {
        if counts.differences == 0 {
            return if counts.sites == 0 { f64::NAN } else { 0.0 };
        }
        let share = |count: u32| f64::from(count) / f64::from(counts.sites);
        let transitions = counts.transitions[0] + counts.transitions[1];
        let (different, p, q) =
            (share(counts.differences), share(transitions), share(counts.differences - transitions));
        let [a, g, c, t] = self.frequencies;
        let (purines, pyrimidines) = (a + g, c + t);
        let ratio = |top: f64, bottom: f64| if top == 0.0 { 0.0 } else { top / bottom };
        let distance = match self.model {
            Model::Jc69 => self.term(0.75, different / 0.75),
            Model::K2p => self.term(0.5, 2.0 * p + q) + self.term(0.25, 2.0 * q),
            // Felsenstein and Churchill's model in the closed form of McGuire, Prentice and Wright (1999).
            Model::F84 => {
                let (big_a, big_b, big_c) =
                    (ratio(a * g, purines) + ratio(c * t, pyrimidines), a * g + c * t, purines * pyrimidines);
                let decay = ratio(p, 2.0 * big_a) + ratio((big_a - big_b) * q, 2.0 * big_a * big_c);
                self.term(2.0 * big_a, decay) + self.term(2.0 * (big_b + big_c - big_a), ratio(q, 2.0 * big_c))
            }
            Model::Tn93 => {
                let (k1, k2) = (ratio(2.0 * a * g, purines), ratio(2.0 * c * t, pyrimidines));
                let k3 = 2.0 * purines * pyrimidines - k1 * pyrimidines - k2 * purines;
                self.term(k1, ratio(share(counts.transitions[0]), k1) + ratio(q, 2.0 * purines))
                    + self.term(k2, ratio(share(counts.transitions[1]), k2) + ratio(q, 2.0 * pyrimidines))
                    + self.term(k3, ratio(q, 2.0 * purines * pyrimidines))
            }
            Model::Poisson => self.term(1.0, different),
            Model::Kimura => self.term(1.0, different + 0.2 * different * different),
            _ => different,
        };
        if distance.is_finite() { distance.max(0.0) } else { f64::NAN }
    }
}

/// Lockhart, Steel, Hendy and Penny's (1994) LogDet: -ln(det F) / 4 - ln 4, for the joint frequencies F.
pub(super) fn log_det(joint: [[u32; 4]; 4]) -> f64 {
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
