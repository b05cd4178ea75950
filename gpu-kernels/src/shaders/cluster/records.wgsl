// The records of a packed cluster, by the names of their fields. A compiler loads only those that are used.

struct Cluster {
    load: f32,
    pops: f32,
    ram: f32,
    disk: f32,
    policy: u32,
    partitioning: u32,
    is_published: bool,
    is_even: bool,
    cores: f32,
    disk_channels: f32,
    bandwidth: f32,
    request_cpu: f32,
    byte_cpu: f32,
    disk_cpu: f32,
    fetch_cpu: f32,
    fetch_byte_cpu: f32,
    disk_time: f32,
    object_overhead: f32,
    fetches_take_time: bool,
    sites: u32,
    kinds: u32,
    tenants: u32,
    // Those of the day that may be the worst.
    hours: u32,
}

var<private> cluster: Cluster;

fn read_cluster() {
    cluster = Cluster(
        value(LOAD), value(POPS), value(RAM), select(0.0, value(DISK), HAS_DISK),
        select(LRU, choice(POLICY), HAS_OTHER_THAN_LRU), choice(PARTITIONING),
        value(IS_PUBLISHED) > 0.0, value(IS_EVEN) > 0.0, value(CORES), value(DISK_CHANNELS), value(BANDWIDTH),
        value(REQUEST_CPU), value(BYTE_CPU), value(DISK_CPU), value(FETCH_CPU), value(FETCH_BYTE_CPU), value(DISK_TIME),
        value(OBJECT_OVERHEAD), value(COALESCING) + value(DUPLICATE_FETCHES) > 0.0,
        words[SITE_COUNT], words[KIND_COUNT], words[TENANT_COUNT], words[HOUR_COUNT],
    );
}

struct Origin {
    cores: f32,
    disk_channels: f32,
    bandwidth: f32,
    ram: f32,
    request_cpu: f32,
    disk_cpu: f32,
    disk_time: f32,
}

struct Site {
    index: u32,
    // Before the cluster's load.
    rate: f32,
    cacheable: f32,
    uncacheable: f32,
    // The nodes that serve it.
    spread: f32,
    object_size: f32,
    response_size: f32,
    uncacheable_size: f32,
    size_variability: f32,
    // 1 if its delays were measured, and so hold the service time of a fetch already.
    delay_includes_trip: f32,
    tenants: u32,
    origin: Origin,
}

fn site_address(index: u32) -> u32 {
    return words[SITES] + SITE * index;
}

fn site_at(index: u32) -> Site {
    let at = site_address(index);
    let origin = Origin(
        value(at + ORIGIN_CORES), value(at + ORIGIN_DISK_CHANNELS), value(at + ORIGIN_BANDWIDTH), value(at + ORIGIN_RAM),
        value(at + ORIGIN_REQUEST_CPU), value(at + ORIGIN_DISK_CPU), value(at + ORIGIN_DISK_TIME),
    );
    return Site(
        index, value(at + SITE_RATE), value(at + SITE_CACHEABLE), value(at + SITE_UNCACHEABLE), value(at + SITE_SPREAD),
        value(at + SITE_OBJECT_SIZE), value(at + SITE_RESPONSE_SIZE), value(at + SITE_UNCACHEABLE_SIZE),
        value(at + SITE_SIZE_VARIABILITY), value(at + SITE_DELAY_INCLUDES_TRIP), words[at + SITE_TENANT_COUNT], origin,
    );
}

// The share of its rate that a site has in one of the cluster's hours.
fn share_in(site: u32, hour: u32) -> f32 {
    return value(words[site_address(site) + SITE_SHAPE] + hour);
}

// Its mean over the day.
fn daily_pace(site: u32) -> f32 {
    return value(site_address(site) + SITE_DAILY_PACE);
}

// What a site asks for, and how its caches treat that.
struct Caching {
    is_measured: bool,
    // The addresses of a Zipf site's law, for its outcome and for filling a cache.
    law: u32,
    filling_law: u32,
    // Zero for none.
    ttl: f32,
    // The share of the hits that are on copies with that TTL.
    mortal_share: f32,
    grace: f32,
    // The mean of the lesser of a fetch's time and the grace.
    fetch_in_grace: f32,
    coalescing: bool,
    stale_while_updating: bool,
    max_object_size: f32,
    admit_after: f32,
}

// As in the f64 model, a TTL of zero has the ratios of this one.
const SHORTEST_TTL = 1e-18;

fn caching_of(site: u32) -> Caching {
    let at = site_address(site);
    let has_ttl = HAS_TTL && value(at + SITE_HAS_TTL) > 0.0;
    return Caching(
        !HAS_LAWS || (HAS_CURVES && words[at + SITE_LAW] == 0u), words[at + SITE_LAW], words[at + SITE_FILLING_LAW],
        select(0.0, max(value(at + SITE_TTL) + 0.5 * value(CLOCK_STEP), SHORTEST_TTL), has_ttl), value(at + SITE_MORTAL_SHARE),
        select(0.0, value(GRACE), has_ttl), select(0.0, value(at + SITE_FETCH_IN_GRACE), HAS_FETCHES),
        value(COALESCING) > 0.0, has_ttl && value(STALE_WHILE_UPDATING) > 0.0,
        value(at + SITE_MAX_OBJECT_SIZE), value(at + SITE_ADMIT_AFTER),
    );
}

