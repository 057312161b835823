// The refit of one patch an invocation; its CPU twin explains the method.
// Rows are vectors of four, so the largest patch takes under 50,000 loop iterations in all. They live in a
// buffer: private arrays of this size take some drivers a minute to compile.

@group(0) @binding(4) var<storage, read_write> corners: array<vec4u>;
@group(0) @binding(5) var<storage, read_write> results: array<f32>;
@group(0) @binding(6) var<storage, read_write> scratch: array<vec4f>;

const SINGULAR = 1e-6;

// One number for each leaf.
alias ByLeaf = mat4x4f;

var<private> leaves: u32;
var<private> count: u32;
// The vectors in a row with one number for each leaf, and for each branch.
var<private> leaf_blocks: u32;
var<private> blocks: u32;
// Where the branches' records begin in `words`, and where each table begins in `scratch`.
var<private> records: u32;
var<private> weights: u32;
var<private> residuals: u32;
var<private> pulls: u32;
var<private> normal: u32;
var<private> factor: u32;
var<private> gradient: u32;
var<private> shifts: u32;
var<private> solution: u32;
var<private> scaled: u32;
var<private> inverse_pivots: u32;
// Whether the patch is taken with its move.
var<private> moved: bool;

fn lay_out(own: Patch) {
    leaves = own.leaves;
    count = 2u * leaves - 3u;
    leaf_blocks = (leaves + 3u) / 4u;
    blocks = (count + 3u) / 4u;
    records = own.words + leaves;
    weights = own.scratch;
    residuals = weights + leaves * leaf_blocks;
    pulls = residuals + leaves * leaf_blocks;
    normal = pulls + leaves * leaf_blocks;
    factor = normal + count * blocks;
    gradient = factor + count * blocks;
    shifts = gradient + blocks;
    solution = shifts + blocks;
    scaled = solution + blocks;
    inverse_pivots = scaled + blocks;
}

fn entry(row: u32, at: u32) -> f32 {
    return scratch[row + at / 4u][at % 4u];
}

fn set_entry(row: u32, at: u32, value: f32) {
    scratch[row + at / 4u][at % 4u] = value;
}

// Entries past the last leaf repeat others, and are masked wherever the row is used.
fn leaf_row(table: u32, p: u32) -> ByLeaf {
    let at = vec4u(table + p * leaf_blocks) + min(vec4u(0u, 1u, 2u, 3u), vec4u(leaf_blocks - 1u));
    return ByLeaf(scratch[at.x], scratch[at.y], scratch[at.z], scratch[at.w]);
}

fn side_of(e: u32) -> u32 {
    return (words[records + 3u * e] >> select(0u, 16u, moved)) & 0xffffu;
}

fn length_of(e: u32) -> f32 {
    return bitcast<f32>(words[records + 3u * e + select(1u, 2u, moved)]);
}

fn four_bits(bits: u32) -> vec4f {
    return vec4f((vec4u(bits) >> vec4u(0u, 1u, 2u, 3u)) & vec4u(1u));
}

fn indicator(some_leaves: u32) -> ByLeaf {
    let bits = some_leaves & ((1u << leaves) - 1u);
    return ByLeaf(four_bits(bits), four_bits(bits >> 4u), four_bits(bits >> 8u), four_bits(bits >> 12u));
}

fn times(a: ByLeaf, b: ByLeaf) -> ByLeaf {
    return ByLeaf(a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]);
}

fn inner(a: ByLeaf, b: ByLeaf) -> f32 {
    return dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2]) + dot(a[3], b[3]);
}

// The leaves on the other side of a split from leaf p.
fn across(side: u32, p: u32) -> u32 {
    return select(side, ~side, ((side >> p) & 1u) == 1u);
}

fn load_masses(own: Patch) {
    for (var q = 1u; q < leaves; q++) {
        let next = (q + 1u) % leaves;
        var above = subtract_corners(corners[own.corners + corner_index(0u, next)], corners[own.corners + corner_index(0u, q)]);
        for (var p = 0u; p < q; p++) {
            let below = subtract_corners(corners[own.corners + corner_index(p + 1u, next)], corners[own.corners + corner_index(p + 1u, q)]);
            let sums = mass(subtract_corners(above, below), trees[own.tree].units);
            set_entry(weights + p * leaf_blocks, q, sums.x);
            set_entry(weights + q * leaf_blocks, p, sums.x);
            set_entry(residuals + p * leaf_blocks, q, sums.y);
            set_entry(residuals + q * leaf_blocks, p, sums.y);
            above = below;
        }
    }
}

// Sets the residuals that are left after the move and the present shifts, and returns their gain. Taken
// pair by pair like this, the gain stays accurate where heavy pairs make the normal equations rough.
fn form_pulls() -> f32 {
    var gain = 0.0;
    for (var p = 0u; p < leaves; p++) {
        var grown = ByLeaf();
        for (var e = 0u; e < count; e++) {
            let old_side = words[records + 3u * e] & 0xffffu;
            let old_length = bitcast<f32>(words[records + 3u * e + 1u]);
            let length = length_of(e) + entry(shifts, e);
            grown += indicator(across(side_of(e), p)) * length - indicator(across(old_side, p)) * old_length;
        }
        let before = leaf_row(residuals, p);
        let after = before - times(leaf_row(weights, p), grown);
        gain += 0.5 * inner(before + after, grown);
        // Last to first, so that a block past the end is overwritten by the true one.
        let at = vec4u(pulls + p * leaf_blocks) + min(vec4u(0u, 1u, 2u, 3u), vec4u(leaf_blocks - 1u));
        scratch[at.w] = after[3];
        scratch[at.z] = after[2];
        scratch[at.y] = after[1];
        scratch[at.x] = after[0];
    }
    return gain;
}

