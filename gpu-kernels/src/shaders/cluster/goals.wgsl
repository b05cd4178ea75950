// Whether a point meets its goals.
//
// A figure's excess is how far it is above its limit, in units of the error that it may have. The worst excess
// decides: below −1 every goal is met, above 1 one is missed, and between them the f64 model has to say.

// The share of the requests that may take longer than p99.
const P99_TAIL = 0.01;

// What a site gets, or the whole.
struct Served {
    mean_latency: f32,
    misses: f32,
    origin_rate: f32,
    byte_misses: f32,
    origin_bandwidth: f32,
    // The requests and bytes a second of which the origin gets a share, and so the scale of its errors.
    rate: f32,
    bandwidth: f32,
    // No station that it visits is busier.
    utilization: f32,
}

// Of the goals that this invocation has judged so far.
var<private> worst_excess: f32 = -UNBOUNDED;

fn excess_of(found: f32, limit: f32, relative_error: f32, scale: f32) -> f32 {
    return select(-UNBOUNDED, (found - limit) / (relative_error * limit + ABSOLUTE_ERROR * scale), limit < UNBOUNDED);
}

fn latency_error(served: Served) -> f32 {
    return GPU_ERROR * max(ACCURATE_IDLE_SHARE / max(1.0 - served.utilization, ABSOLUTE_ERROR), 1.0);
}

fn asks_for_tail(goal: Goal, served: Served) -> bool {
    return goal.p99_latency < UNBOUNDED && served.utilization < 1.0;
}

// A p99 needs no root: at most a hundredth of the requests may take longer than the limit. A tail has cliffs, so it is
// read on both sides of the limit.
fn sides_of_limit(goal: Goal, served: Served) -> vec2f {
    return goal.p99_latency * (1.0 + vec2(-1.0, 1.0) * latency_error(served));
}

// A p99 is in doubt unless the shares `above` both sides agree.
fn judge_tail(above: vec2f) {
    let below_limit = excess_of(above[0], P99_TAIL, GPU_ERROR, 1.0);
    let beyond_limit = excess_of(above[1], P99_TAIL, GPU_ERROR, 1.0);
    worst_excess = max(worst_excess, max(min(below_limit, 0.0), beyond_limit));
}

// Judges the goals that a site has in common with the whole, but for its p99.
fn judge_service(goal: Goal, served: Served) {
    worst_excess = max(worst_excess, excess_of(served.mean_latency, goal.mean_latency, latency_error(served), 1.0));
    worst_excess = max(worst_excess, excess_of(served.misses, goal.misses, GPU_ERROR, 1.0));
    worst_excess = max(worst_excess, excess_of(served.origin_rate, goal.origin_rate, GPU_ERROR, served.rate));
    worst_excess = max(worst_excess, excess_of(served.byte_misses, goal.byte_misses, GPU_ERROR, 1.0));
    worst_excess = max(worst_excess, excess_of(served.origin_bandwidth, goal.origin_bandwidth, GPU_ERROR, served.bandwidth));
}

// A p99 needs the components of the site's tenants, as shares of its own requests.
fn judge_site(site: Site, served: Served) {
    let goal = goal_of(site);
    judge_service(goal, served);
    if HAS_SITE_TAIL_GOALS && asks_for_tail(goal, served) {
        let sides = sides_of_limit(goal, served);
        var above = vec2(0.0);
        // One loop, so that the tail is compiled once for both sides.
        for (var turn = 0u; turn < 2u * site.tenants; turn++) {
            let is_side = vec2(turn % 2u == 0u, turn % 2u == 1u);
            let tail = tail_of_tenant(tenant_of(site, turn / 2u).index, select(sides[1], sides[0], is_side[0]), false);
            above += select(vec2(0.0), vec2(tail[0]), is_side);
        }
        judge_tail(above);
    }
    // Counts of nodes are exact.
    if site.spread < goal.min_nodes || site.spread > goal.max_nodes {
        worst_excess = UNBOUNDED;
    }
}

// Judges the whole, and adds the verdict to the row. A p99 needs every component, as a share of all requests.
fn put_verdict(served: Served) {
    let goal = overall_goal();
    judge_service(goal, served);
    if HAS_OVERALL_TAIL_GOAL && asks_for_tail(goal, served) {
        let sides = sides_of_limit(goal, served);
        judge_tail(vec2(tail_at(sides[0]).above, tail_at(sides[1]).above));
    }
    let worst = max(team_max(worst_excess), excess_of(served.utilization, goal.max_utilization, GPU_ERROR, 1.0));
    unsure |= !saturated && (is_too_peaked || abs(worst) <= 1.0);
    put(f32(!saturated && worst < 0.0));
}
