// The first half of the corner table: what the tip at position i adds to F(i + 1, b), for each cut b.
// That is the sum of its row from b on if b > i, and minus the sum before b otherwise; summed down the
// columns, these give a table that is symmetric.
//
// A workgroup takes one row, from each end toward the diagonal. Neighbouring lanes read and write neighbouring
// cells; the running sums in between are taken in workgroup memory.

@group(0) @binding(5) var<storage, read> stretches: array<Stretch>;
@group(0) @binding(6) var<storage, read_write> table: array<vec4u>;

const LANES = 64u;
// The most cells that a lane sums at a time. With these, a workgroup keeps within the 16 kB that every GPU has.
const MOST_SHARE = 9u;
var<workgroup> cells: array<vec4u, LANES * MOST_SHARE>;
// The sum of all before each lane's share, and then of all so far.
var<workgroup> earlier: array<vec4u, LANES + 1u>;

var<private> turn: Turn;
// The tree and the tip of the row.
var<private> job: Job;
var<private> own: vec4u;

// `first` is where the tree's tips begin.
fn term(first: u32, matrix_row: u32, position: u32) -> vec4u {
    let column = tips[first + position].stored;
    let other = tips[first + column].place;
    if !is_in_run(turn, other) {
        turn = find_turn(2u * first, own, other);
    }
    let pair = cell(matrix_row, column);
    let error = pair.x - path_length(turn, own, other) * job.depth_unit;
    return vec4u(fixed(pair.y * job.other_scale).xy, fixed(pair.y * error * job.scale).xy);
}

// Turns `count` cells into running sums within each share, and goes on with `earlier` unless it `is_first`.
fn accumulate(lane: u32, count: u32, share: u32, is_first: bool) {
    workgroupBarrier();
    var running = vec4u();
    for (var at = lane * share; at < min(count, (lane + 1u) * share); at++) {
        running = add_corners(running, cells[at]);
        cells[at] = running;
    }
    workgroupBarrier();
    if lane == 0u {
        running = select(earlier[LANES], vec4u(), is_first);
        for (var other = 0u; other * share < count; other++) {
            earlier[other] = running;
            running = add_corners(running, cells[min(count, (other + 1u) * share) - 1u]);
        }
        earlier[LANES] = running;
    }
    workgroupBarrier();
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let taxa = batch.taxa;
    let index = flat_group(group, groups) / batch.rows;
    let offset = flat_group(group, groups) % batch.rows;
    if index >= batch.stretches || offset >= stretches[index].rows {
        return;
    }
    let stretch = stretches[index];
    let position = stretch.first_position + offset;
    let row = tips[stretch.job * taxa + position].stored;
    let matrix_row = select(stretch.matrix_row + row, offset, batch.is_staged == 1u);
    job = jobs[stretch.job];
    own = tips[stretch.job * taxa + row].place;
    let base = (stretch.table_row + offset) * taxa;
    if lane == 0u {
        table[base + taxa - 1u] = vec4u();
    }
    for (var side = 0u; side < 2u; side++) {
        let is_right = side == 1u;
        let total = select(position, taxa - 1u - position, is_right);
        for (var first = 0u; first < total; first += LANES * MOST_SHARE) {
            let count = min(LANES * MOST_SHARE, total - first);
            for (var at = lane; at < count; at += LANES) {
                cells[at] = term(stretch.job * taxa, matrix_row, select(first + at, taxa - 1u - first - at, is_right));
            }
            // An odd share keeps the lanes on different banks.
            let share = ((count + LANES - 1u) / LANES) | 1u;
            accumulate(lane, count, share, first == 0u);
            for (var at = lane; at < count; at += LANES) {
                let sum = add_corners(earlier[at / share], cells[at]);
                if is_right {
                    table[base + taxa - 2u - first - at] = sum;
                } else {
                    table[base + first + at] = subtract_corners(vec4u(), sum);
                }
            }
        }
    }
}
