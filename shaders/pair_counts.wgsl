// Counts, for each pair of sequences and each replicate, the resampled sites that both know and how they
// differ. A replicate is a multiplicity for each site, in binary, one bit plane a digit.
// The alignment is stored word by word, so neighbouring pairs read neighbouring words.

struct Batch {
    taxa: u32,
    // Plane 0 marks known sites; the rest spell the state. DNA has three planes.
    planes: u32,
    words: u32,
    digits: u32,
    first_row: u32,
    rows: u32,
    replicates: u32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(1) var<storage, read> alignment: array<u32>;
@group(0) @binding(2) var<storage, read> multiplicities: array<u32>;
// Sites, differences, and of those the transitions among purines and among pyrimidines.
@group(0) @binding(3) var<storage, read_write> counts: array<vec4u>;

fn bits(word: u32, plane: u32, taxon: u32) -> u32 {
    return alignment[(word * batch.planes + plane) * batch.taxa + taxon];
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let across = (batch.taxa + 63u) / 64u;
    let line = flat_group(group, groups) / across;
    let replicate = line / batch.rows;
    let i = batch.first_row + line % batch.rows;
    let j = flat_group(group, groups) % across * 64u + lane;
    if replicate >= batch.replicates || j >= i {
        return;
    }
    var total = vec4u();
    for (var word = 0u; word < batch.words; word++) {
        let known = bits(word, 0u, i) & bits(word, 0u, j);
        var different = 0u;
        for (var plane = 1u; plane < batch.planes; plane++) {
            different |= bits(word, plane, i) ^ bits(word, plane, j);
        }
        let pyrimidine = bits(word, 1u, i);
        let transition = select(0u, different & ~(pyrimidine ^ bits(word, 1u, j)), batch.planes == 3u);
        let kinds = vec4u(known) & vec4u(known, different, transition & ~pyrimidine, transition & pyrimidine);
        for (var digit = 0u; digit < batch.digits; digit++) {
            let drawn = multiplicities[(replicate * batch.words + word) * batch.digits + digit];
            total += countOneBits(kinds & vec4u(drawn)) << vec4u(digit);
        }
    }
    // Rows are packed as in a lower triangle.
    let first = batch.first_row;
    let pairs = batch.rows * first + batch.rows * (batch.rows - 1u) / 2u;
    counts[replicate * pairs + (i - first) * first + (i - first) * (i - first - 1u) / 2u + j] += total;
}
