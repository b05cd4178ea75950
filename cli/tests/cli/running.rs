//! A fleet that runs: newcomers, unequal nodes, and the files of the nodes that a plan leaves alone.

use std::collections::BTreeMap;
use std::fs;

use serde_json::{Value, json};

use crate::support::{Scratch, cacheplan, json, refusal, stdout};

const FLEET: &str = "examples/hosting.toml";

fn site(name: &str, nodes: &str, more: &str) -> String {
    format!("[[site]]\nname = '{name}'\nrate = '300/s'\nobjects = 40000\nnodes = [{nodes}]\n{more}\n")
}

/// The files that an export of `scenario` has for `node`.
fn files(scenario: &str, options: &[&str], node: usize) -> BTreeMap<String, String> {
    let scratch = Scratch::new();
    let export = json(&[&["export", scenario, "--out", &scratch.path("out")], options].concat());
    let paths = export["files"].as_array().unwrap().iter().map(|path| path.as_str().unwrap());
    let read = |path: &str| fs::read_to_string(scratch.path(&format!("out/{path}"))).unwrap();
    let own = paths.filter(|path| path.starts_with(&format!("node-{node}/")));
    own.map(|path| (path.to_owned(), read(path).replace(&scratch.path(""), ""))).collect()
}

#[test]
fn a_node_that_is_left_alone_gets_the_same_files() {
    for (server, partitioning) in
        [("varnish", "fixed"), ("nginx", "fixed"), ("varnish", "dynamic"), ("nginx", "dynamic")]
    {
        let (scratch, ram) = (Scratch::new(), "ram = '50 MB'");
        let head = format!(
            "[cluster]\nserver = '{server}'\nnodes = 3\nram = '100 MB'\npartitioning = '{partitioning}'\nbalancing = 'even'\n"
        );
        // The shop must gain a node, which changes what it sends to node 0.
        let shop = site("shop", "0", &format!("{ram}\nttl = '20 s'\ngoal.min_nodes = 2"));
        let sites = [site("a b", "1", ram), shop, site("blog", "0", ram), site("news", "2", ram)].concat();
        let running = scratch.write("running.toml", format!("{head}{sites}"));
        let asked = scratch.write("asked.toml", format!("{head}{}{sites}", site("new", "", "goal.dedicated = false")));
        let (out, steps) = (scratch.path("plan.toml"), scratch.path("steps"));
        let plan = json(&[
            "plan",
            &asked,
            "--minimize",
            "moves",
            "--set",
            "goal.min_hit_ratio=0.1",
            "--out",
            &out,
            "--steps",
            &steps,
        ]);
        let changed = Vec::from_iter(
            plan["steps"].as_array().unwrap().iter().map(|step| step["node"].as_u64().unwrap() as usize),
        );
        assert!(plan["value"] == 1.0 && (partitioning == "dynamic" || !changed.contains(&0)), "{plan}");

        let origins = ["--origin", "blog=10.0.0.2:80", "--origin", "news=10.0.0.3:80"];
        for form in [&["--fragment"][..], &origins] {
            let before = [&["--to", server], form].concat();
            let after = [&before[..], if form == origins { &["--origin", "new=10.0.0.9:80"] } else { &[] }].concat();
            for node in 0..3 {
                let (old, new) = (files(&running, &before, node), files(&out, &after, node));
                assert_eq!(old == new, !changed.contains(&node), "{server} {partitioning} {node}");
                if let Some(turn) = changed.iter().position(|&own| own == node) {
                    let step = format!("{steps}/step-{}.toml", turn + 1);
                    let has_newcomer = fs::read_to_string(&step).unwrap().contains("name = \"new\"");
                    assert_eq!(files(&step, if has_newcomer { &after } else { &before }, node), new);
                }
            }
        }
        let again = json(&["plan", &out]);
        assert_eq!((&again["value"], &again["steps"]), (&json!(0.0), &json!([])));
    }
}

#[test]
fn patterns_give_customers_their_least_ram() {
    let arguments = ["plan", FLEET, "--set", "site.blog*.goal.min_ram=1.5GB", "--set", "site.shop*.goal.max_ram=9GB"];
    let plan = json(&arguments);
    for site in plan["sites"].as_array().unwrap() {
        let ram: f64 = site["ram"].as_array().unwrap().iter().filter_map(Value::as_f64).sum();
        assert!(if site["name"].as_str().unwrap().starts_with("blog") { ram >= 1.5e9 } else { ram <= 9e9 }, "{site}");
    }
    let shares: f64 = plan["sites"].as_array().unwrap().iter().map(|site| site["cost"].as_f64().unwrap()).sum();
    assert!((shares / plan["cost"].as_f64().unwrap() - 1.0).abs() < 1e-12);
    assert!(refusal(&["plan", FLEET, "--set", "site.x*.goal.min_ram=1GB"]).contains("no name fits"));
}

