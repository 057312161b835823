// Counts, for each pair of taxa, the resampled sites that both know and how they differ. A replicate is a
// multiplicity for each site, in binary, one bit plane a digit. The data are stored word by word, so neighbouring
// pairs read neighbouring words.

struct Batch {
    taxa: u32,
    first_row: u32,
    end_row: u32,
    // Plane 0 marks known sites; the rest spell the state.
    planes: u32,
    first_word: u32,
    end_word: u32,
    digits: u32,
    tally: u32,
    // No earlier sites have been counted.
    is_first: u32,
    // What one difference counts for.
    step: f32,
}

// The four counts. For bases: sites, differences, and the transitions among purines and among pyrimidines.
const BASES = 0u;
// Sites, differences, and the sites where both have state 1.
const STATES = 1u;
// Sites, and the bits of all planes that differ.
const BITS = 2u;
// Four such vectors a pair, one for each base of i: how often it faces each base of j.
const JOINT = 3u;

@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(1) var<storage, read> data: array<u32>;
@group(0) @binding(2) var<storage, read> multiplicities: array<u32>;
@group(0) @binding(3) var<storage, read_write> counts: array<vec4f>;

fn bits(word: u32, plane: u32, taxon: u32) -> u32 {
    return data[(word * batch.planes + plane) * batch.taxa + taxon];
}

fn drawn(word: u32, sites: vec4u) -> vec4u {
    var total = vec4u();
    for (var digit = 0u; digit < batch.digits; digit++) {
        total += countOneBits(sites & vec4u(multiplicities[word * batch.digits + digit])) << vec4u(digit);
    }
    return total;
}

fn bases(word: u32, taxon: u32) -> vec4u {
    let high = bits(word, 1u, taxon);
    let low = bits(word, 2u, taxon);
    return vec4u(bits(word, 0u, taxon)) & vec4u(~high & ~low, ~high & low, high & ~low, high & low);
}

fn count_word(word: u32, i: u32, j: u32) -> vec4u {
    let known = bits(word, 0u, i) & bits(word, 0u, j);
    var different = 0u;
    var differing_bits = 0u;
    for (var plane = 1u; plane < batch.planes; plane++) {
        let own = bits(word, plane, i) ^ bits(word, plane, j);
        different |= own;
        if batch.tally == BITS {
            differing_bits += drawn(word, vec4u(known & own)).x;
        }
    }
    let high = vec2u(bits(word, 1u, i), bits(word, 1u, j));
    var kinds = vec4u(known, different, high.x & high.y, 0u);
    if batch.tally == BASES {
        kinds = vec4u(known, different, different & ~(high.x | high.y), different & high.x & high.y);
    }
    let total = drawn(word, vec4u(known) & kinds);
    return vec4u(total.x, select(total.y, differing_bits, batch.tally == BITS), total.zw);
}

fn add_counts(at: u32, more: vec4f) {
    counts[at] = select(counts[at] + more, more, batch.is_first == 1u);
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let pair = pair_of(group, groups, lane);
    if pair.y >= pair.x {
        return;
    }
    let at = triangle_index(batch.first_row, pair.x, pair.y);
    if batch.tally == JOINT {
        for (var base = 0u; base < 4u; base++) {
            var total = vec4u();
            for (var word = batch.first_word; word < batch.end_word; word++) {
                total += drawn(word, vec4u(bases(word, pair.x)[base]) & bases(word, pair.y));
            }
            add_counts(4u * at + base, vec4f(total));
        }
        return;
    }
    var total = vec4u();
    for (var word = batch.first_word; word < batch.end_word; word++) {
        total += count_word(word, pair.x, pair.y);
    }
    add_counts(at, vec4f(total) * vec4f(1.0, batch.step, 1.0, 1.0));
}
