// The hierarchy model: follows the clients' requests up the levels.
//
// No flow is stored. Each sum passes its objects through the levels below again. A flow is the rates
// of the requests for one object that come at random, and of the last LRU level's misses.

const NO_TRAFFIC = 1e-12;
const MOST_DOUBT = 1e-5;
const LONGEST_TIME = 1e15;
const LAST_STEP = 1e-3;
const MOST_MISSES = 0.36787944;
const WINDOW = 1u;

// A spacing says how an LRU level spaces its misses: its caches, and the least time between two at one.
//
// Each level has two slots. The first holds the spacings of two LRU levels below it. The
// second holds its blocking and admitted shares, then the share that one cache admits and its time.
// A level with no cache has the share that it passes on, and a time of zero.

// −ln of the chance that one source leaves `time` quiet, and its slope against time.
fn from_a_source(rate: f32, dead_time: f32, time: f32) -> vec2f {
    let exact = min(time, 2.0 * dead_time);
    let second = rate * max(exact - dead_time, 0.0);
    let seen = rate * exact - 0.5 * second * second;
    let hazard = rate * (1.0 - second) / (1.0 - seen);
    return vec2(min(hazard * (time - exact), 1e20) - ln_1p(-seen), hazard);
}

// −ln of the chance that requests at `rate` in all leave `time` quiet, before a random moment and
// before one of them. Then the slope of the first against ln(time).
fn log_quiet(spacing: vec2f, rate: f32, time: f32) -> vec3f {
    let from_one = rate / spacing.x;
    let dead_time = min(spacing.y, MOST_MISSES / max(from_one, 1e-30));
    let any_source = from_a_source(from_one, dead_time, time);
    let own_source = from_a_source(from_one, dead_time, max(time - dead_time, 0.0)).x;
    let slope = min(spacing.x * any_source.y * time, 1e20);
    return vec3(spacing.x * any_source.x, (spacing.x - 1.0) * any_source.x + own_source, slope);
}

// The chance that the object is held, its slope against ln(time), and the object's misses.
fn window(spacings: vec4f, share: f32, time: f32, flow: vec2f) -> vec3f {
    let rate = flow.y * share;
    var quiet = log_quiet(spacings.xy, rate, time);
    if spacings.w > 0.0 {
        let both = vec2(spacings.x * spacings.z, min(spacings.y, spacings.w));
        quiet = max(quiet + (log_quiet(spacings.zw, rate, time) - log_quiet(both, rate, time)), vec3(0.0));
    }
    quiet += flow.x * share * time;
    let misses = flow.x * decay(quiet.x) + flow.y * decay(quiet.y);
    return vec3(rise(quiet.x), min(quiet.z, 100.0) * decay(quiet.x), select(0.0, misses, time < FOREVER));
}

// The arguments are the first rank's probability, the level, the share that one cache admits, and its time.
fn summand(kind: u32, arguments: vec4f, popularity: f32, update_rate: f32) -> vec4f {
    let level = u32(arguments.y);
    var flow = vec2(arguments.x * popularity, 0.0);
    for (var below = 0u; below < level; below++) {
        let own = load(2u * below + 1u);
        if own.w == 0.0 {
            flow *= own.z;
        } else {
            flow = own.xy * vec2(flow.x + flow.y, window(load(2u * below), own.z, own.w, flow).z);
        }
    }
    return vec4(window(load(2u * level), arguments.z, arguments.w, flow), flow.x + flow.y);
}

var<private> top: f32;
// Of the level that is being filled.
var<private> share_admitted: f32;

// A cache is its level's number.
fn amount_held(cache: vec2u, time: f32, room: f32) -> vec2f {
    return level_sums(cache.x, time).xy;
}

fn level_sums(level: u32, time: f32) -> vec4f {
    turns_in_a_term = 1u + level;
    return zipf_total(words[POPULARITY_LAW], WINDOW, vec4(top, f32(level), share_admitted, time));
}

// Fills a level with `room` objects from the share `reaching` of the requests. Gives its time and miss ratio.
fn fill_level(level: u32, room: f32, reaching: f32) -> vec2f {
    let objects = value(words[POPULARITY_LAW] + LAW_OBJECTS);
    let guess = 3.0 * min(ratio(room, reaching * share_admitted), 1e30);
    let found = fill_time(vec2(level, 1u), select(objects, room, reaching > NO_TRAFFIC), objects, guess, LAST_STEP);
    unsure |= found.doubt > MOST_DOUBT || (found.doubt > 0.0 && found.low > LONGEST_TIME);
    let sums = level_sums(level, found.low);
    return vec2(found.low, saturate(ratio(sums.z, sums.w)));
}

fn evaluate_model() {
    if words[POPULARITY_LAW] != 0u {
        top = top_probability(words[POPULARITY_LAW]);
    }
    let is_published = value(IS_PUBLISHED) > 0.0;
    var reaching = 1.0;
    var spacings = vec4(1.0, 0.0, 1.0, 0.0);
    var delays = 0.0;
    var answered = 0.0;
    var total_latency = 0.0;
    var hit_ratio = 0.0;
    var rate = 0.0;
    var utilization = 0.0;
    for (var index = 0u; index < words[LEVEL_COUNT] && !paused; index++) {
        let level = words[LEVELS] + LEVEL * index;
        hit_ratio = answered;
        rate = value(RATE) * reaching;
        let caches = value(level + LEVEL_CACHES);
        let service_time = value(level + LEVEL_SERVICE_TIME);
        let queue = solve_queue(rate / caches, service_time, value(level + LEVEL_SERVERS), value(level + LEVEL_SLOTS), is_published);
        let blocking = select(queue.blocking, 0.0, is_published);
        let admitted = select(queue.admitted, 1.0, is_published);

        let has_ram = words[level + LEVEL_HAS_RAM] == 1u;
        var miss_ratio = select(value(level + LEVEL_MISS_RATIO), 1.0, has_ram);
        var cache = vec2(blocking + admitted * miss_ratio, 0.0);
        if has_ram && value(level + LEVEL_RAM) > 0.0 {
            store(2u * index, spacings);
            share_admitted = admitted / caches;
            let filled = fill_level(index, value(level + LEVEL_RAM) / value(OBJECT_SIZE), reaching);
            miss_ratio = filled.y;
            cache = vec2(share_admitted, filled.x);
            let is_earlier_stronger = spacings.w / spacings.z > spacings.y / spacings.x;
            spacings = vec4(caches, filled.x, select(spacings.xy, spacings.zw, is_earlier_stronger));
        }
        store(2u * index + 1u, vec4(blocking, admitted, cache));

        delays += value(level + LEVEL_REQUEST_DELAY) + value(level + LEVEL_REPLY_DELAY);
        let answered_here = reaching * admitted * (1.0 - miss_ratio);
        total_latency += select(answered_here, reaching, is_published) * (delays + queue.wait + service_time);
        answered += answered_here;
        utilization = max(utilization, queue.utilization);
        reaching *= blocking + admitted * miss_ratio;
        delays += value(level + LEVEL_MISS_DELAY);
    }
    put_bounded(total_latency / answered);
    put(reaching);
    put(hit_ratio);
    put(rate);
    put(utilization);
    put_saturated();
}
