// Shared by the kernels that visit every pair, a tile at a time.

// A tip, by its row in the stored matrix.
struct Tip {
    // Its position, its `wider` node, and the two parts of its depth.
    place: vec4u,
    branch: u32,
    // The inverse of the positions: the row of the tip whose position is this index.
    stored: u32,
}

// What a tree of a batch is summed for. The scales turn a term into fixed point.
struct Job {
    term: u32,
    depth_unit: f32,
    scale: f32,
    // For the squares of a sweep, or the weights of a corner table.
    other_scale: f32,
    // Where the tree's corner table begins, in rows.
    table_row: u32,
}

// Some consecutive rows of one tree's matrix.
struct Tile {
    job: u32,
    first_row: u32,
    // Where the rows lie in the bound band of the matrix.
    band_row: u32,
}

struct Tiling {
    taxa: u32,
    tiles: u32,
    tile_rows: u32,
    is_half: u32,
    // The rows of the corner table that are bound.
    table_from: u32,
    table_to: u32,
}

@group(0) @binding(0) var<uniform> tiling: Tiling;
@group(0) @binding(1) var<storage, read> tiles: array<Tile>;
@group(0) @binding(2) var<storage, read> jobs: array<Job>;
@group(0) @binding(3) var<storage, read> tips: array<Tip>;
