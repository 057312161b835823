//! Weighted least-squares lengths by preconditioned conjugate gradients, one sweep an iteration.
//!
//! Each iteration first solves the bounded problem on the [`Model`], which predicts the branches that
//! end at zero. The step is made conjugate to the last one, and its length is found exactly, so the sum
//! of squares never rises. The solver stops on the optimality conditions: when the model has no more
//! to gain by moving or releasing any branch.

use super::model::Model;
use crate::base::Result;
use crate::base::simd::dot;
use crate::compute::backend::Sums;
use crate::compute::{Backend, Sweep, Term};
use crate::data::Phylogram;

/// Which lengths are allowed.
#[derive(Clone, Copy)]
pub(crate) struct Bounds<'a> {
    pub nonnegative: bool,
    /// Branches that stay at zero, such as those that resolve a polytomy; may be empty.
    pub fixed: &'a [bool],
}

impl Bounds<'_> {
    pub fn is_fixed(&self, branch: usize) -> bool {
        self.fixed.get(branch) == Some(&true)
    }

    /// Makes a tree's lengths a valid start.
    pub fn enforce(&self, tree: &mut Phylogram) {
        for (branch, length) in tree.lengths.iter_mut().enumerate() {
            if self.is_fixed(branch) || (self.nonnegative && *length < 0.0) {
                *length = 0.0;
            }
        }
    }

    fn clip(&self, step: &mut [f64], lengths: &[f64]) {
        if self.nonnegative {
            step.iter_mut().zip(lengths).for_each(|(step, length)| *step = step.max(-length));
        }
    }
}

/// When to stop.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    /// Stop once the gain in sight is below this share of the sum of squares, plus `absolute`.
    pub relative: f64,
    pub absolute: f64,
    pub iterations: usize,
    /// The most model solves in one iteration.
    pub pivots: usize,
}

/// A fit in progress.
pub(crate) struct Descent {
    pub sum_of_squares: f64,
    /// The gain that was still in sight at the last iteration.
    pub remaining: f64,
    pub iterations: usize,
    gradient: Vec<f64>,
    model: Model,
    /// Missing distances can make M singular, and rounding error would then drive the lengths along its
    /// null space. This share of the diagonal is added to M; each fresh start removes its bias.
    damping: f64,
    held: Vec<bool>,
    /// The last direction, its product with M, and the inner product of the two.
    previous: Option<(Vec<f64>, Vec<f64>, f64)>,
}

impl Descent {
    /// Starts from the lengths of each tree of a batch, which must be within the bounds.
    pub fn start(backend: &mut dyn Backend, trees: &[Phylogram]) -> Result<Vec<Self>> {
        let damping = if backend.has_missing() { backend.noise().max(1e-9) } else { 0.0 };
        let noise = backend.noise().max(damping);
        let sweeps: Vec<_> =
            trees.iter().flat_map(|tree| [Term::Residual, Term::Weight].map(|term| Sweep::of(tree, term))).collect();
        let mut sums = backend.sweep(&sweeps)?;
        let start = |(tree, [residuals, weights]): (&Phylogram, &mut [Sums; 2])| Self {
            model: Model::new(&tree.topology, std::mem::take(&mut weights.splits), noise),
            held: Vec::new(),
            sum_of_squares: residuals.sum_of_squares,
            remaining: f64::INFINITY,
            iterations: 0,
            gradient: std::mem::take(&mut residuals.splits),
            previous: None,
            damping,
        };
        Ok(trees.iter().zip(sums.as_chunks_mut().0).map(start).collect())
    }

    /// Replaces the running gradient and score, which gather rounding errors, with a sweep's.
    pub fn refresh(&mut self, residuals: Sums) {
        (self.gradient, self.sum_of_squares, self.previous) = (residuals.splits, residuals.sum_of_squares, None);
    }

    /// Halves the damping, down to `least`.
    pub fn ease_damping(&mut self, least: f64) {
        if self.damping > least {
            self.damping *= 0.5;
        }
    }

