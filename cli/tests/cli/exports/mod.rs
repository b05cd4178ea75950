//! `export`: the files that it writes.

#[path = "../../../../export/tests/harness/scenarios.rs"]
mod scenarios;

use std::fs;

use self::scenarios::{PLAN, awkward_plan};
use crate::support::{Scratch, json, refusal, stdout};

fn read(scratch: &Scratch, name: &str) -> String {
    fs::read_to_string(scratch.path(name)).unwrap()
}

#[test]
fn varnish_gets_a_storage_for_each_partition() {
    let scratch = Scratch::new();
    stdout(&["export", &scratch.write("plan.toml", PLAN), "--to", "varnish", "--out", &scratch.path("out")]);
    let script = read(&scratch, "out/node-1/start.sh");
    assert!(script.contains("-s s0_shop_example=malloc,2000000 "), "{script}");
    assert!(script.contains("-s s1_blog_example=malloc,10000000 "), "{script}");
    let vcl = read(&scratch, "out/node-1/default.vcl");
    assert!(vcl.contains("set beresp.storage = storage.s1_blog_example;") && vcl.contains("set beresp.ttl = 300s;"));
    assert!(!read(&scratch, "out/node-0/start.sh").contains("api"), "an empty partition needs no storage");
    assert!(read(&scratch, "out/front/default.vcl").contains("directors.shard()"));
}

#[test]
fn stores_allow_for_what_the_server_spends_on_each_object() {
    let scratch = Scratch::new();
    let (plan, out) = (scratch.write("plan.toml", PLAN), scratch.path("out"));
    let export = |server, overhead| json(&["export", &plan, "--to", server, "--out", &out, "--set", overhead]);

    // 10 MB at 21,350 bytes each, of which 20,350 are in the store.
    let store = &export("varnish", "cluster.object_overhead=1350B")["nodes"][1]["stores"][1];
    assert!((store["objects"].as_f64().unwrap() - 10e6 / 21_350.0).abs() < 0.01, "{store}");
    assert!((store["size"].as_f64().unwrap() - 10e6 * 20_350.0 / 21_350.0).abs() < 2.0, "{store}");

    let unaware = export("nginx", "cluster.object_overhead=0B");
    let site = &unaware["sites"][0];
    assert!(site["expected_hit_ratio"].as_f64().unwrap() < site["planned_hit_ratio"].as_f64().unwrap() - 0.01);
    assert!(unaware["warnings"][0].as_str().unwrap().contains("cluster.object_overhead="), "{unaware}");
}

#[test]
fn nginx_gets_room_for_its_keys_and_no_early_eviction() {
    let scratch = Scratch::new();
    let plan = scratch.write(
        "plan.toml",
        "[cluster]\nram = '10 GB'\n[[site]]\nrate = '1/s'\nobjects = 9000000\nobject_size = '7352 B'",
    );
    stdout(&["export", &plan, "--to", "nginx", "--out", &scratch.path("out"), "--cache-dir", "/mnt/cache/"]);
    let conf = read(&scratch, "out/node-0/nginx.conf");
    // A million files of 10 kB, twice over, at 8,000 keys a megabyte.
    let zone: f64 = conf.split("keys_zone=shared:").nth(1).unwrap().split('k').next().unwrap().parse().unwrap();
    assert!((zone / 1024.0 - 250.0).abs() < 0.1, "{conf}");
    assert!(
        conf.contains("proxy_cache_path /mnt/cache/node-0-shared ")
            && conf.contains("max_size=10000000000 inactive=10y")
    );
}

#[test]
fn a_name_never_becomes_syntax_or_a_path() {
    for (server, form) in
        ["varnish", "nginx"].into_iter().flat_map(|server| [(server, &[][..]), (server, &["--fragment"])])
    {
        let scratch = Scratch::new();
        let (plan, out) = (scratch.write("plan.toml", awkward_plan()), scratch.path("out"));
        let export = json(&[&["export", &plan, "--to", server, "--out", &out], form].concat());
        assert!(export["warnings"][0].as_str().unwrap().contains("8 sites"), "{export}");
        assert!(!read(&scratch, "out/README.txt").contains('\u{1b}'));
        for file in export["files"].as_array().unwrap().iter().map(|file| file.as_str().unwrap()) {
            assert!(file == "README.txt" || file.starts_with("front/") || file.starts_with("node-"), "{file}");
            let text = read(&scratch, &format!("out/{file}"));
            let code = text.lines().filter(|line| file != "README.txt" && !line.trim_start().starts_with('#'));
            let mut words = code.flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric() && letter != '_'));
            assert!(words.all(|word| word != "marker"), "{text}");
        }
    }
}

#[test]
fn a_later_export_keeps_the_operators_rules() {
    for (server, own, exported) in [
        ("varnish", "out/front/local.vcl", "out/front/default.vcl"),
        ("nginx", "out/node-1/local/server.conf", "out/node-1/nginx.conf"),
    ] {
        let scratch = Scratch::new();
        let export = ["export", &scratch.write("plan.toml", PLAN), "--to", server, "--out", &scratch.path("out")];
        stdout(&export);
        [own, exported].iter().for_each(|file| _ = scratch.write(file, "# edited"));
        stdout(&export);
        assert!(read(&scratch, own) == "# edited" && read(&scratch, exported) != "# edited");
    }
}

