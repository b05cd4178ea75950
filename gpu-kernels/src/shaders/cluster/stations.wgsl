// The stations of one machine, and the load on them.

// The load on each station of one machine. Every field adds up over the sites that use it.
struct Load {
    // Σ rate × demand, in busy servers.
    offered: vec3f,
    // Σ rate × half the mean square of the demand, which sets how long a backlog lasts.
    squared: vec3f,
    // The square of what the hottest objects add to `offered` on the node that a hash gives them to.
    hot_squared: vec3f,
}

// `before` plus `other` at `factor` times its traffic.
fn add_scaled(before: Load, factor: f32, other: Load) -> Load {
    return Load(
        before.offered + factor * other.offered, before.squared + factor * other.squared,
        before.hot_squared + factor * factor * other.hot_squared,
    );
}

// `amount` at one station, and nothing at the others.
fn only_at(station: u32, amount: f32) -> vec3f {
    return select(vec3(0.0), vec3(amount), vec3(CPU, DISK_CHANNEL, NETWORK) == vec3(station));
}

// A node or an origin under load: the fields of a `Station` for each station, and `Load::squared`.
struct Machine {
    servers: vec3f,
    utilization: vec3f,
    all_busy: vec3f,
    queueing: vec3f,
    squared_load: vec3f,
}

fn new_machine(cores: f32, disk_channels: f32, load: Load) -> Machine {
    let cpu = new_station(cores, load.offered[CPU]);
    let disk = new_station(disk_channels, load.offered[DISK_CHANNEL]);
    let link = new_station(1.0, select(0.0, load.offered[NETWORK], HAS_BYTE_COSTS));
    return Machine(
        vec3(cores, disk_channels, 1.0), vec3(cpu.utilization, disk.utilization, link.utilization),
        vec3(cpu.all_busy, disk.all_busy, link.all_busy), vec3(cpu.queueing, disk.queueing, link.queueing), load.squared,
    );
}

fn station_of(machine: Machine, kind: u32) -> Station {
    return Station(machine.servers[kind], machine.utilization[kind], machine.all_busy[kind], machine.queueing[kind]);
}

// The highest utilisation of a machine under `load`, if it is the one that a hash loads most.
fn busiest_utilization(machine: Machine, load: Load) -> f32 {
    let each = machine.utilization + sqrt(load.hot_squared) / machine.servers;
    return max(max(each[CPU], each[DISK_CHANNEL]), each[NETWORK]);
}

fn store_node(kind: u32, node: Machine) {
    store(kind_slot(kind), vec4(node.utilization, node.squared_load[CPU]));
    store(kind_slot(kind) + 1u, vec4(node.all_busy, node.squared_load[DISK_CHANNEL]));
    store(kind_slot(kind) + 2u, vec4(node.queueing, node.squared_load[NETWORK]));
}

fn load_node(kind: u32) -> Machine {
    let a = load(kind_slot(kind));
    let b = load(kind_slot(kind) + 1u);
    let c = load(kind_slot(kind) + 2u);
    return Machine(vec3(cluster.cores, cluster.disk_channels, 1.0), a.xyz, b.xyz, c.xyz, vec3(a[3], b[3], c[3]));
}
