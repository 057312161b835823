//! Sums of squares on a tree, minimised from the tips up.
//!
//! A node's *place* is its date times the rate, so that a branch's length is the difference of two places. With the
//! rate as one more unknown, every term is then the square of something linear.

/// The term `weight (x - rest)^2`.
#[derive(Clone, Copy, Default)]
pub(super) struct Spring {
    pub weight: f64,
    pub rest: f64,
}

impl Spring {
    /// The sum of two, up to a constant.
    pub fn beside(self, other: Self) -> Self {
        let weight = self.weight + other.weight;
        Self { weight, rest: (self.weight * self.rest + other.weight * other.rest) / weight }
    }
}

/// A quadratic function of `N - 1` unknowns, as a symmetric matrix. The last entry of a vector is always 1.
#[derive(Clone, Copy)]
pub(super) struct Form<const N: usize>([[f64; N]; N]);

impl<const N: usize> Form<N> {
    pub const ZERO: Self = Self([[0.0; N]; N]);

    /// Adds a spring on the sum of the unknowns times `factors`, whose last is zero.
    pub fn add_spring(&mut self, spring: Spring, mut factors: [f64; N]) {
        factors[N - 1] = -spring.rest;
        for i in 0..N {
            for j in 0..N {
                self.0[i][j] += spring.weight * factors[i] * factors[j];
            }
        }
    }

    /// Adds `sign` times a form whose unknowns have these `numbers` here.
    pub fn add<const M: usize>(&mut self, other: &Form<M>, numbers: [usize; M], sign: f64) {
        for i in 0..M {
            for j in 0..M {
                self.0[numbers[i]][numbers[j]] += sign * other.0[i][j];
            }
        }
    }

    /// The unknowns at the minimum, and the value there. One that nothing fixes is zero.
    pub fn minimum(mut self) -> ([f64; N], f64) {
        /// Of an unknown's first weight; less is what rounding left.
        const SINGULAR: f64 = 1e-14;
        let diagonal: [f64; N] = std::array::from_fn(|i| self.0[i][i]);
        let matrix = &mut self.0;
        for pivot in 0..N - 1 {
            if matrix[pivot][pivot] <= SINGULAR * diagonal[pivot] {
                matrix[pivot] = [0.0; N];
                matrix[pivot][pivot] = 1.0;
            }
            for i in pivot + 1..N {
                let factor = matrix[pivot][i] / matrix[pivot][pivot];
                for j in pivot + 1..N {
                    matrix[i][j] -= factor * matrix[pivot][j];
                }
            }
        }
        let mut unknowns = [1.0; N];
        for i in (0..N - 1).rev() {
            unknowns[i] = -(i + 1..N).map(|j| matrix[i][j] * unknowns[j]).sum::<f64>() / matrix[i][i];
        }
        (unknowns, matrix[N - 1][N - 1])
    }
}

/// The least that a subtree can cost, by the place of its top node and the rate.
#[derive(Clone, Copy)]
pub(super) enum Subtree {
    /// A tip whose place is this date times the rate.
    Pinned(f64),
    Free(Form<3>),
}

impl Subtree {
    /// The cost with a `branch` above, by the place of that branch's top.
    pub fn below(&self, branch: Spring) -> Form<3> {
        let mut form = Form::ZERO;
        let own = match self {
            Self::Pinned(date) => {
                form.add_spring(branch, [-1.0, *date, 0.0]);
                return form;
            }
            Self::Free(own) => own.0,
        };
        // The subtree is itself a spring, and the two are in series.
        let total = own[0][0] + branch.weight;
        let share = branch.weight / total;
        let pull = [0.0, own[0][1], own[0][2]];
        let reach = [1.0, 0.0, branch.rest];
        for i in 0..3 {
            for j in 0..3 {
                let without_place = if i > 0 && j > 0 { own[i][j] } else { 0.0 };
                let series = own[0][0] * reach[i] * reach[j] + pull[i] * reach[j] + reach[i] * pull[j];
                form.0[i][j] = without_place + share * series - pull[i] * pull[j] / total;
            }
        }
        form
    }

    /// The best place of its top node, given the place at the top of the `branch` above.
    pub fn place(&self, branch: Spring, above: f64, rate: f64) -> f64 {
        match self {
            Self::Pinned(date) => date * rate,
            Self::Free(Form([own, ..])) => {
                (branch.weight * (above + branch.rest) - own[1] * rate - own[2]) / (own[0] + branch.weight)
            }
        }
    }
}

/// The two subtrees at a root. Its unknowns are their places, the root's place and the rate.
#[derive(Clone, Copy)]
pub(super) struct Top {
    pub form: Form<5>,
    /// The factors that give each subtree's place.
    ends: [[f64; 5]; 2],
}

impl Top {
    pub const ROOT: usize = 2;
    pub const RATE: usize = 3;

    pub fn new(subtrees: [&Subtree; 2]) -> Self {
        let mut top = Self { form: Form::ZERO, ends: [[0.0; 5]; 2] };
        for side in 0..2 {
            match subtrees[side] {
                Subtree::Pinned(date) => top.ends[side][Self::RATE] = *date,
                Subtree::Free(form) => {
                    top.ends[side][side] = 1.0;
                    top.form.add(form, [side, Self::RATE, 4], 1.0);
                }
            }
        }
        top
    }

    /// Adds a spring on the sum of the two places and the root's, times these factors.
    pub fn add_spring(&mut self, spring: Spring, [first, second, root]: [f64; 3]) {
        let mut factors: [f64; 5] = std::array::from_fn(|i| first * self.ends[0][i] + second * self.ends[1][i]);
        factors[Self::ROOT] = root;
        self.form.add_spring(spring, factors);
    }

    pub fn places(&self, unknowns: &[f64; 5]) -> [f64; 2] {
        self.ends.map(|factors| factors.iter().zip(unknowns).map(|(factor, unknown)| factor * unknown).sum())
    }
}
