// The cluster model: fill the caches, load the stations, add up the latencies.
//
// The table in paths.wgsl says which stations each kind of request visits. Loads, mean latency and percentiles are all
// sums over it.

// Misses below this share are swayed by the rounding of a cache that nearly holds everything.
const FEW_MISSES = 5e-3;
// Whether a team takes each kind of node together. If not, each member takes kinds of its own.
const SHARES_NODES = IN_TEAMS && HAS_CROWDED_NODES;
// Whether the latencies of all requests are needed together.
const NEEDS_MIXTURE = PERCENTILES || HAS_OVERALL_TAIL_GOAL;

// The greatest of each figure over some nodes.
struct Busiest {
    utilization: f32,
    bandwidth: f32,
}

// Amounts of traffic, or a site's shares of them.
struct Traffic {
    // All requests and the cacheable ones in the busy hour, by which latencies are weighted.
    requests: f32,
    busy_cacheable: f32,
    // The day's cacheable requests and their bytes, by which hit ratios are.
    cacheable: f32,
    cacheable_bytes: f32,
}

// The figures of the whole cluster, or what some sites add to them.
struct Figures {
    mean_latency: f32,
    cacheable_latency: f32,
    hit_ratio: f32,
    byte_hit_ratio: f32,
    delayed_hit_ratio: f32,
    miss_ratio: f32,
    stale_ratio: f32,
    origin_rate: f32,
    origin_bandwidth: f32,
    byte_miss_ratio: f32,
    origin_utilization: f32,
}

// `before` plus the load of a tenant at its site's rate.
fn add_tenant(before: NodeLoad, stream: Stream, outcome: Outcome) -> NodeLoad {
    let site = site_at(stream.site);
    let rate = rate_of(site) / (cluster.pops * site.spread);
    var stations = add_load(before.stations, site, rate, flows_of(site, outcome, 0.0), false);
    if HAS_HOT_OBJECTS {
        stations.hot_squared += hot_load(site, hot_flow(site, stream));
    }
    return NodeLoad(stations, before.bandwidth + rate * mean_sent(site));
}

// Fills the caches of one kind of node, and loads its stations.
fn solve_node(index: u32) -> Busiest {
    let kind = kind_at(index);
    let all = Cache(kind.first_tenant, kind.tenants, SHARES_NODES);
    // A kind may have no nodes at some points. No room makes it cheap there.
    let exists = f32(kind.nodes > 0.0);
    var disk = Fill();
    var ram = Fill();
    if HAS_SHARED_CACHE {
        // A loop, so that the root-find is compiled once for both.
        for (var tier = 0u; tier < 1u + u32(cluster.partitioning == DYNAMIC); tier++) {
            ram = new_fill(all, exists * select(cluster.ram, cluster.disk, tier == 0u));
            if tier == 0u {
                disk = ram;
            }
        }
    }

    var load = NodeLoad();
    for (var taken = first_taken(all); taken < all.first + all.count && !paused; taken += stride_in(all)) {
        let tenant = tenant_at(taken);
        if HAS_PARTITIONS && cluster.partitioning != DYNAMIC {
            let room = select(cluster.ram / f32(kind.tenants), tenant.partition_size, cluster.partitioning == FIXED);
            ram = new_fill(Cache(taken, 1u, false), exists * room);
        }
        let stream = load_stream(tenant.site);
        let solved = solve_tenant(stream, ram, disk);
        store_solved(taken, solved);

        if HAS_DAYS {
            store_load(taken, add_tenant(NodeLoad(), stream, solved.outcome));
        } else {
            load = add_tenant(load, stream, solved.outcome);
        }
    }
    if HAS_DAYS {
        load = worst_load(all, kind.nodes > 0.0);
    } else {
        load = node_sum(all, load);
    }
    let node = new_machine(cluster.cores, cluster.disk_channels, load.stations);
    if first_taken(all) == all.first {
        store_node(index, node);
    }
    return Busiest(exists * busiest_utilization(node, load.stations), exists * load.bandwidth);
}

