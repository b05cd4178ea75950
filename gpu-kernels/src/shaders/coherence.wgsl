// The coherence model: one object, a proxy and its origin.

// The seconds of all the passes for one object.
fn sending_demand(server: u32) -> f32 {
    let per_byte = value(server + SERVER_PASS_TIME) / value(server + SERVER_BUFFER);
    return value(OBJECT_SIZE) * (per_byte + 1.0 / value(server + SERVER_COPY_RATE));
}

fn evaluate_model() {
    let proxy = words[PROXY];
    let origin = words[ORIGIN];
    let rate = value(RATE);
    let update_rate = value(UPDATE_RATE);
    let stay = value(words[EVICTION] + TIME_MEAN);
    let event_rate = max(rate + update_rate, 1e-18);
    let events = max(event_rate * stay, 1e-18);
    let unsettled = min(complement(words[EVICTION], events) / events, 1.0);
    let uncached = 1.0 / (1.0 + rate * stay);
    let held = rate * stay * uncached;
    let stale = held * (1.0 - unsettled) * update_rate / event_rate;
    let fresh = held * (rate + unsettled * update_rate) / event_rate;
    let miss_ratio = value(UNCACHEABLE) + value(CACHEABLE) * (stale + uncached);

    let setup_time = value(origin + SERVER_SETUP_TIME);
    let setup = solve_queue(rate * miss_ratio + value(OTHER_RATE), setup_time, 1.0, value(CAPACITY) - 1.0, false);
    let per_byte = 1.0 / value(proxy + SERVER_BANDWIDTH) + miss_ratio / value(origin + SERVER_BANDWIDTH);
    // Three M/M/1 stations: the proxy's set-up, its sending, and the origin's sending.
    let demands = vec3(value(proxy + SERVER_SETUP_TIME), sending_demand(proxy), sending_demand(origin));
    let loads = demands * vec3(rate, rate, setup.throughput);
    let idle = vec3(idle_share(loads.x), idle_share(loads.y), idle_share(loads.z));
    let at_stations = dot(vec3(1.0, 1.0, miss_ratio), demands / idle);
    let utilization = max(max(loads.x, loads.y), loads.z);

    limit_by(utilization);
    put(fresh);
    put(stale);
    put(uncached);
    put(value(CACHEABLE) * fresh);
    put_bounded(at_stations + value(OBJECT_SIZE) * per_byte + miss_ratio * (setup.wait + setup_time));
    put(setup.blocking);
    put(utilization);
    put_saturated();
}