fn form_normal_equations() {
    for (var e = 0u; e < count; e++) {
        let side = side_of(e);
        var inside = ByLeaf();
        var pull = ByLeaf();
        for (var left = side; left != 0u; left &= left - 1u) {
            inside += leaf_row(weights, firstTrailingBit(left));
            pull += leaf_row(pulls, firstTrailingBit(left));
        }
        set_entry(gradient, e, inner(pull, indicator(~side)));
        for (var f = 0u; f < count; f++) {
            let other = side_of(f);
            if (side & other) == side || ((side & other) == 0u && f < e) {
                let sum = inner(inside, indicator(select(other, ~other, (side & other) == side)));
                set_entry(normal + e * blocks, f, sum);
                set_entry(normal + f * blocks, e, sum);
            }
        }
    }
}

// The inner product of two rows, over the blocks that hold their first `size` entries.
fn product(a: u32, b: u32, size: u32) -> f32 {
    var sum = 0.0;
    for (var block = 0u; 4u * block < size; block++) {
        sum += dot(scratch[a + block], scratch[b + block]);
    }
    return sum;
}

// Minus half the slope of the sum of squares along a branch, at the present shifts.
fn pull_on(e: u32) -> f32 {
    return entry(gradient, e) - product(normal + e * blocks, shifts, count);
}

// Solves for the branches not in `held`, with the held ones at zero length.
fn solve_free(held: u32) {
    for (var e = 0u; e < count; e++) {
        set_entry(shifts, e, select(0.0, -length_of(e), ((held >> e) & 1u) == 1u));
    }
    for (var e = 0u; e < count; e++) {
        for (var block = 0u; 4u * block <= e; block++) {
            scratch[scaled + block] = vec4f();
        }
        for (var f = 0u; f < e; f++) {
            set_entry(scaled, f, entry(normal + e * blocks, f) - product(scaled, factor + f * blocks, f));
        }
        let diagonal = entry(normal + e * blocks, e);
        var pivot = diagonal;
        var right = pull_on(e);
        for (var block = 0u; 4u * block <= e; block++) {
            let entries = scratch[scaled + block] * scratch[inverse_pivots + block];
            scratch[factor + e * blocks + block] = entries;
            pivot -= dot(entries, scratch[scaled + block]);
            right -= dot(entries, scratch[solution + block]);
        }
        set_entry(solution, e, right);
        let is_free = ((held >> e) & 1u) == 0u && pivot > SINGULAR * diagonal && pivot > 1e-30;
        set_entry(inverse_pivots, e, select(0.0, 1.0 / max(pivot, 1e-30), is_free));
    }
    for (var block = 0u; block < blocks; block++) {
        scratch[solution + block] *= scratch[inverse_pivots + block];
    }
    for (var e = count - 1u; e < count; e--) {
        let shift = entry(solution, e);
        set_entry(shifts, e, entry(shifts, e) + shift);
        for (var block = 0u; 4u * block < e; block++) {
            scratch[solution + block] -= scratch[factor + e * blocks + block] * shift;
        }
    }
}

// Finds the best shifts of the lengths.
fn minimise(is_nonnegative: bool) {
    var held = 0u;
    for (var e = u32(moved); e < count; e++) {
        held |= u32(is_nonnegative && length_of(e) <= 0.0) << e;
    }
    for (var pivot = 0u; pivot < MAX_PIVOTS; pivot++) {
        solve_free(held);
        var wrong = 0u;
        for (var e = 0u; e < count && is_nonnegative; e++) {
            if ((held >> e) & 1u) == 0u {
                wrong |= u32(length_of(e) + entry(shifts, e) < 0.0) << e;
            } else {
                wrong |= u32(pull_on(e) > 1e-5 * abs(entry(gradient, e))) << e;
            }
        }
        if wrong == 0u {
            break;
        }
        held ^= wrong;
    }
    for (var e = 0u; e < count && is_nonnegative; e++) {
        set_entry(shifts, e, max(entry(shifts, e), -length_of(e)));
    }
}

@compute @workgroup_size(32)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let index = batch.first_patch + flat_group(group, groups) * 32u + lane;
    if index >= batch.end_patch {
        return;
    }
    let own = patches[index];
    lay_out(own);
    load_masses(own);
    // The move first; then, if it gains, the same refit without it.
    for (var variant = 0u; variant < 2u; variant++) {
        moved = variant == 0u;
        for (var block = 0u; block < blocks; block++) {
            scratch[shifts + block] = vec4f();
        }
        form_pulls();
        form_normal_equations();
        minimise(trees[own.tree].is_nonnegative == 1u);
        let gain = form_pulls();
        if !moved {
            results[own.results] -= max(gain, 0.0);
            break;
        }
        results[own.results] = gain;
        if gain <= trees[own.tree].threshold {
            break;
        }
        for (var e = 0u; e < count; e++) {
            results[own.results + 1u + e] = entry(shifts, e);
        }
    }
}
