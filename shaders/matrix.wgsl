// Shared by the kernels that only read the matrix.

@group(0) @binding(4) var<storage, read> matrix: array<vec2u>;

fn cell(band_row: u32, column: u32) -> vec2f {
    let at = band_row * batch.taxa + column;
    if batch.is_half == 1u {
        return unpack_half_cell(matrix[at / 2u][at % 2u]);
    }
    return bitcast<vec2f>(matrix[at]);
}
