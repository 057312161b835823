// Shared by the kernels in which a workgroup sums a row.

const LANES = 64u;
var<workgroup> lane_sums: array<vec2f, LANES>;

// Every lane must call this, and only the first gets the sum.
fn row_sum(lane: u32, own: vec2f) -> vec2f {
    lane_sums[lane] = own;
    workgroupBarrier();
    var sum = vec2f();
    for (var other = 0u; other < select(0u, LANES, lane == 0u); other++) {
        sum += lane_sums[other];
    }
    return sum;
}
