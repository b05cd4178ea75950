// The requests of a measured site that come while their object is being fetched, or in its grace. `solver-core`
// derives these formulas.

// What a cache would miss if no copy expired.
struct Eviction {
    misses: f32,
    byte_misses: f32,
    // The part of `misses` that only the size limit causes. Those are not merged.
    too_large: f32,
}

// The requests that come during fetches, as shares of all: those that come with the miss, and at an even rate.
struct During {
    early: f32,
    even: f32,
}

// The followers of one miss within `time`, in a cache that has these `misses`.
fn followers_within(site: Measured, misses: f32, time: f32) -> f32 {
    let counts = sheet_of(site.tables, SHEET_FOLLOWERS);
    let cache = place_of(sheet_of(site.tables, SHEET_FOLLOWED_MISSES), misses);
    let window = place_of(counts, site.rate * time);
    return mix(read_column(counts, 1u + cache.low, window).value, read_column(counts, 1u + cache.high, window).value, cache.weight);
}

// The share of an unbounded cache's hits that remain under the TTL and the grace, if the TTL alone keeps `unexpired`.
fn unexpired_with_grace(site: Measured, unexpired: f32) -> f32 {
    if !HAS_TTL || site.stream.grace == 0.0 {
        return unexpired;
    }
    let gap = curve_at(site.tables, SHEET_GAPS, unexpired);
    let grace = min(site.rate * site.stream.grace, UNBOUNDED);
    return max(curve_at(site.tables, SHEET_REPEATS_WITHIN, gap + grace * (1.0 + ratio(gap, gap + grace))), unexpired);
}

// The outcome, given the `plain` one of a cache whose copies are there from the start of their fetch, and the miss
// ratio that it has with the grace.
fn merged_outcome(site: Measured, plain: Outcome, eviction: Eviction, misses_with_grace: f32) -> Outcome {
    let fetches = plain.misses;
    let hits = hits_of(plain);
    var outcome = plain;
    if site.stream.grace > 0.0 {
        outcome.misses = min(misses_with_grace, fetches);
        outcome.refreshes = fetches - outcome.misses;
        let refreshed_share = min(ratio(outcome.refreshes, fetches - eviction.misses), 1.0);
        outcome.byte_refreshes = refreshed_share * max(plain.byte_misses - eviction.byte_misses, 0.0);
        outcome.byte_misses -= outcome.byte_refreshes;
        outcome.stale += outcome.refreshes * min(ratio(2.0 * plain.stale, hits), 1.0);
    }

    let waiting = without_copy(site, fetches, outcome.misses, eviction);
    let followers = min(waiting.early + waiting.even, hits);
    let from_ram = min(followers, plain.ram_hits);
    let on_disk = ratio(plain.disk_hits, hits);
    outcome.ram_hits = plain.ram_hits - from_ram + outcome.refreshes * (1.0 - on_disk);
    outcome.disk_hits = max(plain.disk_hits - (followers - from_ram), 0.0) + outcome.refreshes * on_disk;
    if site.stream.coalescing == 1u {
        outcome.delayed_hits = followers;
        outcome.early_hits = min(waiting.early, followers);
    } else {
        outcome.misses += followers;
        outcome.byte_misses += (1.0 - plain.byte_misses) * ratio(followers, hits);
    }
    return outcome;
}

// The requests during `fetches` that get no old copy. Clients wait for `misses` of those fetches.
fn without_copy(site: Measured, fetches: f32, misses: f32, eviction: Eviction) -> During {
    let stream = site.stream;
    let is_updating = stream.stale_while_updating == 1u;
    let stored = max(select(fetches, eviction.misses, is_updating) - eviction.too_large, 0.0);
    var all = during(site, stored);
    if site.ttl == 0.0 || is_updating {
        return all;
    }
    // Every hit comes within its copy's life. Those that no burst explains are spread evenly over it.
    let unexplained = max(1.0 - fetches - stored * followers_within(site, stored, site.ttl), 0.0);
    all.even += site.mortal_share * unexplained * stream.fetch_time / site.ttl;
    // A refresh's followers get the old copy for as long as the grace lasts.
    let served = ratio(stream.fetch_in_grace, stream.fetch_time);
    let own = during(site, max(misses - eviction.too_large, 0.0));
    return During(mix(all.early, own.early, served), mix(all.even, own.even, served));
}

// The followers of `misses`, from their counts at half and at twice the mean time of a fetch.
fn during(site: Measured, misses: f32) -> During {
    let in_half = followers_within(site, misses, 0.5 * site.stream.fetch_time);
    let even = (followers_within(site, misses, 2.0 * site.stream.fetch_time) - in_half) / 1.5;
    let early = max(in_half - 0.5 * even, 0.0);
    // The first requests of a burst are the misses that admit the object.
    let admitted = bounded_exp(site.stream.passed_over * ln(early / (1.0 + early)));
    return During(misses * early * admitted, misses * even);
}
