//! What each server keeps through a change, and a plan's change made in its steps.

use cacheplan_export::Server;
use cacheplan_optimize::{Action, Settings, plan};
use cacheplan_solver_core::cluster::{Cluster, Partition, Partitioning};
use rand::{Rng, SeedableRng};
use rand_distr::Zipf;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::harness::fleet::{LocalFleet, cluster, program};
use crate::harness::http::{Client, get};
use crate::harness::load::Object;
use crate::{NEWS, SHOP, again};

on_both_servers!(keeps_what_a_plan_says_it_does);

fn two_sites(hardware: &str) -> Cluster {
    let site = |name| format!("[[site]]\nname = '{name}'\nrate = '10/s'\nram = '10 MB'\n");
    cluster(&format!("[cluster]\nram = '400 MB'\n{hardware}\n{}", [SHOP, NEWS].map(site).concat()))
}

/// Takes a node from `before` to `after` in the gentlest way that works, and says whether the shop's page stays.
fn keeps_page(server: Server, before: &Cluster, after: &Cluster) -> bool {
    let (mut fleet, page) = (LocalFleet::export(server, before), get(SHOP, "/page").size(1000));
    fleet.start_members([0]);
    assert!(again(&mut Client::new(fleet.address(0)), &page).is_hit());
    let storages = |fleet: &LocalFleet| {
        let script = std::fs::read_to_string(fleet.directory(0).join("start.sh")).unwrap();
        Vec::from_iter(script.lines().filter(|line| line.starts_with("    -s ")).map(String::from))
    };
    let old = storages(&fleet);
    fleet.rewrite(0, after);
    if server == Server::Nginx {
        let checked =
            program("sh").arg(fleet.directory(0).join("start.sh")).args(["-e", "stderr", "-t"]).output().unwrap();
        let is_dropped = before.partitioning == Partitioning::Fixed
            && (after.partitioning, &*after.sites[1].name) != (before.partitioning, NEWS);
        assert_eq!(String::from_utf8_lossy(&checked.stderr).contains("cache-s1_news_example is left from"), is_dropped);
    }
    if !fleet.reload(0) || storages(&fleet) != old {
        fleet.kill(0);
        fleet.wait_until_unreachable(0);
        fleet.start_members([0]);
    }
    Client::new(fleet.address(0)).fetch(&page).is_hit()
}

fn keeps_what_a_plan_says_it_does(server: Server) {
    let (partitioned, on_disk, is_nginx) =
        (two_sites("partitioning = 'fixed'"), two_sites("disk = '500 MB'"), server == Server::Nginx);
    let changed = |cluster: &Cluster, change: fn(&mut Cluster)| {
        let mut after = cluster.clone();
        change(&mut after);
        keeps_page(server, cluster, &after)
    };
    // So much larger that nginx's zone of keys grows too.
    assert_eq!(changed(&partitioned, |own| own.sites[0].ram = Some(Partition::Each(3e8))), is_nginx);
    assert_eq!(changed(&partitioned, |own| own.sites[1].name = "newcomer.example".into()), is_nginx);
    assert_eq!(changed(&on_disk, |own| own.disk = 6e8), is_nginx);
    assert!(changed(&two_sites(""), |own| own.sites[1].name = "newcomer.example".into()));
    assert!(!changed(&partitioned, |own| own.partitioning = Partitioning::Dynamic));
}

/// The requests a second of each site.
const RATE: usize = 200;
const OBJECTS: u64 = 1000;

/// Node 0 is to go, and a newcomer comes. The last node's sites have no room to spare.
fn running() -> Cluster {
    let site = |(name, nodes, hits): (&str, &str, f64)| {
        let ram = if nodes.is_empty() { "" } else { "ram = '3 MB'" };
        format!(
            "[[site]]\nname = '{name}.example'\nrate = '{RATE}/s'\nobjects = {OBJECTS}\nzipf = 0.9\nobject_size = '5 kB'
            nodes = [{nodes}]\n{ram}\ngoal = {{ min_hit_ratio = {hits}, max_nodes = 1 }}\n"
        )
    };
    let sites = [
        ("new", "", 0.7),
        ("a", "0", 0.7),
        ("b", "1", 0.7),
        ("c", "1", 0.7),
        ("d", "2", 0.7),
        ("e", "2", 0.7),
        ("f", "3", 0.8),
        ("g", "3", 0.8),
    ];
    cluster(&format!(
        "[cluster]\nserver = 'varnish'\nram = '6 MB'\npartitioning = 'fixed'\n[origin]\ndelay = '1 ms'
        [goal]\nminimize = 'moves'\noverall.max_origin_rate = '620/s'\n[[node]]\nretire = true\n[[node]]\ncount = 3\n{}",
        sites.map(site).concat()
    ))
}

/// Time is counted in requests, so a slow machine changes nothing.
#[test]
#[ignore = "needs varnishd"]
fn a_change_in_steps_restarts_the_listed_nodes_and_meets_its_peak() {
    let (mut before, random) = (running(), &mut Xoshiro256PlusPlus::seed_from_u64(1));
    let plan = plan(&before, &Settings::default()).unwrap();
    before.sites.remove(0);
    let mut fleet = LocalFleet::export(Server::Varnish, &before);
    fleet.start();
    let ranks = Zipf::new(OBJECTS as f64, 0.9).unwrap();
    let mut fetches_in = |fleet: &LocalFleet, sites: &Cluster, seconds: f64| {
        let (earlier, mut client) = (fleet.origin.fetches("/objects/").len(), fleet.client());
        for site in sites.sites.iter().cycle().take(seconds as usize * RATE * sites.sites.len()) {
            client.fetch(&Object { key: random.sample(ranks) as u64, size: 5000 }.request(&site.name));
        }
        (fleet.origin.fetches("/objects/").len() - earlier) as f64
    };
    fetches_in(&fleet, &before, 10.0);

    let mut restarted = Vec::new();
    for step in &plan.steps {
        if step.action != Action::Empty && fleet.rewrite(step.node, &step.cluster) {
            fleet.kill(step.node);
            fleet.wait_until_unreachable(step.node);
            fleet.start_members([step.node]);
            restarted.push(step.node);
        }
        assert!(!fleet.rewrite(fleet.front(), &step.cluster) && fleet.reload(fleet.front()));
        (step.action == Action::Empty).then(|| fleet.kill(step.node));
        let peak = fetches_in(&fleet, &step.cluster, 1.0);
        println!(
            "{:?} of node {}: {peak}/s against {}/s, then {} s",
            step.action, step.node, step.peak_origin_rate, step.wait
        );
        assert!((peak / step.peak_origin_rate - 1.0).abs() < 0.15);
        fetches_in(&fleet, &step.cluster, step.wait - 1.0);
    }
    restarted.sort_unstable();
    assert_eq!((&restarted[..], &plan.restarts[..]), (&[1, 2][..], &[1, 2][..]));
    assert!(plan.steps[0].wait > 1.0 && !fleet.rewrite(3, &plan.cluster));
}
