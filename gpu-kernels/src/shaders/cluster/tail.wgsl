// Latency percentiles, from the mixture over the paths that a request can take.
//
// A path's latency is its delay plus a shifted gamma distribution with the first three cumulants of its visits.

// So many scales past its shift, a gamma distribution has nothing left.
const GAMMA_REACH = 40.0;
// A piece of a delay that is narrower than this share of the gamma's scale counts as constant.
const NARROW_PIECE = 0.01;
const GUESS_BISECTIONS = 14u;
const GAMMA_TURNS = 26.0;

struct Cumulants {
    mean: f32,
    variance: f32,
    third: f32,
}

// With the third cumulant of a gamma distribution.
fn gamma_cumulants(mean: f32, variance: f32) -> Cumulants {
    return Cumulants(mean, variance, 2.0 * variance * ratio(variance, mean));
}

fn add_cumulants(a: Cumulants, b: Cumulants) -> Cumulants {
    return Cumulants(a.mean + b.mean, a.variance + b.variance, a.third + b.third);
}

// A processor-sharing station, where a job's slowdown wanders with the number of other jobs.
struct Slowdown {
    // Its mean, less 1.
    queueing: f32,
    variance: f32,
    // How long it stays the same.
    memory: f32,
}

fn slowdown_at(machine: Machine, kind: u32) -> Slowdown {
    let station = station_of(machine, kind);
    let idle = idle_share(station.utilization);
    let forgetting = station.utilization * station.servers * idle * (1.0 + 0.5 * (station.servers - 1.0) * idle);
    let variance = station.queueing * (1.0 + station.utilization - station.all_busy) / (station.servers * idle);
    return Slowdown(station.queueing, variance, ratio(machine.squared_load[kind], forgetting));
}

// The share of a `demand` that sees the slowdown with which it began.
fn persistence(slowdown: Slowdown, demand: f32) -> f32 {
    return ratio(slowdown.memory, slowdown.memory + demand);
}

// An exponential `demand`. `all_persisting` is the persisting part of all the request's demands at this station.
fn time_of_work(slowdown: Slowdown, demand: f32, all_persisting: f32, beyond: f32) -> Cumulants {
    let mean = demand * (slowdown.queueing + beyond);
    let persisting = demand * persistence(slowdown, demand);
    let others = max(all_persisting - persisting, 0.0);
    return gamma_cumulants(mean, mean * mean + slowdown.variance * persisting * (2.0 * demand + others));
}

// A body that takes `demand` on an idle link, on average. Its size has this `variability`.
fn time_of_body(slowdown: Slowdown, demand: f32, variability: f32, beyond: f32) -> Cumulants {
    let mean = demand * (slowdown.queueing + beyond);
    let span = demand * (1.0 + 2.0 * variability) / 3.0;
    let wander = slowdown.variance * (1.0 + variability) * demand * demand * persistence(slowdown, span);
    let queueing = gamma_cumulants(demand * slowdown.queueing, wander);
    return add_cumulants(gamma_cumulants(mean, variability * mean * mean), Cumulants(0.0, wander, queueing.third));
}

// An M/M/m disk: an exponential wait if every channel is busy, then an exponential service.
fn time_at_disk(disk: Station, demand: f32, beyond: f32) -> Cumulants {
    let busy = disk.all_busy;
    let service = demand * beyond;
    let wait = demand / (disk.servers * idle_share(disk.utilization));
    let third = 2.0 * service * service * service + 2.0 * busy * (3.0 - busy * (3.0 - busy)) * wait * wait * wait;
    return Cumulants(service + busy * wait, service * service + busy * (2.0 - busy) * wait * wait, third);
}

// The time at the stations of one request that takes `path`, with the bytes of `one`.
fn time_at_stations(route: Route, path: Path, one: Flow) -> Cumulants {
    var persisting_at_node = 0.0;
    var persisting_at_origin = 0.0;
    for (var left = path.waits_for; left != 0u; left &= left - 1u) {
        let visit = 1u << firstTrailingBit(left);
        let demand = demand_of(visit, route.site);
        let work = select(0.0, work_at(visit, demand, one), demand.station == CPU);
        let persisting = work * persistence(slowdown_at(machine_of(route, visit), CPU), work);
        persisting_at_node += select(persisting, 0.0, is_at_origin(visit));
        persisting_at_origin += select(0.0, persisting, is_at_origin(visit));
    }
    var total = Cumulants();
    for (var left = path.waits_for; left != 0u; left &= left - 1u) {
        let visit = 1u << firstTrailingBit(left);
        let demand = demand_of(visit, route.site);
        let machine = machine_of(route, visit);
        let work = work_at(visit, demand, one);
        let beyond = beyond_delay(route, visit);
        if demand.station == CPU {
            let persisting = select(persisting_at_node, persisting_at_origin, is_at_origin(visit));
            total = add_cumulants(total, time_of_work(slowdown_at(machine, CPU), work, persisting, beyond));
        } else if demand.station == DISK_CHANNEL {
            total = add_cumulants(total, time_at_disk(station_of(machine, DISK_CHANNEL), work, beyond));
        } else if HAS_BYTE_COSTS {
            total = add_cumulants(total, time_of_body(slowdown_at(machine, NETWORK), work, route.site.size_variability, beyond));
        }
    }
    return total;
}

// The requests on one path of one route: their share of all, and the gamma distribution of their time at the stations.
struct Component {
    weight: f32,
    shift: f32,
    shape: f32,
    scale: f32,
}

// Where a gamma's shape is too large for the kernel.
var<private> is_too_peaked: bool;

