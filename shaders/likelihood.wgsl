// The maximum-likelihood distance of two proteins, from the polynomials that its CPU twin explains. It takes the
// place of a pair's third count.

struct Batch {
    taxa: u32,
    first_row: u32,
    end_row: u32,
    sites: u32,
    // The windows that a pair may try, which bounds the loops.
    tries: u32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
// Four sites in a word, stored word by word.
@group(0) @binding(1) var<storage, read> states: array<u32>;
// Each site that was drawn, and how often.
@group(0) @binding(2) var<storage, read> drawn: array<vec2u>;
// For each window, the polynomial of each two states. The last state is the unknown one.
@group(0) @binding(3) var<storage, read> polynomials: array<mat4x4f>;
@group(0) @binding(4) var<storage, read> least_shares: array<f32>;
@group(0) @binding(5) var<storage, read_write> counts: array<vec4f>;

fn state(site: u32, taxon: u32) -> u32 {
    return (states[site / 4u * batch.taxa + taxon] >> (site % 4u * 8u)) & 0xffu;
}

fn slope(window: u32, pair: vec2u) -> mat4x4f {
    var sum = mat4x4f();
    for (var at = 0u; at < batch.sites; at++) {
        let site = drawn[at];
        sum += polynomials[(window * CODES + state(site.x, pair.x)) * CODES + state(site.x, pair.y)] * f32(site.y);
    }
    return sum;
}

fn rises(polynomial: mat4x4f, z: f32) -> bool {
    let square = z * z;
    let parts = vec4f(1.0, z, square, square * z) * polynomial;
    let fourth = square * square;
    return parts.x + fourth * (parts.y + fourth * (parts.z + fourth * parts.w)) > 0.0;
}

fn peak(polynomial: mat4x4f) -> f32 {
    var z = 0.0;
    var step = 0.5;
    for (var bit = 0u; bit < 23u; bit++) {
        z += select(-step, step, rises(polynomial, z));
        step *= 0.5;
    }
    return z;
}

fn best_distance(pair: vec2u, share: f32) -> f32 {
    var window = 0u;
    while window < WINDOWS - 1u && share < least_shares[window] {
        window++;
    }
    for (var tried = 0u; tried < batch.tries; tried++) {
        let polynomial = slope(window, pair);
        if rises(polynomial, select(1.0, LAST_FINITE, window == 0u)) {
            if window == 0u {
                return MISSING;
            }
            window--;
        } else if !rises(polynomial, -1.0) && window < WINDOWS - 1u {
            window++;
        } else {
            return SATURATED * exp(REACH * (peak(polynomial) - 1.0 - f32(window)));
        }
    }
    return UNSOLVED;
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let pair = pair_of(group, groups, lane);
    if pair.y >= pair.x {
        return;
    }
    let at = triangle_index(batch.first_row, pair.x, pair.y);
    let own = counts[at];
    if own.y > 0.0 {
        counts[at] = vec4f(own.xy, best_distance(pair, own.y / own.x), 0.0);
    }
}
