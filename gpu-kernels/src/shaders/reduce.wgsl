// Keeps the rows that meet the conditions, and sums up the rest, so that only results cross the bus.

// Added to the status of a row that meets the conditions.
const KEPT = 4u;
const NO_SCORE = 3e38;

var<workgroup> parts: array<vec4f, WORKGROUP>;

fn reading_record(index: u32) -> u32 {
    return batch.readings + READING * index;
}

// A metric of the row in `lane`, or its rank along an axis.
fn column_value(reading: u32) -> f32 {
    let column = words[reading + READING_COLUMN];
    if column < batch.metrics {
        return table[column * batch.capacity + lane];
    }
    find_digits();
    return values[words[reading + READING_RANKS] + digits[column - batch.metrics]];
}

fn number_at(address: u32) -> f32 {
    return bitcast<f32>(words[address]);
}

// The header is followed by each group's part of each column, then each group's best row, then the rows.
fn best_row_start(group: u32) -> u32 {
    return HEADER + 4u * GROUPS * (batch.metrics + 1u) + group * batch.metrics;
}

fn copy_metrics(destination: u32) {
    for (var metric = 0u; metric < batch.metrics; metric++) {
        atomicStore(&results[destination + metric], bitcast<u32>(table[metric * batch.capacity + lane]));
    }
}

// A row that goes back is its lane and its status in one word, then its metrics. Unsure rows always go.
@compute @workgroup_size(WORKGROUP)
fn keep(@builtin(global_invocation_id) id: vec3u) {
    lane = id.x;
    if lane >= batch.points {
        return;
    }
    let status = u32(table[batch.metrics * batch.capacity + lane]);
    var is_kept = status != UNSURE;
    for (var condition = 0u; condition < batch.conditions; condition++) {
        let reading = reading_record(condition);
        let found = column_value(reading);
        is_kept &= found >= number_at(reading + READING_LEAST) && found <= number_at(reading + READING_MOST);
    }
    table[batch.metrics * batch.capacity + lane] = f32(status + KEPT * u32(is_kept));
    if status == UNSURE || (is_kept && batch.wants_rows == 1u) {
        // When every row goes back, each has its own place.
        var row = lane;
        if batch.wants_rows == 0u || batch.conditions > 0u {
            row = atomicAdd(&results[HEADER_ROWS], 1u);
        }
        let start = best_row_start(GROUPS) + row * (batch.metrics + 1u);
        atomicStore(&results[start], lane * 4u + status);
        copy_metrics(start + 1u);
    }
}

// A metric's part is its least, its most and its sum. That of the statuses is the best score, its
// lane, the rows kept and the steady rows.
fn merge(column: u32, a: vec4f, b: vec4f) -> vec4f {
    if column < batch.metrics {
        return vec4(min(a.x, b.x), max(a.y, b.y), a.zw + b.zw);
    }
    return vec4(select(a.xy, b.xy, b.x < a.x || (b.x == a.x && b.y < a.y)), a.zw + b.zw);
}

fn part_of_row(column: u32) -> vec4f {
    let status = u32(table[batch.metrics * batch.capacity + lane]);
    let is_steady = status % KEPT == STEADY;
    if column < batch.metrics {
        return select(vec4(NO_SCORE, -NO_SCORE, 0.0, 0.0), vec4(table[column * batch.capacity + lane]), is_steady);
    }
    var score = NO_SCORE;
    if batch.has_best == 1u && is_steady && status >= KEPT {
        // The sign that makes the least score the best is where a condition has its least value.
        score = column_value(reading_record(batch.conditions)) * number_at(reading_record(batch.conditions) + READING_LEAST);
    }
    return vec4(score, f32(lane), f32(status >= KEPT), f32(is_steady));
}

// `GROUPS` workgroups share each column.
@compute @workgroup_size(WORKGROUP)
fn reduce(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) member: u32) {
    let column = group.y;
    var part = vec4(NO_SCORE, -NO_SCORE, 0.0, 0.0);
    for (lane = group.x * WORKGROUP + member; lane < batch.points; lane += GROUPS * WORKGROUP) {
        part = merge(column, part, part_of_row(column));
    }
    parts[member] = part;
    for (var half = WORKGROUP / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if member < half {
            parts[member] = merge(column, parts[member], parts[member + half]);
        }
    }
    if member > 0u {
        return;
    }
    for (var field = 0u; field < 4u; field++) {
        atomicStore(&results[HEADER + 4u * (column * GROUPS + group.x) + field], bitcast<u32>(parts[0][field]));
    }
    if column == batch.metrics && parts[0].x < NO_SCORE {
        lane = u32(parts[0].y);
        copy_metrics(best_row_start(group.x));
    }
}
