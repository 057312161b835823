// Shared by the kernels that refit patches.

struct Batch {
    taxa: u32,
    first_patch: u32,
    end_patch: u32,
    // The rows of the corner table that are bound.
    table_from: u32,
    table_to: u32,
}

struct Tree {
    // Where its arcs begin.
    base: u32,
    table_row: u32,
    is_nonnegative: u32,
    threshold: f32,
    units: vec2f,
}

struct Patch {
    tree: u32,
    stem: u32,
    goal: u32,
    leaves: u32,
    // In `words`: the cuts, then for each branch its two sides, its old length and its new length.
    words: u32,
    // In `corners`: F for each pair of cuts.
    corners: u32,
    // In the results: the gain, then the shift of each length.
    results: u32,
    // In the refit kernel's working space.
    scratch: u32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(1) var<storage, read> patches: array<Patch>;
@group(0) @binding(2) var<storage, read> trees: array<Tree>;
@group(0) @binding(3) var<storage, read_write> words: array<u32>;

fn corner_index(p: u32, q: u32) -> u32 {
    return max(p, q) * (max(p, q) + 1u) / 2u + min(p, q);
}
