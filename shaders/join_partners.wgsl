// Finds the partner with the least d(i,j) - u(i) - u(j) for each cluster.

struct Partner {
    cluster: u32,
    distance: f32,
}

struct Candidate {
    value: f32,
    lot: u32,
    partner: Partner,
}

@group(0) @binding(3) var<storage, read_write> spreads: array<f32>;
@group(0) @binding(5) var<storage, read_write> partners: array<Partner>;

const LANES = 64u;
var<workgroup> candidates: array<Candidate, LANES>;

// Ties go by a lot that is the same from both sides, so that many of a clade of identical taxa choose each other.
fn lot(a: u32, b: u32) -> u32 {
    let mixed = (min(a, b) * 0x9e3779b1u + batch.clusters) ^ (max(a, b) * 0x85ebca6bu);
    return (mixed ^ (mixed >> 15u)) * 0xc2b2ae35u;
}

fn beats(a: Candidate, b: Candidate) -> bool {
    return a.value < b.value || (a.value == b.value && a.lot < b.lot);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    if flat_group(group, groups) >= batch.tasks {
        return;
    }
    let task = tasks[flat_group(group, groups)];
    let spread = spreads[task.cluster];
    var best = Candidate(3e38, 0u, Partner(NONE, 0.0));
    for (var index = lane; index < batch.clusters; index += LANES) {
        let pair = cell(task.first_row, clusters[index].slots.x);
        let candidate = Candidate(pair.x - (spread + spreads[index]), lot(task.cluster, index), Partner(index, pair.x));
        if index != task.cluster && pair.y > 0.0 && beats(candidate, best) {
            best = candidate;
        }
    }
    candidates[lane] = best;
    workgroupBarrier();
    if lane == 0u {
        for (var other = 1u; other < LANES; other++) {
            if beats(candidates[other], best) {
                best = candidates[other];
            }
        }
        partners[task.cluster] = best.partner;
    }
}