    /// Iterates, and tells whether the lengths converged.
    pub fn run(
        &mut self,
        backend: &mut dyn Backend,
        tree: &mut Phylogram,
        bounds: Bounds<'_>,
        stop: Stop,
    ) -> Result<bool> {
        for _ in 0..stop.iterations {
            let tolerance = stop.relative * self.sum_of_squares + stop.absolute;
            let (mut step, settled) = self.model_step(&tree.lengths, bounds, stop.pivots);
            self.remaining = dot(&self.gradient, &step);
            if !settled {
                // Pivoting was cut short, so its step may lead nowhere; a scaled gradient always descends.
                let plain = self.gradient_step(&tree.lengths, bounds);
                let slope = dot(&self.gradient, &plain);
                if self.remaining.is_nan() || self.remaining < 0.01 * slope {
                    (step, self.remaining) = (plain, slope);
                }
            }
            if self.remaining <= tolerance {
                return Ok(true);
            }
            let direction = self.conjugate(step, &tree.lengths, bounds);
            let sweep = Sweep { topology: &tree.topology, lengths: &direction, term: Term::Product };
            let mut product = backend.sweep_one(sweep)?.splits;
            if self.damping > 0.0 {
                (0..product.len()).for_each(|e| product[e] += self.damping * self.model.diagonal[e] * direction[e]);
            }
            self.iterations += 1;
            if !self.advance(&mut tree.lengths, direction, product, bounds) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Sets to exactly zero the branches that the last iteration held.
    pub fn snap(&self, lengths: &mut [f64]) {
        lengths.iter_mut().zip(&self.held).filter(|pair| *pair.1).for_each(|(length, _)| *length = 0.0);
    }

    /// The model's best step within the bounds, by block pivoting, and whether the pivoting settled.
    fn model_step(&mut self, lengths: &[f64], bounds: Bounds<'_>, pivots: usize) -> (Vec<f64>, bool) {
        let count = lengths.len();
        if self.held.is_empty() {
            self.held = (0..count).map(|e| bounds.is_fixed(e) || (bounds.nonnegative && lengths[e] <= 0.0)).collect();
        }
        let (mut step, mut product) = (vec![0.0; count], vec![0.0; count]);
        let (mut fewest, mut patience, mut settled) = (usize::MAX, 0, false);
        for pivot in 1..=pivots {
            self.model.solve(&self.held, lengths, &self.gradient, &mut step, &mut product);
            let is_wrong = |&e: &usize| match self.held[e] {
                true => !bounds.is_fixed(e) && self.gradient[e] - product[e] > 1e-12 * self.gradient[e].abs(),
                false => lengths[e] + step[e] < 0.0,
            };
            let mut wrong: Vec<usize> =
                if bounds.nonnegative { (0..count).filter(is_wrong).collect() } else { Vec::new() };
            settled = wrong.is_empty();
            if settled || pivot == pivots {
                break;
            }
            // Júdice and Pires's guard against cycles: one branch at a time until there is progress.
            if wrong.len() < fewest {
                (fewest, patience) = (wrong.len(), 3);
            } else if patience > 0 {
                patience -= 1;
            } else {
                wrong.truncate(1);
            }
            wrong.into_iter().for_each(|e| self.held[e] ^= true);
        }
        bounds.clip(&mut step, lengths);
        (step, settled)
    }

    fn gradient_step(&self, lengths: &[f64], bounds: Bounds<'_>) -> Vec<f64> {
        let mut step: Vec<f64> = self.gradient.iter().zip(&self.model.diagonal).map(|(g, m)| g / m).collect();
        step.iter_mut().zip(bounds.fixed).filter(|pair| *pair.1).for_each(|(step, _)| *step = 0.0);
        bounds.clip(&mut step, lengths);
        step
    }

    fn conjugate(&self, step: Vec<f64>, lengths: &[f64], bounds: Bounds<'_>) -> Vec<f64> {
        let Some((previous, product, curvature)) = &self.previous else { return step };
        let beta = -dot(&step, product) / curvature;
        let mix = |e: usize| if self.held[e] { step[e] } else { step[e] + beta * previous[e] };
        let mut direction: Vec<f64> = (0..step.len()).map(mix).collect();
        bounds.clip(&mut direction, lengths);
        if dot(&self.gradient, &direction) > 0.5 * self.remaining { direction } else { step }
    }

    /// Moves along `direction`, whose whole length is within the bounds. False if nothing is to be gained.
    fn advance(&mut self, lengths: &mut [f64], direction: Vec<f64>, product: Vec<f64>, bounds: Bounds<'_>) -> bool {
        let (slope, curvature) = (dot(&self.gradient, &direction), dot(&direction, &product));
        if curvature.is_nan() || curvature <= 0.0 {
            return false;
        }
        let mut alpha = slope / curvature;
        if bounds.nonnegative {
            let shrinking = lengths.iter().zip(&direction).filter(|pair| *pair.1 < 0.0);
            let room = shrinking.map(|(length, step)| -length / step).fold(f64::INFINITY, f64::min);
            // A whole step puts branches exactly on their bound, which is worth some overshoot.
            alpha = if room <= 1.0 && alpha > 0.7 { 1.0 } else { alpha.min(room) };
        }
        let floor = if bounds.nonnegative { 0.0 } else { f64::NEG_INFINITY };
        for (length, step) in lengths.iter_mut().zip(&direction) {
            *length = (*length + alpha * step).max(floor);
        }
        self.gradient.iter_mut().zip(&product).for_each(|(gradient, product)| *gradient -= alpha * product);
        self.sum_of_squares = (self.sum_of_squares - alpha * (2.0 * slope - alpha * curvature)).max(0.0);
        self.previous = Some((direction, product, curvature));
        true
    }
}
