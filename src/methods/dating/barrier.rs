//! The least-squares dates of a rooted tree (To, Jung, Lycett and Gascuel 2016), by an interior-point method.
//!
//! A branch's variance grows with its fitted length, not its observed one: that would trust the branches that are short
//! by chance, and lower the rate. The sum of squares is then Wedderburn's (1974) quasi-deviance, which is convex.
//!
//! No node may be younger than its children, and no tip may leave its span. Each such bound adds minus the logarithm
//! of its slack, with a weight that shrinks. A Newton step is a problem of springs, and costs O(n).

use super::springs::{Form, Spring, Subtree, Top};
use super::{LEAST_RATE, Scale, root_children};
use crate::data::{Span, Tree};

/// A branch's variance is its length plus this many mean lengths. In simulated outbreaks, less is worse where changes
/// are few, and much more where rates vary.
const VARIANCE_FLOOR: f64 = 3.0;
/// The two branches at the root also count singly, by this weight, so that the root stays where it is if no date moves it.
const ROOT_INERTIA: f64 = 1e-7;
/// The weight of the bounds falls by tenths from 1. At the last, a slack that should be zero is about a millionth of a
/// typical branch.
const STAGES: i32 = 13;
/// A stage takes about five steps.
const MOST_STEPS: usize = 60;
/// Of a step that leaves the bounds or gains nothing.
const MOST_HALVINGS: usize = 50;
/// The slack that every bound starts with.
const FIRST_SLACK: f64 = 0.1;

/// Scaled, as the problem is.
#[derive(Clone)]
pub(super) struct Solution {
    /// By node.
    pub places: Vec<f64>,
    pub rate: f64,
    pub sum_of_squares: f64,
}

struct Problem<'a> {
    tree: &'a Tree,
    spans: &'a [Span],
    /// By node. Those of the root's children hardly count; `joined` stands for both.
    lengths: Vec<f64>,
    joined: f64,
    sides: [usize; 2],
}

/// `spans` are scaled, by node. The root has two children.
pub(super) fn solve(tree: &Tree, spans: &[Span], scale: &Scale) -> Solution {
    let sides = root_children(tree);
    let lengths: Vec<f64> = tree.nodes.iter().map(|node| scale.length(node.length)).collect();
    let joined = lengths[sides[0]] + lengths[sides[1]];
    let problem = Problem { tree, spans, lengths, joined, sides };
    let mut solution = problem.start();
    for stage in 0..STAGES {
        let barrier = 0.1f64.powi(stage);
        for _ in 0..MOST_STEPS {
            if problem.improve(&mut solution, barrier) < 0.1 * barrier {
                break;
            }
        }
    }
    solution
}

/// About (observed - fitted)^2 over the variance.
fn misfit(observed: f64, fitted: f64) -> f64 {
    let excess = (fitted - observed) / (observed + VARIANCE_FLOOR);
    2.0 * (observed + VARIANCE_FLOOR) * (excess - excess.ln_1p())
}

/// Of a branch below `parent`.
fn importance(parent: usize) -> f64 {
    if parent == 0 { ROOT_INERTIA } else { 1.0 }
}

/// Newton's parabola for the misfit of `fitted + x`.
fn pull(observed: f64, fitted: f64) -> Spring {
    let ratio = (observed + VARIANCE_FLOOR) / (fitted + VARIANCE_FLOOR);
    Spring { weight: ratio / (fitted + VARIANCE_FLOOR), rest: (observed - fitted) / ratio }
}

/// Newton's parabola for `-barrier ln(slack + x)`.
fn bound(slack: f64, barrier: f64) -> Spring {
    Spring { weight: 0.5 * barrier / (slack * slack), rest: slack }
}

