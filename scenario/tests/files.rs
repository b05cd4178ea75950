//! Scenario files as people write them, and as a release saves them.

use std::path::{Path, PathBuf};

use cacheplan_scenario::{Document, to_toml};
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Cluster, Server};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SHOP: &str = r#"version = 1

[cluster]
nodes = 2
ram = "1 GB"

[[site]]
name = "www.shop.example"
rate = "100/s"
updates = [{ share = 0.5, every = "1 h" }]
"#;

fn read(bytes: &[u8], overrides: &[&str]) -> Result<Model, String> {
    let read = || {
        let mut document = Document::parse("shop.toml", bytes)?;
        overrides.iter().try_for_each(|assignment| document.set(assignment))?;
        document.read()
    };
    read().map(|scenario| scenario.model).map_err(|error| error.to_string())
}

fn scenarios_in(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "toml") && !path.ends_with("Cargo.toml"))
        .collect()
}

#[test]
fn every_shipped_scenario_is_saved_and_read_back_unchanged() {
    let paths =
        ["fixtures/reference", "fixtures/reference/plan", "examples", "examples/papers"].map(scenarios_in).concat();
    assert!(paths.len() > 45);
    for path in paths {
        let model = read(&std::fs::read(&path).unwrap(), &[]).unwrap();
        assert_eq!(read(to_toml(&model).unwrap().as_bytes(), &[]), Ok(model), "{}", path.display());
    }
}

