// A measured site at one node: lookups in its curves.

// The relative error in a miss ratio beyond which a cliff is too steep for f32.
const CLIFF_TOLERANCE = 5e-4;

// What a miss ratio counts, as the columns and the sheet that hold it.
struct Unit {
    alone: u32,
    beside_others: u32,
    unexpired: u32,
}

const REQUESTS = Unit(LAYER_MISSES, LAYER_SHARED_MISSES, SHEET_UNEXPIRED);
const BYTES = Unit(LAYER_BYTE_MISSES, LAYER_SHARED_BYTE_MISSES, SHEET_UNEXPIRED_BYTES);

// A miss ratio.
struct Misses {
    all: f32,
    // The part that leaves no old copy to serve: evictions and purges.
    evicted: f32,
}

struct TierMisses {
    requests: Misses,
    bytes: Misses,
}

struct Measured {
    stream: Stream,
    // Where its tables start in `curves`.
    tables: u32,
    windows: Sheet,
    top_layer: u32,
    // Requests of the log that pass in a second.
    rate: f32,
    // From the start of a copy's fetch until it expires; zero for never.
    ttl: f32,
    // The share of the hits that are on copies which expire so.
    mortal_share: f32,
    // The most that a stored object may take.
    largest: f32,
    // The share of the requests for objects that change, how often those do, and whether a change purges them.
    changing: f32,
    update_rate: f32,
    is_purged: bool,
}

fn new_measured(stream: Stream) -> Measured {
    let at = curves_of(stream.site);
    return Measured(
        stream, at, sheet_of(at, SHEET_WINDOWS), u32(curves[at + CURVES_LAYERS]) - 1u, stream.rate * curves[at + CURVES_PACE],
        select(0.0, stream.ttl + stream.fetch_time, HAS_TTL && stream.ttl > 0.0), caching_of(stream.site).mortal_share,
        caching_of(stream.site).max_object_size + cluster.object_overhead,
        curves[at + CURVES_CHANGING], curves[at + CURVES_UPDATE_RATE], curves[at + CURVES_PURGED] > 0.0,
    );
}

// The fractional position among the layers of a cache of `room` bytes.
fn layer_of(site: Measured, room: f32) -> f32 {
    return curve_at(site.tables, SHEET_LAYER_OF_ROOM, min(room, site.largest));
}

fn read_layer(site: Measured, layer: f32, window: Place, column: u32) -> Amount {
    let below = min(u32(layer), site.top_layer);
    let low = read_column(site.windows, WINDOW_COLUMNS + LAYER_COLUMNS * below + column, window);
    let high = read_column(site.windows, WINDOW_COLUMNS + LAYER_COLUMNS * min(below + 1u, site.top_layer) + column, window);
    let weight = layer - f32(below);
    return Amount(low.value + weight * (high.value - low.value), mix(low.slope, high.slope, weight));
}

fn at_the_end(site: Measured, layer: f32, column: u32) -> f32 {
    return read_layer(site, layer, Place(site.windows.rows - 1u, site.windows.rows - 1u, 0.0, 0.0), column).value;
}

fn measured_working_set(site: Measured, room: f32) -> WorkingSet {
    let bytes = site.stream.object_bytes * at_the_end(site, layer_of(site, room), LAYER_BYTES);
    return WorkingSet(bytes, 10.0 * bytes * site.rate / cell(site.windows, WINDOW_LENGTH, site.windows.rows - 1u), 1.0);
}

// The bytes of all its objects that are held at characteristic `time`.
fn measured_bytes(site: Measured, time: f32, room: f32) -> Amount {
    return read_layer(site, layer_of(site, room), place_of(site.windows, site.rate * time), LAYER_BYTES);
}

// The miss ratio when eviction alone gives `misses`, no cache does better than `least`, and expiry alone keeps the
// share `unexpired` of the hits.
fn with_expiry(misses: f32, least: f32, unexpired: f32) -> f32 {
    let evicted = max((misses - least) / max(1.0 - misses, 1e-12), 0.0);
    let expired = max((1.0 - unexpired) / max(unexpired, 1e-12), 0.0);
    let odds = exp(ln(evicted * evicted * evicted + expired * expired * expired) / 3.0);
    return select(1.0, (odds + least) / (1.0 + odds), misses < 1.0);
}

// The miss ratio of all copies, from that of the `mortal` ones and that which eviction alone gives the others.
fn among_all(site: Measured, mortal: f32, evicted: f32) -> f32 {
    return mortal + (1.0 - site.mortal_share) * (evicted - mortal);
}

// A tier, as places in the tables.
struct Tier {
    layer: f32,
    window: Place,
    // How far the other sites' share of the cache is towards that which they had in the log.
    sharing: f32,
    doubt: f32,
}