impl Problem<'_> {
    fn start(&self) -> Solution {
        let rate = 1.0;
        let mut places = vec![f64::INFINITY; self.spans.len()];
        for tip in self.tree.tips() {
            let Span { earliest, latest } = self.spans[tip];
            let inside = || 0.0f64.clamp(earliest + FIRST_SLACK, latest - FIRST_SLACK);
            places[tip] = rate * self.spans[tip].middle().unwrap_or_else(inside);
        }
        for (node, parent) in self.tree.branches().rev() {
            places[parent] = places[parent].min(places[node] - self.lengths[node] - FIRST_SLACK);
        }
        Solution { places, rate, sum_of_squares: f64::INFINITY }
    }

    /// For each bound on a tip's date: the sign of its place in the slack, and the date.
    fn tip_bounds(&self, node: usize) -> impl Iterator<Item = (f64, f64)> {
        let Span { earliest, latest } = self.spans[node];
        [(1.0, earliest), (-1.0, latest)].into_iter().filter(move |(_, date)| date.is_finite() && earliest < latest)
    }

    fn joined_length(&self, places: &[f64]) -> f64 {
        places[self.sides[0]] + places[self.sides[1]] - 2.0 * places[0]
    }

    /// The sum of squares, and the sum of the logarithms of the slacks, which is not finite outside the bounds.
    fn measure(&self, places: &[f64], rate: f64) -> (f64, f64) {
        let mut squares = misfit(self.joined, self.joined_length(places));
        let mut logs = (rate - LEAST_RATE).ln();
        for (node, parent) in self.tree.branches() {
            let length = places[node] - places[parent];
            squares += importance(parent) * misfit(self.lengths[node], length);
            logs += length.ln();
            for (sign, date) in self.tip_bounds(node) {
                logs += (sign * (places[node] - rate * date)).ln();
            }
        }
        (squares, logs)
    }

    /// Takes one damped step, and returns its gain.
    fn improve(&self, solution: &mut Solution, barrier: f64) -> f64 {
        let (squares, logs) = self.measure(&solution.places, solution.rate);
        solution.sum_of_squares = squares;
        let (steps, rate_step) = self.newton_step(solution, barrier);
        let mut share = 1.0;
        for _ in 0..MOST_HALVINGS {
            let places: Vec<f64> =
                solution.places.iter().zip(&steps).map(|(place, step)| place + share * step).collect();
            let rate = solution.rate + share * rate_step;
            let (sum_of_squares, new_logs) = self.measure(&places, rate);
            let gain = squares - sum_of_squares - barrier * (logs - new_logs);
            if gain > 0.0 {
                *solution = Solution { places, rate, sum_of_squares };
                return gain;
            }
            share *= 0.5;
        }
        0.0
    }

    /// The changes of the places and of the rate.
    fn newton_step(&self, Solution { places, rate, .. }: &Solution, barrier: f64) -> (Vec<f64>, f64) {
        let count = places.len();
        let mut springs = vec![Spring::default(); count];
        let mut subtrees = vec![Subtree::Free(Form::ZERO); count];
        for (node, parent) in self.tree.branches().rev() {
            if self.spans[node].earliest == self.spans[node].latest {
                subtrees[node] = Subtree::Pinned(self.spans[node].latest);
            } else if let Subtree::Free(form) = &mut subtrees[node] {
                for (sign, date) in self.tip_bounds(node) {
                    form.add_spring(bound(sign * (places[node] - rate * date), barrier), [sign, -sign * date, 0.0]);
                }
            }
            let length = places[node] - places[parent];
            let mut fit = pull(self.lengths[node], length);
            fit.weight *= importance(parent);
            springs[node] = fit.beside(bound(length, barrier));
            let form = subtrees[node].below(springs[node]);
            if let Subtree::Free(sum) = &mut subtrees[parent] {
                sum.add(&form, [0, 1, 2], 1.0);
            }
        }
        let mut top = Top::new(self.sides.map(|side| &subtrees[side]));
        top.add_spring(springs[self.sides[0]], [1.0, 0.0, -1.0]);
        top.add_spring(springs[self.sides[1]], [0.0, 1.0, -1.0]);
        top.add_spring(pull(self.joined, self.joined_length(places)), [1.0, 1.0, -2.0]);
        top.form.add_spring(bound(rate - LEAST_RATE, barrier), [0.0, 0.0, 0.0, 1.0, 0.0]);
        let (unknowns, _) = top.form.minimum();
        let mut steps = vec![unknowns[Top::ROOT]; count];
        for (side, step) in self.sides.into_iter().zip(top.places(&unknowns)) {
            steps[side] = step;
        }
        for (node, parent) in self.tree.branches().filter(|&(_, parent)| parent > 0) {
            steps[node] = subtrees[node].place(springs[node], steps[parent], unknowns[Top::RATE]);
        }
        (steps, unknowns[Top::RATE])
    }
}
