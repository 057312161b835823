// The matrices of path lengths of a batch of trees, in the stored order of their taxa.

@group(0) @binding(5) var<storage, read_write> paths: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let taxa = tiling.taxa;
    let at = tile_and_column(group, groups, lane);
    if at.x >= tiling.tiles || at.y >= taxa {
        return;
    }
    let tile = tiles[at.x];
    let unit = jobs[tile.job].depth_unit;
    let own = tips[tile.job * taxa + at.y].place;
    var turn = Turn();
    for (var row = 0u; row < min(tiling.tile_rows, taxa - tile.first_row); row++) {
        let other = tips[tile.job * taxa + tile.first_row + row].place;
        if !is_in_run(turn, other) {
            turn = find_turn(tile.job * 2u * taxa, own, other);
        }
        paths[(at.x * tiling.tile_rows + row) * taxa + at.y] = path_length(turn, own, other) * unit;
    }
}