#[test]
fn encodings_line_endings_and_letter_case_change_nothing() {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{SHOP}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let variants = [
        format!("\u{FEFF}{SHOP}").into_bytes(),
        SHOP.replace('\n', "\r\n").into_bytes(),
        SHOP.replace('\n', "\r").into_bytes(),
        SHOP.to_uppercase().replace("WWW.SHOP.EXAMPLE", "www.shop.example").into_bytes(),
        utf16("\u{FEFF}", u16::to_le_bytes),
        utf16("\u{FEFF}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    let clean = read(SHOP.as_bytes(), &[]).unwrap();
    variants.iter().for_each(|bytes| assert_eq!(read(bytes, &[]).as_ref(), Ok(&clean)));
}

#[test]
fn errors_name_the_place_and_the_cause() {
    let cases = [
        ("nodes = 2", "nodse = 2", "shop.toml:4:1: unknown key `cluster.nodse`; did you mean `nodes`?"),
        ("rate =", "rat =", "shop.toml:9:1: unknown key `site.www.shop.example.rat`; did you mean `rate`?"),
        ("\"1 GB\"", "1000", "shop.toml:5:7: `cluster.ram`: `1000` has no unit"),
        ("100/s", "-100/s", "shop.toml:9:8: `site.www.shop.example.rate`: `-100/s` is negative"),
        ("0.5", "1.5", "shop.toml:10:22: `site.www.shop.example.updates.0.share` must be between 0 and 1"),
        (
            "}]",
            "}, { share = 0.6, every = \"1 d\" }]",
            "shop.toml:10:11: `site.www.shop.example.updates` has shares that add up to 1.1",
        ),
        (
            "rate =",
            "nodes = [2]\nrate =",
            "shop.toml:9:9: `site.www.shop.example.nodes` names node 2, which does not exist",
        ),
        (
            "GB\"\n\n[[site]]",
            "GB\"\npartitioning = \"fixed\"\n[[site]]\nram = \"2 GB\"",
            "shop.toml:8:7: `site.www.shop.example.ram` brings the partitions of node 0",
        ),
        ("rate = \"100/s\"\n", "", "shop.toml:7:1: `site.www.shop.example.rate` is missing"),
        ("version = 1", "version = 2", "shop.toml:1:11: `version` is 2, but this release reads only version 1"),
        ("[cluster]", "[queue]", "shop.toml:3:1: `queue` belongs to another model"),
        ("[[site]]", "[site]", "shop.toml:7:1: `site`: expected a list of tables"),
        ("nodes = 2", "nodes = 2\nNodes = 3", "shop.toml:5:1: `nodes` is given twice"),
        ("nodes = 2", "nodes = 20000", "shop.toml:4:9: `cluster.nodes` is 20000, above the limit of 10000"),
        ("nodes = 2", "nodes = = 2", "shop.toml:4:9: not valid TOML"),
    ];
    for (good, bad, expected) in cases {
        let message = read(SHOP.replace(good, bad).as_bytes(), &[]).unwrap_err();
        assert!(message.starts_with(expected), "{message}");
    }
    assert!(
        read(b"# caf\xE9", &[]).unwrap_err().starts_with("shop.toml:1:6: the next byte is neither UTF-8 nor UTF-16")
    );
    assert!(read(format!("a = {}", "[".repeat(100_000)).as_bytes(), &[]).unwrap_err().contains("recurs"));
}

#[test]
fn overrides_reach_any_key_and_errors_quote_them() {
    let overrides = [
        "site.www.shop.example.origin.delay=7ms",
        "site.*.nodes=[1]",
        "site.0.updates.0.every=2min",
        "site.*.ram=[1MB]",
    ];
    let Ok(Model::Cluster(cluster)) = read(SHOP.as_bytes(), &overrides) else { panic!() };
    let site = &cluster.sites[0];
    assert_eq!((site.origin.delay, site.nodes.as_deref()), (Some(0.007), Some(&[1][..])));
    assert!(to_toml(&Model::Cluster(cluster)).unwrap().contains(r#"every = "2 min""#));

    for (assignment, cause) in [
        ("cluster.rma=1GB", "did you mean `ram`"),
        ("site.shop.rate=1/s", "nothing is named"),
        ("load=-1", "negative"),
        ("load", "KEY=VALUE"),
    ] {
        let message = read(SHOP.as_bytes(), &[assignment]).unwrap_err();
        assert!(message.starts_with(&format!("option `set` {assignment}: ")) && message.contains(cause), "{message}");
    }
}

#[test]
fn varying_a_key_equals_setting_it() {
    let scenario = Document::parse("shop.toml", SHOP.as_bytes()).unwrap().read().unwrap();
    for (path, text) in [
        ("cluster.policy", "fifo"),
        ("site.*.ttl", "1min"),
        ("site.www.shop.example.origin.ram", "1GB"),
        ("cluster.nodes", "5"),
    ] {
        let (key, mut model) = (scenario.key(path).unwrap(), scenario.model.clone());
        key.apply(&mut model, key.parse_values(text).unwrap()[0]);
        assert_eq!(Ok(model), read(SHOP.as_bytes(), &[&format!("{path}={text}")]));
    }
    assert_eq!(scenario.key("load").unwrap().parse_values("0.1..0.4:4").unwrap(), [0.1, 0.2, 0.3, 0.4]);
    assert_eq!(scenario.key("cluster.nodes").unwrap().parse_values("4..1").unwrap(), [4.0, 3.0, 2.0, 1.0]);
    assert!(scenario.key("site.*.name").is_err() && scenario.key("load").unwrap().parse_values("0..1:3:log").is_err());
}

fn cluster(text: &str, overrides: &[&str]) -> Cluster {
    match read(text.as_bytes(), overrides) {
        Ok(Model::Cluster(cluster)) => cluster,
        other => panic!("{other:?}"),
    }
}

#[test]
fn each_optional_key_changes_the_model_and_survives_saving() {
    let assignments = [
        "cluster.policy=s3-fifo",
        "cluster.start=cold",
        "cluster.server=nginx",
        "cluster.hot_objects=false",
        "cluster.bandwidth=10Gbit/s",
        "cluster.byte_cpu=0.15ns",
        "cluster.fetch_byte_cpu=0.4ns",
        "cluster.admit_after=2",
        "cluster.coalescing=true",
        "cluster.lock_poll=500ms",
        "cluster.duplicate_fetches=true",
        "cluster.stale_while_updating=true",
        "cluster.clock_step=1s",
        "cluster.grace=10s",
        "origin.delay_p99=300ms",
        "origin.bandwidth=1Gbit/s",
        "site.0.origin.delay_p99=1s",
        "site.0.max_object_size=unbounded",
        "site.0.admit_after=1",
        "site.0.goal.min_byte_hit_ratio=80%",
        "goal.overall.max_origin_bandwidth=100MB/s",
        "goal.cautious=true",
        "goal.tune=[max_object_size,admit_after]",
        "goal.origin_price_per_gb=0.02",
        "goal.price_period=1h",
    ];
    for assignment in assignments {
        let changed = cluster(SHOP, &[assignment]);
        assert_ne!(changed, cluster(SHOP, &[]), "{assignment}");
        assert_eq!(cluster(&to_toml(&Model::Cluster(changed.clone())).unwrap(), &[]), changed, "{assignment}");
    }
    assert!(read(SHOP.as_bytes(), &["goal.tune=[admit_afer]"]).unwrap_err().contains("did you mean `admit_after`"));
}

#[test]
fn a_server_fills_the_keys_that_are_not_given() {
    let preset = |server: Server| {
        let mut cluster = cluster(SHOP, &[]);
        server.apply(&mut cluster);
        cluster
    };
    let with_keys = |keys: &str| SHOP.replace("[cluster]", &format!("[cluster]\n{keys}"));
    let (varnish, set_varnish) = (preset(Server::Varnish), ["cluster.server=varnish"]);
    assert_eq!(cluster(&with_keys("server = 'varnish'"), &[]), varnish);

    // Defaults that a saved file spells out are not the user's, and nor are another server's values.
    assert_eq!(cluster(&with_keys("server = 'varnish'\nrequest_cpu = '100 us'  # assumed"), &[]), varnish);
    for saved in [cluster(SHOP, &[]), preset(Server::Nginx)] {
        assert_eq!(cluster(&to_toml(&Model::Cluster(saved)).unwrap(), &set_varnish), varnish);
    }

    for own in [
        cluster(&with_keys("request_cpu = '3 ms'  # assumed\ncoalescing = false\nserver = 'varnish'"), &[]),
        cluster(&with_keys("request_cpu = '3 ms'\ncoalescing = false"), &set_varnish),
        cluster(SHOP, &["cluster.request_cpu=3ms", "cluster.coalescing=false", set_varnish[0]]),
    ] {
        assert_eq!((own.request_cpu, own.coalescing, own.byte_cpu), (3e-3, false, varnish.byte_cpu));
        assert_eq!(cluster(&to_toml(&Model::Cluster(own.clone())).unwrap(), &[]), own);
    }
}

#[test]
fn a_level_may_give_the_workload() {
    let text = "model = 'hierarchy'\nhierarchy.rate = '1/s'\n[[level]]\nservice_time = '1ms'\nram = '1GB'\nzipf = 1.1\n[[level]]\nservice_time = '1ms'";
    let Ok(Model::Hierarchy(hierarchy)) = read(text.as_bytes(), &[]) else { panic!() };
    assert_eq!(hierarchy.popularity.zipf, 1.1);
    assert!(read(text.as_bytes(), &["hierarchy.zipf=0.9"]).unwrap_err().contains("all levels share one workload"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_is_refused_by_name_or_evaluates(damage in prop::collection::vec((0..SHOP.len(), any::<u8>()), 1..4)) {
        let mut bytes = SHOP.as_bytes().to_vec();
        damage.into_iter().for_each(|(position, byte)| bytes[position] = byte);
        match read(&bytes, &[]) {
            Ok(model) => prop_assert!(model.evaluate(Default::default()).is_ok()),
            Err(message) => prop_assert!(message.starts_with("shop.toml"), "{}", message),
        }
    }

    #[test]
    fn any_name_survives_saving(name in "(?s).{1,12}") {
        let Ok(Model::Cluster(mut cluster)) = read(SHOP.as_bytes(), &[]) else { panic!() };
        cluster.sites[0].name = name;
        let model = Model::Cluster(cluster);
        prop_assert_eq!(read(to_toml(&model).unwrap().as_bytes(), &[]), Ok(model));
    }
}

#[test]
fn an_override_reaches_a_site_of_any_name() {
    let names =
        ["a", "a=b", "a=b.c=d", "a.example", " a b ", "say \"hi\".", "\"q\"", "it's", "*.example", "*", "0", "[é]"];
    let file: String = names.iter().map(|name| format!("[[site]]\nname = {name:?}\nrate = '1/s'\n")).collect();
    let changed = |assignment: &str| {
        let Model::Cluster(cluster) = read(file.as_bytes(), &[assignment]).unwrap() else { unreachable!() };
        cluster
            .sites
            .into_iter()
            .filter(|site| site.origin.delay == Some(1.5))
            .map(|site| site.name)
            .collect::<Vec<_>>()
    };
    for name in names {
        let bare = if name == "*" { &names[..] } else { &[name] };
        assert_eq!(changed(&format!("site.{name}.origin.delay=1.5s")), bare);
        assert_eq!(changed(&format!("site.\"{name}\".origin.delay=1.5s")), [name]);
        assert_eq!(changed(&format!("site.'{name}'.origin={{ delay = '1.5s' }}")), [name]);
    }
    let Model::Cluster(renamed) = read(file.as_bytes(), &["site.a.name=x=y.z"]).unwrap() else { unreachable!() };
    assert_eq!(renamed.sites[0].name, "x=y.z");
}

#[test]
fn lists_of_decimals_keep_their_numbers_and_move_no_error() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/saved/version-1/fitted.toml");
    let fitted = std::fs::read_to_string(path).unwrap();
    // A comment leaves a list to the TOML parser.
    assert_eq!(
        read(fitted.as_bytes(), &[]).unwrap(),
        read(fitted.replace(" = [", " = [ # slowly\n").as_bytes(), &[]).unwrap()
    );
    let cases = [
        ("nodes = [0.0,\n  1.5]", "shop.toml:12:3: `site.www.shop.example.nodes`"),
        ("nodes = [0.0, 1.0] x", "shop.toml:11:20: not valid TOML"),
        ("nodes = [0.0, 01.0]", "shop.toml:11:15: not valid TOML"),
    ];
    for (line, start) in cases {
        let message = read(format!("{SHOP}{line}").as_bytes(), &[]).unwrap_err();
        assert!(message.starts_with(start), "{message}");
    }
}