#[test]
fn a_sweep_of_unequal_nodes_has_the_figures_of_eval() {
    let swept = json(&[
        "sweep",
        FLEET,
        "--vary",
        "node.1.weight=1,3",
        "--vary",
        "machine.old.price=40,50",
        "--where",
        "node.1.weight=3",
        "--best",
        "max:cost",
    ]);
    let evaluated = json(&["eval", FLEET, "--set", "node.1.weight=3", "--set", "machine.old.price=50"]);
    for figure in ["mean_latency", "hit_ratio", "cost"] {
        let [own, other] = [&swept["best"], &evaluated].map(|result| result[figure].as_f64().unwrap());
        assert!((own / other - 1.0).abs() < 1e-6, "{figure}: {own} against {other}");
    }
    assert!(refusal(&["sweep", FLEET, "--vary", "load=1,2", "--backend", "gpu"]).contains("on the CPU alone"));
}

#[test]
fn retired_nodes_are_emptied_and_leave_the_export() {
    let scratch = Scratch::new();
    let (out, deploy) = (scratch.path("plan.toml"), scratch.path("deploy"));
    stdout(&["export", FLEET, "--to", "varnish", "--out", &deploy]);
    let plan = json(&["plan", FLEET, "--minimize", "cost", "--set", "node.0.retire=true", "--out", &out]);
    assert!(!plan["added"].as_array().unwrap().is_empty() && plan["nodes"][0]["rate"] == 0.0, "{plan}");
    let exported = cacheplan(&["export", &out, "--to", "varnish", "--out", &deploy]).assert().success();
    assert!(String::from_utf8_lossy(&exported.get_output().stderr).contains("node-0 is left from an earlier export"));
    assert!(!fs::read_to_string(format!("{deploy}/front/default.vcl")).unwrap().contains("node0"));
}

#[test]
fn bad_nodes_are_refused_at_their_place() {
    for (assignment, cause) in [
        ("node.0.machine=huge", "no [[machine]] has that name"),
        ("node.0.weight=0", "weight"),
        ("cluster.nodes=9", "take its place"),
        ("site.blog1.nodes=[]", "`plan` places a newcomer"),
    ] {
        assert!(refusal(&["eval", FLEET, "--set", assignment]).contains(cause), "{assignment}");
    }
}

#[test]
fn the_report_opens_with_the_decision() {
    let scratch = Scratch::new();
    stdout(&["plan", FLEET, "--minimize", "cost", "--load", "2", "--report", &scratch.path("plan.html")]);
    let page = fs::read_to_string(scratch.path("plan.html")).unwrap();
    let headings = Vec::from_iter(page.split("<h2>").skip(1).map(|rest| rest.split_once('<').unwrap().0));
    assert_eq!(headings[..4], ["The promises", "The quotes", "What changes", "The cost of each customer"]);
    assert!(page.contains("The sites that have such a goal") && !page.contains("the slowest site"));
}

#[test]
fn overrides_are_a_change_or_get_a_warning() {
    let plan = |assignment: &str| json(&["plan", FLEET, "--minimize", "moves", "--set", assignment]);
    // Of shop1's ring, a quarter of the points are new.
    let weighted = plan("node.1.weight=3");
    assert_eq!((&weighted["steps"][0]["node"], &weighted["warm_ups"][0]["cold_share"]), (&json!(2), &json!(0.25)));
    let smaller = plan("node.1.ram=9GB");
    assert_eq!((&smaller["feasible"], &smaller["restarts"][0]["node"]), (&json!(true), &json!(2)));
    assert!(refusal(&["eval", FLEET, "--set", "node.1.ram=9GB"]).contains("brings the partitions of node 2"));
    assert!(plan("site.blog1.ttl=1h")["warnings"].to_string().contains("is taken to run already"));
}

#[test]
fn a_newcomer_comes_from_its_log() {
    let (scratch, log) = (Scratch::new(), "examples/access.log.gz");
    let (saved, newcomer) =
        (scratch.path("plan.toml"), (0..3000).map(|time| format!("{time} {} 9000\n", time * time % 401)));
    stdout(&["fit", log, "--nodes", "2", "--ram", "200MB", "--out", &saved]);
    let source = format!("new={}", scratch.write("new.tr", newcomer.collect::<String>()));
    let plan = |file: &str| json(&["plan", file, &source, "--minimize", "moves", "--effort", "0.1"]);
    assert!(plan(&saved)["warnings"].to_string().contains("new has no `nodes`"));

    let asked =
        scratch.write("asked.toml", fs::read_to_string(&saved).unwrap() + "[[site]]\nname = 'new'\nnodes = []\n");
    let placed = plan(&asked);
    assert_eq!((&placed["newcomers"], &placed["warm_ups"][0]["cold_share"]), (&json!(["new"]), &json!(1.0)));
}

#[test]
fn a_goal_that_a_sites_most_ram_rules_out_ends_the_search_for_more_machines() {
    let arguments = ["plan", FLEET, "--minimize", "cost", "--set", "site.shop2.goal.max_ram=1GB", "--json"];
    let plan: Value = serde_json::from_slice(&cacheplan(&arguments).assert().code(1).get_output().stdout).unwrap();
    assert!(plan["node_count"].as_u64().unwrap() < 10, "{plan}");
}
