// What a kernel reads and writes: the parameters of one point, and its row.

const SATURATION_MARGIN = 3e-5;
const NEGLIGIBLE = 1e-15;

var<private> places: array<u32, STRIDE_SETS>;
var<private> metrics_put: u32;
var<private> saturated: bool;
// Whether f32 is not enough, so that the f64 model has to answer.
var<private> unsure: bool;

// Finds the point's place in the table of each parameter.
fn locate(offset: u32) {
    lane = offset;
    find_digits();
    for (var strides = 1u; strides < batch.stride_sets; strides++) {
        for (var axis = 0u; axis < batch.axes; axis++) {
            places[strides] += digits[axis] * words[batch.strides + strides * AXES + axis];
        }
    }
}

fn value(address: u32) -> f32 {
    let parameter = batch.parameters + 2u * words[address];
    return values[words[parameter] + places[words[parameter + 1u]]];
}

fn choice(address: u32) -> u32 {
    return u32(value(address));
}

// The point's own memory, interleaved with its neighbours'.
fn load(slot: u32) -> vec4f {
    return scratch[slot * batch.capacity + lane];
}

fn store(slot: u32, content: vec4f) {
    scratch[slot * batch.capacity + lane] = content;
}

// Notes the utilisation of the busiest station.
fn limit_by(utilization: f32) {
    saturated |= utilization >= 1.0;
    unsure |= abs(utilization - 1.0) < SATURATION_MARGIN;
}

fn put_unchecked(metric: f32) {
    table[metrics_put * batch.capacity + lane] = metric;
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
fn evaluate(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= batch.points {
        return;
    }
    locate(id.x);
    if !open_tape() {
        return;
    }
    evaluate_model();
    if loops_were_cut() {
        unsure = true;
        paused = false;
    }
    close_tape();
    let status = select(select(STEADY, SATURATED, saturated), UNSURE, unsure);
    table[batch.metrics * batch.capacity + lane] = f32(status);
}
