//! De Soete's (1983) method: bend the distances until they satisfy the four-point condition.
//!
//! F = L + r P is minimised for a growing r. L is the weighted sum of squares between the observed and
//! the adjusted distances; P sums, over all quartets, the squared difference between the two largest of the
//! three sums of pairs.

use super::nj::{Merge, neighbour_joining};
use crate::base::simd::{dot, sum};
use crate::base::{Monitor, Purpose, Random, Result, parallel, vectorised};
use crate::data::{Phylogram, Problem, Triangle, pairs};

pub(crate) const MAX_TAXA: usize = 150;
const MAX_STAGES: usize = 12;
const ITERATIONS_A_STAGE: usize = 200;

/// Adjusts the distances until they are additive, and returns the tree that fits those exactly.
pub(crate) fn de_soete(problem: &Problem<'_>, seed: u64, monitor: &Monitor) -> Result<Phylogram> {
    let taxa = problem.taxa();
    let observed = problem.completed();
    let weights = Triangle::from_fn(taxa, |i, j| problem.pair(i, j).1);
    let mut bending = Bending { taxa, observed: observed.values(), weights: weights.values(), r: 0.0 };
    let mut d = observed.values().to_vec();
    let violation = penalty(taxa, &d).0;
    if violation > 1e-24 {
        // The start is shaken by a fraction of the typical violation, and by less where a pair weighs more.
        let quartets = (pairs(taxa) * pairs(taxa - 2)) as f64 / 6.0;
        let mut random = Random::new(seed, Purpose::Perturb, 0);
        let typical = d.len() as f64 / bending.weights.iter().filter(|&&w| w > 0.0).map(|w| 1.0 / w).sum::<f64>();
        for (d, weight) in d.iter_mut().zip(bending.weights) {
            *d += 0.1 * (violation / quartets * (typical / weight).min(1.0)).sqrt() * random.normal();
        }
        bending.r = bending.loss(&d) / penalty(taxa, &d).0;
        for _ in 0..MAX_STAGES {
            let before = d.clone();
            bending.minimise(&mut d, monitor)?;
            let moved: f64 = d.iter().zip(before).map(|(a, b)| (a - b) * (a - b)).sum();
            if moved < 1e-7 * violation / quartets * d.len() as f64 {
                break;
            }
            bending.r *= 10.0;
        }
    }
    Ok(neighbour_joining(Triangle::from_packed(taxa, d), Merge::Even))
}

struct Bending<'a> {
    taxa: usize,
    observed: &'a [f64],
    weights: &'a [f64],
    r: f64,
}

