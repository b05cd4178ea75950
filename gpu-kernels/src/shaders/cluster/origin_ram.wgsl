// The origin's own cache, which holds the objects of a Zipf site that miss most often.
//
// Misses are not monotonic in rank, so the f64 model sorts. Here the ranks are cut into cells, in
// each of which misses are a line, and the least misses that earn a place are found by bisection.
// There is no room to keep the cells, so each step makes them again.

const CELL_WIDTH = 1.0 / 32.0;
// Ranks the objects that never miss by their popularity.
const TIE_BREAK = 1e-12;
const ORIGIN_BISECTIONS = 22u;

// The caches of one Zipf site.
struct Caches {
    site: Site,
    stream: Stream,
    law: Law,
}

// One rank's popularity, and its fetches at all nodes.
struct RankTraffic {
    popularity: f32,
    misses: f32,
}

// A level of misses, the objects below it (less all, if they are counted from the top), and their weight in q.
struct Below {
    level: f32,
    objects: f32,
    weight: f32,
}

// `last` is the last rank of the cell of `rank`.
fn sample_rank(caches: Caches, rank: f32, last: f32, update_rate: f32) -> RankTraffic {
    let popularity = popularity_at(caches.law, rank);
    let object = object_of(caches.stream, popularity, update_rate);
    var miss_ratio = TIE_BREAK;
    for (var position = 0u; position < caches.site.tenants; position++) {
        let tenant = tenant_of(caches.site, position);
        let reach = load_solved(tenant.index).reach;
        var fetches = 1.0;
        if caches.stream.object_bytes == 0.0 {
        } else if cluster.policy == LFU {
            let cut = cut_at(caches.law, reach);
            let held = cut.share * saturate(cut.ranks - last + 1.0);
            fetches = held * fetches_of(object_outcome(lfu_summand(caches.stream, true), object))
                + (1.0 - held) * fetches_of(object_outcome(lfu_summand(caches.stream, false), object));
        } else {
            fetches = fetches_of(object_outcome(Summand(OUTCOMES, cluster.policy, caches.stream, reach, reach), object));
        }
        miss_ratio += share_of(caches.site, tenant) * fetches;
    }
    return RankTraffic(popularity, popularity * miss_ratio);
}

// The last rank of the cell that follows `before` objects. The rank that LFU holds in part is a cell.
fn cell_end(caches: Caches, before: f32) -> f32 {
    var last = before + 1.0 + floor((before + 1.0) * CELL_WIDTH);
    if cluster.policy == LFU && caches.law.zipf > 0.0 {
        for (var position = 0u; position < caches.site.tenants; position++) {
            let whole = floor(load_solved(tenant_of(caches.site, position).index).reach);
            let cut = select(whole + 1.0, whole, whole > before);
            last = select(last, min(last, cut), cut > before);
        }
    }
    return last;
}

// The mean of a line through two samples of a cell, and half of its range over the cell.
struct Line {
    mean: f32,
    spread: f32,
}

fn line_through(first: f32, second: f32) -> Line {
    let mean = 0.5 * (first + second);
    return Line(mean, min(sqrt(0.75) * abs(first - second), mean));
}

// Each cell is sampled at the two points that give its mean exactly for a cubic. `from_top` is 0 or 1.
fn cells_below(caches: Caches, level: f32, from_top: f32) -> Below {
    if recall() {
        return Below(level, recalled[0], recalled[1]);
    }
    var below = Below(level, 0.0, 0.0);
    var before = 0.0;
    var cells = 0.0;
    for (var index = 0u; index < caches.law.classes; index++) {
        let ranks = class_of(caches.law, index);
        while before < ranks.end {
            let last = min(cell_end(caches, before), ranks.end);
            let objects = last - before;
            let middle = before + 0.5 * (objects + 1.0);
            let offset = sqrt(max(objects * objects - 1.0, 0.0) / 12.0);
            let first = sample_rank(caches, middle - offset, last, ranks.update_rate);
            let second = sample_rank(caches, middle + offset, last, ranks.update_rate);
            let misses = line_through(first.misses, second.misses);
            var weights = misses;
            if cluster.is_published {
                weights = line_through(first.popularity, second.popularity);
            }
            let above_least = min(level - misses.mean + misses.spread, 2.0 * misses.spread + 2e-37);
            let part = saturate(above_least * (0.5 / max(misses.spread, 1e-37)));
            below.objects += objects * (part - from_top);
            below.weight += objects * part * (weights.mean + (part - 1.0) * weights.spread);
            before = last;
            cells += 1.0;
        }
    }
    save(vec4(below.objects, below.weight, 0.0, 0.0), cells * f32(1u + 3u * caches.site.tenants));
    return below;
}

fn search_disk_share(caches: Caches, held: f32) -> f32 {
    // A few places would be lost in the rounding of all the objects, so then the count starts from the top.
    let objects = caches.law.objects;
    let from_top = f32(held < 0.5 * objects);
    let on_disk = select(objects - held, -held, from_top > 0.0);
    var low = Below(1e-37, -from_top * objects, 0.0);
    var high = Below(2.0, 0.0, 0.0);
    var all_weight = 0.0;
    for (var done = 0u; done <= ORIGIN_BISECTIONS && !paused; done++) {
        let middle = cells_below(caches, select(midway(low.level, high.level), high.level, done == 0u), from_top);
        all_weight = max(all_weight, middle.weight);
        if done > 0u && middle.objects <= on_disk {
            low = middle;
        } else {
            high = middle;
        }
    }
    return ratio(mix(low.weight, high.weight, saturate(ratio(on_disk - low.objects, high.objects - low.objects))), all_weight);
}

// The share of the site's misses that its origin reads from disk (q).
fn zipf_disk_share(caches: Caches) -> f32 {
    let held = caches.site.origin.ram / caches.site.object_size;
    let start = cursor;
    if held >= caches.law.objects {
        return 0.0;
    }
    if recall_step() {
        return recalled[0];
    }
    return save_step(start, vec4(saturate(search_disk_share(caches, held))), 0.0)[0];
}
