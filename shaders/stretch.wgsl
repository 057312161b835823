// Shared by the kernels that make corner tables.

struct Batch {
    taxa: u32,
    is_half: u32,
    stretches: u32,
    // Of the longest stretch.
    rows: u32,
    // The bound matrix has just the rows of the stretch, in the order of their positions.
    is_staged: u32,
}

// Some consecutive rows of one tree's table.
struct Stretch {
    job: u32,
    first_position: u32,
    rows: u32,
    // Where they begin in the bound band of the table, and where the tree's matrix does in its own.
    table_row: u32,
    matrix_row: u32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
