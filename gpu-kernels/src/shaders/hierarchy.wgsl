// The hierarchy model: follows the clients' requests up the levels.
//
// No flow is stored. Each sum passes its objects through the levels below again. A flow is the rates
// of the requests for one object that come at random, and of the last LRU level's misses.

const NO_TRAFFIC = 1e-12;
const MOST_DOUBT = 1e-5;
const LONGEST_TIME = 1e15;
const LAST_STEP = 1e-3;
const WINDOW = 1u;

// Each level has two slots. An LRU level's first holds the share of its requests that one cache
// admits, the sources and dead time of what reaches it, and its own time. The second holds its
// blocking and admitted shares, the share that a blind level passes on, and 1 for LRU.

// The chance that the object is held, its slope against ln(time), and the object's misses.
fn window(level: vec4f, flow: vec2f) -> vec3f {
    let share = level.x;
    let sources = level.y;
    let dead_time = level.z;
    let time = level.w;
    let from_one = flow.y * share / sources;
    let dead_share = min(from_one * min(dead_time, time), 1.0 - 1e-7);
    let live_rate = from_one / (1.0 - dead_share);
    // −ln of the chances that one source sent nothing: since its last request, and since a random moment.
    let own = min(live_rate * max(time - dead_time, 0.0), 1e20);
    let other = own - ln_1p(-dead_share);
    let rest = flow.x * share * time + (sources - 1.0) * other;
    let absent = decay(rest + other);
    let pace = min((flow.x * share + sources * live_rate) * time, 100.0);
    return vec3(rise(rest + other), pace * absent, select(0.0, flow.x * absent + flow.y * decay(rest + own), time < FOREVER));
}

// The arguments are the first rank's probability, the level, and its time.
fn summand(kind: u32, arguments: vec4f, popularity: f32, update_rate: f32) -> vec4f {
    let level = u32(arguments.y);
    var flow = vec2(arguments.x * popularity, 0.0);
    for (var below = 0u; below < level; below++) {
        let shares = load(2u * below + 1u);
        if shares.w == 0.0 {
            flow *= shares.z;
        } else {
            flow = vec2(shares.x * (flow.x + flow.y), shares.y * window(load(2u * below), flow).z);
        }
    }
    return vec4(window(vec4(load(2u * level).xyz, arguments.z), flow), 0.0);
}

var<private> top: f32;

// A cache is its level's number.
fn amount_held(cache: vec2u, time: f32, room: f32) -> vec2f {
    return level_sums(cache.x, time).xy;
}

fn level_sums(level: u32, time: f32) -> vec4f {
    turns_in_a_term = 1u + level;
    return zipf_total(words[POPULARITY_LAW], WINDOW, vec4(top, f32(level), time, 0.0));
}

// Fills a level with `room` objects from the share `reaching` of the requests. Gives its time and miss ratio.
fn fill_level(level: u32, room: f32, reaching: f32) -> vec2f {
    let objects = value(words[POPULARITY_LAW] + LAW_OBJECTS);
    let guess = 3.0 * min(ratio(room, reaching * load(2u * level).x), 1e30);
    let found = fill_time(vec2(level, 1u), select(objects, room, reaching > NO_TRAFFIC), objects, guess, LAST_STEP);
    unsure |= found.doubt > MOST_DOUBT || (found.doubt > 0.0 && found.low > LONGEST_TIME);
    return vec2(found.low, saturate(ratio(level_sums(level, found.low).z, reaching)));
}

fn evaluate_model() {
    if words[POPULARITY_LAW] != 0u {
        top = top_probability(words[POPULARITY_LAW]);
    }
    let is_published = value(IS_PUBLISHED) > 0.0;
    var reaching = 1.0;
    var sources = 1.0;
    var dead_time = 0.0;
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
        let is_lru = has_ram && value(level + LEVEL_RAM) > 0.0;
        var miss_ratio = select(value(level + LEVEL_MISS_RATIO), 1.0, has_ram);
        if is_lru {
            let arriving = vec3(admitted / caches, sources, dead_time);
            store(2u * index, vec4(arriving, 0.0));
            let filled = fill_level(index, value(level + LEVEL_RAM) / value(OBJECT_SIZE), reaching);
            store(2u * index, vec4(arriving, filled.x));
            miss_ratio = filled.y;
            // The spacing of a single source survives a smaller cache above it.
            dead_time = select(filled.x, max(dead_time, filled.x), sources == 1.0);
            sources = caches;
        }
        store(2u * index + 1u, vec4(blocking, admitted, blocking + admitted * miss_ratio, f32(is_lru)));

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
