// CalculateDistance, shared by the kernels that need path lengths. An invocation takes one column of a
// tile, so neighbours read and write neighbouring cells. Rows are stored in the order of a good tree, so
// down a column the paths turn at one node for long runs.

@group(0) @binding(4) var<storage, read> nodes: array<Node>;

// The node where the paths from one tip to the positions `start..end` turn.
struct Turn {
    node: u32,
    start: u32,
    end: u32,
    high: i32,
    low: f32,
}

// An invocation's tile and column.
fn tile_and_column(group: vec3u, groups: vec3u, lane: u32) -> vec2u {
    let across = (tiling.taxa + 63u) / 64u;
    return vec2u(flat_group(group, groups) / across, flat_group(group, groups) % across * 64u + lane);
}

fn is_in_run(turn: Turn, other: vec4u) -> bool {
    return other.x - turn.start < turn.end - turn.start;
}

// `base` is where the tree's nodes begin.
fn find_turn(base: u32, own: vec4u, other: vec4u) -> Turn {
    var at = select(other.y, own.y, own.x < other.x);
    // Each wider clade is at least twice as large, so this takes under log2(n) steps.
    while nodes[base + at].end <= max(own.x, other.x) {
        at = nodes[base + at].wider;
    }
    let node = nodes[base + at];
    let run = select(vec2u(node.start, node.middle), vec2u(node.middle, node.end), own.x < other.x);
    // The tip's own cell, on the diagonal, is a run to itself.
    let bounds = select(run, vec2u(own.x, own.x + 1u), own.x == other.x);
    return Turn(at, bounds.x, bounds.y, node.high, node.low);
}

// In the tree's unit. The ends are taken in the order of their positions, so (i, j) and (j, i) round alike.
fn path_length(turn: Turn, own: vec4u, other: vec4u) -> f32 {
    let lows = bitcast<vec2f>(select(vec2u(other.w, own.w), vec2u(own.w, other.w), own.x < other.x));
    return f32(bitcast<i32>(own.z + other.z) - 2 * turn.high) + (lows.x + lows.y - 2.0 * turn.low);
}
