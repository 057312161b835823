// Copies out the distances of some clusters to all clusters. A task's number is its row of the result.

@group(0) @binding(3) var<storage, read_write> remains: array<f32>;

const LANES = 64u;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let row = flat_group(group, groups);
    if row >= batch.tasks {
        return;
    }
    for (var index = lane; index < batch.clusters; index += LANES) {
        let pair = cell(tasks[row].first_row, clusters[index].slots.x);
        // Distances between clusters can be negative, but never by as much as the largest.
        remains[row * batch.clusters + index] = select(-3e38, pair.x, pair.y > 0.0);
    }
}