impl Bending<'_> {
    fn loss(&self, d: &[f64]) -> f64 {
        d.iter()
            .zip(self.observed)
            .zip(self.weights)
            .map(|((d, observed), w)| w * (d - observed) * (d - observed))
            .sum()
    }

    /// F and half its gradient.
    fn evaluate(&self, d: &[f64]) -> (f64, Vec<f64>) {
        let (violation, mut gradient) = penalty(self.taxa, d);
        for (at, slope) in gradient.iter_mut().enumerate() {
            *slope = self.r * *slope + self.weights[at] * (d[at] - self.observed[at]);
        }
        (self.loss(d) + self.r * violation, gradient)
    }

    /// Conjugate gradients with a diagonal preconditioner, restarted by Powell's test.
    fn minimise(&self, d: &mut Vec<f64>, monitor: &Monitor) -> Result<()> {
        let stiffness = self.r * pairs(self.taxa - 2) as f64 * 2.0 / 3.0;
        let precondition = |gradient: &[f64]| -> Vec<f64> {
            gradient.iter().zip(self.weights).map(|(g, w)| g / (w + stiffness)).collect()
        };
        let (mut value, mut gradient) = self.evaluate(d);
        let mut scaled = precondition(&gradient);
        let mut direction: Vec<f64> = scaled.iter().map(|z| -z).collect();
        let (first_norm, mut step) = (dot(&gradient, &scaled), 1.0);
        for _ in 0..ITERATIONS_A_STAGE {
            monitor.check()?;
            let Some((next, next_value, next_gradient)) = self.line_search(d, value, &gradient, &direction, &mut step)
            else {
                break;
            };
            let next_scaled = precondition(&next_gradient);
            let (norm, overlap) = (dot(&next_gradient, &next_scaled), dot(&gradient, &next_scaled));
            let beta = if overlap.abs() >= 0.2 * norm { 0.0 } else { (norm - overlap) / dot(&gradient, &scaled) };
            direction.iter_mut().zip(&next_scaled).for_each(|(p, z)| *p = beta * *p - z);
            (*d, value, gradient, scaled) = (next, next_value, next_gradient, next_scaled);
            if norm < 1e-10 * first_norm {
                break;
            }
        }
        Ok(())
    }

    /// F is piecewise quadratic, so the slopes at two points give a good step; it is halved until F falls.
    fn line_search(
        &self,
        d: &[f64],
        value: f64,
        gradient: &[f64],
        direction: &[f64],
        step: &mut f64,
    ) -> Option<(Vec<f64>, f64, Vec<f64>)> {
        let at = |step: f64| -> Vec<f64> { d.iter().zip(direction).map(|(d, p)| d + step * p).collect() };
        let slope = dot(gradient, direction);
        let curvature = (dot(&self.evaluate(&at(*step)).1, direction) - slope) / *step;
        *step = if curvature > 0.0 { (-slope / curvature).min(100.0 * *step) } else { 4.0 * *step };
        for _ in 0..20 {
            let point = at(*step);
            let (next_value, next_gradient) = self.evaluate(&point);
            if next_value < value {
                return Some((point, next_value, next_gradient));
            }
            *step /= 2.0;
        }
        None
    }
}

/// P and half its gradient, for distances in the packed order of a [`Triangle`].
fn penalty(taxa: usize, d: &[f64]) -> (f64, Vec<f64>) {
    let parts: Vec<(f64, Vec<f64>)> = parallel::map(3..taxa.max(3), 1, |i| quartets_ending_at(i, d));
    let mut gradient = vec![0.0; d.len()];
    for (_, part) in &parts {
        gradient.iter_mut().zip(part).for_each(|(total, slope)| *total += slope);
    }
    (parts.iter().map(|part| part.0).sum(), gradient)
}

/// The quartets i > j > k > l.
fn quartets_ending_at(i: usize, d: &[f64]) -> (f64, Vec<f64>) {
    let mut gradient = vec![0.0; pairs(i + 1)];
    let mut squares = vec![0.0; i];
    let mut pulls = [vec![0.0; i], vec![0.0; i], vec![0.0; i]];
    vectorised(
        #[inline(always)]
        || {
            for j in 2..i {
                for k in 1..j {
                    // Pairing n joins one of these pairs with the row of the third taxon.
                    let (singles, rows) = ([pairs(i) + j, pairs(i) + k, pairs(j) + k], [pairs(k), pairs(j), pairs(i)]);
                    let (fixed, [da, db, dc]) = (singles.map(|at| d[at]), rows.map(|at| &d[at..at + k]));
                    let [pa, pb, pc] = pulls.each_mut().map(|pull| &mut pull[..k]);
                    for (l, square) in squares[..k].iter_mut().enumerate() {
                        let (a, b, c) = (fixed[0] + da[l], fixed[1] + db[l], fixed[2] + dc[l]);
                        let a_is_least = a <= b && a <= c;
                        let b_is_least = !a_is_least && b <= c;
                        let (first, second) =
                            (if a_is_least { b } else { a }, if a_is_least || b_is_least { c } else { b });
                        let gap = first - second;
                        *square += gap * gap;
                        pa[l] = if a_is_least { 0.0 } else { gap };
                        pc[l] = if a_is_least || b_is_least { -gap } else { 0.0 };
                        pb[l] = -pa[l] - pc[l];
                    }
                    for ((pull, single), row) in [pa, pb, pc].into_iter().zip(singles).zip(rows) {
                        gradient[single] += sum(pull);
                        gradient[row..row + k].iter_mut().zip(pull).for_each(|(slope, pull)| *slope += *pull);
                    }
                }
            }
        },
    );
    (sum(&squares), gradient)
}
