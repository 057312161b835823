// Shared by the kernels that write the matrix. They take it word by word, since neighbours may not share a vector.

@group(0) @binding(4) var<storage, read_write> matrix: array<u32>;

fn cell(band_row: u32, column: u32) -> vec2f {
    let at = band_row * batch.taxa + column;
    if batch.is_half == 1u {
        return unpack_half_cell(matrix[at]);
    }
    return bitcast<vec2f>(vec2u(matrix[2u * at], matrix[2u * at + 1u]));
}

fn set_cell(band_row: u32, column: u32, pair: vec2f) {
    let at = band_row * batch.taxa + column;
    if batch.is_half == 1u {
        matrix[at] = pack_half_cell(pair);
    } else {
        matrix[2u * at] = bitcast<u32>(pair.x);
        matrix[2u * at + 1u] = bitcast<u32>(pair.y);
    }
}
