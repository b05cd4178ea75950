// A measured site at one node: lookups in its curves.

// The relative error in a miss ratio beyond which a cliff is too steep for f32.
const CLIFF_TOLERANCE = 5e-4;

// Columns of equal length.
struct Sheet {
    rows: u32,
    start: u32,
}

// A position between two rows.
struct Place {
    low: u32,
    high: u32,
    weight: f32,
    // The slope of `weight` against the logarithm of the argument.
    slope: f32,
}

struct Measured {
    curves: u32,
    windows: Sheet,
    // Requests of the log that pass in a second.
    rate: f32,
    // The share of the objects that a node serves.
    share: f32,
    ttl: f32,
}

fn sheet_of(curves: u32, which: u32) -> Sheet {
    let start = curves + u32(values[curves + which]);
    return Sheet(u32(values[start]), start + 1u);
}

fn cell(sheet: Sheet, column: u32, row: u32) -> f32 {
    return values[sheet.start + column * sheet.rows + row];
}

// Where `x` lies in the first column. Of equal rows the last counts, and beyond the ends the end does.
fn place_of(sheet: Sheet, x: f32) -> Place {
    var passed = 0u;
    for (var stride = 1u << firstLeadingBit(sheet.rows); stride > 0u; stride /= 2u) {
        if passed + stride <= sheet.rows && cell(sheet, 0u, passed + stride - 1u) <= x {
            passed += stride;
        }
    }
    let low = max(passed, 1u) - 1u;
    let high = min(passed, sheet.rows - 1u);
    let width = cell(sheet, 0u, high) - cell(sheet, 0u, low);
    return Place(low, high, ratio(x - cell(sheet, 0u, low), width), ratio(x, width));
}

// The value at `place`, and its slope against the logarithm of the argument.
fn read_column(sheet: Sheet, column: u32, place: Place) -> vec2f {
    let low = cell(sheet, column, place.low);
    let change = cell(sheet, column, place.high) - low;
    return vec2(low + place.weight * change, change * place.slope);
}

// A sheet's second column as a function of its first.
fn curve_at(site: Measured, which: u32, x: f32) -> f32 {
    let sheet = sheet_of(site.curves, which);
    return read_column(sheet, 1u, place_of(sheet, min(x, UNBOUNDED))).x;
}

fn new_measured(tenant: Tenant) -> Measured {
    let curves = batch.curves + CURVES * choice(tenant.site + SITE_CURVES);
    let rate = tenant.top_rate * values[curves + CURVES_PACE];
    return Measured(curves, sheet_of(curves, SHEET_WINDOWS), rate, tenant.object_bytes, tenant.ttl);
}

// The fractional position among the layers of a cache of `room` bytes.
fn layer_of(site: Measured, room: f32) -> f32 {
    return curve_at(site, SHEET_LAYER_OF_ROOM, min(room, value(MAX_OBJECT_SIZE) + value(OBJECT_OVERHEAD)));
}

fn window_of(site: Measured, time: f32) -> Place {
    return place_of(site.windows, min(site.rate * time, UNBOUNDED));
}

fn read_layer(site: Measured, layer: f32, window: Place, column: u32) -> vec2f {
    let top = u32(values[site.curves + CURVES_LAYERS]) - 1u;
    let below = min(u32(layer), top);
    let low = read_column(site.windows, WINDOW_COLUMNS + LAYER_COLUMNS * below + column, window);
    let high = read_column(site.windows, WINDOW_COLUMNS + LAYER_COLUMNS * min(below + 1u, top) + column, window);
    return low + (layer - f32(below)) * (high - low);
}

fn at_the_end(site: Measured, layer: f32, column: u32) -> f32 {
    return read_layer(site, layer, Place(site.windows.rows - 1u, site.windows.rows - 1u, 0.0, 0.0), column).x;
}

fn measured_appetite(site: Measured, room: f32) -> vec2f {
    let bytes = site.share * at_the_end(site, layer_of(site, room), LAYER_BYTES);
    return bytes * vec2(1.0, 10.0 * site.rate / cell(site.windows, WINDOW_LENGTH, site.windows.rows - 1u));
}