// A time that is constant gets a scale too small to see.
fn new_component(weight: f32, time: Cumulants) -> Component {
    let scale = max(max(0.5 * ratio(time.third, time.variance), ratio(time.variance, time.mean)), 1e-15);
    let shape = max(time.variance / scale / scale, 1e-6);
    is_too_peaked |= shape > LARGEST_SHAPE;
    return Component(weight, max(time.mean - shape * scale, 0.0), min(shape, LARGEST_SHAPE), scale);
}

// Stores the components of the `route` of `tenant`, which has the share `weight` of all requests.
fn store_components(tenant: u32, weight: f32, route: Route) {
    let flows = flows_of(route.site, route.outcome, route.origin_disk_share);
    for (var index = 0u; index < WAITING_PATHS; index++) {
        let flow = flows[index];
        var component = Component();
        if weight * flow.requests > 0.0 {
            let one = Flow(1.0, flow.sent / flow.requests, flow.fetched / flow.requests);
            component = new_component(weight * flow.requests, time_at_stations(route, PATHS[index], one));
        }
        store(path_slot(tenant, index), vec4(component.weight, component.shift, component.shape, component.scale));
    }
}

// Turns the components of `site` from shares of its own requests into shares of all, of which it has `weight`.
fn reweigh_components(site: Site, weight: f32) {
    for (var position = 0u; position < site.tenants; position++) {
        for (var path = 0u; path < WAITING_PATHS; path++) {
            let slot = path_slot(tenant_of(site, position).index, path);
            store(slot, load(slot) * vec4(weight, 1.0, 1.0, 1.0));
        }
    }
}

fn load_component(tenant: u32, path: u32) -> Component {
    let stored = load(path_slot(tenant, path));
    return Component(stored[0], stored[1], stored[2], stored[3]);
}

// An unshifted gamma of scale 1 at some time.
struct GammaAt {
    above: f32,
    density: f32,
    // The mean amount by which it exceeds that time.
    excess: f32,
}

fn gamma_at(shape: f32, time: f32) -> GammaAt {
    if time <= 0.0 {
        return GammaAt(1.0, 0.0, shape - time);
    }
    if time >= GAMMA_REACH {
        return GammaAt();
    }
    spend(GAMMA_TURNS);
    let gamma = upper_gamma(shape, time);
    let density_term = shape * gamma.next_term;
    return GammaAt(gamma.tail, density_term / max(time, 1e-20), (shape - time) * gamma.tail + density_term);
}

// The distribution of the time at the stations plus a delay drawn from `piece`.
fn tail_of_piece(component: Component, piece: Piece, latency: f32) -> Tail {
    let most = (latency - (piece.shortest + component.shift)) / component.scale;
    let least = (latency - (piece.longest + component.shift)) / component.scale;
    if most <= 0.0 || least >= GAMMA_REACH {
        return Tail(f32(most <= 0.0), 0.0);
    }
    let is_narrow = piece.longest - piece.shortest <= NARROW_PIECE * component.scale;
    let first = gamma_at(component.shape, select(least, 0.5 * (least + most), is_narrow));
    if is_narrow {
        return Tail(first.above, first.density / component.scale);
    }
    let last = gamma_at(component.shape, most);
    let width = max(most - least, 0.5 * NARROW_PIECE);
    return Tail(saturate((first.excess - last.excess) / width), max(first.above - last.above, 0.0) / width / component.scale);
}

// The same if the time at the stations were always its mean.
fn rough_tail_of_piece(component: Component, piece: Piece, latency: f32) -> Tail {
    let longest = piece.longest + component.shift + component.shape * component.scale;
    return Tail(saturate((longest - latency) / max(piece.longest - piece.shortest, 1e-15)), 0.0);
}

// What the requests of one tenant add to the share above `latency`, and to the density there.
fn tail_of_tenant(tenant: u32, latency: f32, is_rough: bool) -> vec4f {
    if recall() {
        return recalled;
    }
    var sums = vec4(0.0);
    for (var path = 0u; path < WAITING_PATHS; path++) {
        let component = load_component(tenant, path);
        if component.weight <= 0.0 {
            continue;
        }
        let delay = delay_of(tenant_at(tenant).site, PATHS[path].delay);
        for (var index = 0u; index < delay.pieces; index++) {
            let piece = piece_of(delay, index);
            var tail: Tail;
            if is_rough {
                tail = rough_tail_of_piece(component, piece, latency);
            } else if piece.share > 0.0 {
                tail = tail_of_piece(component, piece, latency);
            }
            sums += component.weight * piece.share * vec4(tail.above, tail.density, 0.0, 0.0);
        }
        spend(f32(delay.pieces));
    }
    return save(sums, f32(WAITING_PATHS));
}

fn mixture_at(latency: f32, is_rough: bool) -> Tail {
    let start = cursor;
    var part = vec4(0.0);
    if recall_step() {
        part = recalled;
    } else {
        for (var tenant = member; tenant < cluster.tenants && !paused; tenant += TEAM) {
            part += tail_of_tenant(tenant, latency, is_rough);
        }
        part = save_step(start, max(part, vec4(0.0)), 0.0);
    }
    let all = team_sum(part);
    return Tail(all[0], all[1]);
}

fn tail_at(latency: f32) -> Tail {
    return mixture_at(latency, false);
}

// The percentile if the time at the stations were always its mean.
fn guess_quantile(tail: f32) -> f32 {
    var low = SHORTEST_LATENCY;
    var high = LONGEST_LATENCY;
    for (var done = 0u; done < GUESS_BISECTIONS && !paused; done++) {
        let middle = midway(low, high);
        let is_low = mixture_at(middle, true).above > tail;
        low = select(low, middle, is_low);
        high = select(middle, high, is_low);
    }
    return high;
}
