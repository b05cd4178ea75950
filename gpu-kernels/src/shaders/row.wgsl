// What a kernel writes: the row of one point. The model's shader supplies `evaluate_model`.

var<private> metrics_put: u32;
var<private> saturated: bool;
// Whether f32 is not enough, so that the f64 model has to answer.
var<private> unsure: bool;

// Notes the utilisation of the busiest station.
fn limit_by(utilization: f32) {
    saturated |= utilization >= 1.0;
    unsure |= abs(utilization - 1.0) < SATURATION_MARGIN;
}

fn put_unchecked(metric: f32) {
    if member == 0u {
        table[metrics_put * batch.capacity + lane] = metric;
    }
    metrics_put++;
}

// Adds the next metric. The test is on bits, since a compiler may assume that there is no NaN.
fn put(metric: f32) {
    unsure |= (bitcast<u32>(metric) & 0x7fffffffu) >= bitcast<u32>(UNBOUNDED);
    put_unchecked(select(metric, 0.0, metric < NEGLIGIBLE));
}

// Adds a metric that is unbounded at saturation.
fn put_bounded(metric: f32) {
    if saturated {
        put_unchecked(UNBOUNDED);
    } else {
        put(metric);
    }
}

fn put_saturated() {
    put_unchecked(f32(saturated));
}

// Mesa's software device silently ends all loops after 65,535 turns. This one then stops short.
fn loops_were_cut() -> bool {
    var canary = 1u;
    for (var turn = 0u; turn < batch.three; turn++) {
        canary = canary * canary + 1u;
    }
    return canary != 26u;
}

@compute @workgroup_size(WORKGROUP)
fn evaluate(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    member = index % TEAM;
    let offset = select(group.x * WORKGROUP + index, group.x, IN_TEAMS);
    if offset >= batch.points {
        return;
    }
    locate(offset);
    if !resume() {
        return;
    }
    evaluate_model();
    if team_any(has_given_up || loops_were_cut()) {
        unsure = true;
        paused = false;
    }
    suspend();
    let status = select(select(STEADY, SATURATED, saturated), UNSURE, team_any(unsure));
    put_unchecked(f32(status));
}
