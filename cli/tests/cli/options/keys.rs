//! The keys of every model, under each command that takes it.

use cacheplan_scenario::Document;

use super::{BARE, Effect, effect, run};
use crate::support::repository;

/// Two nodes with all that can be switched on, so that no key has a reason to be idle.
const FULL: &str = "
[cluster]
nodes = 2
ram = '2 MB'
disk = '5 MB'
coalescing = true
[origin]
ram = '1 MB'
[[surge]]
name = 'sale'
factor = 2
[[machine]]
name = 'small'
price = 10
[[site]]
name = 'a'
rate = '2000/s'
objects = 1000
ttl = '1 s'
updates = [{ share = 0.1, every = '10 s' }]
[[site]]
name = 'b'
rate = '500/s'
objects = 1000
";

/// A value for each key, by the end of its path, that differs from those of the scenarios. Goals are out of reach.
const VALUES: &str = "
    formulas=published load=1.5 server=varnish cluster.machine=small pops=2 cluster.nodes=3 site.0.nodes=[0] ram=3MB disk=8MB policy=fifo
    partitioning=equal balancing=even hot_objects=true cluster.start=cold cores=1 disk_channels=1 bandwidth=0.9Gbit/s
    request_cpu=0.3ms byte_cpu=1ns disk_cpu=1ms fetch_cpu=0.5ms fetch_byte_cpu=2ns disk_time=0.3ms max_object_size=10kB
    admit_after=2 object_overhead=5kB coalescing=FLIPPED lock_poll=0.5s duplicate_fetches=true stale_while_updating=true
    grace=2s clock_step=1s delay=80ms delay_p99=400ms name=z rate=0.3/s site.0.rate=1500/s uncacheable=0.2
    object_size=30kB objects=3000 zipf=0.5 ttl=0.5s share=0.005 every=1s minimize=ram max_utilization=0.001
    mean_latency=0.01ms p99_latency=0.01ms min_hit_ratio=1 max_origin_rate=0.1/s min_byte_hit_ratio=1
    max_origin_bandwidth=1B/s min_nodes=3 max_nodes=1 pinned=true survive_node_loss=true max_moves=0 max_fleet=1
    min_ram=1TB max_ram=1kB importance=100 dedicated=true survive_zone_loss=true max_restarts=0 store_number=7
    ignore_query=[\"fbclid\"]
    count=3 node.0.machine=small node.1.machine=small weight=3 zone=c retire=true
    max_error_ratio=0 cautious=true tune=[\"admit_after\"] origin_price_per_gb=1 price_period=1d surge.0.site=b factor=100 price=20
    servers=2 slots=3 service_time=0.2ms step_rate=90/s elapsed=2s caches=3 miss_ratio=0.5 request_delay=1ms
    reply_delay=1ms miss_delay=1ms cached_objects=10 discipline=fifo kind=exponential mean=1.5s shape=2 scv=3 step=0.5s
    update_rate=1/s cacheable=0.9 setup_time=1ms buffer=8kB pass_time=1us copy_rate=100MB/s other_rate=10/s capacity=2
    protocol=polling proxies=2 message_size=1kB lease=1s ttl_fraction=0.5 min_ttl=1min max_ttl=20s max_leases=3
    ctmc.start=down ctmc.target=down ctmc.states=[\"down\",\"up\"] 0.from=spare 0.to=spare";

/// Keys that may leave the answer as it is in silence: the start of the command line, the ends of their paths, and why.
const EXCUSED: &[(&str, &str, &str)] = &[
    ("", "version model", "they say what the file is, and another value is refused"),
    ("", "name", "it is a label, which shows only where the item is listed"),
    ("plan", "site.0.goal.pinned", "it forbids a move that the best plan may not want anyway"),
    ("plan", "store_number", "the saved plan passes it on to an export"),
    ("plan", "site.0.goal.importance", "it tilts a choice that the best plan may make anyway"),
    ("export", "stale_while_updating", "nginx gets it anyway, unless the plan is for nginx and leaves it out"),
    ("check", "hot_objects", "it moves a utilisation, which shows only above the cap"),
    ("check", "ignore_query", "it drops a parameter that this log does not have"),
    ("why", "coalescing duplicate_fetches", "they are for requests that come during a fetch, and this log has none"),
    ("why", "ignore_query", "it drops a parameter that this log does not have"),
    ("check", "max_error_ratio", "it is a limit on errors, and this log has none"),
    (
        "eval",
        "survive_node_loss survive_zone_loss surge.0.site",
        "it adds a condition, which shows only if a goal is missed in it",
    ),
];

fn ends_with(path: &str, end: &str) -> bool {
    format!(".{path}").ends_with(&format!(".{end}"))
}

fn value_for(path: &str, scenario: &str) -> String {
    let values = VALUES.split_whitespace().map(|entry| entry.split_once('=').unwrap());
    let (_, value) =
        values.filter(|(end, _)| ends_with(path, end)).max_by_key(|(end, _)| end.len()).unwrap_or_else(|| {
            panic!("`{path}` needs a value to try");
        });
    value.replace("FLIPPED", &(!scenario.contains("coalescing")).to_string())
}

/// Sets each key of `scenario` in turn, under each of `commands`.
fn walk(scenario: &str, commands: &[&str]) {
    let paths = Document::parse("", scenario.as_bytes()).unwrap().read().unwrap().key_paths();
    let mut faults = Vec::new();
    for command in commands {
        let line = format!("{command} scenario.toml {}", if command.starts_with("check") { "access.log" } else { "" });
        let before = run(scenario, &line);
        for path in &paths {
            let is_excused = EXCUSED.iter().any(|(start, ends, _)| {
                command.starts_with(start) && ends.split_whitespace().any(|end| ends_with(path, end))
            });
            if is_excused {
                continue;
            }
            let after = run(scenario, &format!("{line} --set {path}={}", value_for(path, scenario)));
            let found = effect(&before, &after, path.rsplit('.').next().unwrap());
            if matches!(found, Effect::Silent | Effect::Slandered) {
                faults.push(format!("{found:?}: {command} {path}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

const EVAL: &str = "eval --json";
const PLAN: &str = "plan --json --effort 0.01";
const SIMULATE: &str = "simulate --json --requests 5000 --warmup 5000";

#[test]
fn the_keys_of_a_bare_cluster() {
    let (sweep, export) =
        ("sweep --backend cpu --percentiles --out - --vary site.b.rate=100/s,200/s", "export --to nginx --out deploy");
    walk(BARE, &[EVAL, PLAN, SIMULATE, sweep, export]);
}

#[test]
fn the_keys_of_a_full_cluster() {
    walk(FULL, &[EVAL, SIMULATE]);
    walk(&format!("{FULL}[goal]\nminimize = 'cost'\nmax_fleet = 2\norigin_price_per_gb = 0.01"), &[PLAN]);
}

#[test]
fn the_keys_of_unequal_nodes() {
    let nodes = "[[node]]\nzone = 'a'\n[[node]]\nzone = 'b'\ncores = 2";
    walk(&format!("{}{nodes}", FULL.replace("nodes = 2\n", "")), &[EVAL, PLAN, SIMULATE]);
}

#[test]
fn the_keys_of_a_cluster_beside_a_log() {
    walk(BARE, &["fit access.log", "simulate --json --hits-only access.log"]);
    walk(&BARE.replace("'a'", "'c.example'"), &["check --json"]);
    walk(
        "[cluster]\nnodes = 2\nram = '0.2 MB'\n[[site]]\nname = 'c.example'\nrate = '1/s'",
        &["why --json access.log"],
    );
}

#[test]
fn the_keys_of_the_other_models() {
    let example = |name: &str| std::fs::read_to_string(repository().join(format!("examples/{name}.toml"))).unwrap();
    for name in ["papers/nikolov", "papers/ciciani-warmup"] {
        walk(&example(name), &[EVAL]);
    }
    let queue = "model = 'queue'\n[queue]\nrate = '80/s'\nservice_time = '10 ms'\nslots = 5\nstep_rate = '20/s'\nelapsed = '0.1 s'";
    let levels = example("papers/lam-truong").replace("\"0/s\"", "\"100/s\"").replace("formulas", "# formulas");
    for scenario in
        [queue.into(), levels, example("edge-and-shield"), example("papers/takahashi-takenaka"), example("consistency")]
    {
        walk(&scenario, &[EVAL, SIMULATE]);
    }
    let transitions = "[{ from = 'up', to = 'down', rate = '1/s' }, { from = 'down', to = 'up', rate = '2/s' }]";
    walk(&format!("model = 'ctmc'\n[ctmc]\ntransitions = {transitions}"), &[EVAL]);
}
