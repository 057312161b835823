// The second half of the corner table: running sums down its columns. A workgroup takes 8 neighbouring
// columns of one stretch of rows, in 16 pieces; `carried` joins the stretches of one table.

@group(0) @binding(1) var<storage, read> stretches: array<Stretch>;
@group(0) @binding(2) var<storage, read_write> carried: array<vec4u>;
@group(0) @binding(3) var<storage, read_write> table: array<vec4u>;

const COLUMNS = 8u;
const PIECES = 16u;
var<workgroup> totals: array<array<vec4u, COLUMNS>, PIECES + 1u>;

@compute @workgroup_size(COLUMNS, PIECES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_id) local: vec3u) {
    let taxa = batch.taxa;
    let across = (taxa + COLUMNS - 1u) / COLUMNS;
    let index = flat_group(group, groups) / across;
    if index >= batch.stretches {
        return;
    }
    let stretch = stretches[index];
    let column = flat_group(group, groups) % across * COLUMNS + local.x;
    let rows = select(0u, stretch.rows, column < taxa);
    let share = (rows + PIECES - 1u) / PIECES;
    let first = stretch.table_row + min(local.y * share, rows);
    let end = min(first + share, stretch.table_row + rows);
    var running = vec4u();
    for (var row = first; row < end; row++) {
        running = add_corners(running, table[row * taxa + column]);
    }
    totals[local.y + 1u][local.x] = running;
    if local.y == 0u && column < taxa {
        totals[0][local.x] = select(carried[stretch.job * taxa + column], vec4u(), stretch.first_position == 0u);
    }
    workgroupBarrier();

    running = vec4u();
    for (var piece = 0u; piece <= local.y; piece++) {
        running = add_corners(running, totals[piece][local.x]);
    }
    for (var row = first; row < end; row++) {
        running = add_corners(running, table[row * taxa + column]);
        table[row * taxa + column] = running;
    }
    if local.y == PIECES - 1u && column < taxa {
        carried[stretch.job * taxa + column] = running;
    }
}
