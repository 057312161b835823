// Shared by the kernels that read the matrix.

@group(0) @binding(6) var<storage, read> matrix: array<vec2u>;

// A distance as f16, times 2^15 so that it is not flushed to zero, and its weight as bf16.
fn unpack_half_cell(word: u32) -> vec2f {
    return vec2f(unpack2x16float(word & 0xffffu).x / 32768.0, bitcast<f32>(word & 0xffff0000u));
}

// A pair's distance and weight.
fn cell(band_row: u32, column: u32) -> vec2f {
    let at = band_row * tiling.taxa + column;
    if tiling.is_half == 1u {
        return unpack_half_cell(matrix[at / 2u][at % 2u]);
    }
    return bitcast<vec2f>(matrix[at]);
}
