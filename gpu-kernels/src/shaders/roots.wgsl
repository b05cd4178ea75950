// The time at which a cache is full. The model's shader supplies `amount_held`.

const FOREVER = 1e36;
const SHORTEST_TIME = 1e-24;
const NARROWEST = 1e-6;
const SECANT_WIDTH = 1e-4;
const ROUNDING = 4e-7;
const MOST_STEPS = 64u;

// Two nearly equal times with the level between their bytes.
struct Bracket {
    low: f32,
    high: f32,
    // How far the level lies from the bytes at `low` to those at `high`. It matters at a jump.
    mix: f32,
    // The relative error that rounding may leave in the time.
    doubt: f32,
}

fn bracket_at(time: f32) -> Bracket {
    return Bracket(time, time, 0.0, 0.0);
}

// The time at which the amount that `cache` holds, which rises to `total`, reaches `room`.
//
// The method is Newton's on the log-odds of the amount against ln(time), which is nearly a line.
// It ends with a step below `last_step`, and bisects where there is no slope or a step goes astray.
fn search_time(cache: vec2u, room: f32, total: f32, guess: f32, last_step: f32) -> Bracket {
    var low = vec2(SHORTEST_TIME, 0.0);
    var high = vec2(FOREVER, total);
    var time = clamp(guess, 2.0 * SHORTEST_TIME, 0.5 * FOREVER);
    let odds = room / max(total - room, 1e-7 * total);
    var secant = 0.0;
    for (var count = 0u; count < MOST_STEPS && !paused; count++) {
        let held = amount_held(cache, time, room);
        let amount = held.x;
        let slope = held.y;
        if amount <= room {
            low = vec2(time, amount);
        } else {
            high = vec2(time, amount);
        }

        if high.x > low.x * (1.0 + SECANT_WIDTH) {
            secant = (high.y - low.y) * (low.x / high.x) / (1.0 - low.x / high.x);
        }

        var next = 0.0;
        if slope > 1e-7 * amount && amount > 0.0 {
            let unheld = max(total - amount, 1e-7 * total);
            let change = ln(odds * unheld / amount) * (amount / slope) * (unheld / total);
            next = time * exp(clamp(change, -6.0, 6.0));
            if abs(change) < last_step {
                return Bracket(next, next, 0.0, ROUNDING * (1.0 + room / slope));
            }
        }
        if high.x <= low.x * (1.0 + NARROWEST) {
            let doubt = ROUNDING * (1.0 + room / max(secant, 1e-7 * room));
            let mix = clamp(ratio(room - low.y, high.y - low.y), 0.0, 1.0);
            return Bracket(low.x, high.x, mix, select(doubt, FOREVER, low.x <= SHORTEST_TIME || high.x >= FOREVER));
        }
        time = select(midway(low.x, high.x), next, next > low.x && next < high.x);
    }
    return Bracket(time, time, 0.0, FOREVER);
}

fn fill_time(cache: vec2u, room: f32, total: f32, guess: f32, last_step: f32) -> Bracket {
    if room <= 0.0 || room >= total {
        return bracket_at(select(0.0, FOREVER, room > 0.0));
    }
    let start = cursor;
    var found: vec4f;
    if recall_step() {
        found = recalled;
    } else {
        let bracket = search_time(cache, room, total, guess, last_step);
        found = record_step(start, vec4(bracket.low, bracket.high, bracket.mix, bracket.doubt), 32.0 * f32(cache.y));
    }
    unsure |= found.w >= FOREVER;
    return Bracket(found.x, found.y, found.z, found.w);
}
