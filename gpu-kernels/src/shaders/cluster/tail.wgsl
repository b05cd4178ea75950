// Latency percentiles, from a shifted gamma distribution for each path that a request can take.
// A vec3f holds the first three cumulants, and a vec4f one number for each of a route's four paths.

// Placements whose tails are one entry on the tape.
const PLACEMENTS_AT_ONCE = 32u;

// Two demands in a row at a processor-sharing CPU.
fn at_cpu(machine: Machine, demands: vec2f) -> vec3f {
    let cpu = machine.cpu;
    let idle = idle_share(cpu.utilization);
    let slowdown_variance = cpu.all_busy * (1.0 + cpu.utilization - cpu.all_busy) / (cpu.servers * idle * cpu.servers * idle);
    let memory = machine.cpu_demand / (idle * (1.0 + 0.5 * (cpu.servers - 1.0) * idle));
    let persisting = demands * (memory / max(memory + demands, vec2(TINY)));
    let means = demands * cpu.stretch;
    let variances = means * means + slowdown_variance * (2.0 * demands * persisting + persisting.x * persisting.y);
    let thirds = 2.0 * variances * (variances / max(means, vec2(TINY)));
    return vec3(means.x + means.y, variances.x + variances.y, thirds.x + thirds.y);
}

// An M/M/m disk: an exponential wait if every channel is busy, then an exponential service.
fn at_disk(disk: Station, demand: f32) -> vec3f {
    let busy = disk.all_busy;
    let wait = demand / (disk.servers * idle_share(disk.utilization));
    let third = 2.0 * demand * demand * demand + 2.0 * busy * (3.0 - busy * (3.0 - busy)) * wait * wait * wait;
    return vec3(demand + busy * wait, demand * demand + busy * (2.0 - busy) * wait * wait, third);
}

// A path's shift, shape and scale. A latency that is constant gets a scale too small to see.
fn new_path(delay: f32, stages: vec3f) -> vec3f {
    let scale = max(max(0.5 * ratio(stages.z, stages.y), ratio(stages.y, stages.x)), 1e-15);
    let shape = clamp(stages.y / scale / scale, 1e-6, LARGEST_SHAPE);
    return vec3(delay + max(stages.x - shape * scale, 0.0), shape, scale);
}

// Stores the paths of `route`, which has the share `weight` of all requests.
fn store_paths(slot: u32, weight: f32, route: Route) {
    let site = route.site;
    let request_cpu = value(REQUEST_CPU);
    let delay = value(site + ORIGIN_DELAY);
    let fetch = at_cpu(route.node, vec2(request_cpu, value(FETCH_CPU)));
    let disk_hit = at_cpu(route.node, vec2(request_cpu, value(DISK_CPU))) + at_disk(route.node.disk, value(DISK_TIME));
    let origin_hit = at_cpu(route.origin, vec2(value(site + ORIGIN_REQUEST_CPU), 0.0));
    let origin_read = at_cpu(route.origin, vec2(value(site + ORIGIN_REQUEST_CPU), value(site + ORIGIN_DISK_CPU)))
        + at_disk(route.origin.disk, value(site + ORIGIN_DISK_TIME));
    let paths = transpose(mat4x3f(
        new_path(0.0, at_cpu(route.node, vec2(request_cpu, 0.0))),
        new_path(0.0, disk_hit),
        new_path(delay, fetch + origin_hit),
        new_path(delay, fetch + origin_read),
    ));
    let cacheable = value(site + SITE_CACHEABLE) * route.outcome;
    let reads = cacheable.z * route.origin_disk_share;
    store(slot, weight * vec4(cacheable.xy, value(site + SITE_UNCACHEABLE) + cacheable.z - reads, reads));
    store(slot + 1u, paths[0]);
    store(slot + 2u, paths[1]);
    store(slot + 3u, paths[2]);
}

fn paths_above(slot: u32, latency: f32) -> f32 {
    let scaled = (latency - load(slot + 1u)) / load(slot + 3u);
    var above = select(vec4(1.0), vec4(0.0), scaled > vec4(0.0));
    let is_inside = (scaled > vec4(0.0)) & (scaled < vec4(40.0));
    if any(is_inside) {
        let shape = load(slot + 2u);
        let factorials = vec4(ln_factorial(shape.x), ln_factorial(shape.y), ln_factorial(shape.z), ln_factorial(shape.w));
        above = select(above, upper_gamma(shape, factorials, clamp(scaled, vec4(0.0), vec4(40.0))), is_inside);
    }
    return dot(load(slot), above);
}

fn share_above(latency: f32) -> f32 {
    var above = 0.0;
    for (var first = 0u; first < words[PLACEMENT_COUNT] && !paused; first += PLACEMENTS_AT_ONCE) {
        if recall() {
            above += recalled.x;
            continue;
        }
        let end = min(first + PLACEMENTS_AT_ONCE, words[PLACEMENT_COUNT]);
        var part = 0.0;
        for (var placement = first; placement < end; placement++) {
            part += paths_above(path_slot(placement), latency);
        }
        above += record(vec4(part), 40.0 * f32(end - first)).x;
    }
    return above;
}
