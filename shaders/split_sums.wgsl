// CalculateAd: a branch's split sum is the total of the cells of the branches at and below it. Those are
// consecutive in preorder, so one prefix sum serves all. A workgroup takes one tree.
// A tree's results are its split sums as f32, then the three words of its sum of squares.

struct Batch {
    taxa: u32,
    trees: u32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(1) var<storage, read> nodes: array<Node>;
@group(0) @binding(2) var<storage, read_write> sums: array<u32>;
@group(0) @binding(3) var<storage, read_write> results: array<u32>;

const LANES = 128u;
var<workgroup> totals: array<vec3u, LANES>;

fn sum_at(index: u32) -> vec3u {
    return vec3u(sums[3u * index], sums[3u * index + 1u], sums[3u * index + 2u]);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let tree = flat_group(group, groups);
    if tree >= batch.trees {
        return;
    }
    let base = tree * 2u * batch.taxa;
    let branches = 2u * batch.taxa - 3u;
    let share = (branches + LANES - 1u) / LANES;
    let first = min(lane * share, branches);
    let end = min(first + share, branches);
    var running = vec3u();
    for (var branch = first; branch < end; branch++) {
        running = add(running, sum_at(base + branch));
    }
    totals[lane] = running;
    workgroupBarrier();

    running = vec3u();
    for (var earlier = 0u; earlier < lane; earlier++) {
        running = add(running, totals[earlier]);
    }
    for (var branch = first; branch < end; branch++) {
        let at = base + branch;
        running = add(running, sum_at(at));
        sums[3u * at] = running.x;
        sums[3u * at + 1u] = running.y;
        sums[3u * at + 2u] = running.z;
    }
    storageBarrier();

    for (var branch = lane; branch < branches; branch += LANES) {
        let before = select(sum_at(base + max(branch, 1u) - 1u), vec3u(), branch == 0u);
        let through = sum_at(base + branch + 2u * (nodes[base + branch].end - nodes[base + branch].start - 1u));
        results[base + branch] = bitcast<u32>(unfixed(add(through, negated(before))));
    }
    if lane < 3u {
        results[base + branches + lane] = sums[3u * (base + branches + 2u) + lane];
    }
}
