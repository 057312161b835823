// CalculateDistance, shared by the kernels that need path lengths. A matrix is stored in the order of a good tree, so
// along a row or a column the paths turn at one node for long runs.

// What a tree of a batch is summed for. The scales turn a term into fixed point.
struct Job {
    term: u32,
    depth_unit: f32,
    scale: f32,
    // For the squares of a sweep, or the weights of a corner table.
    other_scale: f32,
}

// A tip, by its row in the stored matrix.
struct Tip {
    // Its position, its `wider` node, and the two parts of its depth.
    place: vec4u,
    branch: u32,
    // The inverse of the positions: the row of the tip whose position is this index.
    stored: u32,
}

@group(0) @binding(1) var<storage, read> jobs: array<Job>;
@group(0) @binding(2) var<storage, read> tips: array<Tip>;
@group(0) @binding(3) var<storage, read> nodes: array<Node>;

// The node where the paths from one tip to the positions `start..end` turn.
struct Turn {
    node: u32,
    start: u32,
    end: u32,
    high: i32,
    low: f32,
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
