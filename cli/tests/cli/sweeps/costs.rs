//! `cluster.machine`, and the column `cost`.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{number, sweep, warnings, written};
use crate::support::{Scratch, json, refusal, stdout};

const ALL: &str = "cluster.machine=small,flash,a \"quoted\" name that is longer than any cell";
const FLEET: &str = r#"
    [[machine]]
    name = 'small'
    price = 60
    cores = 2
    ram = '1 GB'
    [[machine]]
    name = 'flash'
    price = 260
    disk = '40 GB'
    bandwidth = '1 Gbit/s'
    [[machine]]
    name = 'a "quoted" name that is longer than any cell'
    price = 190.5
    ram = '6 GB'
    [[site]]
    name = 'shop'
    rate = '3000/s'
    objects = 900000
"#;

fn fleet(scratch: &Scratch, keys: &str) -> String {
    scratch.write("fleet.toml", format!("cluster.ram = '2 GB'\n{keys}\n{FLEET}"))
}

/// A plan may put a site on only some of the nodes, which a sweep does not try. With one site, it has no such choice.
#[test]
fn the_cheapest_row_costs_what_the_plan_does() {
    let (scratch, mut machines) = (Scratch::new(), std::collections::BTreeSet::new());
    for seed in 0..16 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (load, mean, pops) =
            (random.random_range(0.3..9.0), random.random_range(3.0..25.0), random.random_range(1..4));
        let per_gb = if seed % 2 == 0 { 0.0 } else { random.random_range(0.001..0.05) };
        let goals =
            format!("goal = {{ minimize = 'cost', mean_latency = '{mean} ms', origin_price_per_gb = {per_gb} }}");
        let path = fleet(&scratch, &format!("load = {load}\ncluster.pops = {pops}\n{goals}"));
        let (plan, best) = (json(&["plan", &path]), &json(&sweep(&path, &[ALL, "cluster.nodes=1..80"], &[]))["best"]);
        assert!((number(best, "cost") / number(&plan, "cost") - 1.0).abs() < 1e-5, "{seed}: {best} {}", plan["cost"]);
        assert_eq!(
            (&best["cluster.machine"], &best["cluster.nodes"]),
            (&plan["machine"], &plan["node_count"]),
            "{seed}"
        );
        machines.insert(plan["machine"].to_string());
    }
    assert!(machines.len() > 1);
}

#[test]
fn a_machine_gives_its_hardware_and_the_cluster_the_rest() {
    let scratch = Scratch::new();
    let hardware: [&[&str]; 3] = [
        &["--ram", "1GB", "--set", "cluster.cores=2"],
        &["--set", "cluster.disk=40GB", "--set", "cluster.bandwidth=1Gbit/s"],
        &["--ram", "6GB"],
    ];
    let plain = fleet(&scratch, "");
    let expected = hardware.map(|keys| number(&json(&[&["eval", &plain], keys].concat()), "mean_latency"));
    // What the file's own machine gives must not pass to the others.
    for named in ["", "cluster.machine = 'flash'", "cluster.machine = 'small'"] {
        let path = fleet(&scratch, named);
        for ((row, expected), price) in
            written(&sweep(&path, &[ALL], &[])).iter().zip(expected).zip([60.0, 260.0, 190.5])
        {
            assert!(
                (number(row, "mean_latency") / expected - 1.0).abs() < 1e-4 && number(row, "cost") == price,
                "{row}"
            );
            let key = format!("cluster.machine={}", row["cluster.machine"]);
            assert_eq!(number(&json(&["eval", &path, "--set", &key]), "mean_latency"), expected);
        }
        let cheapest = ["--minimize", "cost", "--mean", "9ms"];
        assert_eq!(
            json(&[&["plan", &path], &cheapest[..]].concat())["machines"],
            json(&[&["plan", &fleet(&scratch, "")], &cheapest[..]].concat())["machines"]
        );
    }
}

#[test]
fn an_override_or_a_later_axis_wins_over_the_machine() {
    let scratch = Scratch::new();
    let path = fleet(&scratch, "cluster.machine = 'small'");
    let hits = |arguments: &[&str]| Vec::from_iter(written(arguments).iter().map(|row| number(row, "hit_ratio")));
    let own = hits(&sweep(&path, &["cluster.ram=1GB,3GB"], &[]));
    assert!(own[0] < own[1]);
    assert_eq!(hits(&sweep(&path, &["cluster.machine=small"], &["--ram", "3GB"])), own[1..]);
    assert_eq!(hits(&sweep(&path, &["cluster.machine=small", "cluster.ram=1GB,3GB"], &[])), own);
    assert!(warnings(&sweep(&path, &["cluster.ram=1GB,3GB", "cluster.machine=small"], &[])).contains("a later axis"));
    assert_eq!(warnings(&["eval", &path, "--set", "machine.small.ram=3GB"]), "");
    assert!(warnings(&["eval", &path, "--set", "machine.flash.ram=3GB"]).contains("no effect"));
}

