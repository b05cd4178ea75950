// The worst hour of sites that have daily shapes.
//
// Two hours may be all but equally bad, with other mixes of sites. Then rounding chooses between them, and so the f64
// model has to.

// Amounts that are closer than this share tie. An error in a site's load is in both, and so mostly cancels.
const TIE = 1e-5;

// The worst of the hours so far, for up to three amounts.
struct Worst {
    amount: vec3f,
    is_in_doubt: vec3<bool>,
}

fn ties(one: vec3f, other: vec3f) -> vec3<bool> {
    return abs(one - other) <= TIE * max(one, other);
}

// Takes the next hour, which may have `another_mix` than the worst. Says whether it is the worst now.
fn take_hour(worst: ptr<function, Worst>, amount: vec3f, another_mix: vec3<bool>) -> vec3<bool> {
    let is_worse = amount > worst.amount;
    let is_tied = ties(amount, worst.amount);
    worst.is_in_doubt = (is_tied & another_mix) | (worst.is_in_doubt & (is_tied | !is_worse));
    worst.amount = max(worst.amount, amount);
    return is_worse;
}

// The hour of most requests.
fn find_busy_hour() -> u32 {
    var worst = Worst(vec3(-1.0), vec3(false));
    var busy_hour = 0u;
    for (var hour = 0u; hour < cluster.hours; hour++) {
        var own = vec2(0.0);
        for (var site = member; site < cluster.sites; site += TEAM) {
            let share = share_in(site, hour);
            own += site_at(site).rate * vec2(share, abs(share - share_in(site, busy_hour)));
        }
        let all = team_sum(vec4(own, 0.0, 0.0));
        busy_hour = select(busy_hour, hour, take_hour(&worst, vec3(all[0]), vec3(all[1] > 0.0))[0]);
    }
    unsure |= worst.is_in_doubt[0];
    return busy_hour;
}

// What some sites ask of a node.
struct NodeLoad {
    stations: Load,
    bandwidth: f32,
}

// What all that take tenants of `cache` have added, from what this one has.
fn node_sum(cache: Cache, own: NodeLoad) -> NodeLoad {
    let offered = cache_sum(cache, vec4(own.stations.offered, own.bandwidth));
    let squared = cache_sum(cache, vec4(own.stations.squared, 0.0));
    return NodeLoad(Load(offered.xyz, squared.xyz, cache_sum(cache, vec4(own.stations.hot_squared, 0.0)).xyz), offered[3]);
}

// Keeps the load of a tenant at its site's rate.
fn store_load(tenant: u32, own: NodeLoad) {
    store(load_slot(tenant), vec4(own.stations.offered, own.bandwidth));
    store(load_slot(tenant) + 1u, vec4(own.stations.squared, 0.0));
    store(load_slot(tenant) + 2u, vec4(own.stations.hot_squared, 0.0));
}

// The load on the node of `cache` with each station in its own worst hour. A doubt counts if such a node `exists`.
fn worst_load(cache: Cache, exists: bool) -> NodeLoad {
    var node = NodeLoad();
    var worst = Worst(vec3(-1.0), vec3(false));
    let reads_squared = vec3(HAS_SITE_TAIL_GOALS || NEEDS_MIXTURE);
    for (var hour = 0u; hour < cluster.hours; hour++) {
        var own = NodeLoad();
        // Hours are told apart by what changes, or a large steady site would make them all tie.
        var changing = vec4(0.0);
        for (var tenant = first_taken(cache); tenant < cache.first + cache.count && !paused; tenant += stride_in(cache)) {
            let share = share_in(tenant_at(tenant).site, hour);
            let offered = load(load_slot(tenant));
            let stations = Load(offered.xyz, load(load_slot(tenant) + 1u).xyz, load(load_slot(tenant) + 2u).xyz);
            own = NodeLoad(add_scaled(own.stations, share, stations), own.bandwidth + share * offered[3]);
            changing += (share - value(site_address(tenant_at(tenant).site) + SITE_LEAST_SHARE)) * offered;
        }
        let all = node_sum(cache, own);
        node.bandwidth = max(node.bandwidth, all.bandwidth);
        let another_mix = (reads_squared & !ties(all.stations.squared, node.stations.squared))
            | !ties(all.stations.hot_squared, node.stations.hot_squared);
        let is_worst = take_hour(&worst, cache_sum(cache, changing).xyz, another_mix);
        node.stations = Load(
            max(node.stations.offered, all.stations.offered), select(node.stations.squared, all.stations.squared, is_worst),
            select(node.stations.hot_squared, all.stations.hot_squared, is_worst),
        );
    }
    unsure |= exists && any(worst.is_in_doubt);
    return node;
}

// The requests and the bytes that all origins get in a second, each in its worst hour, from those of each site.
fn worst_fetches() -> vec2f {
    var worst = vec2(0.0);
    for (var hour = 0u; hour < cluster.hours; hour++) {
        var own = vec4(0.0);
        for (var site = member; site < cluster.sites && !paused; site += TEAM) {
            own += share_in(site, hour) * load(fetches_slot(site));
        }
        worst = max(worst, team_sum(own).xy);
    }
    return worst;
}
