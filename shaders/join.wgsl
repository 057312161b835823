// Shared by the kernels of neighbour joining in rounds. A cluster keeps the row and the column of one of its taxa, so
// the matrix is changed in place. A workgroup takes one cluster.

struct Batch {
    taxa: u32,
    is_half: u32,
    clusters: u32,
    tasks: u32,
    // The rows of second halves lie in another band than those of the first.
    is_split: u32,
}

// One earlier cluster, or two and the lengths of the branches to them.
struct Cluster {
    slots: vec2u,
    lengths: vec2f,
}

struct Task {
    cluster: u32,
    // Of its halves, in their bands.
    first_row: u32,
    second_row: u32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(1) var<storage, read> clusters: array<Cluster>;
@group(0) @binding(2) var<storage, read> tasks: array<Task>;
