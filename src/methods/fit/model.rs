//! A model of the normal matrix M that can be solved in O(n), with any branches held.
//!
//! The model agrees with M on the three branches at every node and has a sparse inverse: the sum of the
//! inverses of those 3 by 3 blocks, less 1 / M(e,e) for each inner branch. For ordinary least squares it
//! is M itself, and solving it is Bryant and Waddell's Theorem 1. For other weights it preconditions
//! conjugate gradients. Holding a branch at zero contracts it, which also serves polytomies.
//!
//! A block follows from M's diagonal, since M(e,e) is the weight between e's subtree and the other two.

use crate::data::Topology;

/// One inner node. With xi the model's product with the step, and gamma a branch's step plus its
/// children's shares, `xi(child) = share(child) xi(parent) + S gamma(children)`, where S has
/// `between + skew` on its diagonal and `between - skew` off it.
struct Node {
    branch: usize,
    children: [usize; 2],
    shares: [f64; 2],
    /// The weight between the two children's clades.
    between: f64,
    skew: f64,
}

/// `p gamma + q xi = r`: what a branch and the subtree below it require.
#[derive(Clone, Copy, Default)]
struct Relation {
    p: f64,
    q: f64,
    r: f64,
}

/// The children's gammas, as `base - slope xi(parent)`.
#[derive(Clone, Copy, Default)]
struct Response {
    base: [f64; 2],
    slope: [f64; 2],
}

pub(crate) struct Model {
    /// In preorder.
    nodes: Vec<Node>,
    /// The diagonal of M.
    pub diagonal: Vec<f64>,
    relations: Vec<Relation>,
    responses: Vec<Response>,
}

impl Model {
    /// `noise` is the relative error of `diagonal`. No weight is taken to be smaller than that, which
    /// keeps the model positive definite where missing distances make M singular.
    pub fn new(topology: &Topology, mut diagonal: Vec<f64>, noise: f64) -> Self {
        let floor = 1e-30 * diagonal.iter().copied().fold(1e-30, f64::max);
        diagonal.iter_mut().for_each(|weight| *weight = weight.max(floor));
        let node = |branch: usize| {
            let children = topology.children(branch)?;
            let [between, up_second, up_first] =
                opposite_weights([branch, children[0], children[1]].map(|e| diagonal[e]), noise);
            let shares = [up_first, up_second].map(|weight| weight / (up_first + up_second));
            Some(Node { branch, children, shares, between, skew: up_first * shares[1] })
        };
        let nodes: Vec<Node> = (0..topology.branches()).filter_map(node).collect();
        let (relations, responses) =
            (vec![Relation::default(); diagonal.len()], vec![Response::default(); nodes.len()]);
        Self { nodes, diagonal, relations, responses }
    }

    /// Finds the `step` that takes each held branch to zero length and whose `product` with the model
    /// equals `gradient` on the others.
    pub fn solve(&mut self, held: &[bool], lengths: &[f64], gradient: &[f64], step: &mut [f64], product: &mut [f64]) {
        for (e, relation) in self.relations.iter_mut().enumerate() {
            *relation = if held[e] {
                Relation { p: 1.0, q: 0.0, r: -lengths[e] }
            } else {
                Relation { p: 0.0, q: 1.0, r: gradient[e] }
            };
        }
        for (node, response) in self.nodes.iter().zip(&mut self.responses).rev() {
            let [a, b] = node.children.map(|child| self.relations[child]);
            let (between, skew) = (node.between, node.skew);
            let scale =
                1.0 / (a.p * b.p + (a.p * b.q + b.p * a.q) * (between + skew) + 4.0 * a.q * b.q * between * skew);
            let invert = |first: f64, second: f64| {
                let (odd, even) = (between * (b.q * first - a.q * second), skew * (b.q * first + a.q * second));
                [(b.p * first + odd + even) * scale, (a.p * second - odd + even) * scale]
            };
            *response = Response { base: invert(a.r, b.r), slope: invert(a.q * node.shares[0], b.q * node.shares[1]) };
            if held[node.branch] {
                let relation = &mut self.relations[node.branch];
                relation.q = node.shared(response.slope).max(0.0);
                relation.r += node.shared(response.base);
            }
        }
        let top = self.relations[0];
        step[0] = top.r / (top.p + top.q * self.diagonal[0]);
        product[0] = step[0] * self.diagonal[0];
        for (node, response) in self.nodes.iter().zip(&self.responses) {
            let above = product[node.branch];
            let gammas = [0, 1].map(|k| response.base[k] - response.slope[k] * above);
            step[node.branch] -= node.shared(gammas);
            let (even, odd) = (node.between * (gammas[0] + gammas[1]), node.skew * (gammas[0] - gammas[1]));
            for (k, own) in [even + odd, even - odd].into_iter().enumerate() {
                let child = node.children[k];
                step[child] = gammas[k];
                product[child] = if held[child] { node.shares[k] * above + own } else { gradient[child] };
            }
        }
        for e in (0..step.len()).filter(|&e| held[e]) {
            step[e] = -lengths[e];
        }
    }
}

impl Node {
    fn shared(&self, values: [f64; 2]) -> f64 {
        self.shares[0] * values[0] + self.shares[1] * values[1]
    }
}

/// For each of three subtrees, the weight between the other two, from each one's weight to the rest.
fn opposite_weights(totals: [f64; 3], noise: f64) -> [f64; 3] {
    let lightest = (0..3).fold(0, |best, k| if totals[k] < totals[best] { k } else { best });
    let (next, last) = ((lightest + 1) % 3, (lightest + 2) % 3);
    let margin = (noise * totals[next].max(totals[last])).min(0.5 * totals[lightest]);
    let mut weights = [0.0; 3];
    weights[last] = (0.5 * (totals[lightest] + (totals[next] - totals[last]))).clamp(margin, totals[lightest] - margin);
    weights[next] = (totals[lightest] - weights[last]).max(margin);
    weights[lightest] = 0.5 * (totals[next] + totals[last] - totals[lightest]);
    weights
}
