//! Exports, checked and run by the real servers. Every request goes through the front tier.
#![cfg(target_os = "linux")]

#[path = "../harness/mod.rs"]
#[allow(dead_code, reason = "the live benchmark uses the rest")]
mod harness;

/// Makes each function of a [`Server`](cacheplan_export::Server) a test for each server.
macro_rules! on_both_servers {
    ($($test:ident),+ $(,)?) => {
        mod nginx {
            $(#[test]
            #[ignore = "needs nginx"]
            fn $test() {
                super::$test(cacheplan_export::Server::Nginx);
            })+
        }
        mod varnish {
            $(#[test]
            #[ignore = "needs varnishd"]
            fn $test() {
                super::$test(cacheplan_export::Server::Varnish);
            })+
        }
    };
}

mod changes;
mod failures;
mod fragments;
mod origins;
mod plans;
mod proxying;
mod queries;
mod ranges;
mod replacing;
mod sharing;
mod traces;

use std::fs;
use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::thread;

use cacheplan_export::Server;

use self::harness::fleet::{LocalFleet, cluster, open_directory};
use self::harness::http::{Client, Request, Response};

const SHOP: &str = "shop.example";
/// A site that ignores cookies.
const NEWS: &str = "news.example";
/// A site whose store of 10 MB only one test fills.
const FILES: &str = "files.example";

/// A running fleet that tests use together, each on paths of its own, since Varnish is slow to start.
fn common_fleet(server: Server) -> Arc<LocalFleet> {
    static RUNNING: Mutex<[Weak<LocalFleet>; 2]> = Mutex::new([Weak::new(), Weak::new()]);
    let running = &mut RUNNING.lock().unwrap_or_else(PoisonError::into_inner)[usize::from(server == Server::Nginx)];
    running.upgrade().unwrap_or_else(|| {
        let site = |(name, ram)| format!("[[site]]\nname = '{name}'\nrate = '10/s'\nram = '{ram} MB'\n");
        let sites = [(SHOP, 2000), (NEWS, 10), (FILES, 10)].map(site).concat();
        let plan = cluster(&format!("[cluster]\npartitioning = 'fixed'\nmax_object_size = '50 MB'\n{sites}"));
        let mut fleet = LocalFleet::export_with(server, &plan, open_directory(), |options| {
            options.ignore_cookies.push(NEWS.into())
        });
        fleet.start();
        let fleet = Arc::new(fleet);
        *running = Arc::downgrade(&fleet);
        fleet
    })
}

/// Sends a new request until it hits, four times at most: a server may finish storing after it has answered.
fn again(client: &mut Client, request: &Request) -> Response {
    let first = client.send(request);
    assert!(!first.is_hit(), "{first:?}");
    let later = (0..3).map(|_| client.send(request)).find(Response::is_hit);
    assert!(later.as_ref().is_none_or(|later| later.node() == first.node()));
    later.unwrap_or(first)
}

/// Sends all of `requests` at once.
fn at_once(fleet: &LocalFleet, requests: &[Request]) -> Vec<Response> {
    thread::scope(|scope| {
        let sent: Vec<_> = requests.iter().map(|request| scope.spawn(|| fleet.client().fetch(request))).collect();
        sent.into_iter().map(|request| request.join().unwrap()).collect()
    })
}

/// Adds to the operator's file of `member`: `nginx` to the one of that name, or `varnish` to its one.
fn add_rules(fleet: &LocalFleet, member: usize, (file, nginx): (&str, &str), varnish: &str) {
    let (file, rules) = if fleet.server == Server::Nginx { (file, nginx) } else { ("local.vcl", varnish) };
    let mut file = fs::File::options().append(true).open(fleet.directory(member).join(file)).unwrap();
    writeln!(file, "{rules}").unwrap();
}

/// The example in the comments of an operator's file: its lines that are indented.
fn example(fleet: &LocalFleet, member: usize, file: &str) -> String {
    let text = fs::read_to_string(fleet.directory(member).join(file)).unwrap_or_default();
    text.lines()
        .filter_map(|line| line.strip_prefix("#   "))
        .collect::<Vec<_>>()
        .join("\n")
        .replace("10.0.0.5", "127.0.0.1")
}

/// Takes the examples in the operator's files out of their comments.
fn follow_examples(fleet: &LocalFleet) {
    for member in 0..=fleet.front() {
        let file = if member == fleet.front() { "local/cookies.conf" } else { "local/http.conf" };
        add_rules(fleet, member, (file, &example(fleet, member, file)), &example(fleet, member, "local.vcl"));
    }
}