// Where the tables of a measured site start in `curves`.
fn curves_of(site: u32) -> u32 {
    return CURVES * choice(site_address(site) + SITE_CURVES);
}

// The objects' shares of some traffic: the largest, and the sum of the squares of the others.
struct Shares {
    top: f32,
    others: f32,
}

// How much of a measured site's traffic its hottest objects get.
struct Concentration {
    counts: bool,
    requests: Shares,
    bytes: Shares,
}

// Only `counts` has a meaning for a Zipf site.
fn concentration_of(site: u32) -> Concentration {
    let at = site_address(site);
    return Concentration(
        value(at + SITE_COUNTS_HOT_OBJECTS) > 0.0,
        Shares(value(at + SITE_TOP_REQUESTS), value(at + SITE_OTHER_REQUESTS)),
        Shares(value(at + SITE_TOP_BYTES), value(at + SITE_OTHER_BYTES)),
    );
}

// The most that a site or the whole may have of each figure, and the fewest nodes.
struct Goal {
    mean_latency: f32,
    p99_latency: f32,
    misses: f32,
    origin_rate: f32,
    byte_misses: f32,
    origin_bandwidth: f32,
    min_nodes: f32,
    max_nodes: f32,
    max_utilization: f32,
}

fn goal_at(at: u32) -> Goal {
    return Goal(
        value(at + GOAL_MEAN_LATENCY), value(at + GOAL_P99_LATENCY), value(at + GOAL_MISSES), value(at + GOAL_ORIGIN_RATE),
        value(at + GOAL_BYTE_MISSES), value(at + GOAL_ORIGIN_BANDWIDTH), value(at + GOAL_MIN_NODES),
        value(at + GOAL_MAX_NODES), value(at + GOAL_MAX_UTILIZATION),
    );
}

fn goal_of(site: Site) -> Goal {
    return goal_at(words[site_address(site.index) + SITE_GOAL]);
}

fn overall_goal() -> Goal {
    return goal_at(words[OVERALL_GOAL]);
}

// Nodes that serve the same sites. Their tenants are consecutive.
struct Kind {
    nodes: f32,
    first_tenant: u32,
    tenants: u32,
}

fn kind_at(index: u32) -> Kind {
    let at = words[KINDS] + KIND * index;
    return Kind(value(at + KIND_NODES), words[at + KIND_FIRST_TENANT], words[at + KIND_TENANTS]);
}

// A site on a kind of node.
struct Tenant {
    index: u32,
    site: u32,
    kind: u32,
    partition_size: f32,
}

fn tenant_at(index: u32) -> Tenant {
    let at = words[TENANTS] + TENANT * index;
    return Tenant(index, words[at + TENANT_SITE], words[at + TENANT_KIND], value(at + TENANT_PARTITION));
}

// The tenant at `position` among those of `site`.
fn tenant_of(site: Site, position: u32) -> Tenant {
    return tenant_at(words[words[site_address(site.index) + SITE_TENANTS] + position]);
}

// The share of the traffic of `site` that its `tenant` gets.
fn share_of(site: Site, tenant: Tenant) -> f32 {
    return kind_at(tenant.kind).nodes / site.spread;
}

// The distribution of a time outside the stations. Equal delays may have one address.
struct Delay {
    address: u32,
    mean: f32,
    pieces: u32,
}

// Times that are spread evenly over a range.
struct Piece {
    share: f32,
    shortest: f32,
    longest: f32,
}

// The delay of a site for one of the `WAITS`.
fn delay_of(site: u32, wait: u32) -> Delay {
    let record = site_address(site);
    let at = words[words[record + SITE_DELAYS] + wait];
    if at == 0u {
        return Delay(0u, 0.0, 1u);
    }
    return Delay(at, value(record + SITE_MISS_DELAY + wait - MISS_DELAY), words[at + DELAY_PIECE_COUNT]);
}

fn piece_of(delay: Delay, index: u32) -> Piece {
    if delay.address == 0u {
        return Piece(1.0, 0.0, 0.0);
    }
    let at = words[delay.address + DELAY_PIECES] + PIECE * index;
    return Piece(value(at + PIECE_SHARE), value(at + PIECE_FROM), value(at + PIECE_TO));
}

// Scratch memory has a slot for each site, three for each kind of node, three for each tenant, and then one for each
// path of each tenant that a client waits on. Daily shapes add one for each site's fetches, and three for each tenant's load.
fn fetches_slot(site: u32) -> u32 {
    return cluster.sites + site;
}

fn load_slot(tenant: u32) -> u32 {
    return fetches_slot(cluster.sites) + 3u * tenant;
}

fn kind_slot(kind: u32) -> u32 {
    return select(cluster.sites, load_slot(cluster.tenants), HAS_DAYS) + 3u * kind;
}

fn tenant_slot(tenant: u32) -> u32 {
    return kind_slot(cluster.kinds) + 3u * tenant;
}

fn path_slot(tenant: u32, path: u32) -> u32 {
    return tenant_slot(cluster.tenants) + WAITING_PATHS * tenant + path;
}
