// The scan of one subtree's regrafting places an invocation; its CPU twin explains the arithmetic.
// The subtree needs only the two rows of the corner table at its own cuts.

struct Batch {
    taxa: u32,
    stems: u32,
}

struct Stem {
    // Where the tree's arcs begin.
    base: u32,
    arc: u32,
    from_row: u32,
    to_row: u32,
    budget: f32,
    // How much the stem may shrink; negative if lengths are not bounded.
    slack: f32,
    units: vec2f,
    // Where the tree's gates begin. The stem passes those up to its clearance, which is NONE for a free one.
    gates: u32,
    clearance: u32,
}

struct Place {
    arc: u32,
    gain: f32,
    offset: f32,
    stretch: f32,
}

struct Frame {
    arc: u32,
    hops: u32,
    t: f32,
    // The cost of the subtrees left behind is x (u - y)^2 + z. Expanded, as in the twin, it would cancel in f32.
    behind: vec3f,
}

@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(1) var<storage, read> stems: array<Stem>;
// From, to, and the two arcs that lead on.
@group(0) @binding(2) var<storage, read> arcs: array<vec4u>;
@group(0) @binding(3) var<storage, read> lengths: array<f32>;
@group(0) @binding(4) var<storage, read> band: array<vec4u>;
// Copies of the few rows that these stems need from other bands. Their numbers begin at BORROWED.
@group(0) @binding(5) var<storage, read> borrowed: array<vec4u>;
@group(0) @binding(6) var<storage, read> gates: array<u32>;
@group(0) @binding(7) var<storage, read_write> places: array<Place>;

fn corner(row: u32, cut: u32) -> vec4u {
    if row >= BORROWED {
        return borrowed[(row - BORROWED) * batch.taxa + cut - 1u];
    }
    return band[row * batch.taxa + cut - 1u];
}

fn running(stem: Stem, cut: u32) -> vec4u {
    return subtract_corners(corner(stem.from_row, cut), corner(stem.to_row, cut));
}

fn leave(behind: vec3f, sums: vec2f, t: f32) -> vec3f {
    let weight = behind.x + sums.x;
    let misfit = ratio(sums.y, sums.x);
    let centre = 2.0 * t + misfit;
    let gap = centre - behind.y;
    let least = behind.z - sums.y * misfit + gap * gap * behind.x * ratio(sums.x, weight);
    return vec3f(weight, ratio(behind.x * behind.y + sums.x * centre, weight), least);
}

fn cost(behind: vec3f, u: f32) -> f32 {
    return behind.x * (u - behind.y) * (u - behind.y) + behind.z;
}

fn ratio(top: f32, bottom: f32) -> f32 {
    return select(0.0, top / max(bottom, 1e-30), bottom > 0.0);
}

fn best_u(behind: vec3f, t: f32, slack: f32) -> f32 {
    return select(max(behind.y, t - slack), behind.y, slack < 0.0);
}

fn best_place(arc: u32, behind: vec3f, ahead: vec2f, start: f32, length: f32, slack: f32) -> Place {
    var t = 0.5 * (behind.y - ratio(ahead.y, ahead.x));
    if slack >= 0.0 {
        t = clamp(t, start, start + length);
        if best_u(leave(behind, ahead, t), t, -1.0) < t - slack {
            t = clamp(ratio(behind.x * behind.y + slack * (behind.x - ahead.x) - ahead.y, behind.x + ahead.x), start, start + length);
        }
    }
    let u = best_u(leave(behind, ahead, t), t, slack);
    // This is u - 2 t, without the cancellation.
    let free = ratio(behind.x * (behind.y - 2.0 * t) + ahead.y, behind.x + ahead.x);
    let x = select(max(free, -t - slack), free, slack < 0.0);
    return Place(arc, -cost(behind, u) - (ahead.x * x - 2.0 * ahead.y) * x, t - start, u - t);
}

@compute @workgroup_size(32)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let index = flat_group(group, groups) * 32u + lane;
    if index >= batch.stems {
        return;
    }
    let stem = stems[index];
    var best = Place(NONE, -3e38, 0.0, 0.0);
    var second = best;
    var far = best;
    var stack: array<Frame, 20>;
    stack[0] = Frame(stem.arc ^ 1u, 0u, 0.0, vec3f());
    var depth = u32(arcs[stem.base + (stem.arc ^ 1u)].z != NONE);
    for (var visit = 0u; visit < MAX_VISITS && depth > 0u; visit++) {
        depth--;
        let frame = stack[depth];
        let node = arcs[stem.base + frame.arc];
        let cut = arcs[stem.base + node.z].y;
        let at_cut = running(stem, cut);
        let first = mass(subtract_corners(at_cut, running(stem, node.x)), stem.units);
        let last = mass(subtract_corners(running(stem, node.y), at_cut), stem.units);
        let is_last_larger = (node.y + batch.taxa - cut) % batch.taxa > (cut + batch.taxa - node.x) % batch.taxa;
        for (var turn = 0u; turn < 2u; turn++) {
            let is_last = is_last_larger == (turn == 0u);
            let arc = select(node.z, node.w, is_last);
            let length = lengths[(stem.base + arc) / 2u];
            let behind = leave(frame.behind, select(last, first, is_last), frame.t);
            if frame.hops >= 2u {
                if cost(behind, best_u(behind, frame.t, stem.slack)) > stem.budget {
                    continue;
                }
                let place = best_place(arc, behind, select(first, last, is_last), frame.t, length, stem.slack);
                if frame.hops > MAX_HOPS {
                    if place.gain > far.gain {
                        far = place;
                    }
                } else if place.gain > best.gain {
                    second = best;
                    best = place;
                } else if place.gain > second.gain {
                    second = place;
                }
            }
            let is_stopped = stem.clearance != NONE && gates[stem.gates + arc] > stem.clearance;
            if arcs[stem.base + arc].z != NONE && !is_stopped {
                stack[depth] = Frame(arc, frame.hops + 1u, frame.t + length, behind);
                depth++;
            }
        }
    }
    places[3u * index] = best;
    places[3u * index + 1u] = second;
    places[3u * index + 2u] = far;
}
