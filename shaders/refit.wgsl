// The refit of one patch an invocation; its CPU twin explains the method.
// Rows are vectors of four, so the largest patch takes under 45,000 loop iterations in all.

@group(0) @binding(3) var<storage, read> corners: array<vec4u>;
@group(0) @binding(4) var<storage, read_write> results: array<f32>;

const MAX_BRANCHES = 2u * MAX_LEAVES - 3u;
const SINGULAR = 1e-6;

// One number for each leaf, and for each branch.
alias ByLeaf = mat4x4f;
alias ByBranch = array<vec4f, (MAX_BRANCHES + 3u) / 4u>;

var<private> weights: array<ByLeaf, MAX_LEAVES>;
var<private> residuals: array<ByLeaf, MAX_LEAVES>;
var<private> pulls: array<ByLeaf, MAX_LEAVES>;
var<private> sides: array<u32, MAX_BRANCHES>;
var<private> lengths: array<f32, MAX_BRANCHES>;
var<private> gradient: array<f32, MAX_BRANCHES>;
var<private> normal: array<ByBranch, MAX_BRANCHES>;
var<private> factor: array<ByBranch, MAX_BRANCHES>;
var<private> shifts: ByBranch;

fn four_bits(bits: u32) -> vec4f {
    return vec4f((vec4u(bits) >> vec4u(0u, 1u, 2u, 3u)) & vec4u(1u));
}

fn indicator(bits: u32) -> ByLeaf {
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
    for (var q = 1u; q < own.leaves; q++) {
        let q_to = (q + 1u) % own.leaves;
        for (var p = 0u; p < q; p++) {
            let at_to = subtract_corners(corners[own.corners + corner_index(p, q_to)], corners[own.corners + corner_index(p + 1u, q_to)]);
            let at_from = subtract_corners(corners[own.corners + corner_index(p, q)], corners[own.corners + corner_index(p + 1u, q)]);
            let sums = mass(subtract_corners(at_to, at_from), vec2f(own.weight_unit, own.residual_unit));
            weights[p][q / 4u][q % 4u] = sums.x;
            weights[q][p / 4u][p % 4u] = sums.x;
            residuals[p][q / 4u][q % 4u] = sums.y;
            residuals[q][p / 4u][p % 4u] = sums.y;
        }
    }
}

// Sets up the patch with or without its move, and returns the gain before any refit.
fn form_normal_equations(own: Patch, moved: bool) -> f32 {
    let count = 2u * own.leaves - 3u;
    let records = own.words + own.leaves;
    for (var e = 0u; e < count; e++) {
        sides[e] = (words[records + 3u * e] >> select(0u, 16u, moved)) & 0xffffu;
        lengths[e] = bitcast<f32>(words[records + 3u * e + select(1u, 2u, moved)]);
    }
    var gain = 0.0;
    for (var p = 0u; p < own.leaves; p++) {
        var grown = ByLeaf();
        for (var e = 0u; e < count; e++) {
            let old_side = words[records + 3u * e] & 0xffffu;
            let old_length = bitcast<f32>(words[records + 3u * e + 1u]);
            if old_side != sides[e] || old_length != lengths[e] {
                grown += indicator(across(sides[e], p)) * lengths[e] - indicator(across(old_side, p)) * old_length;
            }
        }
        pulls[p] = residuals[p] - times(weights[p], grown);
        gain += 0.5 * inner(residuals[p] + pulls[p], grown);
    }
    for (var e = 0u; e < count; e++) {
        let side = sides[e];
        var inside = ByLeaf();
        var pull = ByLeaf();
        for (var left = side; left != 0u; left &= left - 1u) {
            inside += weights[firstTrailingBit(left)];
            pull += pulls[firstTrailingBit(left)];
        }
        gradient[e] = inner(pull, indicator(~side));
        for (var f = 0u; f < count; f++) {
            let common_leaves = side & sides[f];
            if common_leaves == side || (common_leaves == 0u && f < e) {
                let sum = inner(inside, indicator(select(sides[f], ~sides[f], common_leaves == side)));
                normal[e][f / 4u][f % 4u] = sum;
                normal[f][e / 4u][e % 4u] = sum;
            }
        }
    }
    return gain;
}

