// Keeps the rows that meet the conditions, and sums up the rest, so that only results cross the bus.

// Added to the status of a row that meets the conditions.
const KEPT = 4u;
const NO_SCORE = 3e38;

var<workgroup> parts: array<vec4f, WORKGROUP>;

// A column that a condition or the best row reads.
struct Reading {
    column: u32,
    // The address of an axis's ranks.
    ranks: u32,
    // The values to keep. For the best row, `least` is the sign that makes the least score the best.
    least: f32,
    most: f32,
    // A value within `error` of the bound is in doubt.
    bound: f32,
    error: f32,
    // The metric of the utilisation, if the error grows as that nears 1.
    utilization: u32,
}

fn reading_at(index: u32) -> Reading {
    let at = batch.readings + READING * index;
    return Reading(
        words[at + READING_COLUMN], words[at + READING_RANKS], number_at(at + READING_LEAST), number_at(at + READING_MOST),
        number_at(at + READING_BOUND), number_at(at + READING_ERROR), words[at + READING_UTILIZATION],
    );
}

// The twin of `growth` in accuracy.rs.
fn growth(reading: Reading) -> f32 {
    if reading.utilization >= batch.metrics {
        return 1.0;
    }
    let idle = 1.0 - table[reading.utilization * batch.capacity + lane];
    return select(max(ACCURATE_IDLE_SHARE / max(idle, SATURATION_MARGIN), 1.0), 1.0, idle < SATURATION_MARGIN);
}

// A metric of the row in `lane`, or its rank along an axis.
fn column_value(reading: Reading) -> f32 {
    if reading.column < batch.metrics {
        return table[reading.column * batch.capacity + lane];
    }
    find_digits();
    return number_at(reading.ranks + digits[reading.column - batch.metrics]);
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

// A row that goes back is one word of its lane, whether it is left to the host, and its status; then its metrics.
// The host gets the rows that are unsure or close to a bound, and sums them up itself.
@compute @workgroup_size(WORKGROUP)
fn keep(@builtin(global_invocation_id) id: vec3u) {
    lane = id.x;
    if lane >= batch.points || atomicLoad(&results[HEADER_UNFINISHED]) != 0u {
        return;
    }
    let status = u32(table[batch.metrics * batch.capacity + lane]);
    var may_pass = true;
    var is_close = false;
    for (var condition = 0u; condition < batch.conditions; condition++) {
        let reading = reading_at(condition);
        let found = column_value(reading);
        let is_in_doubt = abs(found - reading.bound) < reading.error * growth(reading);
        may_pass &= is_in_doubt || (found >= reading.least && found <= reading.most);
        is_close |= is_in_doubt;
    }
    let is_for_host = status == UNSURE || (may_pass && is_close);
    let is_kept = may_pass && !is_for_host;
    table[batch.metrics * batch.capacity + lane] = f32(select(status, UNSURE, is_for_host) + KEPT * u32(is_kept));
    if is_for_host || (is_kept && batch.wants_rows == 1u) {
        // When every row goes back, each has its own place.
        var row = lane;
        if batch.wants_rows == 0u || batch.conditions > 0u {
            row = atomicAdd(&results[HEADER_ROWS], 1u);
        }
        let start = best_row_start(GROUPS) + row * (batch.metrics + 1u);
        atomicStore(&results[start], lane * 8u + 4u * u32(is_for_host) + status);
        copy_metrics(start + 1u);
    }
}

// A part of a column's summary is four numbers. These are their positions for a metric,
const LEAST = 0;
const MOST = 1;
const SUM = 2;
// and these for the statuses.
const BEST_SCORE = 0;
const BEST_LANE = 1;
const KEPT_ROWS = 2;
const STEADY_ROWS = 3;

fn merge(column: u32, a: vec4f, b: vec4f) -> vec4f {
    if column < batch.metrics {
        return vec4(min(a[LEAST], b[LEAST]), max(a[MOST], b[MOST]), a[SUM] + b[SUM], 0.0);
    }
    let is_better = b[BEST_SCORE] < a[BEST_SCORE] || (b[BEST_SCORE] == a[BEST_SCORE] && b[BEST_LANE] < a[BEST_LANE]);
    let best = select(a, b, is_better);
    return vec4(best[BEST_SCORE], best[BEST_LANE], a[KEPT_ROWS] + b[KEPT_ROWS], a[STEADY_ROWS] + b[STEADY_ROWS]);
}

fn part_of_row(column: u32) -> vec4f {
    let status = u32(table[batch.metrics * batch.capacity + lane]);
    let is_steady = status % KEPT == STEADY;
    if column < batch.metrics {
        return select(vec4(NO_SCORE, -NO_SCORE, 0.0, 0.0), vec4(table[column * batch.capacity + lane]), is_steady);
    }
    var score = NO_SCORE;
    let meets_goals = batch.has_goals == 0u || table[(batch.metrics - 1u) * batch.capacity + lane] != 0.0;
    if batch.has_best == 1u && is_steady && status >= KEPT && meets_goals {
        let reading = reading_at(batch.conditions);
        score = column_value(reading) * reading.least;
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
    if column == batch.metrics && parts[0][BEST_SCORE] < NO_SCORE {
        lane = u32(parts[0][BEST_LANE]);
        copy_metrics(best_row_start(group.x));
    }
}
