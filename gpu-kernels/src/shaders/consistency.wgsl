// The closed forms of the consistency protocols.

const TRAFFIC = 1u;

// The transfers and needless validations of one object at one proxy. Then, under a TTL, its stale
// share, plain and times its popularity; otherwise its notices and the share of the time that the
// origin tracks it. The arguments are the first rank's rate, the TTL or lease, and the protocol.
fn summand(kind: u32, arguments: vec4f, popularity: f32, update_rate: f32) -> vec4f {
    let rate = arguments.x * popularity;
    let period = arguments.y;
    let protocol = u32(arguments.z);
    let reads = rate / (rate + update_rate);
    if protocol == INVALIDATION {
        return reads * vec4(update_rate, 0.0, update_rate, 1.0);
    }
    if protocol == PUSH {
        return vec4(update_rate, 0.0, 0.0, 1.0);
    }
    let changed = rise(update_rate * period);
    let means = mean_decay_and_rise(update_rate * period);
    // A contact with the origin is trusted for this long on average. The next read makes the next.
    let trusted = select(period, period * means.x, protocol == LEASE);
    let contacts = rate / (1.0 + rate * trusted);
    let answers = vec2((update_rate + changed * rate) / (rate + update_rate), decay(update_rate * period) * reads);
    return contacts * vec4(answers, select(period * means.y * vec2(1.0, popularity), vec2(changed, trusted), protocol == LEASE));
}

fn evaluate_model() {
    let law = words[POPULARITY_LAW];
    let protocol = choice(PROTOCOL);
    let top = top_probability(law);
    let top_rate = max(value(RATE), 1e-18) * top / value(PROXIES);
    unsure |= top_rate * least_popularity(law) < 1e-18;
    let period = select(select(0.0, value(LEASE_LENGTH), protocol == LEASE), value(TTL_LENGTH), protocol == TTL);
    let sums = zipf_total(law, TRAFFIC, vec4(top_rate, period, f32(protocol), 0.0));
    let transfers = value(PROXIES) * sums.x;
    let needless = value(PROXIES) * sums.y;
    let stale = select(vec2(0.0), sums.zw * vec2(1.0 / value(law + LAW_OBJECTS), top), protocol == TTL);
    let tracking = select(value(PROXIES) * sums.zw, vec2(0.0), protocol == TTL);
    // Each transfer answers a request, unless it is pushed.
    let control = select(transfers + 2.0 * needless + tracking.x, 0.0, protocol == PUSH);

    put(transfers + control);
    put((transfers + control) * value(MESSAGE_SIZE) + transfers * value(OBJECT_SIZE));
    put(control);
    put(transfers);
    put(needless);
    put(stale.y);
    put(stale.x);
    put(tracking.y);
}
