// Weighted residuals, or another term, summed for CalculateAd. Each tip's branch gains the tip's row sum,
// and the node where a path turns loses the pair's term, once for (i, j) and once for (j, i).
// A tree's last cell takes the squares. An invocation takes one column of a tile.

@group(0) @binding(6) var<storage, read_write> sums: array<atomic<u32>>;

const RESIDUAL = 0u;
const PRODUCT = 1u;
const WEIGHT = 2u;

fn add_to_sum(index: u32, value: vec3u) {
    let low = atomicAdd(&sums[3u * index + 2u], value.z);
    let middle = value.y + u32(low + value.z < low);
    let before = atomicAdd(&sums[3u * index + 1u], middle);
    atomicAdd(&sums[3u * index], value.x + u32(middle < value.y) + u32(before + middle < before));
}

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
    let job = jobs[tile.job];
    let base = tile.job * 2u * taxa;
    let rows = min(tiling.tile_rows, taxa - tile.first_row);
    var total = vec3u();
    var squares = 0.0;
    var row = 0u;
    // Rows are stored in the order of a good tree, so paths turn at one node for long runs.
    while row < rows {
        var path = paths[(index * tiling.tile_rows + row) * taxa + column];
        let turn = path.y;
        var run = vec3u();
        loop {
            let pair = cell(tile.band_row + row, column);
            let error = pair.x - bitcast<f32>(path.x);
            let factor = select(select(error * error, 1.0, job.term == WEIGHT), select(bitcast<f32>(path.x), error, job.term == RESIDUAL), job.term <= PRODUCT);
            squares += pair.y * error * error;
            run = add(run, fixed(pair.y * factor * job.scale));
            row++;
            if row == rows {
                break;
            }
            path = paths[(index * tiling.tile_rows + row) * taxa + column];
            if path.y != turn {
                break;
            }
        }
        total = add(total, run);
        add_to_sum(base + turn, negated(run));
    }
    add_to_sum(base + tips[tile.job * taxa + column].branch, total);
    if job.term == RESIDUAL {
        add_to_sum(base + 2u * taxa - 1u, fixed(0.5 * squares * job.other_scale));
    }
}
