// The load that requests put on CPUs and disks, and their mean latency through them.

// The offered load on one machine, in busy cores and busy disk channels.
struct Load {
    cpu: f32,
    // Σ rate × demand² at the CPU, which sets how long a backlog lasts.
    cpu_squared: f32,
    disk: f32,
}

fn add_cpu_work(offered: ptr<function, Load>, rate: f32, demand: f32) {
    (*offered).cpu += rate * demand;
    (*offered).cpu_squared += rate * demand * demand;
}

// Adds the load of a site on one of its nodes, where it has these RAM hits, disk hits and misses.
fn add_node_load(offered: ptr<function, Load>, site: u32, outcome: vec4f) {
    let rate = value(site + SITE_RATE) * value(LOAD) / (value(POPS) * value(site + SITE_SPREAD));
    let cacheable = rate * value(site + SITE_CACHEABLE);
    add_cpu_work(offered, rate, value(REQUEST_CPU));
    add_cpu_work(offered, cacheable * outcome.y, value(DISK_CPU));
    add_cpu_work(offered, cacheable * outcome.z + rate * value(site + SITE_UNCACHEABLE), value(FETCH_CPU));
    (*offered).disk += select(0.0, cacheable * (outcome.y + outcome.z), value(DISK) > 0.0) * value(DISK_TIME);
}

fn origin_load(site: u32, miss_ratio: f32, disk_share: f32) -> Load {
    let rate = value(site + SITE_RATE) * value(LOAD);
    let misses = rate * value(site + SITE_CACHEABLE) * miss_ratio;
    var offered = Load(0.0, 0.0, misses * disk_share * value(site + ORIGIN_DISK_TIME));
    add_cpu_work(&offered, misses + rate * value(site + SITE_UNCACHEABLE), value(site + ORIGIN_REQUEST_CPU));
    add_cpu_work(&offered, misses * disk_share, value(site + ORIGIN_DISK_CPU));
    return offered;
}

// A node or an origin under load.
struct Machine {
    cpu: Station,
    disk: Station,
    // The mean demand of the work in progress at the CPU.
    cpu_demand: f32,
}

fn new_machine(cores: f32, disk_channels: f32, offered: Load) -> Machine {
    let cpu_demand = ratio(offered.cpu_squared, offered.cpu);
    return Machine(new_station(cores, offered.cpu), new_station(disk_channels, offered.disk), cpu_demand);
}

fn machine_utilization(machine: Machine) -> f32 {
    return max(machine.cpu.utilization, machine.disk.utilization);
}

fn store_machine(slot: u32, machine: Machine) {
    store(slot, vec4(machine.cpu.servers, machine.cpu.utilization, machine.cpu.all_busy, machine.cpu.stretch));
    store(slot + 1u, vec4(machine.disk.servers, machine.disk.utilization, machine.disk.all_busy, machine.disk.stretch));
    store(slot + 2u, vec4(machine.cpu_demand));
}

fn load_machine(slot: u32) -> Machine {
    let cpu = load(slot);
    let disk = load(slot + 1u);
    return Machine(Station(cpu.x, cpu.y, cpu.z, cpu.w), Station(disk.x, disk.y, disk.z, disk.w), load(slot + 2u).x);
}

// The requests of one site through one kind of node.
struct Route {
    site: u32,
    outcome: vec4f,
    origin_disk_share: f32,
    node: Machine,
    origin: Machine,
}

// The mean latency of the cacheable requests, and of all.
fn route_latencies(route: Route) -> vec2f {
    let site = route.site;
    let node = route.node;
    let origin = route.origin;
    let request = value(REQUEST_CPU) * node.cpu.stretch;
    let trip = value(FETCH_CPU) * node.cpu.stretch + value(site + ORIGIN_REQUEST_CPU) * origin.cpu.stretch + value(site + ORIGIN_DELAY);
    let disk_read = value(DISK_CPU) * node.cpu.stretch + value(DISK_TIME) * node.disk.stretch;
    let origin_read = value(site + ORIGIN_DISK_CPU) * origin.cpu.stretch + value(site + ORIGIN_DISK_TIME) * origin.disk.stretch;
    let cacheable = request + route.outcome.y * disk_read + route.outcome.z * (trip + route.origin_disk_share * origin_read);
    return vec2(cacheable, value(site + SITE_CACHEABLE) * cacheable + value(site + SITE_UNCACHEABLE) * (request + trip));
}