fn misses_in(site: Measured, tier: Tier, unit: Unit) -> Misses {
    let alone = read_layer(site, tier.layer, tier.window, unit.alone);
    let evicted = mix(alone.value, read_layer(site, tier.layer, tier.window, unit.beside_others).value, tier.sharing);
    unsure |= abs(alone.slope) * tier.doubt > CLIFF_TOLERANCE * evicted;
    if site.ttl == 0.0 && !site.is_purged {
        return Misses(evicted, evicted);
    }
    // Under Poisson requests, purges cost what a TTL as long as the time between them does.
    let life = select(1.0 / max(site.update_rate, 1.0 / UNBOUNDED), site.ttl, site.ttl > 0.0);
    let unexpired = curve_at(site.tables, unit.unexpired, site.rate * life);
    let expiring = with_expiry(evicted, at_the_end(site, tier.layer, unit.alone), unexpired);
    if site.ttl > 0.0 {
        return Misses(among_all(site, expiring, evicted), evicted);
    }
    let purged = mix(evicted, expiring, site.changing);
    return Misses(purged, purged);
}

// The miss ratios of one tier on its own.
fn tier_misses(site: Measured, fill: Fill) -> TierMisses {
    if fill.room <= 0.0 {
        return TierMisses(Misses(1.0, 1.0), Misses(1.0, 1.0));
    }
    // The curves have no jumps, so one end of the bracket will do.
    let layer = layer_of(site, fill.room);
    let window = place_of(site.windows, site.rate * fill.time.low);
    let others = max(1.0 - site.stream.object_bytes * read_layer(site, layer, window, LAYER_BYTES).value / fill.room, 0.0);
    let tier = Tier(layer, window, min(others / read_column(site.windows, WINDOW_OTHERS, window).value, 1.0), fill.time.doubt);
    return TierMisses(misses_in(site, tier, REQUESTS), misses_in(site, tier, BYTES));
}

fn fewer(a: Misses, b: Misses) -> Misses {
    return Misses(min(a.all, b.all), min(a.evicted, b.evicted));
}

fn measured_outcome(site: Measured, ram: Fill, disk: Fill) -> Outcome {
    // A loop that may end early, so that the lookups are compiled once.
    var tier = ram;
    var ram_misses = 1.0;
    var requests = Misses(1.0, 1.0);
    var bytes = requests;
    for (var turn = 0u; turn < 1u + u32(disk.room > 0.0); turn++) {
        let own = tier_misses(site, tier);
        requests = fewer(requests, own.requests);
        bytes = fewer(bytes, own.bytes);
        ram_misses = select(ram_misses, requests.all, turn == 0u);
        tier = disk;
    }
    var plain = plain_outcome(1.0 - ram_misses, ram_misses - requests.all, requests.all, 0.0);
    plain.byte_misses = bytes.all;
    if !HAS_TTL && !HAS_FETCHES {
        return plain;
    }
    let least = at_the_end(site, layer_of(site, max(ram.room, disk.room)), LAYER_MISSES);
    var unexpired = 1.0;
    if site.ttl > 0.0 {
        unexpired = curve_at(site.tables, SHEET_UNEXPIRED, site.rate * site.ttl);
        let unevicted = min(ratio(1.0 - plain.misses, (1.0 - least) * unexpired), 1.0);
        let age = site.ttl * curve_at(site.tables, SHEET_AGE, site.rate * site.ttl) * unevicted * unevicted;
        plain.stale = (1.0 - plain.misses) * site.changing * mean_rise(2.0 * age * site.update_rate);
    }
    if !HAS_FETCHES {
        return plain;
    }
    let too_large = max(least - at_the_end(site, f32(site.top_layer), LAYER_MISSES), 0.0);
    let with_grace = with_expiry(requests.evicted, least, unexpired_with_grace(site, unexpired));
    let misses_with_grace = among_all(site, with_grace, requests.evicted);
    return merged_outcome(site, plain, Eviction(requests.evicted, bytes.evicted, too_large), misses_with_grace);
}

// The share of its misses that an origin with `ram` bytes reads from disk (q).
fn measured_disk_share(site: Measured, miss_ratio: f32, ram: f32) -> f32 {
    let classes = sheet_of(site.tables, SHEET_ORIGIN);
    if ram >= cell(classes, CLASS_BYTES, classes.rows - 1u) {
        return 0.0;
    }
    let place = place_of(classes, ram);
    let most = curve_at(site.tables, SHEET_MOST_MISSES, miss_ratio);
    var on_disk = read_column(classes, CLASS_REST, place).value;
    if most <= cell(classes, CLASS_PROBABILITY, place.high) {
        on_disk = miss_ratio - read_column(classes, CLASS_OBJECTS, place).value * most;
    }
    return saturate(ratio(on_disk, miss_ratio));
}
