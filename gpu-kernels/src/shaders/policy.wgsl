// What an eviction policy does for one object. `solver-core` derives these formulas.

const LONGEST_STAY = 1e14;

// Where requests are answered in one tier.
struct Answers {
    hits: f32,
    misses: f32,
    stale: f32,
}

// One object at one cache.
struct Object {
    rate: f32,
    update_rate: f32,
    // Zero for none.
    ttl: f32,
}

// The share of the time that an object is held, and its slope against ln(requests).
fn occupancy(policy: u32, requests: f32) -> vec2f {
    if policy == LRU {
        return vec2(rise(requests), min(requests, 100.0) * decay(requests));
    }
    let shares = shares_from_odds(requests);
    return vec2(shares.y, shares.x * shares.y);
}

// 1/(1 + odds) and odds/(1 + odds).
fn shares_from_odds(odds: f32) -> vec2f {
    let bounded = min(odds, UNBOUNDED);
    return vec2(1.0, bounded) / (1.0 + bounded);
}

// The chance of two or more requests when `requests` are expected.
fn two_or_more(requests: f32) -> f32 {
    let some = rise(requests);
    let few = min(requests, 100.0);
    return select(some - few * decay(requests), few * (some - mean_rise(requests)), requests < 1.0);
}

// For an object that is never evicted.
fn always_held(object: Object) -> Answers {
    if object.ttl == 0.0 {
        let per_event = 1.0 / (object.rate + object.update_rate);
        return Answers(object.rate * per_event, object.update_rate * per_event, 0.0);
    }
    let shares = shares_from_odds(object.rate * object.ttl);
    return Answers(shares.y, shares.x, shares.y * mean_rise(object.update_rate * object.ttl));
}

// RAM hits, disk hits, misses and stale hits under any policy but LFU. `time` is that of RAM and disk together.
fn object_outcome(object: Object, policy: u32, ram_time: f32, time: f32) -> vec4f {
    let whole = in_one_tier(object, policy, time);
    var disk_hits = 0.0;
    if ram_time < time && policy == LRU && object.ttl > 0.0 {
        disk_hits = lru_disk_hits_with_ttl(object, ram_time, within_range(object, time), whole);
    } else if ram_time < time {
        let ram = in_one_tier(object, policy, ram_time);
        disk_hits = select(ram.misses - whole.misses, timed_disk_hits_with_ttl(object, ram_time, time, ram, whole), object.ttl > 0.0);
    }
    disk_hits = min(max(disk_hits, 0.0), whole.hits);
    return vec4(whole.hits - disk_hits, disk_hits, whole.misses, whole.stale);
}

fn within_range(object: Object, time: f32) -> f32 {
    let gap = 1.0 / object.rate;
    return clamp(time, gap / LONGEST_STAY, min(max(object.ttl, gap), 1e23) * LONGEST_STAY);
}

fn in_one_tier(object: Object, policy: u32, any_time: f32) -> Answers {
    let time = within_range(object, any_time);
    if object.ttl > 0.0 {
        if policy == FIFO {
            return fifo_with_ttl(object, time);
        }
        if policy == LRU {
            return renewal(object, lru_life(object, time));
        }
        return renewal(object, decaying_life(object, 0.0, 1.0, time, object.ttl));
    }
    let events = (object.rate + object.update_rate) * time;
    if policy == LRU {
        let held = always_held(object);
        return Answers(held.hits * rise(events), held.misses + held.hits * decay(events), 0.0);
    }
    return timed_stay(object, time, select(shares_from_odds(events).y, mean_rise(events), policy == FIFO));
}

fn timed_stay(object: Object, time: f32, settled: f32) -> Answers {
    let shares = shares_from_odds(object.rate * time);
    let outdated = shares.y * settled * always_held(object).misses;
    return Answers(shares.y - outdated, shares.x + outdated, 0.0);
}

fn fifo_with_ttl(object: Object, time: f32) -> Answers {
    let first = min(object.ttl, time);
    let rest = time - first;
    let held = always_held(object);
    let settling = mean_decay_and_rise(min(2.0 * rest * (object.rate + 1.0 / object.ttl), UNBOUNDED));
    let later = rest * held.hits * settling.y;
    let expired = rest * (held.misses + held.hits * settling.x);
    let cycle = time + 1.0 / object.rate;
    let later_life = min(rest, object.ttl) / length(vec2(1.0, min(rest, object.ttl) / max(rest, object.ttl)));
    let stale = first * mean_rise(object.update_rate * first) + later * mean_rise(object.update_rate * later_life);
    return Answers((first + later) / cycle, (expired + 1.0 / object.rate) / cycle, stale / cycle);
}

// A life is the mean seconds for which one fetched copy is served, and for which it is served stale.
fn lru_life(object: Object, time: f32) -> vec2f {
    let sure = min(object.ttl, time);
    let requests = object.rate * time;
    let survives = rise(requests);
    let mean = min(two_or_more(requests) / (decay(requests) * survives) / object.rate, UNBOUNDED);
    let later = decaying_life(object, sure, survives, mean, object.ttl - sure);
    return vec2(sure, sure * mean_rise(object.update_rate * sure)) + later;
}

fn lru_disk_hits_with_ttl(object: Object, ram_time: f32, time: f32, whole: Answers) -> f32 {
    let surviving = min(object.ttl, time);
    let quiet = decay(object.rate * ram_time);
    let fetch_rate = object.rate * whole.misses;
    let early = fetch_rate * quiet * max(surviving - ram_time, 0.0);
    let requests = clamp(object.rate * (time - ram_time), 0.0, 100.0);
    let on_disk = two_or_more(requests) + requests * decay(requests) * rise(object.rate * ram_time);
    let late_disk_share = min(quiet * on_disk / max(two_or_more(object.rate * time), 1e-30), 1.0);
    return early + select(0.0, max(whole.hits - fetch_rate * surviving, 0.0) * late_disk_share, object.ttl > time);
}

fn timed_disk_hits_with_ttl(object: Object, ram_time: f32, time: f32, ram: Answers, whole: Answers) -> f32 {
    let in_ram = shares_from_odds(object.rate * ram_time);
    let held = shares_from_odds(object.rate * within_range(object, time));
    // held − in_ram², in the form that does not cancel.
    let rest = select(in_ram.x * (1.0 + in_ram.y) - held.x, held.y - in_ram.y * in_ram.y, in_ram.y < 0.5);
    return whole.hits * rest / held.y - in_ram.x * ram.hits;
}

fn decaying_life(object: Object, age: f32, alive: f32, mean: f32, span: f32) -> vec2f {
    let served = mean * rise(span / mean);
    let ending = 1.0 / mean + object.update_rate;
    let unchanged = decay(object.update_rate * age) * rise(span * ending) / ending;
    return alive * vec2(served, select(0.0, max(served - unchanged, 0.0), object.update_rate > 0.0));
}

fn renewal(object: Object, life: vec2f) -> Answers {
    let shares = shares_from_odds(object.rate * life.x);
    return Answers(shares.y, shares.x, object.rate * shares.x * life.y);
}
