// Makes the patch of one move an invocation, as its CPU twin does.

// From, to, and the two arcs that lead on.
@group(0) @binding(4) var<storage, read> arcs: array<vec4u>;
@group(0) @binding(5) var<storage, read> lengths: array<f32>;

// The path's arcs, then the stem and the subtrees beside the path, then what widening opens.
var<private> members: array<u32, 2u * MAX_LEAVES - 3u>;

fn holds(arc: vec4u, position: u32) -> bool {
    return select(position >= arc.x || position < arc.y, arc.x <= position && position < arc.y, arc.x < arc.y);
}

// Returns the steps of the path.
fn follow_path(own: Patch, base: u32) -> u32 {
    let goal = arcs[base + own.goal].x;
    var steps = 0u;
    for (var at = own.stem ^ 1u; at != own.goal && steps <= MAX_HOPS; steps++) {
        let node = arcs[base + at];
        at = select(node.w, node.z, holds(arcs[base + node.z], goal));
        members[steps] = at;
    }
    members[steps] = own.stem;
    for (var step = 0u; step < steps; step++) {
        let node = arcs[base + select(members[max(step, 1u) - 1u], own.stem ^ 1u, step == 0u)];
        members[steps + 1u + step] = node.z ^ node.w ^ members[step];
    }
    return steps;
}

// Opens subtrees breadth first, and writes the cuts in order.
fn choose_leaves(own: Patch, base: u32, hops: u32) {
    var count = 2u * hops + 3u;
    var cuts = 0u;
    for (var at = hops; at < count; at++) {
        let arc = arcs[base + members[at]];
        if count < 2u * own.leaves - 3u && arc.z != NONE {
            members[count] = arc.z;
            members[count + 1u] = arc.w;
            count += 2u;
            continue;
        }
        var place = own.words + cuts;
        for (; place > own.words && words[place - 1u] > arc.x; place--) {
            words[place] = words[place - 1u];
        }
        words[place] = arc.x;
        cuts++;
    }
}

// The leaves in the clade of an arc's branch, as bits.
fn side_of(own: Patch, base: u32, arc: u32) -> u32 {
    let clade = arcs[base + (arc & ~1u)];
    var side = 0u;
    for (var leaf = 0u; leaf < own.leaves; leaf++) {
        let cut = words[own.words + leaf];
        side |= u32(clade.x <= cut && cut < clade.y) << leaf;
    }
    return side;
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let index = flat_group(group, groups) * 64u + lane;
    if index >= batch.end_patch {
        return;
    }
    let own = patches[index];
    let base = trees[own.tree].base;
    let steps = follow_path(own, base);
    let hops = steps - 1u;
    choose_leaves(own, base, hops);

    // Sides combine by exclusive or, since a set and its complement are the same split.
    let moved = side_of(own, base, own.stem);
    let freed = lengths[(base + members[0]) / 2u];
    for (var e = 0u; e < 2u * own.leaves - 3u; e++) {
        let old_side = side_of(own, base, members[e]);
        var new_side = select(old_side, old_side ^ moved, e < hops);
        let old_length = lengths[(base + members[e]) / 2u];
        var new_length = select(old_length, old_length + freed, e == steps + 1u);
        if e == 0u {
            new_side = side_of(own, base, own.goal) ^ moved;
            new_length = 0.0;
        }
        let record = own.words + own.leaves + 3u * e;
        words[record] = (new_side << 16u) | old_side;
        words[record + 1u] = bitcast<u32>(old_length);
        words[record + 2u] = bitcast<u32>(new_length);
    }
}
