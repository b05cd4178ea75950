//! Trouble stays where it starts, and the servers start wherever the files are put.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::thread;

use cacheplan_export::{Server, Warning};

use crate::harness::fleet::{LocalFleet, cluster, nginx_in, open_directory};
use crate::harness::http::{Request, get, post};
use crate::harness::origin::Origin;
use crate::{NEWS, SHOP, add_rules, again, at_once, follow_examples};

on_both_servers!(
    a_dropped_request_is_not_multiplied,
    an_origins_trouble_stays_with_its_site,
    starts_below_a_closed_directory_with_the_operators_rules
);

fn plan(nodes: usize) -> cacheplan_solver_core::cluster::Cluster {
    let site = |name| format!("[[site]]\nname = '{name}'\nrate = '1/s'\n");
    cluster(&format!("[cluster]\nnodes = {nodes}\nram = '10 MB'\n{}{}", site(SHOP), site(NEWS)))
}

fn an_origins_trouble_stays_with_its_site(server: Server) {
    let troubled = Origin::start();
    let mut fleet = LocalFleet::export_with(server, &plan(2), open_directory(), |options| {
        options.origins.push(format!("{NEWS}={}", troubled.address).parse().unwrap());
    });
    // Waiting out the real timeout would take a minute. nginx's front tier gets the worst case: it gives up first.
    let impatient = "sub vcl_backend_fetch { if (bereq.url ~ \"hung\") { set bereq.first_byte_timeout = 1s; } }";
    (0..2).for_each(|node| add_rules(&fleet, node, ("local/server.conf", ""), impatient));
    if server == Server::Nginx {
        let rules = fleet.directory(fleet.front()).join("local").join(NEWS);
        fs::create_dir(&rules).unwrap();
        fs::write(rules.join("timeout.conf"), "proxy_read_timeout 1s;").unwrap();
    }
    fleet.start();
    let client = &mut fleet.client();
    let page = |id| get(SHOP, &format!("/{id}"));
    assert!((0..20).all(|id| again(client, &page(id)).is_hit()));

    thread::scope(|scope| {
        for request in (0..20).map(|id| get(NEWS, &format!("/hung/{id}")).delay(30.0)) {
            let mut client = fleet.client();
            scope.spawn(move || assert!(client.send(&request).status() >= 502));
        }
    });
    assert!((0..20).all(|id| client.fetch(&page(id)).is_hit()));

    drop(troubled);
    assert!((0..20).all(|id| client.send(&get(NEWS, &format!("/down/{id}"))).status() >= 502));
    assert!((0..20).all(|id| client.fetch(&page(id)).is_hit()));

    // An upload that finds its node dead has not been sent, so it too goes to the next.
    fleet.kill(1);
    fleet.wait_until_unreachable(1);
    for id in 0..20 {
        client.fetch(&post(SHOP, &format!("/order/{id}")).with_body(10));
    }
    assert_eq!(fleet.origin.fetches("/order/").len(), 20);
}

fn a_dropped_request_is_not_multiplied(server: Server) {
    let mut fleet = LocalFleet::export(server, &plan(3));
    fleet.start();
    let request = |method: &str, path: &str| Request::new(&format!("{method} {path} HTTP/1.1")).with("Host", SHOP);
    let cases = [
        ("GET", None, 4),
        ("DELETE", None, 4),
        ("POST", None, 1),
        ("POST", Some(0), 1),
        ("POST", Some(10), 1),
        ("PATCH", None, 1),
    ];
    for (id, (method, body, most)) in cases.into_iter().enumerate() {
        for (place, when) in ["at once", "in the body"].into_iter().enumerate() {
            // A server tries again when a connection that it has reused is dropped, so each node is given many.
            let busy = |number| get(SHOP, &format!("/busy/{number}")).with("Cookie", "id=7").delay(0.2);
            at_once(&fleet, &Vec::from_iter((0..60).map(busy)));
            let path = format!("/dropped/{id}/{place}");
            let dropped = request(method, &path).with("X-Drop", when);
            let response = fleet.client().try_send(&body.map_or(dropped.clone(), |body| dropped.with_body(body)));
            assert!(response.is_err() || response.is_ok_and(|response| response.status() >= 502));
            let fetches = fleet.origin.fetches(&path);
            assert!((1..=most).contains(&fetches.len()), "{method} {body:?}, dropped {when}: {}", fetches.len());
            assert_eq!(fetches[0].head.line, format!("{method} {path} HTTP/1.1"));
        }
    }
    // Requests with no body follow each other as any others do.
    let client = &mut fleet.client();
    (0..5).for_each(|_| _ = client.fetch(&post(SHOP, "/empty")));
    assert!(fleet.origin.fetches("/empty").iter().all(|fetch| fetch.head.line == "POST /empty HTTP/1.1"));
}

