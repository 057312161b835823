// Weighted residuals, or another term, summed for CalculateAd. Each tip's branch gains the tip's row sum,
// and the node where a path turns loses the pair's term, once for (i, j) and once for (j, i).
// A tree's last cell takes the squares. An invocation takes one column of a tile, so neighbours read neighbouring
// cells. What neighbours would add to the same cell is added up in their workgroup first.

struct Batch {
    taxa: u32,
    is_half: u32,
    tiles: u32,
    tile_rows: u32,
}

// Some consecutive rows of one tree's matrix.
struct Tile {
    job: u32,
    first_row: u32,
    // Where the rows lie in the bound band of the matrix.
    band_row: u32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(5) var<storage, read> tiles: array<Tile>;
@group(0) @binding(6) var<storage, read_write> sums: array<atomic<u32>>;

// Each lane's last run: its sum, and the node where it turns.
var<workgroup> last_runs: array<vec4u, LANES>;

const RESIDUAL = 0u;
const PRODUCT = 1u;
const WEIGHT = 2u;

fn add_to_sum(index: u32, value: vec3u) {
    let low = atomicAdd(&sums[3u * index + 2u], value.z);
    let middle = value.y + u32(low + value.z < low);
    let before = atomicAdd(&sums[3u * index + 1u], middle);
    atomicAdd(&sums[3u * index], value.x + u32(middle < value.y) + u32(before + middle < before));
}

// Returns the squares, and leaves the last run to the workgroup.
fn sum_column(tile: Tile, column: u32, lane: u32) -> f32 {
    let taxa = batch.taxa;
    let job = jobs[tile.job];
    let base = tile.job * 2u * taxa;
    let own = tips[tile.job * taxa + column];
    let rows = min(batch.tile_rows, taxa - tile.first_row);
    var total = vec3u();
    var squares = 0.0;
    var row = 0u;
    var other = tips[tile.job * taxa + tile.first_row].place;
    while row < rows {
        let turn = find_turn(base, own.place, other);
        var run = vec3u();
        while row < rows && is_in_run(turn, other) {
            let pair = cell(tile.band_row + row, column);
            let path = path_length(turn, own.place, other) * job.depth_unit;
            let error = pair.x - path;
            let linear = select(path, error, job.term == RESIDUAL);
            let factor = select(select(error * error, 1.0, job.term == WEIGHT), linear, job.term <= PRODUCT);
            squares += pair.y * error * error;
            run = add(run, fixed(pair.y * factor * job.scale));
            row++;
            other = tips[tile.job * taxa + min(tile.first_row + row, taxa - 1u)].place;
        }
        total = add(total, run);
        if row < rows {
            add_to_sum(base + turn.node, negated(run));
        } else {
            last_runs[lane] = vec4u(run, turn.node);
        }
    }
    add_to_sum(base + own.branch, total);
    return squares;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let across = (batch.taxa + LANES - 1u) / LANES;
    if flat_group(group, groups) / across >= batch.tiles {
        return;
    }
    let tile = tiles[flat_group(group, groups) / across];
    let first_column = flat_group(group, groups) % across * LANES;
    let lanes = min(LANES, batch.taxa - first_column);
    var squares = 0.0;
    if lane < lanes {
        squares = sum_column(tile, first_column + lane, lane);
    }
    squares = row_sum(lane, vec2f(squares, 0.0)).x;

    let base = tile.job * 2u * batch.taxa;
    if lane == 0u && jobs[tile.job].term == RESIDUAL {
        add_to_sum(base + 2u * batch.taxa - 1u, fixed(0.5 * squares * jobs[tile.job].other_scale));
    }
    // The first of the neighbours that turn at one node adds for them all.
    let node = last_runs[min(lane, lanes - 1u)].w;
    if lane == 0u || (lane < lanes && last_runs[lane - 1u].w != node) {
        var sum = vec3u();
        for (var next = lane; next < lanes && last_runs[next].w == node; next++) {
            sum = add(sum, last_runs[next].xyz);
        }
        add_to_sum(base + node, negated(sum));
    }
}
