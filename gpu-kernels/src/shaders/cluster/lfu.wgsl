// A Zipf site under LFU, which holds its top ranks.

// How many objects are asked for at least once in `time`.
fn most_popular(tenant: Tenant, time: f32) -> f32 {
    let requests = min(tenant.top_rate * time, UNBOUNDED);
    let zipf = value(tenant.law + LAW_ZIPF);
    let ranks = select(UNBOUNDED, floor(bounded_exp(ln(requests) / max(zipf, 1e-9))), zipf > 0.0);
    return min(select(0.0, ranks, requests >= 1.0), value(tenant.law + LAW_OBJECTS));
}

// The objects that the site has in a filled LFU cache.
fn objects_in(tenant: Tenant, fill: Fill) -> f32 {
    if fill.is_private {
        return min(fill.room / max(tenant.object_bytes, 1e-6), value(tenant.law + LAW_OBJECTS));
    }
    let low = most_popular(tenant, fill.time.low);
    return low + fill.time.mix * (most_popular(tenant, fill.time.high) - low);
}

// The ranks that an LFU cache of `objects` covers, and the share of the time that it holds each.
// Under a flat law all objects tie.
fn lfu_cut(law: u32, objects: f32) -> vec2f {
    let all_objects = value(law + LAW_OBJECTS);
    return select(vec2(objects, 1.0), vec2(all_objects, objects / all_objects), value(law + LAW_ZIPF) == 0.0);
}

// Hits, misses, stale hits and all requests for the top `objects`, in units of popularity.
fn lfu_held(tenant: Tenant, objects: f32) -> vec4f {
    let cut = lfu_cut(tenant.law, objects);
    let held = zipf_sum(Sum(tenant.law, ALWAYS_HELD, 0.0, cut.x, vec4(tenant.top_rate, tenant.ttl, 0.0, 0.0)));
    return cut.y * held + vec4(0.0, (1.0 - cut.y) * held.w, 0.0, 0.0);
}

// The outcome under LFU, in units of popularity.
fn lfu_outcome(tenant: Tenant, in_ram: f32, held: f32) -> vec4f {
    let whole = lfu_held(tenant, held);
    var ram = whole;
    if in_ram < held {
        ram = lfu_held(tenant, in_ram);
    }
    let unheld = popularity_of(tenant.law, lfu_cut(tenant.law, held).x, value(tenant.law + LAW_OBJECTS));
    // Eq. 2 takes staleness and popularity as independent.
    let ram_hits = select(ram.x, whole.x * ram.w * tenant.top_probability, choice(IS_PUBLISHED) == 1u);
    return vec4(ram_hits, whole.x - ram_hits, whole.y + unheld, whole.z);
}
