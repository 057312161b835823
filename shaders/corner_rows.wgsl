// The first half of the corner table: what the tip at position i adds to F(i + 1, b), for each cut b.
// That is the sum of its row from b on if b > i, and minus the sum before b otherwise; summed down the
// columns, these give a table that is symmetric. A workgroup takes one row.

@group(0) @binding(4) var<storage, read> paths: array<f32>;
@group(0) @binding(5) var<storage, read_write> table: array<vec4u>;

const LANES = 32u;
var<workgroup> totals: array<vec4u, LANES>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let taxa = tiling.taxa;
    let index = flat_group(group, groups) / tiling.tile_rows;
    let row = flat_group(group, groups) % tiling.tile_rows;
    if index >= tiling.tiles || tiles[index].first_row + row >= taxa {
        return;
    }
    let tile = tiles[index];
    let job = jobs[tile.job];
    let position = tips[tile.job * taxa + tile.first_row + row].place.x;
    if job.table_row + position < tiling.table_from || job.table_row + position >= tiling.table_to {
        return;
    }
    let base = (job.table_row + position - tiling.table_from) * taxa;
    let share = (taxa + LANES - 1u) / LANES;
    let first = min(lane * share, taxa);
    let end = min(first + share, taxa);
    var running = vec4u();
    for (var other = first; other < end; other++) {
        let column = tips[tile.job * taxa + other].stored;
        let pair = cell(tile.band_row + row, column);
        let error = pair.x - paths[(index * tiling.tile_rows + row) * taxa + column];
        running = add_corners(running, vec4u(fixed(pair.y * job.other_scale).xy, fixed(pair.y * error * job.scale).xy));
        table[base + other] = running;
    }
    totals[lane] = running;
    workgroupBarrier();

    var before = vec4u();
    var whole = vec4u();
    for (var other = 0u; other < LANES; other++) {
        before = select(before, whole, other == lane);
        whole = add_corners(whole, totals[other]);
    }
    for (var other = first; other < end; other++) {
        let prefix = add_corners(before, table[base + other]);
        table[base + other] = subtract_corners(select(vec4u(), whole, other >= position), prefix);
    }
}
