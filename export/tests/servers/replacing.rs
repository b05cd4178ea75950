//! A page that has changed loses its copies.

use std::thread;

use cacheplan_export::Server;

use crate::harness::fleet::{LocalFleet, cluster, eventually};
use crate::harness::http::{Client, Request, get, post};
use crate::{SHOP, add_rules, again, common_fleet, follow_examples};

/// Requests for one page that each have a copy of their own.
fn variants(path: &str) -> [Request; 4] {
    let page = get(SHOP, path).reply("Vary: Accept-Language");
    [
        page.with("Origin", "https://a.example"),
        page.with("X-Forwarded-Proto", "https"),
        page.with("Accept-Language", "de"),
        page,
    ]
}

fn fleet_with_examples(server: Server) -> LocalFleet {
    let mut fleet = LocalFleet::export(server, &cluster("[cluster]\nnodes = 2\n[[site]]\nrate = '1/s'"));
    follow_examples(&fleet);
    fleet.start();
    fleet
}

#[test]
#[ignore = "needs varnishd"]
fn varnish_drops_every_copy_after_a_change_that_succeeds() {
    let fleet = common_fleet(Server::Varnish);
    let client = &mut fleet.client();
    assert!(again(client, &get(SHOP, "/edited/other")).is_hit());
    // A ban's own syntax has quotes and `&&`.
    let changes = [
        ("POST", 10, ""),
        ("POST", 0, "?a=\"&&\\"),
        ("PUT", 10, ""),
        ("PATCH", 10, ""),
        ("DELETE", 0, ""),
        ("MOVE", 0, ""),
    ];
    for (method, body, query) in changes {
        let path = format!("/edited/{method}{query}");
        let change = Request::new(&format!("{method} {path} HTTP/1.1"))
            .with("Host", SHOP)
            .with("Cookie", "id=7")
            .with_body(body);
        assert!(variants(&path).iter().all(|page| again(client, page).is_hit()));
        for status in [403, 500] {
            assert_eq!(client.send(&change.with("X-Status", status)).status(), status);
        }
        assert!(variants(&path).iter().all(|page| client.fetch(page).is_hit()), "{path}: nothing has changed");
        client.send(&change.with("X-Status", if body > 0 { 200 } else { 303 }));
        assert!(variants(&path).iter().all(|page| again(client, page).is_hit()), "{path}: the first of each missed");
    }
    assert!(client.fetch(&get(SHOP, "/edited/other")).is_hit());
}

#[test]
#[ignore = "needs varnishd"]
fn varnish_drops_a_copy_that_was_fetched_during_a_change() {
    let fleet = common_fleet(Server::Varnish);
    let client = &mut fleet.client();
    thread::scope(|scope| {
        scope.spawn(|| fleet.client().fetch(&post(SHOP, "/saving").with_body(10).delay(2.0)));
        eventually("the change is under way", || fleet.origin.fetches("/saving").len() == 1);
        assert!(again(client, &get(SHOP, "/saving")).is_hit());
    });
    assert!(!client.fetch(&get(SHOP, "/saving")).is_hit());
}

#[test]
#[ignore = "needs varnishd"]
fn the_examples_purge_drops_every_copy() {
    let fleet = fleet_with_examples(Server::Varnish);
    let client = &mut fleet.client();
    for path in ["/kept", "/purged"] {
        assert!(variants(path).iter().all(|page| again(client, page).is_hit()));
    }
    client.fetch(&Request::new("PURGE /purged HTTP/1.1").with("Host", "Shop.Example"));
    assert!(variants("/purged").iter().all(|page| !client.fetch(page).is_hit()));
    assert!(variants("/kept").iter().all(|page| client.fetch(page).is_hit()));
}

#[test]
#[ignore = "needs nginx"]
fn the_examples_refresh_replaces_the_clients_copy() {
    let fleet = fleet_with_examples(Server::Nginx);
    let client = &mut fleet.client();
    let page = get(SHOP, "/").reply("Vary: Accept-Encoding");
    let browsers = page.with("Accept-Encoding", "gzip, deflate, br").with("X-Forwarded-Proto", "https");
    for (asked, refresh) in
        [(&page, &page), (&browsers, &page.with("Accept-Encoding", "gzip").with("X-Forwarded-Proto", "https"))]
    {
        let node = fleet.address(again(client, asked).node());
        for size in [200, 300] {
            Client::new(node).fetch(&refresh.with("X-Refresh", 1).size(size));
            eventually("the copy is replaced", || client.fetch(asked).length == size);
        }
    }
}

#[test]
#[ignore = "needs varnishd"]
fn the_operators_rules_see_a_change_as_it_was_sent_and_can_spare_it_the_ban() {
    let mut fleet = LocalFleet::export(Server::Varnish, &cluster("[cluster]\n[[site]]\nrate = '1/s'"));
    follow_examples(&fleet);
    let rules = "sub vcl_backend_response {
        if (bereq.url == \"/twice\" && bereq.retries == 0) { return (retry); }
        set beresp.http.X-Method = bereq.method;
        return (deliver);
    }";
    add_rules(&fleet, 0, ("", ""), rules);
    fleet.start();
    let client = &mut fleet.client();
    for (path, is_spared) in [("/page", false), ("/collect?id=7", true)] {
        assert!(again(client, &get(SHOP, path)).is_hit());
        assert_eq!(client.fetch(&post(SHOP, path)).head.get("x-method"), "POST");
        assert_eq!(client.fetch(&get(SHOP, path)).is_hit(), is_spared);
    }
    client.fetch(&post(SHOP, "/twice"));
    let lines: Vec<_> = fleet.origin.fetches("/twice").iter().map(|fetch| fetch.head.line.clone()).collect();
    assert_eq!(lines, ["POST /twice HTTP/1.1"; 2]);
}
