//! The flags of every command, as its help lists them.

use super::{BARE, Effect, effect, run};
use crate::support::stdout;

/// The command lines that each flag is added to.
const LINES: [&str; 17] = [
    "why access.log --set cluster.ram=0.3MB",
    "plan scenario.toml",
    "eval scenario.toml",
    "eval access.log --set cluster.disk=1MB",
    "sweep scenario.toml --vary site.a.zipf=0.5,1",
    "sweep access.log --vary cluster.disk=1MB,2MB",
    "fit access.log",
    "curve access.log",
    "inspect access.log",
    "sample access.log --out sample.parquet",
    "simulate scenario.toml --set site.*.objects=300 --requests 3000",
    "simulate access.log --hits-only --set cluster.ram=0.3MB",
    "export scenario.toml --to nginx --out deploy",
    "check scenario.toml access.log --set site.a.name=c.example",
    "devices",
    "init",
    "completions bash",
];

/// Each flag with a value that is not its default. Goals are out of reach.
const TRIED: &str = "
    --minimize ram; --mean 0.01ms; --p99 0.01ms; --hit-ratio 1; --nodes 3; --ram 0.2MB; --load 1.5; --server varnish;
    --set cluster.max_object_size=9kB; --log-format %v%h%l%u%t%r; --column size=4; --time-format s;
    --assume-size 1kB; --slice 8kB; --ignore-query utm_*; --only status=200; --request-share 10%;
    --sort; --keep 100; --salt secret; --max-objects 100; --max-sites 1; --out out.csv; --report report.html; --json;
    --steps steps; --all; --time-limit 0; --effort 2; --seed 1; --vary load=1,2; --where hit_ratio>2; --best max:mean_latency; --shard 1/2;
    --percentiles; --backend gpu; --device 0; --sums direct; --cpu-utilization 50%; --policy sieve; --sizes 1MB;
    --requests 1000; --warmup 100; --hits-only; --compare; --to varnish; --fragment; --listen 127.0.0.1:9000;
    --node 127.0.0.1:9001; --origin 127.0.0.1:9002; --origin-ca /ca.pem; --host a=a.example; --cache-dir /cache;
    --default-ttl 1h; --ignore-cookies a; --since 10s; --prometheus out.prom;
    --logged-ram 0.1MB; --event purge; --at 10s; --points points.csv; --random 5; --let x=1; --plot plot.svg;
    --per load; --across load; --pareto hit_ratio,mean_latency; --sensitivity hit_ratio; --per-node";

/// Flags that may leave the answer as it is in silence: the start of the command line, the flags, and why.
const EXCUSED: &[(&str, &str, &str)] = &[
    ("", "--help", "it is where the flags are read from"),
    ("devices", "--bench", "it takes minutes, and has a test of its own"),
    ("sweep", "--backend --device", "they say where to work, and every device must give the same rows"),
    ("", "--all", "it lifts a limit on the rows shown, which a short table does not reach"),
    ("plan", "--effort --seed", "they steer a search, and cannot change a plan that is the best"),
    ("sweep", "--sums", "it checks the sums in a slower way, which must give the same rows"),
    ("simulate access.log", "--seed", "a replay under LRU draws nothing at random"),
    ("", "--max-objects", "it bounds the memory, which this log is too short to fill"),
    ("simulate access.log", "--keep", "it bounds the memory, and a file that passes it is read again for the replay"),
    ("", "--salt", "it changes the hashes, which only a saved or thinned sample shows"),
    ("", "--sort", "it asks for an order of time, which this log has already"),
];

#[test]
fn every_flag_of_every_command() {
    let help = stdout(&["--help"]);
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    for command in
        listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).filter(|name| !["", "help"].contains(name))
    {
        assert!(LINES.iter().any(|line| line.starts_with(command)), "`{command}` needs a command line");
    }
    let mut faults = Vec::new();
    for line in LINES {
        let (command, before) = (line.split(' ').next().unwrap(), run(BARE, line));
        let help = stdout(&[command, "--help"]);
        let flags = help.lines().filter_map(|line| line.strip_prefix("      --")?.split(' ').next());
        for flag in flags.map(|name| format!("--{name}")) {
            let is_excused =
                |(own, flags, _): &(&str, &str, &str)| line.starts_with(own) && flags.split(' ').any(|own| own == flag);
            if EXCUSED.iter().any(is_excused) {
                continue;
            }
            let tried = TRIED.split(';').map(str::trim).find(|tried| tried.split(' ').next() == Some(&flag));
            let tried = tried.unwrap_or_else(|| panic!("{flag} needs a value to try"));
            let after = run(BARE, &format!("{line} {tried}"));
            // A usual key is reported by its path.
            let name = flag.trim_start_matches('-').replace("hit-ratio", "ratio");
            let found = if after.is_refused { Effect::Reported } else { effect(&before, &after, &name) };
            if matches!(found, Effect::Silent | Effect::Slandered) {
                faults.push(format!("{found:?}: {line} {tried}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
