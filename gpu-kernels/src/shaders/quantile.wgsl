// Percentiles of a latency, by bisection of its logarithm. The model's shader supplies `share_above`.

// The shares of the requests that take longer than p50, p95 and p99.
const TAILS = vec3(0.5, 0.05, 0.01);
const SHORTEST_LATENCY = 1e-9;
const LONGEST_LATENCY = 1e7;
const QUANTILE_BISECTIONS = 20u;
const SLOPE_BISECTION = 14u;
// If the tail falls by less than this share across that bracket, rounding moves the percentile too far.
const LEAST_FALL = 2e-5;

// The percentile, and 1 if it is unsure.
fn search_quantile(tail: f32) -> vec4f {
    var low = vec2(SHORTEST_LATENCY, 1.0);
    var high = vec2(LONGEST_LATENCY, 0.0);
    var is_flat = false;
    for (var done = 1u; done <= QUANTILE_BISECTIONS && !paused; done++) {
        let middle = midway(low.x, high.x);
        let above = share_above(middle);
        if above > tail {
            low = vec2(middle, above);
        } else {
            high = vec2(middle, above);
        }
        is_flat |= done == SLOPE_BISECTION && low.y - high.y < LEAST_FALL * tail;
    }
    let latency = mix(low.x, high.x, ratio(low.y - tail, low.y - high.y));
    return vec4(latency, f32(is_flat || high.x >= LONGEST_LATENCY), 0.0, 0.0);
}

// Adds p50, p95 and p99 to the row.
fn put_percentiles() {
    for (var index = 0u; index < 3u; index++) {
        var found = vec4(0.0);
        let start = cursor;
        if saturated {
        } else if recall_step() {
            found = recalled;
        } else {
            found = record_step(start, search_quantile(TAILS[index]), 0.0);
        }
        unsure |= found.y > 0.0;
        put_bounded(found.x);
    }
}
