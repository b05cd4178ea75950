// Direct sums: a term for every object.
//
// No invocation may loop for that long. The point posts the sum and pauses, `add_up` shares it
// between workgroups, and the point's next dispatch collects their parts.

var<workgroup> parts: array<vec4f, WORKGROUP>;

// After the tape come two slots for the posted sum, then one for each slice of it.
fn posted(slot: u32) -> u32 {
    return entry(batch.tape_length) + slot;
}

fn direct_sum(sum: Sum) -> vec4f {
    if sum.start >= sum.end || cursor >= batch.tape_length {
        return record(vec4(0.0), 0.0);
    }
    if progress != AWAITING_SUM {
        // An address may pass 2^24, so it travels in two halves.
        store(posted(0u), vec4(f32(sum.law >> 12u), f32((sum.law & 0xfffu) | (sum.kind << 12u)), sum.start, sum.end));
        store(posted(1u), sum.arguments);
        progress = AWAITING_SUM;
        paused = true;
        return vec4(0.0);
    }
    progress = RUNNING;
    var total = vec4(0.0);
    for (var slice = 0u; slice < batch.slices; slice++) {
        total += load(posted(2u + slice));
    }
    return record(total, 0.0);
}

// Adds the objects of the posted sum that fall to `worker` of `workers`.
fn share_of_sum(worker: u32, workers: u32) -> vec4f {
    let head = load(posted(0u));
    let sum = Sum((u32(head.x) << 12u) | (u32(head.y) & 0xfffu), u32(head.y) >> 12u, head.z, head.w, load(posted(1u)));
    let zipf = value(sum.law + LAW_ZIPF);
    var total = vec4(0.0);
    var start = sum.start;
    for (var index = 0u; index < words[sum.law + LAW_CLASSES]; index++) {
        let end = min(sum.end, value(class_record(sum.law, index) + CLASS_END));
        if start >= end {
            continue;
        }
        let update_rate = value(class_record(sum.law, index) + CLASS_UPDATE_RATE);
        let first = u32(start);
        let last = u32(ceil(end)) - 1u;
        for (var before = first + worker; before <= last; before += workers) {
            let left_out = select(0.0, fract(start), before == first) + select(0.0, ceil(end) - end, before == last);
            total += (1.0 - left_out) * term(sum, bounded_exp(-zipf * log(f32(before + 1u))), update_rate);
        }
        start = end;
    }
    return total;
}

@compute @workgroup_size(WORKGROUP)
fn add_up(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) member: u32) {
    locate(group.y);
    parts[member] = vec4(0.0);
    if load(batch.tape_start).y == AWAITING_SUM {
        parts[member] = share_of_sum(group.x * WORKGROUP + member, batch.slices * WORKGROUP);
    }
    for (var half = WORKGROUP / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if member < half {
            parts[member] += parts[member + half];
        }
    }
    if member == 0u {
        store(posted(2u + group.x), parts[0]);
    }
}
