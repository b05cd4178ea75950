//! Advice from a real server's log, carried out on a real server.

#[path = "../../../../export/tests/harness/fleet.rs"]
#[allow(dead_code, reason = "the tests of exports use the rest")]
mod fleet;
#[path = "../../../../export/tests/harness/http.rs"]
#[allow(dead_code, reason = "the tests of exports use the rest")]
mod http;
#[path = "../../../../export/tests/harness/origin.rs"]
#[allow(dead_code, reason = "the tests of exports use the rest")]
mod origin;

use cacheplan_export::Server;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use self::fleet::{LocalFleet, cluster};
use self::http::get;
use super::{fixes, names, number};
use crate::support::{Scratch, json, stdout};

const REQUESTS: usize = 4000;

/// The hit ratio of two nginx nodes that start empty and run `plan`, and their logs.
fn run(plan: &str, seed: u64) -> (f64, Vec<String>) {
    let mut fleet = LocalFleet::export(Server::Nginx, &cluster(plan));
    fleet.start();
    let (mut random, mut client) = (Xoshiro256PlusPlus::seed_from_u64(seed), fleet.client());
    let hits = (0..REQUESTS).filter(|_| {
        let (object, token) = (2000_f64.powf(random.random()) as u64, random.random::<u32>());
        let (query, shrunk) = match token % 4 {
            0 => (format!("?fbclid=Iw{token}"), 1),
            1 => ("?w=100".into(), 2),
            _ => (String::new(), 1),
        };
        let request = get("shop.example", &format!("/{object}{query}")).size((2000 + object * 7919 % 6000) / shrunk);
        client.fetch(&request.reply("Cache-Control: max-age=3600")).is_hit()
    });
    (hits.count() as f64 / REQUESTS as f64, fleet.logs(REQUESTS))
}

#[test]
#[ignore = "needs nginx"]
fn a_fix_that_is_exported_to_nginx_gains_what_was_promised_on_later_requests() {
    let (scratch, today) =
        (Scratch::new(), "[cluster]\nnodes = 2\nram = '100 MB'\n[[site]]\nname = 'shop.example'\nrate = '1/s'");
    let logs = Vec::from_iter((0..).zip(run(today, 1).1).map(|(node, log)| scratch.write(&format!("{node}.log"), log)));
    let input = [&logs[0], &logs[1], "--ram", "100MB", "--nodes", "2", "--set", "cluster.start=cold"];
    let answer = json(&[&["why"], &input[..]].concat());
    let [fix] = fixes(&answer, "ignore_query")[..] else { panic!("{answer}") };
    let (ignored, plan) = (names(&fix["parameters"]).join(","), scratch.path("plan.toml"));
    stdout(&[&["fit", "--ignore-query", &ignored, "--out", &plan], &input[..]].concat());

    let promised = number(&fix["hit_ratio"]) - number(&answer["hit_ratio"]);
    let gained = run(&std::fs::read_to_string(plan).unwrap(), 2).0 - run(today, 2).0;
    println!("promised {promised:.4}, gained {gained:.4}");
    assert!(promised > 0.15 && (gained - promised).abs() <= 0.02);
}
