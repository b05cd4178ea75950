//! Fragments, included in configurations like those that the servers come with.

use std::fs;
use std::thread;

use cacheplan_export::Server;
use cacheplan_solver_core::cluster::Cluster;
use rand::{Rng, SeedableRng};
use rand_distr::Zipf;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::harness::fleet::{LocalFleet, cluster, nginx_in, open_directory, program, write_nginx_conf};
use crate::harness::http::get;
use crate::harness::scenarios::{PLAN, awkward_plan};
use crate::{NEWS, SHOP, again};

on_both_servers!(a_fragment_gives_the_plans_hit_ratio, a_fragment_keeps_sites_apart_and_the_operators_rules);

/// An operator's http block for `member`, with the includes that the fragments ask for.
fn nginx_settings(fleet: &LocalFleet, member: usize) -> String {
    let (address, origin) = (fleet.address(member), fleet.origin.address);
    let server = |name: &str, lines: &str| {
        format!(
            "server {{ listen {address}; server_name {name}; include servers/{name}.conf*; location / {{ {lines} }} }}\n"
        )
    };
    let mut servers = String::new();
    if member == fleet.front() {
        servers = server("_", "proxy_pass http://$cacheplan_nodes; proxy_set_header Host $host;");
    } else {
        let rules = format!(
            "rewrite ^ /user/$http_x_user$uri break; proxy_pass http://origin;
            add_header X-Cache $upstream_cache_status; add_header X-Cache-Node {member};"
        );
        for site in fleet.export.sites.iter().filter(|site| site.nodes.contains(&member)) {
            servers += &server(&site.hosts[0].to_string(), &format!("include sites/{}.conf; {rules}", site.hosts[0]));
        }
    }
    format!(
        "server_names_hash_bucket_size 128;
        upstream origin {{ server {origin}; keepalive 8; }}
        proxy_http_version 1.1; proxy_set_header Connection \"\"; proxy_no_cache $http_x_secret;
        include cacheplan.conf; include local/*.conf;\n{servers}"
    )
}

/// The same for Varnish.
fn default_vcl(fleet: &LocalFleet, member: usize) -> String {
    let rules = if member == fleet.front() {
        "sub vcl_recv { return (pass); }".to_owned()
    } else {
        format!(
            "sub vcl_backend_response {{ if (bereq.http.X-Secret) {{ set beresp.uncacheable = true; }} }}
            sub vcl_deliver {{ set resp.http.X-Cache-Node = {member}; if (obj.hits > 0) {{ set resp.http.X-Cache = \"HIT\"; }} }}"
        )
    };
    format!(
        "vcl 4.1;\nimport std;\nbackend default {{ .host = \"{}\"; }}\ninclude \"./cacheplan.vcl\";\n{rules}\n",
        fleet.origin.address
    )
}

pub fn start(server: Server, plan: &Cluster) -> LocalFleet {
    let scratch = open_directory();
    let cache_dir = scratch.path().to_str().unwrap().parse().unwrap();
    let mut fleet = LocalFleet::export_with(server, plan, scratch, |options| {
        (options.fragment, options.cache_dir) = (true, Some(cache_dir));
    });
    fleet.start_by(0..=fleet.front(), |fleet, member| {
        let directory = fleet.directory(member);
        if server == Server::Nginx {
            write_nginx_conf(&directory, &nginx_settings(fleet, member));
            fs::create_dir(directory.join("local")).unwrap();
            return nginx_in(&directory);
        }
        fs::write(directory.join("default.vcl"), default_vcl(fleet, member)).unwrap();
        let options = fs::read_to_string(directory.join("varnishd-options.txt")).unwrap_or_default();
        let mut command = program("varnishd");
        command
            .args(["-F", "-T", "none", "-a", &fleet.address(member).to_string(), "-n"])
            .arg(fleet.working_directory(member));
        command.arg("-f").arg(directory.join("default.vcl"));
        command.args(options.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace));
        command
    });
    fleet
}

fn a_fragment_gives_the_plans_hit_ratio(server: Server) {
    const WARMING: usize = 4000;
    const COUNTED: usize = 10_000;
    let (name, admit_after) = (server.name().to_lowercase(), if server == Server::Nginx { 2 } else { 1 });
    let site = |name, nodes, ram| {
        format!(
            "[[site]]\nname = '{name}'\nrate = '300/s'\nobjects = 2000\nzipf = 0.8\nobject_size = '10 kB'\nnodes = {nodes}\nram = {ram}\n"
        )
    };
    let sites = site(SHOP, "[0, 1]", "['4 MB', '4 MB']") + &site(NEWS, "[1]", "'3 MB'");
    let plan = cluster(&format!(
        "[cluster]\nserver = '{name}'\nnodes = 2\npartitioning = 'fixed'\nadmit_after = {admit_after}\n{sites}"
    ));
    let fleet = start(server, &plan);
    if server == Server::Nginx {
        (0..2).for_each(|node| fleet.hurry_trimming(node, 120.0));
    }
    thread::scope(|scope| {
        for (seed, site) in fleet.export.sites.iter().enumerate() {
            let mut client = fleet.client();
            scope.spawn(move || {
                let ranks = Xoshiro256PlusPlus::seed_from_u64(seed as u64).sample_iter(Zipf::new(2000.0, 0.8).unwrap());
                let request =
                    |rank| get(&site.name, &format!("/{rank}")).size(10_000).reply("Cache-Control: max-age=3600");
                let hits = ranks.take(WARMING + COUNTED).map(|rank| client.fetch(&request(rank).delay(0.002)).is_hit());
                let measured = hits.skip(WARMING).filter(|&is_hit| is_hit).count() as f64 / COUNTED as f64;
                println!("{}: planned {:.3}, {} {measured:.3}", site.name, site.planned_hit_ratio, server.name());
                assert!((measured - site.planned_hit_ratio).abs() <= 0.02);
            });
        }
    });
}

fn a_fragment_keeps_sites_apart_and_the_operators_rules(server: Server) {
    let long = format!("[[site]]\nname = '{}.example'\nrate = '1/s'\n", "long".repeat(15));
    let shared = PLAN.replace("partitioning = \"fixed\"", "max_object_size = '50 kB'");
    let shared: String =
        shared.lines().filter(|line| !line.starts_with("ram = ")).map(|line| format!("{line}\n")).collect();
    let awkward = awkward_plan();
    let fleet = start(server, &cluster(&(shared + &long + &awkward[awkward.find("[[site]]").unwrap()..])));
    let client = &mut fleet.client();
    let page = |host: &str, path| get(host, path).reply("Cache-Control: max-age=60");
    for site in &fleet.export.sites {
        // One site's copy of the same path would make the first request of another a hit.
        let response = again(client, &page(&site.hosts[0].to_string(), "/"));
        assert!(response.is_hit() && site.nodes.contains(&response.node()), "{}: {response:?}", site.name);
    }
    if server == Server::Nginx {
        // nginx's default key keeps apart what a rewrite does.
        assert!(["a", "b"].iter().all(|user| again(client, &page(SHOP, "/own").with("X-User", user)).is_hit()));
    }
    assert!(again(client, &page(SHOP, "/largest").size(50_000)).is_hit());
    assert!(!again(client, &page(SHOP, "/too-large").size(50_001)).is_hit());
    assert!(!again(client, &page(SHOP, "/secret").with("X-Secret", 1)).is_hit());
}
