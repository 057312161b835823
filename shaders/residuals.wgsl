// Weighted residuals, or another term, summed for CalculateAd. Each tip's branch gains the tip's row sum,
// and the node where a path turns loses the pair's term, once for (i, j) and once for (j, i).
// A tree's last cell takes the squares. Path lengths are computed in passing, so only the matrix is read.

@group(0) @binding(5) var<storage, read_write> sums: array<atomic<u32>>;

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
    let at = tile_and_column(group, groups, lane);
    if at.x >= tiling.tiles || at.y >= taxa {
        return;
    }
    let tile = tiles[at.x];
    let job = jobs[tile.job];
    let base = tile.job * 2u * taxa;
    let own = tips[tile.job * taxa + at.y];
    let rows = min(tiling.tile_rows, taxa - tile.first_row);
    var total = vec3u();
    var squares = 0.0;
    var row = 0u;
    var other = tips[tile.job * taxa + tile.first_row].place;
    while row < rows {
        let turn = find_turn(base, own.place, other);
        var run = vec3u();
        while row < rows && is_in_run(turn, other) {
            let pair = cell(tile.band_row + row, at.y);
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
        add_to_sum(base + turn.node, negated(run));
    }
    add_to_sum(base + own.branch, total);
    if job.term == RESIDUAL {
        add_to_sum(base + 2u * taxa - 1u, fixed(0.5 * squares * job.other_scale));
    }
}