// Adds to `whole` a site that has these `shares` of the traffic.
fn add_site(whole: ptr<function, Figures>, site: Site, shares: Traffic, busiest: Busiest) {
    var outcome = Outcome();
    for (var position = 0u; position < site.tenants; position++) {
        let tenant = tenant_of(site, position);
        outcome = add_outcome(outcome, share_of(site, tenant), load_solved(tenant.index).outcome);
    }
    let disk_share = origin_disk_share(site, fetches_of(outcome));
    let flows = flows_of(site, outcome, disk_share);
    let load = add_load(Load(), site, rate_of(site), flows, true);
    let origin = new_machine(site.origin.cores, site.origin.disk_channels, load);
    let fetches = flow_at(flows, ORIGIN_SEND, true);
    whole.hit_ratio += shares.cacheable * hits_of(outcome);
    whole.byte_hit_ratio += shares.cacheable_bytes * byte_hits_of(outcome);
    whole.delayed_hit_ratio += shares.cacheable * outcome.delayed_hits;
    whole.miss_ratio += shares.cacheable * outcome.misses;
    whole.stale_ratio += shares.cacheable * outcome.stale;
    whole.origin_rate += rate_of(site) * fetches.requests;
    whole.origin_bandwidth += rate_of(site) * fetches.fetched;
    if HAS_DAYS {
        store(fetches_slot(site.index), rate_of(site) * vec4(fetches.requests, fetches.fetched, 0.0, 0.0));
    }
    whole.origin_utilization = max(whole.origin_utilization, busiest_utilization(origin, load));

    var own_latency = 0.0;
    for (var position = 0u; position < site.tenants; position++) {
        let tenant = tenant_of(site, position);
        let share = share_of(site, tenant);
        let route = Route(site, load_solved(tenant.index).outcome, disk_share, load_node(tenant.kind), origin);
        whole.cacheable_latency += shares.busy_cacheable * share * mean_latency(route, 1.0, 0.0);
        let latency = mean_latency(route, site.cacheable, site.uncacheable);
        whole.mean_latency += shares.requests * share * latency;
        own_latency += share * latency;
        if HAS_SITE_TAIL_GOALS || NEEDS_MIXTURE {
            store_components(tenant.index, select(shares.requests, 1.0, HAS_SITE_TAIL_GOALS) * share, route);
        }
    }
    if HAS_GOALS {
        whole.byte_miss_ratio += shares.cacheable_bytes * outcome.byte_misses;
        let rate = rate_of(site);
        judge_site(site, Served(
            own_latency, outcome.misses, rate * fetches.requests, outcome.byte_misses, rate * fetches.fetched, rate,
            rate * mean_sent(site), max(busiest.utilization, busiest_utilization(origin, load)),
        ));
    }
    if HAS_SITE_TAIL_GOALS && NEEDS_MIXTURE {
        reweigh_components(site, shares.requests);
    }
}

// In the order of `Traffic`.
fn traffic_of(site: Site, busy_hour: u32) -> vec4f {
    let amounts = site.rate * vec4(1.0, site.cacheable, site.cacheable, site.cacheable * site.object_size);
    if HAS_DAYS {
        return amounts * vec4(vec2(share_in(site.index, busy_hour)), vec2(daily_pace(site.index)));
    }
    return amounts;
}

// What all members have added, from what this one has.
fn team_figures(own: Figures) -> Figures {
    let a = team_sum(vec4(own.mean_latency, own.cacheable_latency, own.hit_ratio, own.byte_hit_ratio));
    let b = team_sum(vec4(own.delayed_hit_ratio, own.miss_ratio, own.stale_ratio, own.origin_rate));
    let c = team_sum(vec4(own.origin_bandwidth, own.byte_miss_ratio, 0.0, 0.0));
    return Figures(a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3], c[0], c[1], team_max(own.origin_utilization));
}

fn evaluate_model() {
    read_cluster();
    var busy_hour = 0u;
    if HAS_DAYS {
        busy_hour = find_busy_hour();
    }
    var own_traffic = vec4(0.0);
    for (var index = member; index < cluster.sites; index += TEAM) {
        let site = site_at(index);
        prepare_stream(site);
        own_traffic += traffic_of(site, busy_hour);
    }
    let all_traffic = team_sum(own_traffic);

    var busiest = Busiest();
    for (var kind = select(member, 0u, SHARES_NODES); kind < cluster.kinds && !paused; kind += select(TEAM, 1u, SHARES_NODES)) {
        let node = solve_node(kind);
        busiest = Busiest(max(busiest.utilization, node.utilization), max(busiest.bandwidth, node.bandwidth));
    }
    busiest = Busiest(team_max(busiest.utilization), team_max(busiest.bandwidth));

    var own = Figures();
    for (var index = member; index < cluster.sites && !paused; index += TEAM) {
        let site = site_at(index);
        // With no traffic at all, the sites count equally.
        let of_all = traffic_of(site, busy_hour) / max(all_traffic, vec4(TINY));
        let shares = select(vec4(1.0 / f32(cluster.sites)), of_all, all_traffic > vec4(0.0));
        add_site(&own, site, Traffic(shares[0], shares[1], shares[2], shares[3]), busiest);
    }
    var whole = team_figures(own);
    if HAS_DAYS {
        let fetches = worst_fetches();
        whole.origin_rate = fetches[0];
        whole.origin_bandwidth = fetches[1];
    }

    let utilization = max(busiest.utilization, whole.origin_utilization);
    limit_by(utilization);
    put_bounded(whole.mean_latency);
    if PERCENTILES {
        unsure |= is_too_peaked && !saturated;
        put_percentiles();
    }
    put_bounded(whole.cacheable_latency);
    put(min(whole.hit_ratio, 1.0));
    put(whole.stale_ratio);
    put(whole.origin_rate);
    put(utilization);
    put_saturated();
    put(min(whole.byte_hit_ratio, 1.0));
    put(whole.delayed_hit_ratio);
    put(whole.origin_bandwidth);
    put(busiest.bandwidth);
    for (var node = 0u; node < words[SHOWN_NODE_COUNT]; node++) {
        let record = words[SHOWN_NODES] + SHOWN_NODE * node;
        let stations = value(record + SHOWN_NODE_SERVES) * load_node(words[record + SHOWN_NODE_KIND]).utilization;
        put(stations[CPU]);
        put(stations[DISK_CHANNEL]);
    }
    if HAS_GOALS {
        // A point whose few misses are swayed by rounding is unsure already, so the errors need no scale.
        put_verdict(Served(
            whole.mean_latency, whole.miss_ratio, whole.origin_rate, whole.byte_miss_ratio, whole.origin_bandwidth, 1.0, 1.0,
            utilization,
        ));
    }
    unsure |= nearly_full && whole.miss_ratio < FEW_MISSES;
}
