// Shared by every kernel.
//
// Sums over pairs are kept in fixed point. Integer addition is exact and associative, so CalculateAd can
// subtract large sums safely, and no result depends on the order of atomics or on the size of a batch.
//
// Every loop has a bound that the host enforces: some drivers silently end an invocation's loops after
// 65,535 iterations in all.

const NONE = 0xffffffffu;
const WORD = 4294967296.0;

// The node below a branch. Its depth is `high + low` in the tree's unit; integers subtract exactly.
struct Node {
    // Its clade's positions, and where its second child's begin.
    start: u32,
    middle: u32,
    end: u32,
    // The lowest node above whose clade reaches further right.
    wider: u32,
    high: i32,
    low: f32,
}

// A workgroup's number, when a long dispatch is folded into two dimensions.
fn flat_group(group: vec3u, groups: vec3u) -> u32 {
    return group.y * groups.x + group.x;
}

// Where the pair j < i lies in the rows of a lower triangle from `first_row` on.
fn triangle_index(first_row: u32, i: u32, j: u32) -> u32 {
    let row = i - first_row;
    return row * first_row + (row * row - row) / 2u + j;
}

// A number below 2^30 in size as 96 bits, the highest word first.
fn fixed(value: f32) -> vec3u {
    let size = abs(value);
    let whole = floor(size);
    let fraction = (size - whole) * WORD;
    let middle = floor(fraction);
    let words = vec3u(u32(whole), u32(middle), u32((fraction - middle) * WORD));
    return select(words, negated(words), value < 0.0);
}

fn negated(a: vec3u) -> vec3u {
    return ~a + vec3u(u32((a.y | a.z) == 0u), u32(a.z == 0u), 1u);
}

fn add(a: vec3u, b: vec3u) -> vec3u {
    let sum = a + b;
    let middle = sum.y + u32(sum.z < a.z);
    return vec3u(sum.x + u32(sum.y < a.y) + u32(middle < sum.y), middle, sum.z);
}

fn unfixed(a: vec3u) -> f32 {
    let is_negative = a.x >= 0x80000000u;
    let words = vec3f(select(a, negated(a), is_negative));
    return (words.x + (words.y + words.z / WORD) / WORD) * select(1.0, -1.0, is_negative);
}

// A corner holds a weight and a residual of 64 bits each: high, low, high, low.
fn add_corners(a: vec4u, b: vec4u) -> vec4u {
    let sum = a + b;
    return sum + vec4u(u32(sum.y < a.y), 0u, u32(sum.w < a.w), 0u);
}

fn subtract_corners(a: vec4u, b: vec4u) -> vec4u {
    return a - b - vec4u(u32(a.y < b.y), 0u, u32(a.w < b.w), 0u);
}

// The weight and the residual of a corner, given the units of the two.
fn mass(corner: vec4u, units: vec2f) -> vec2f {
    return vec2f(unfixed(vec3u(corner.xy, 0u)), unfixed(vec3u(corner.zw, 0u))) * units;
}
