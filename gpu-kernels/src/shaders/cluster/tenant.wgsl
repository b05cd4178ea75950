// A site at one node: the bytes that it would hold, and where its requests are answered.

const SLOWEST_SITE = 1e-18;
const SLOWEST_OBJECT = 1e-32;
const LONGEST_TTL = 1e12;
const FLATTEST = 1e-6;
const NO_MISSES = 1e-13;

// The kinds of sum. A policy's number is added to the last two.
const ALWAYS_HELD = 1u;
const OCCUPANCY = 4u;
const OUTCOME = 8u;

struct Tenant {
    site: u32,
    // Zero for a measured site.
    law: u32,
    // The requests per second that a node sees for the first rank; a measured site's whole rate.
    top_rate: f32,
    // What one object takes on average at a node, or zero; a measured site's share of an object.
    object_bytes: f32,
    top_probability: f32,
    // Zero for none.
    ttl: f32,
}

// The arguments are the first rank's rate, the TTL, the RAM's time and the whole cache's time.
fn summand(kind: u32, arguments: vec4f, popularity: f32, update_rate: f32) -> vec4f {
    let object = Object(arguments.x * popularity, update_rate, select(0.0, arguments.y, HAS_TTL));
    if kind == ALWAYS_HELD {
        let held = always_held(object);
        return popularity * vec4(held.hits, held.misses, held.stale, 1.0);
    }
    if (kind & OUTCOME) == 0u {
        return vec4(occupancy(kind & 3u, object.rate), 0.0, 0.0);
    }
    return popularity * object_outcome(object, kind & 3u, arguments.z, arguments.w);
}

fn is_measured(tenant: Tenant) -> bool {
    return !HAS_LAWS || (HAS_CURVES && tenant.law == 0u);
}

fn prepare_tenant(index: u32) {
    let site = site_record(index);
    let law = words[site + SITE_LAW];
    let is_even = value(IS_EVEN) > 0.0;
    let spread = value(site + SITE_SPREAD);
    var rate = max(value(site + SITE_RATE) * value(LOAD) * value(site + SITE_CACHEABLE), SLOWEST_SITE);
    var object_bytes = select(1.0 / spread, 1.0, is_even);
    var top = 1.0;
    if HAS_LAWS && law != 0u {
        let size = value(site + SITE_OBJECT_SIZE);
        top = top_probability(law);
        rate *= top / (value(POPS) * select(1.0, spread, is_even));
        object_bytes *= select(0.0, size + value(OBJECT_OVERHEAD), size <= value(MAX_OBJECT_SIZE));
        unsure |= rate * least_popularity(law) < SLOWEST_OBJECT || rate * value(site + SITE_TTL) > LONGEST_TTL;
        unsure |= value(law + LAW_ZIPF) > 0.0 && value(law + LAW_ZIPF) < FLATTEST;
    }
    store(index, vec4(rate, object_bytes, top, value(site + SITE_TTL)));
}

fn load_tenant(index: u32) -> Tenant {
    let stored = load(index);
    return Tenant(site_record(index), words[site_record(index) + SITE_LAW], stored.x, stored.y, stored.z, select(0.0, stored.w, HAS_TTL));
}

// The bytes that the site would hold in the end, and about how many it asks for in a second.
fn appetite(tenant: Tenant, room: f32) -> vec2f {
    if is_measured(tenant) {
        return measured_appetite(new_measured(tenant), room);
    }
    return tenant.object_bytes * vec2(value(tenant.law + LAW_OBJECTS), tenant.top_rate / tenant.top_probability);
}

// The bytes that the site holds at characteristic `time`, and their slope against ln(time).
fn bytes_held(tenant: Tenant, time: f32, room: f32) -> vec2f {
    if is_measured(tenant) {
        return measured_bytes(new_measured(tenant), time, room);
    }
    if choice(POLICY) == LFU {
        return vec2(tenant.object_bytes * most_popular(tenant, time), 0.0);
    }
    let requests = min(tenant.top_rate * time, UNBOUNDED);
    return tenant.object_bytes * zipf_total(tenant.law, OCCUPANCY | (choice(POLICY) & 3u), vec4(requests, 0.0, 0.0, 0.0)).xy;
}

// Finds and stores a placement's RAM hits, disk hits, misses and stale hits. After them it stores a
// Zipf site's reach: the characteristic time of RAM and disk together, or under LFU the objects held.
fn settle(placement: u32, ram: Fill, disk: Fill) -> vec4f {
    let tenant = load_tenant(site_of(placement));
    var outcome = vec4(0.0, 0.0, 1.0, 0.0);
    var reach = 0.0;
    if is_measured(tenant) {
        outcome = measured_outcome(new_measured(tenant), ram, disk);
    } else if tenant.object_bytes > 0.0 && max(ram.room, disk.room) > 0.0 {
        if choice(POLICY) == LFU {
            let in_ram = objects_in(tenant, ram);
            reach = max(in_ram, objects_in(tenant, disk));
            outcome = lfu_outcome(tenant, in_ram, reach);
        } else {
            reach = max(ram.time.low, disk.time.low);
            outcome = zipf_total(tenant.law, OUTCOME | choice(POLICY), vec4(tenant.top_rate, tenant.ttl, ram.time.low, reach));
        }
        outcome = saturate(tenant.top_probability * outcome);
        outcome.z = select(outcome.z, 0.0, outcome.z < NO_MISSES);
    }
    store(placement_slot(placement), outcome);
    store(placement_slot(placement) + 1u, vec4(reach));
    return outcome;
}

// The share of the site's misses that its origin reads from disk (q).
fn origin_disk_share(index: u32, miss_ratio: f32) -> f32 {
    let tenant = load_tenant(index);
    let ram = value(tenant.site + ORIGIN_RAM);
    if !HAS_ORIGIN_RAM || ram >= UNBOUNDED {
        return 0.0;
    }
    if is_measured(tenant) {
        return measured_disk_share(new_measured(tenant), miss_ratio, ram);
    }
    return zipf_disk_share(tenant, ram);
}
