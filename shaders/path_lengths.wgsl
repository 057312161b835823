// CalculateDistance: for each pair of a tile, its path length and the node where the path turns.
// An invocation takes one column, so neighbours write neighbouring cells.

@group(0) @binding(0) var<uniform> tiling: Tiling;
@group(0) @binding(1) var<storage, read> tiles: array<Tile>;
@group(0) @binding(2) var<storage, read> jobs: array<Job>;
@group(0) @binding(3) var<storage, read> tips: array<Tip>;
@group(0) @binding(4) var<storage, read> nodes: array<Node>;
@group(0) @binding(5) var<storage, read_write> paths: array<vec2u>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let taxa = tiling.taxa;
    let across = (taxa + 63u) / 64u;
    let index = flat_group(group, groups) / across;
    let column = flat_group(group, groups) % across * 64u + lane;
    if index >= tiling.tiles || column >= taxa {
        return;
    }
    let tile = tiles[index];
    let unit = jobs[tile.job].depth_unit;
    let base = tile.job * 2u * taxa;
    let own = tips[tile.job * taxa + column];
    let own_node = nodes[base + own.branch];
    for (var row = 0u; row < min(tiling.tile_rows, taxa - tile.first_row); row++) {
        let other = tips[tile.job * taxa + tile.first_row + row];
        let other_node = nodes[base + other.branch];
        // The two ends are taken in the order of their positions, so that (i, j) and (j, i) round alike.
        let is_left = own.position < other.position;
        let right = max(own.position, other.position);
        var turn = select(other_node.wider, own_node.wider, is_left);
        // Each wider clade is at least twice as large, so this takes under log2(n) steps.
        while nodes[base + turn].to <= right {
            turn = nodes[base + turn].wider;
        }
        let high = own_node.high + other_node.high - 2 * nodes[base + turn].high;
        let lows = select(vec2f(other_node.low, own_node.low), vec2f(own_node.low, other_node.low), is_left);
        let path = (f32(high) + (lows.x + lows.y - 2.0 * nodes[base + turn].low)) * unit;
        paths[(index * tiling.tile_rows + row) * taxa + column] = vec2u(bitcast<u32>(path), turn);
    }
}