#[test]
fn bad_options_are_refused_and_leave_the_last_export() {
    let scratch = Scratch::new();
    let (plan, out) = (scratch.write("plan.toml", PLAN), scratch.path("out"));
    let export = ["export", &plan, "--to", "nginx", "--out", &out];
    stdout(&export);
    let before = read(&scratch, "out/front/nginx.conf");
    for (options, complaint) in [
        (&["--node", "127.0.0.1:81"][..], "the plan has 2 nodes"),
        (&["--node", "127.0.0.1:81", "--node", "127.0.0.1:81"], "two servers"),
        (&["--origin", "shop=127.0.0.1:81"], "`shop`, which the plan does not have"),
        (&["--origin", "a;b:80"], "expected HOST:PORT"),
        (&["--host", "shop.example"], "SITE=HOST"),
        (&["--host", "shop.example=a", "--host", "api.example=A"], "twice"),
        (&["--ignore-cookies", "shop"], "--ignore-cookies names the site `shop`"),
        (&["--cache-dir", "/mnt/a b"], "absolute path"),
        (&["--origin", "https://shop.example/app"], "with no path"),
        (&["--origin", "https://10.0.1.1"], "give the name in it"),
        (&["--listen", "https://shop.example"], "only an origin can be HTTPS"),
        (&["--origin-ca", "/etc/a;b.pem"], "absolute path"),
    ] {
        let message = refusal(&[&export[..], options].concat());
        assert!(message.contains(complaint), "{message}");
    }
    assert_eq!(read(&scratch, "out/front/nginx.conf"), before);

    let unsized_plan = scratch.write("unsized.toml", "[cluster]\npartitioning = 'fixed'\n[[site]]\nrate = '1/s'");
    assert!(refusal(&["export", &unsized_plan, "--to", "nginx", "--out", &out]).contains("`plan` chooses them"));
    let inside = scratch.write("out/README.txt", PLAN);
    assert!(refusal(&["export", &inside, "--to", "nginx", "--out", &out]).contains("also an input"));
}

#[test]
fn an_https_origin_is_verified_by_nginx_and_refused_for_varnish() {
    let scratch = Scratch::new();
    let (plan, out) = (scratch.write("plan.toml", PLAN), scratch.path("out"));
    let export =
        |server| ["export", &plan, "--to", server, "--out", &out, "--origin", "blog.example=https://Origin.example"];
    assert!(refusal(&export("varnish")).contains("put a proxy in front of the origin"));
    assert_eq!(json(&export("nginx"))["sites"][1]["origin"], "https://origin.example:443");
    let conf = read(&scratch, "out/node-1/nginx.conf");
    assert!(conf.contains("proxy_ssl_trusted_certificate /etc/ssl/certs/ca-certificates.crt;"), "{conf}");
    assert!(!read(&scratch, "out/node-0/nginx.conf").contains("proxy_ssl"), "not every build of nginx has TLS");
}

#[test]
fn an_option_that_does_less_than_it_seems_to_gets_a_warning() {
    let scratch = Scratch::new();
    let (plan, out) = (scratch.write("plan.toml", PLAN), scratch.path("out"));
    for (options, warning) in [
        (&["--origin", "10.0.1.1:443"][..], "is asked in plain HTTP"),
        (&["--origin", "origin.example:80"], "only when it loads its settings"),
        (&["--origin-ca", "/etc/own.pem"], "no origin is HTTPS"),
        (&["--cache-dir", "/mnt/cache"], "in RAM"),
        (&["--fragment", "--origin", "10.0.1.1:80"], "a fragment leaves that"),
        (&["--fragment", "--listen", "10.0.0.1:80"], "a fragment leaves that"),
        (&["--fragment", "--default-ttl", "1h"], "a fragment leaves that"),
        (&["--fragment", "--ignore-cookies", "shop.example"], "a fragment leaves that"),
    ] {
        let export = json(&[&["export", &plan, "--to", "varnish", "--out", &out], options].concat());
        assert!(export["warnings"].to_string().contains(warning), "{options:?}: {}", export["warnings"]);
    }
}

#[test]
fn a_fragment_has_the_whole_exports_stores_in_a_few_lines() {
    for server in ["varnish", "nginx"] {
        let scratch = Scratch::new();
        let export = ["export", &scratch.write("plan.toml", PLAN), "--to", server, "--out", &scratch.path("out")];
        let fragment = json(&[&export[..], &["--fragment"]].concat());
        assert_eq!(fragment["nodes"], json(&export)["nodes"]);
        for file in fragment["files"].as_array().unwrap().iter().map(|file| file.as_str().unwrap()) {
            let text = read(&scratch, &format!("out/{file}"));
            assert!(text.lines().count() <= 50 && (file == "README.txt" || !text.contains("8080")), "{text}");
        }
    }
}