fn times_shifts(e: u32, count: u32) -> f32 {
    var sum = 0.0;
    for (var block = 0u; 4u * block < count; block++) {
        sum += dot(normal[e][block], shifts[block]);
    }
    return sum;
}

// Solves for the branches not in `held`, with the held ones at zero length.
fn solve_free(held: u32, count: u32) {
    for (var e = 0u; e < count; e++) {
        shifts[e / 4u][e % 4u] = select(0.0, -lengths[e], ((held >> e) & 1u) == 1u);
    }
    var solution = ByBranch();
    var inverse_pivots = ByBranch();
    for (var e = 0u; e < count; e++) {
        var scaled = ByBranch();
        for (var f = 0u; f < e; f++) {
            var entry = normal[e][f / 4u][f % 4u];
            for (var block = 0u; 4u * block < f; block++) {
                entry -= dot(scaled[block], factor[f][block]);
            }
            scaled[f / 4u][f % 4u] = entry;
        }
        var pivot = normal[e][e / 4u][e % 4u];
        let least = SINGULAR * pivot;
        var right = gradient[e] - times_shifts(e, count);
        for (var block = 0u; 4u * block <= e; block++) {
            let entries = scaled[block] * inverse_pivots[block];
            factor[e][block] = entries;
            pivot -= dot(entries, scaled[block]);
            right -= dot(entries, solution[block]);
        }
        solution[e / 4u][e % 4u] = right;
        let is_free = ((held >> e) & 1u) == 0u && pivot > least && pivot > 1e-30;
        inverse_pivots[e / 4u][e % 4u] = select(0.0, 1.0 / max(pivot, 1e-30), is_free);
    }
    for (var block = 0u; 4u * block < count; block++) {
        solution[block] *= inverse_pivots[block];
    }
    for (var e = count - 1u; e < count; e--) {
        let shift = solution[e / 4u][e % 4u];
        shifts[e / 4u][e % 4u] += shift;
        for (var block = 0u; 4u * block < e; block++) {
            solution[block] -= factor[e][block] * shift;
        }
    }
}

// Finds the best shifts of the lengths and returns their gain.
fn minimise(count: u32, is_nonnegative: bool, moved: bool) -> f32 {
    var held = 0u;
    for (var e = u32(moved); e < count; e++) {
        held |= u32(is_nonnegative && lengths[e] <= 0.0) << e;
    }
    for (var pivot = 0u; pivot < MAX_PIVOTS; pivot++) {
        solve_free(held, count);
        var wrong = 0u;
        for (var e = 0u; e < count && is_nonnegative; e++) {
            if ((held >> e) & 1u) == 0u {
                wrong |= u32(lengths[e] + shifts[e / 4u][e % 4u] < 0.0) << e;
            } else {
                wrong |= u32(gradient[e] - times_shifts(e, count) > 1e-5 * abs(gradient[e])) << e;
            }
        }
        if wrong == 0u {
            break;
        }
        held ^= wrong;
    }
    for (var e = 0u; e < count && is_nonnegative; e++) {
        shifts[e / 4u][e % 4u] = max(shifts[e / 4u][e % 4u], -lengths[e]);
    }
    var gain = 0.0;
    for (var e = 0u; e < count; e++) {
        gain += (2.0 * gradient[e] - times_shifts(e, count)) * shifts[e / 4u][e % 4u];
    }
    return gain;
}

@compute @workgroup_size(32)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let index = flat_group(group, groups) * 32u + lane;
    if index >= batch.patches {
        return;
    }
    let own = patches[index];
    let count = 2u * own.leaves - 3u;
    load_masses(own);
    // The move first; then, if it gains, the same refit without it.
    for (var variant = 0u; variant < 2u; variant++) {
        let moved = variant == 0u;
        let start = form_normal_equations(own, moved);
        let gain = start + minimise(count, own.is_nonnegative == 1u, moved);
        if !moved {
            results[own.results] -= max(gain, 0.0);
            break;
        }
        results[own.results] = gain;
        if gain <= own.threshold {
            break;
        }
        for (var e = 0u; e < count; e++) {
            results[own.results + 1u + e] = shifts[e / 4u][e % 4u];
        }
    }
}
