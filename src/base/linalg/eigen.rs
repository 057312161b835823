//! Jacobi's method for the eigenvectors of a small symmetric matrix.

/// Convergence is quadratic, and 20 rows take fewer than ten sweeps.
const MOST_SWEEPS: usize = 50;

/// The eigenvalues, and the unit eigenvectors as columns.
pub(crate) fn eigen<const N: usize>(mut matrix: [[f64; N]; N]) -> ([f64; N], [[f64; N]; N]) {
    let mut vectors = [[0.0; N]; N];
    for i in 0..N {
        vectors[i][i] = 1.0;
    }
    let largest = matrix.as_flattened().iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let negligible = 1e-3 * f64::EPSILON * largest;
    for _ in 0..MOST_SWEEPS {
        let mut is_diagonal = true;
        for q in 0..N {
            for p in 0..q {
                if matrix[p][q].abs() > negligible {
                    clear(&mut matrix, &mut vectors, p, q);
                    is_diagonal = false;
                }
            }
        }
        if is_diagonal {
            break;
        }
    }
    (std::array::from_fn(|i| matrix[i][i]), vectors)
}

/// Turns axes `p` and `q` by the smaller angle that makes their entry zero.
fn clear<const N: usize>(matrix: &mut [[f64; N]; N], vectors: &mut [[f64; N]; N], p: usize, q: usize) {
    let ratio = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
    let tangent = ratio.signum() / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
    let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
    let sine = tangent * cosine;
    let turned = |a: f64, b: f64| (cosine * a - sine * b, sine * a + cosine * b);
    for row in matrix.iter_mut().chain(vectors) {
        (row[p], row[q]) = turned(row[p], row[q]);
    }
    for j in 0..N {
        (matrix[p][j], matrix[q][j]) = turned(matrix[p][j], matrix[q][j]);
    }
    matrix[p][q] = 0.0;
    matrix[q][p] = 0.0;
}
