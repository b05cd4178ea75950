// The root-find that fills a cache. A cache is its first placement and the number of them.

const NEARLY_FULL = 0.02;
// Newton's last step, for curves that are smooth and for those with corners.
const SMOOTH_STEP = 2e-3;
const CORNERED_STEP = 1e-5;

var<private> nearly_full: bool;

// A cache filled to its size.
struct Fill {
    // The characteristic time. It is not sought for a Zipf site alone under LFU, which needs none.
    time: Bracket,
    room: f32,
    is_private: bool,
}

fn amount_held(cache: vec2u, time: f32, room: f32) -> vec2f {
    var held = vec2(0.0);
    for (var placement = cache.x; placement < cache.x + cache.y && !paused; placement++) {
        held += bytes_held(load_tenant(site_of(placement)), time, room);
    }
    return held;
}

// Fills a cache of `room` bytes from its sites together.
fn new_fill(cache: vec2u, room: f32) -> Fill {
    var fill = Fill(bracket_at(0.0), room, cache.y == 1u);
    if room <= 0.0 {
        return fill;
    }
    var wanted = vec2(0.0);
    var is_smooth = true;
    for (var placement = cache.x; placement < cache.x + cache.y; placement++) {
        let tenant = load_tenant(site_of(placement));
        wanted += appetite(tenant, room);
        is_smooth &= !is_measured(tenant);
    }
    nearly_full |= is_smooth && room > (1.0 - NEARLY_FULL) * wanted.x && room < (1.0 + 1e-6) * wanted.x;
    if !(fill.is_private && is_smooth && choice(POLICY) == LFU) {
        // If nothing were asked for twice, the cache would fill in a third of this guess.
        let guess = 3.0 * min(ratio(room, wanted.y), FOREVER / 1e3);
        fill.time = fill_time(cache, room, wanted.x, guess, select(CORNERED_STEP, SMOOTH_STEP, is_smooth));
    }
    return fill;
}
