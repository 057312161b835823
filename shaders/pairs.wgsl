// Shared by the kernels that give a distance to each pair in some rows of the triangle. An invocation takes one pair,
// and its neighbours the next pairs of the row.

// The rows i and the columns j of an invocation. It has no pair if j >= i.
fn pair_of(group: vec3u, groups: vec3u, lane: u32) -> vec2u {
    let across = (batch.end_row + 63u) / 64u;
    let i = batch.first_row + flat_group(group, groups) / across;
    return vec2u(select(0u, i, i < batch.end_row), flat_group(group, groups) % across * 64u + lane);
}
