use proptest::prelude::*;

use super::*;
use crate::testing::{config, random};

fn random_square(size: usize, seed: u64) -> Square {
    let mut random = random(seed);
    let values: Vec<f64> = (0..size * size).map(|_| random.normal()).collect();
    Square::from_fn(size, |i, j| values[i * size + j])
}

fn plain_product(a: &Square, b: &Square) -> Square {
    Square::from_fn(a.size, |i, j| (0..a.size).map(|k| a[(k, i)] * b[(k, j)]).sum())
}

fn largest_difference(a: &Square, b: &Square) -> f64 {
    a.values.iter().zip(&b.values).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}

#[test]
fn a_matrix_that_is_not_positive_definite_has_no_factor() {
    assert!(Cholesky::new(Square::from_fn(2, |i, j| if i == j { 1.0 } else { 2.0 })).is_none());
    assert!(Cholesky::new(Square::from_fn(3, |_, _| 0.1)).is_none());
    assert!(Cholesky::new(Square::from_fn(1, |_, _| f64::NAN)).is_none());
}

proptest! {
    #![proptest_config(config(30))]

    #[test]
    fn products_solutions_and_inverses_satisfy_their_definitions(size in 0..200usize, seed in 0..1000u64) {
        let (a, b) = (random_square(size, seed), random_square(size, seed + 1));
        prop_assert!(largest_difference(&a.transposed_times(&b), &plain_product(&a, &b)) < 1e-11);

        let mut positive = plain_product(&a, &a);
        (0..size).for_each(|i| positive[(i, i)] += 1.0);
        let factor = Cholesky::new(Square::from_fn(size, |i, j| if i <= j { positive[(i, j)] } else { 0.0 })).unwrap();
        let solution = factor.solve((0..size).map(|i| i as f64).collect());
        for i in 0..size {
            prop_assert!((crate::base::simd::dot(positive.row(i), &solution) - i as f64).abs() < 1e-8);
        }
        let identity = Square::from_fn(size, |i, j| f64::from(i == j));
        prop_assert!(largest_difference(&plain_product(&factor.inverse(), &positive), &identity) < 1e-10);
    }

    #[test]
    fn eigenvectors_are_orthonormal_and_rebuild_the_matrix(seed in 0..1000u64) {
        let a = random_square(20, seed);
        let matrix: [[f64; 20]; 20] = std::array::from_fn(|i| std::array::from_fn(|j| a[(i, j)] + a[(j, i)]));
        let (values, vectors) = eigen(matrix);
        for (i, j) in (0..20).flat_map(|i| (0..20).map(move |j| (i, j))) {
            let rebuilt: f64 = (0..20).map(|k| vectors[i][k] * values[k] * vectors[j][k]).sum();
            prop_assert!((rebuilt - matrix[i][j]).abs() < 1e-12);
            prop_assert!((crate::base::simd::dot(&vectors[i], &vectors[j]) - f64::from(i == j)).abs() < 1e-13);
        }
    }
}
