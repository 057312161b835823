// Shared by the kernels that read the matrix and a tile of path lengths.

@group(0) @binding(0) var<uniform> tiling: Tiling;
@group(0) @binding(1) var<storage, read> tiles: array<Tile>;
@group(0) @binding(2) var<storage, read> jobs: array<Job>;
@group(0) @binding(3) var<storage, read> tips: array<Tip>;
@group(0) @binding(4) var<storage, read> paths: array<vec2u>;
@group(0) @binding(5) var<storage, read> matrix: array<u32>;

// A pair's distance and weight.
fn cell(band_row: u32, column: u32) -> vec2f {
    let at = band_row * tiling.taxa + column;
    if tiling.is_half == 1u {
        return unpack_half_cell(matrix[at]);
    }
    return bitcast<vec2f>(vec2u(matrix[2u * at], matrix[2u * at + 1u]));
}
