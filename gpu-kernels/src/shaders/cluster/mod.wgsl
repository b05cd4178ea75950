// The cluster model: fill the caches, load the stations, add up the latencies.

// Misses below this share are swayed by the rounding of a cache that nearly holds everything.
const FEW_MISSES = 5e-3;

fn site_record(site: u32) -> u32 {
    return words[SITES] + SITE * site;
}

fn kind_record(kind: u32) -> u32 {
    return words[KINDS] + KIND * kind;
}

fn placement_record(placement: u32) -> u32 {
    return words[PLACEMENTS] + PLACEMENT * placement;
}

fn site_of(placement: u32) -> u32 {
    return words[placement_record(placement) + PLACEMENT_SITE];
}

// Scratch memory has one slot for each site, three for each kind of node, two for each placement,
// and then four more for each placement's paths.
fn kind_slot(kind: u32) -> u32 {
    return words[SITE_COUNT] + 3u * kind;
}

fn placement_slot(placement: u32) -> u32 {
    return kind_slot(words[KIND_COUNT]) + 2u * placement;
}

fn path_slot(placement: u32) -> u32 {
    return placement_slot(words[PLACEMENT_COUNT]) + 4u * placement;
}

// A placement of a site, with its kind of node and its share of the site's traffic.
struct Home {
    placement: u32,
    kind: u32,
    share: f32,
}

fn home_of(site: u32, index: u32) -> Home {
    let placement = words[words[site + SITE_HOMES] + index];
    let kind = words[placement_record(placement) + PLACEMENT_KIND];
    return Home(placement, kind, value(kind_record(kind) + KIND_NODES) / value(site + SITE_SPREAD));
}

// The figures of one site, or their weighted sums.
struct Figures {
    mean_latency: f32,
    cacheable_latency: f32,
    // RAM hits, disk hits, misses and stale hits.
    outcome: vec4f,
    origin_rate: f32,
    utilization: f32,
}

// Solves one kind of node, and gives its highest utilisation.
fn solve_node(kind: u32) -> f32 {
    let first = words[kind_record(kind) + KIND_FIRST_PLACEMENT];
    let count = words[kind_record(kind) + KIND_PLACEMENTS];
    // A kind may have no nodes at some points. No room makes it cheap there.
    let exists = f32(value(kind_record(kind) + KIND_NODES) > 0.0);
    let partitioning = choice(PARTITIONING);

    // The first turn fills the disk, so that the root-find is compiled once.
    var disk: Fill;
    var ram: Fill;
    var offered = Load();
    for (var turn = 0u; turn <= count; turn++) {
        let placement = first + max(turn, 1u) - 1u;
        var cache = vec2(first, count);
        var room = value(select(RAM, DISK, turn == 0u));
        if turn > 0u && partitioning != DYNAMIC {
            cache = vec2(placement, 1u);
            room = select(room / f32(count), value(placement_record(placement) + PLACEMENT_PARTITION), partitioning == FIXED);
        }
        if turn <= 1u || partitioning != DYNAMIC {
            ram = new_fill(cache, exists * room);
        }
        if turn == 0u {
            disk = ram;
        } else {
            add_node_load(&offered, site_record(site_of(placement)), settle(placement, ram, disk));
        }
    }
    let node = new_machine(value(CORES), value(DISK_CHANNELS), offered);
    store_machine(kind_slot(kind), node);
    return exists * machine_utilization(node);
}

// The figures of a site that has the share `traffic` of all requests.
fn solve_site(index: u32, traffic: f32) -> Figures {
    let site = site_record(index);
    var figures = Figures();
    for (var position = 0u; position < words[site + SITE_HOME_COUNT]; position++) {
        let home = home_of(site, position);
        figures.outcome += home.share * load(placement_slot(home.placement));
    }
    let disk_share = origin_disk_share(index, figures.outcome.z);
    let offered = origin_load(site, figures.outcome.z, disk_share);
    let origin = new_machine(value(site + ORIGIN_CORES), value(site + ORIGIN_DISK_CHANNELS), offered);
    for (var position = 0u; position < words[site + SITE_HOME_COUNT]; position++) {
        let home = home_of(site, position);
        let route = Route(site, load(placement_slot(home.placement)), disk_share, load_machine(kind_slot(home.kind)), origin);
        let latencies = route_latencies(route);
        figures.cacheable_latency += home.share * latencies.x;
        figures.mean_latency += home.share * latencies.y;
        if PERCENTILES {
            store_paths(path_slot(home.placement), traffic * home.share, route);
        }
    }
    let fetched = value(site + SITE_CACHEABLE) * figures.outcome.z + value(site + SITE_UNCACHEABLE);
    figures.origin_rate = value(site + SITE_RATE) * value(LOAD) * fetched;
    figures.utilization = machine_utilization(origin);
    return figures;
}

// A site's rate, and the cacheable part of it.
fn traffic_of(index: u32) -> vec2f {
    return value(site_record(index) + SITE_RATE) * vec2(1.0, value(site_record(index) + SITE_CACHEABLE));
}

fn evaluate_model() {
    let sites = words[SITE_COUNT];
    var all_traffic = vec2(0.0);
    for (var index = 0u; index < sites; index++) {
        prepare_tenant(index);
        all_traffic += traffic_of(index);
    }
    var whole = Figures();
    for (var kind = 0u; kind < words[KIND_COUNT] && !paused; kind++) {
        whole.utilization = max(whole.utilization, solve_node(kind));
    }
    for (var index = 0u; index < sites && !paused; index++) {
        // With no traffic at all, the sites count equally.
        let weights = select(vec2(1.0 / f32(sites)), traffic_of(index) / max(all_traffic, vec2(TINY)), all_traffic > vec2(0.0));
        let site = solve_site(index, weights.x);
        whole.mean_latency += weights.x * site.mean_latency;
        whole.cacheable_latency += weights.y * site.cacheable_latency;
        whole.outcome += weights.y * site.outcome;
        whole.origin_rate += site.origin_rate;
        whole.utilization = max(whole.utilization, site.utilization);
    }

    limit_by(whole.utilization);
    put_bounded(whole.mean_latency);
    if PERCENTILES {
        put_percentiles();
    }
    put_bounded(whole.cacheable_latency);
    put(min(whole.outcome.x + whole.outcome.y, 1.0));
    put(whole.outcome.w);
    put(whole.origin_rate);
    put(whole.utilization);
    put_saturated();
    unsure |= nearly_full && whole.outcome.z < FEW_MISSES;
}
