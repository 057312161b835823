//! Maximum-likelihood distances between proteins under an empirical rate matrix.

use faer::{Mat, Side};

use super::rate_tables::RateTable;

const STATES: usize = 20;
/// A pair whose likelihood still rises at this many substitutions a site is saturated.
const SATURATED: f64 = 10.0;

/// The chance of states a and b at distance t is the sum over k of `vectors[a][k] vectors[b][k] exp(rates[k] t)`.
pub(super) struct Likelihood {
    rates: [f64; STATES],
    vectors: [[f64; STATES]; STATES],
    gamma: Option<f64>,
}

impl Likelihood {
    pub fn new(table: &RateTable, gamma: Option<f64>) -> Self {
        let total: f64 = table.frequencies.iter().sum();
        let frequencies = table.frequencies.map(|frequency| frequency / total);
        let exchange = |a: usize, b: usize| {
            if a == b { 0.0 } else { table.exchanges[crate::matrix::triangle::pairs(a.max(b)) + a.min(b)] }
        };
        let leaving: [f64; STATES] =
            std::array::from_fn(|a| (0..STATES).map(|b| exchange(a, b) * frequencies[b]).sum());
        let mean_rate: f64 = (0..STATES).map(|a| frequencies[a] * leaving[a]).sum();
        let symmetric = Mat::from_fn(STATES, STATES, |a, b| {
            (if a == b { -leaving[a] } else { exchange(a, b) * (frequencies[a] * frequencies[b]).sqrt() }) / mean_rate
        });
        let eigen = symmetric.self_adjoint_eigen(Side::Lower).expect("the rate tables are finite");
        Self {
            rates: std::array::from_fn(|k| eigen.S()[k].min(0.0)),
            vectors: std::array::from_fn(|a| std::array::from_fn(|k| frequencies[a].sqrt() * eigen.U()[(a, k)])),
            gamma,
        }
    }

    /// The distance of two rows of states; NaN if they are saturated or share no site.
    #[inline(always)]
    pub fn distance(&self, first: &[u8], second: &[u8]) -> f64 {
        let mut joint = [[0u32; 32]; 32];
        first.iter().zip(second).for_each(|(&a, &b)| joint[usize::from(a & 31)][usize::from(b & 31)] += 1);
        let (mut cells, mut sites, mut same) = (Vec::with_capacity(64), 0.0, 0.0);
        for a in 0..STATES {
            same += f64::from(joint[a][a]);
            for b in 0..=a {
                let count = f64::from(joint[a][b] + if a == b { 0 } else { joint[b][a] });
                sites += count;
                cells.extend(
                    (count > 0.0).then(|| (count, std::array::from_fn(|k| self.vectors[a][k] * self.vectors[b][k]))),
                );
            }
        }
        if same == sites {
            return if sites == 0.0 { f64::NAN } else { 0.0 };
        }
        // Newton's method on the slope, kept inside a bracket.
        let (mut low, mut high, mut t) = (0.0, SATURATED, -(same / sites).max(0.05).ln());
        for _ in 0..100 {
            let (slope, curvature) = self.derivatives(&cells, t);
            *if slope > 0.0 { &mut low } else { &mut high } = t;
            let newton = t - slope / curvature;
            let next = if curvature < 0.0 && (low..=high).contains(&newton) { newton } else { 0.5 * (low + high) };
            if (next - std::mem::replace(&mut t, next)).abs() < 1e-9 * t {
                break;
            }
        }
        if t > 0.9999 * SATURATED { f64::NAN } else { t }
    }

    /// The first two derivatives of the log-likelihood.
    #[inline(always)]
    fn derivatives(&self, cells: &[(f64, [f64; STATES])], t: f64) -> (f64, f64) {
        let decays = self.rates.map(|rate| match self.gamma {
            None => {
                let decay = (rate * t).exp();
                [decay, rate * decay, rate * rate * decay, 0.0]
            }
            Some(alpha) => {
                let base = 1.0 - rate * t / alpha;
                let decay = base.powf(-alpha);
                [decay, rate * decay / base, rate * rate * (1.0 + 1.0 / alpha) * decay / (base * base), 0.0]
            }
        });
        let (mut slope, mut curvature) = (0.0, 0.0);
        for (count, coefficients) in cells {
            let mut sums = [0.0; 4];
            for (coefficient, decay) in coefficients.iter().zip(&decays) {
                (0..4).for_each(|order| sums[order] += coefficient * decay[order]);
            }
            let (first, second) = (sums[1] / sums[0], sums[2] / sums[0]);
            slope += count * first;
            curvature += count * (second - first * first);
        }
        (slope, curvature)
    }
}