#[test]
#[ignore = "needs nginx"]
fn nginx_answers_when_its_cache_fails() {
    let mut fleet = LocalFleet::export(Server::Nginx, &plan(1));
    fleet.start();
    let client = &mut fleet.client();
    assert!(again(client, &get(SHOP, "/")).is_hit());
    fs::set_permissions(fleet.directory(0).join("cache-shared"), Permissions::from_mode(0o000)).unwrap();
    let response = client.fetch(&get(SHOP, "/"));
    fs::set_permissions(fleet.directory(0).join("cache-shared"), Permissions::from_mode(0o700)).unwrap();
    assert!(!response.is_hit());

    assert_eq!(client.send(&get(SHOP, "/broken").with("X-Status", 500)).status(), 500);
    assert_eq!(fleet.origin.fetches("/broken").len(), 1, "the origin's own error is not asked for again");
}

fn closed_directory() -> tempfile::TempDir {
    let directory = open_directory();
    fs::set_permissions(directory.path(), Permissions::from_mode(0o700)).unwrap();
    directory
}

fn starts_below_a_closed_directory_with_the_operators_rules(server: Server) {
    let mut fleet = LocalFleet::export_with(server, &plan(1), closed_directory(), |_| {});
    follow_examples(&fleet);
    fleet.start();
    let client = &mut fleet.client();
    assert!(again(client, &get(SHOP, "/").size(1_000_000).with("Cookie", "_ga=1; _gid=2")).is_hit());
    assert!(!client.fetch(&get(SHOP, "/").with("Cookie", "_ga=1; id=7")).is_hit());
}

#[test]
#[ignore = "needs nginx"]
fn nginx_starts_below_a_closed_directory_without_its_script() {
    let scratch = closed_directory();
    let destination = scratch.path().to_owned();
    let mut fleet =
        LocalFleet::export_with(Server::Nginx, &plan(1), scratch, |options| options.destination = Some(destination));
    fleet.start_by(0..2, |fleet, member| nginx_in(&fleet.directory(member)));
    let response = again(&mut fleet.client(), &get(SHOP, "/").size(5_000_000));

    let warnings = fleet.export.warnings.clone();
    drop(fleet);
    if let Some(Warning::ClosedDirectory { prefix, .. }) = warnings.last() {
        for name in
            ["front-temp-body", "front-temp-proxy", "node-0-temp-body", "node-0-temp-proxy", "node-0-cache-shared"]
        {
            fs::remove_dir_all(format!("{prefix}-{name}")).unwrap();
        }
    }
    assert!(response.is_hit() && response.length == 5_000_000, "{response:?}");
}

#[test]
#[ignore = "needs nginx"]
fn the_operators_own_retries_revalidation_and_host_still_apply() {
    let mut fleet = LocalFleet::export(Server::Nginx, &plan(1));
    add_rules(&fleet, 0, ("local/http.conf", "proxy_cache_revalidate on; proxy_next_upstream_tries 2;"), "");
    add_rules(&fleet, 1, ("local/http.conf", "proxy_set_header X-Forwarded-Host $host;"), "");
    fleet.start();
    fleet.client().fetch(&get(SHOP, "/").with("X-Forwarded-Host", "claimed.example"));
    assert_eq!(Vec::from_iter(fleet.origin.fetches("/")[0].head.all("x-forwarded-host")), [SHOP]);
}
