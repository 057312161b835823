// Copies, from one band of the corner table, the corners that patches need. An invocation takes one cut.

@group(0) @binding(4) var<storage, read> table: array<vec4u>;
@group(0) @binding(5) var<storage, read_write> corners: array<vec4u>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let index = (flat_group(group, groups) * 64u + lane) / MAX_LEAVES;
    let q = lane % MAX_LEAVES;
    if index >= batch.end_patch || q >= patches[index].leaves {
        return;
    }
    let own = patches[index];
    let row = trees[own.tree].table_row + words[own.words + q] - 1u;
    if row < batch.table_from || row >= batch.table_to {
        return;
    }
    for (var p = 0u; p <= q; p++) {
        corners[own.corners + corner_index(p, q)] = table[(row - batch.table_from) * batch.taxa + words[own.words + p] - 1u];
    }
}
