// The origin's own cache, which holds the objects of a Zipf site that miss most often.
//
// Misses are not monotonic in rank, so the f64 model sorts. Here the ranks are cut into cells, in
// each of which misses are a line, and the least misses that earn a place are found by bisection.
// There is no room to keep the cells, so each step makes them again.

const CELL_WIDTH = 1.0 / 32.0;
// Ranks the objects that never miss by their popularity.
const TIE_BREAK = 1e-12;
const ORIGIN_BISECTIONS = 22u;

fn reach_at(home: Home) -> f32 {
    return load(placement_slot(home.placement) + 1u).x;
}

// The popularity of `rank` and its misses at all nodes. `last` is the last rank of its cell.
fn sample_rank(tenant: Tenant, rank: f32, last: f32, update_rate: f32) -> vec2f {
    let popularity = bounded_exp(-value(tenant.law + LAW_ZIPF) * log(rank));
    let object = Object(tenant.top_rate * popularity, update_rate, tenant.ttl);
    var miss_ratio = TIE_BREAK;
    for (var position = 0u; position < words[tenant.site + SITE_HOME_COUNT]; position++) {
        let home = home_of(tenant.site, position);
        if choice(POLICY) == LFU {
            let cut = lfu_cut(tenant.law, reach_at(home));
            let held = cut.y * saturate(cut.x - last + 1.0);
            miss_ratio += home.share * (1.0 - held + held * always_held(object).misses);
        } else {
            miss_ratio += home.share * in_one_tier(object, choice(POLICY), reach_at(home)).misses;
        }
    }
    return popularity * vec2(1.0, miss_ratio);
}

// The last rank of the cell that follows `before` objects. The rank that LFU holds in part is a cell.
fn cell_end(tenant: Tenant, before: f32) -> f32 {
    var last = before + 1.0 + floor((before + 1.0) * CELL_WIDTH);
    if choice(POLICY) == LFU && value(tenant.law + LAW_ZIPF) > 0.0 {
        for (var position = 0u; position < words[tenant.site + SITE_HOME_COUNT]; position++) {
            let whole = floor(reach_at(home_of(tenant.site, position)));
            let cut = select(whole + 1.0, whole, whole > before);
            last = select(last, min(last, cut), cut > before);
        }
    }
    return last;
}

// `level`, the objects that miss less often than that (less all, if `from_top` is 1), and their weight in q.
// Each cell is sampled at the two points that give its mean exactly for a cubic.
fn cells_below(tenant: Tenant, level: f32, from_top: f32) -> vec3f {
    if recall() {
        return recalled.xyz;
    }
    var total = vec2(0.0);
    var before = 0.0;
    var cells = 0.0;
    for (var index = 0u; index < words[tenant.law + LAW_CLASSES]; index++) {
        let class_end = value(class_record(tenant.law, index) + CLASS_END);
        let update_rate = value(class_record(tenant.law, index) + CLASS_UPDATE_RATE);
        while before < class_end {
            let last = min(cell_end(tenant, before), class_end);
            let objects = last - before;
            let middle = before + 0.5 * (objects + 1.0);
            let offset = sqrt(max(objects * objects - 1.0, 0.0) / 12.0);
            let first = sample_rank(tenant, middle - offset, last, update_rate);
            let second = sample_rank(tenant, middle + offset, last, update_rate);
            let mean = 0.5 * (first + second);
            let spread = min(sqrt(0.75) * abs(first - second), mean);
            let part = saturate(min(level - mean.y + spread.y, 2.0 * spread.y + 2e-37) * (0.5 / max(spread.y, 1e-37)));
            let weights = mean + (part - 1.0) * spread;
            total += objects * vec2(part - from_top, part * select(weights.y, weights.x, choice(IS_PUBLISHED) == 1u));
            before = last;
            cells += 1.0;
        }
    }
    return record(vec4(level, total, 0.0), cells * f32(1u + 3u * words[tenant.site + SITE_HOME_COUNT])).xyz;
}

fn search_disk_share(tenant: Tenant, objects: f32, held: f32) -> f32 {
    // A few places would be lost in the rounding of all the objects, so then the count starts from the top.
    let from_top = f32(held < 0.5 * objects);
    let on_disk = select(objects - held, -held, from_top > 0.0);
    var low = vec3(1e-37, -from_top * objects, 0.0);
    var high = vec3(2.0, 0.0, 0.0);
    var all_weight = 0.0;
    for (var done = 0u; done <= ORIGIN_BISECTIONS && !paused; done++) {
        let middle = cells_below(tenant, select(midway(low.x, high.x), high.x, done == 0u), from_top);
        all_weight = max(all_weight, middle.z);
        if done > 0u && middle.y <= on_disk {
            low = middle;
        } else {
            high = middle;
        }
    }
    return ratio(mix(low.z, high.z, saturate(ratio(on_disk - low.y, high.y - low.y))), all_weight);
}

// The share of the site's misses that an origin with `ram` bytes reads from disk (q).
fn zipf_disk_share(tenant: Tenant, ram: f32) -> f32 {
    let objects = value(tenant.law + LAW_OBJECTS);
    let held = ram / value(tenant.site + SITE_OBJECT_SIZE);
    let start = cursor;
    if held >= objects {
        return 0.0;
    }
    if recall_step() {
        return recalled.x;
    }
    return record_step(start, vec4(saturate(search_disk_share(tenant, objects, held))), 0.0).x;
}
