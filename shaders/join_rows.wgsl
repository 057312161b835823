// Gives the new clusters their distances, each the mean of the known ones between their halves, and their u.

@group(0) @binding(3) var<storage, read_write> spreads: array<f32>;
@group(0) @binding(5) var<storage, read> other_band: array<vec2u>;

fn second_cell(band_row: u32, column: u32) -> vec2f {
    let at = band_row * batch.taxa + column;
    if batch.is_split == 0u {
        return cell(band_row, column);
    } else if batch.is_half == 1u {
        return unpack_half_cell(other_band[at / 2u][at % 2u]);
    }
    return bitcast<vec2f>(other_band[at]);
}

// A known distance less `shortening`, and a count of one.
fn counted(pair: vec2f, shortening: f32) -> vec2f {
    return select(vec2f(), vec2f(pair.x - shortening, 1.0), pair.y > 0.0);
}

fn to_slot(task: Task, own: Cluster, slot: u32, length: f32) -> vec2f {
    var sum = counted(cell(task.first_row, slot), own.lengths.x + length);
    if own.slots.y != NONE {
        sum += counted(second_cell(task.second_row, slot), own.lengths.y + length);
    }
    return sum;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    if flat_group(group, groups) >= batch.tasks {
        return;
    }
    let task = tasks[flat_group(group, groups)];
    let own = clusters[task.cluster];
    var total = vec2f();
    for (var index = lane; index < batch.clusters; index += LANES) {
        if index == task.cluster {
            continue;
        }
        let other = clusters[index];
        var sum = to_slot(task, own, other.slots.x, other.lengths.x);
        if other.slots.y != NONE {
            sum += to_slot(task, own, other.slots.y, other.lengths.y);
        }
        let mean = sum / max(sum.y, 1.0);
        if own.slots.y != NONE || other.slots.y != NONE {
            set_cell(task.first_row, other.slots.x, mean);
        }
        total += mean;
    }
    total = row_sum(lane, total);
    if lane == 0u {
        spreads[task.cluster] = total.x / max(total.y, 1.0) * f32(batch.clusters - 1u) / f32(batch.clusters - 2u);
    }
}