#[test]
fn a_plan_of_a_named_machine_opens_as_it_was_planned() {
    let scratch = Scratch::new();
    let (path, saved) = (fleet(&scratch, "cluster.machine = 'small'"), scratch.path("plan.toml"));
    for objective in ["latency", "nodes", "ram", "cost"] {
        let plan = json(&["plan", &path, "--minimize", objective, "--mean", "33ms", "--out", &saved]);
        assert_eq!(json(&["eval", &saved])["mean_latency"], plan["mean_latency"], "{objective}");
        let text = std::fs::read_to_string(&saved).unwrap();
        assert_eq!(text.contains("\nmachine = "), objective != "ram");
        let ram = cacheplan_scenario::Kind::Room.format(number(&plan, "ram"));
        assert!(text.split("[origin]").next().unwrap().contains(&format!("\nram = \"{ram}\"")), "{objective}");
    }
    assert!(!stdout(&["eval", &path]).contains("cluster.cores"), "the machine's cores are not assumed");
}

#[test]
fn a_saved_plan_passes_its_machines_hardware_to_no_other() {
    let scratch = Scratch::new();
    let (path, saved) = (fleet(&scratch, ""), scratch.path("plan.toml"));
    assert_eq!(json(&["plan", &path, "--minimize", "cost", "--mean", "3ms", "--out", &saved])["machine"], "flash");
    let latencies = |path| {
        Vec::from_iter(
            written(&sweep(path, &[ALL, "cluster.nodes=1"], &[])).iter().map(|row| number(row, "mean_latency")),
        )
    };
    assert_eq!(latencies(&saved), latencies(&path));
    assert_eq!(json(&sweep(&saved, &["load=1"], &[]))["best"]["cost"], 260.0);

    assert_eq!(warnings(&["eval", &saved]), "");
    let edited = scratch.write("edited.toml", std::fs::read_to_string(&saved).unwrap().replacen("40 GB", "9 GB", 1));
    assert_eq!(
        warnings(&["eval", &edited]),
        "`cluster.disk` has no effect: `cluster.machine` is flash, which has its own"
    );
}

#[test]
fn each_part_of_a_cost_may_be_an_axis() {
    let scratch = Scratch::new();
    let axes = [
        "machine.flash.price=9,11",
        "cluster.machine=flash,small",
        "cluster.nodes=1,3",
        "cluster.pops=1,2",
        "goal.origin_price_per_gb=0,0.02",
        "goal.price_period=1h,1d",
    ];
    for row in written(&sweep(&fleet(&scratch, ""), &axes, &[])) {
        let price = if row["cluster.machine"] == "flash" { number(&row, "machine.flash.price") } else { 60.0 };
        let gigabytes = number(&row, "origin_bandwidth") * number(&row, "goal.price_period") / 1e9;
        let expected = price * number(&row, "cluster.nodes") * number(&row, "cluster.pops")
            + gigabytes * number(&row, "goal.origin_price_per_gb");
        assert!((number(&row, "cost") / expected - 1.0).abs() < 1e-6, "{row}");
    }
}

#[test]
fn a_sole_machine_gives_only_its_price_and_several_need_a_name() {
    let scratch = Scratch::new();
    let site = "[[site]]\nrate = '90/s'\nobjects = 900000";
    let [priced, bare] = [("priced.toml", "machine = [{ price = 7, ram = '1 MB' }]"), ("bare.toml", "")]
        .map(|(name, keys)| scratch.write(name, format!("{keys}\n{site}")));
    let [with, without] = [&priced, &bare].map(|path| written(&sweep(path, &["cluster.nodes=3"], &[])).remove(0));
    assert_eq!((number(&with, "cost"), &with["hit_ratio"], without.get("cost")), (21.0, &without["hit_ratio"], None));

    let several = fleet(&scratch, "");
    assert!(
        refusal(&sweep(&several, &["load=1"], &["--best", "cost"])).contains("--vary cluster.machine=small,flash,")
    );
    assert!(refusal(&["eval", &several, "--set", "cluster.machine=smal"]).contains("did you mean `small`"));
    assert!(refusal(&sweep(&bare, &["cluster.machine=small"], &[])).contains("no [[machine]]"));
}
