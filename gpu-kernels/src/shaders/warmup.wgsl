// The warm-up model: the misses of a node that starts cold.

const LATE = 6.0;
const FEW = 1e-7;
const NEVER_ASKED_FOR = 1u;

// The arguments are the first rank's probability and the requests so far.
fn summand(kind: u32, arguments: vec4f, popularity: f32, update_rate: f32) -> vec4f {
    return vec4(popularity * decay(-arguments.y * ln_1p(-arguments.x * popularity)), 0.0, 0.0, 0.0);
}

fn evaluate_model() {
    let law = words[POPULARITY_LAW];
    let top = top_probability(law);
    let requests = value(RATE) * value(ELAPSED);
    let miss_ratio = min(top * zipf_total(law, NEVER_ASKED_FOR, vec4(top, requests, 0.0, 0.0)).x, 1.0);
    put(miss_ratio);
    put(select(value(RATE) * miss_ratio, 0.0, miss_ratio < NEGLIGIBLE));
    unsure |= top > 0.99 || (requests * top * least_popularity(law) > LATE && value(RATE) * miss_ratio > FEW);
}
