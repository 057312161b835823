//! Likelihoods the slow way: in `f64`, with no eigenvectors, no scaling and no patterns.

use crate::data::{ArcNumber, NONE, Phylogram};

type Matrix = Vec<Vec<f64>>;

pub struct Oracle {
    pub letters: &'static [u8],
    pub exchanges: Vec<f64>,
    pub frequencies: Vec<f64>,
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let cell = |row: &Vec<f64>, j: usize| row.iter().zip(b).map(|(x, other)| x * other[j]).sum();
    a.iter().map(|row| (0..b.len()).map(|j| cell(row, j)).collect()).collect()
}

impl Oracle {
    /// exp(Q t), by squaring the first terms of the series for a tiny step.
    pub fn transitions(&self, time: f64) -> Matrix {
        const SQUARINGS: i32 = 16;
        let size = self.letters.len();
        let mut step = vec![vec![0.0; size]; size];
        let mut exchanges = self.exchanges.iter();
        let mut mean_rate = 0.0;
        for i in 0..size {
            for j in 0..i {
                let exchange = exchanges.next().unwrap();
                (step[i][j], step[j][i]) = (exchange * self.frequencies[j], exchange * self.frequencies[i]);
                mean_rate += 2.0 * exchange * self.frequencies[i] * self.frequencies[j];
            }
        }
        for i in 0..size {
            step[i][i] = -step[i].iter().sum::<f64>();
            step[i].iter_mut().for_each(|rate| *rate *= time / mean_rate / 2f64.powi(SQUARINGS));
        }
        let mut result = product(&step, &step);
        for i in 0..size {
            for j in 0..size {
                result[i][j] = f64::from(i == j) + step[i][j] + result[i][j] / 2.0;
            }
        }
        for _ in 0..SQUARINGS {
            result = product(&result, &result);
        }
        result
    }

    fn allows(&self, letter: u8, state: usize) -> bool {
        let meaning: &[u8] = match (self.letters.len(), letter) {
            (_, b'-') | (4, b'N') | (20, b'X') => self.letters,
            (4, b'R') => b"AG",
            (4, b'Y') => b"CT",
            (4, b'B') => b"CGT",
            (20, b'B') => b"DN",
            (20, b'Z') => b"EQ",
            _ => &[letter],
        };
        meaning.contains(&self.letters[state])
    }

    /// The chance of one `column` in an arc's subtree, given each state at its head.
    pub fn conditional(&self, tree: &Phylogram, arc: u32, column: &[u8], rate: f64) -> Vec<f64> {
        let states = 0..self.letters.len();
        let next = tree.topology.arc(arc).next;
        if next[0] == NONE {
            return states
                .map(|state| f64::from(self.allows(column[tree.topology.taxon(arc) as usize], state)))
                .collect();
        }
        let [left, right] =
            next.map(|arc| self.carried(&self.conditional(tree, arc, column, rate), rate * tree.lengths[arc.branch()]));
        states.map(|state| left[state] * right[state]).collect()
    }

    fn carried(&self, below: &[f64], time: f64) -> Vec<f64> {
        self.transitions(time).iter().map(|row| row.iter().zip(below).map(|(p, x)| p * x).sum()).collect()
    }

    /// Of two subtrees that are `time` apart.
    pub fn log_likelihood(&self, first: &[f64], second: &[f64], time: f64) -> f64 {
        let carried = self.carried(second, time);
        (0..first.len()).map(|state| self.frequencies[state] * first[state] * carried[state]).sum::<f64>().ln()
    }
}