fn measured_bytes(site: Measured, time: f32, room: f32) -> vec2f {
    return site.share * read_layer(site, layer_of(site, room), window_of(site, time), LAYER_BYTES);
}

fn with_expiry(site: Measured, misses: f32, layer: f32, ttl: f32) -> f32 {
    let least = at_the_end(site, layer, LAYER_MISSES);
    let unexpired = curve_at(site, SHEET_UNEXPIRED, site.rate * ttl);
    let evicted = max((misses - least) / max(1.0 - misses, 1e-12), 0.0);
    let expired = max((1.0 - unexpired) / max(unexpired, 1e-12), 0.0);
    let odds = exp(ln(evicted * evicted * evicted + expired * expired * expired) / 3.0);
    return (odds + least) / (1.0 + odds);
}

// The miss ratio of one tier on its own.
fn measured_misses(site: Measured, fill: Fill) -> f32 {
    if fill.room <= 0.0 {
        return 1.0;
    }
    // The curves have no jumps, so one end of the bracket will do.
    let layer = layer_of(site, fill.room);
    let window = window_of(site, fill.time.low);
    let others = max(1.0 - site.share * read_layer(site, layer, window, LAYER_BYTES).x / fill.room, 0.0);
    let company = min(others / read_column(site.windows, WINDOW_OTHERS, window).x, 1.0);
    let alone = read_layer(site, layer, window, LAYER_MISSES);
    let misses = mix(alone.x, read_layer(site, layer, window, LAYER_SHARED_MISSES).x, company);
    unsure |= abs(alone.y) * fill.time.doubt > CLIFF_TOLERANCE * misses;

    if site.ttl == 0.0 && values[site.curves + CURVES_PURGED] == 0.0 {
        return misses;
    }
    let between_changes = 1.0 / max(values[site.curves + CURVES_UPDATE_RATE], 1.0 / UNBOUNDED);
    let expiring = with_expiry(site, misses, layer, select(between_changes, site.ttl, site.ttl > 0.0));
    return mix(misses, expiring, select(values[site.curves + CURVES_CHANGING], 1.0, site.ttl > 0.0));
}

fn measured_outcome(site: Measured, ram: Fill, disk: Fill) -> vec4f {
    // A loop that may end early, so that the lookups are compiled once.
    var tier = ram;
    var ram_misses = 1.0;
    var misses = 1.0;
    for (var turn = 0u; turn < 1u + u32(disk.room > 0.0); turn++) {
        misses = min(misses, measured_misses(site, tier));
        ram_misses = select(ram_misses, misses, turn == 0u);
        tier = disk;
    }
    var stale = 0.0;
    if HAS_TTL && site.ttl > 0.0 {
        let least = at_the_end(site, layer_of(site, max(ram.room, disk.room)), LAYER_MISSES);
        let unevicted = min(ratio(1.0 - misses, (1.0 - least) * curve_at(site, SHEET_UNEXPIRED, site.rate * site.ttl)), 1.0);
        let age = site.ttl * curve_at(site, SHEET_AGE, site.rate * site.ttl) * unevicted * unevicted;
        let changed = mean_rise(2.0 * age * values[site.curves + CURVES_UPDATE_RATE]);
        stale = (1.0 - misses) * values[site.curves + CURVES_CHANGING] * changed;
    }
    return vec4(1.0 - ram_misses, ram_misses - misses, misses, stale);
}

// The share of its misses that an origin with `ram` bytes reads from disk (q).
fn measured_disk_share(site: Measured, miss_ratio: f32, ram: f32) -> f32 {
    let classes = sheet_of(site.curves, SHEET_ORIGIN);
    if ram >= cell(classes, CLASS_BYTES, classes.rows - 1u) {
        return 0.0;
    }
    let place = place_of(classes, ram);
    let most = curve_at(site, SHEET_MOST_MISSES, miss_ratio);
    var on_disk = read_column(classes, CLASS_REST, place).x;
    if most <= cell(classes, CLASS_PROBABILITY, place.high) {
        on_disk = miss_ratio - read_column(classes, CLASS_OBJECTS, place).x * most;
    }
    return saturate(ratio(on_disk, miss_ratio));
}
