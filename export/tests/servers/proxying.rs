//! What works through a plain reverse proxy works through an export.

use std::io::{BufRead, Write};
use std::sync::atomic::Ordering::SeqCst;
use std::thread::sleep;
use std::time::{Duration, Instant};

use cacheplan_export::Server;

use crate::harness::http::{Request, get};
use crate::{FILES, SHOP, again, at_once, common_fleet};

on_both_servers!(
    passes_large_uploads_and_headers,
    passes_every_method_and_http_1_0,
    the_origin_sees_the_clients_host,
    websockets_work,
    the_tiers_own_headers_stay_between_them,
    events_are_not_held_back,
    a_conditional_request_gets_a_304,
    no_body_is_cut_short,
);

const MB: u64 = 1_000_000;

fn passes_large_uploads_and_headers(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    client.fetch(&Request::new("POST /upload HTTP/1.1").with("Host", SHOP).with_body(20_000_000));
    assert_eq!(fleet.origin.fetches("/upload")[0].body, 20 * MB);

    let long = "x".repeat(12_000);
    let request = get(SHOP, "/long").reply(&format!("Content-Security-Policy: {long}"));
    let response = again(client, &(0..80).fold(request, |request, id| request.reply(&format!("Link: </{id}>"))));
    assert!(response.is_hit() && response.head.get("content-security-policy") == long);
    assert_eq!(response.head.all("link").count(), 80);
}

fn passes_every_method_and_http_1_0(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    for method in ["GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND"] {
        let path = format!("/method/{method}");
        client.fetch(&Request::new(&format!("{method} {path} HTTP/1.1")).with("Host", SHOP).with_body(10));
        let fetch = &fleet.origin.fetches(&path)[0];
        assert!(fetch.head.line.starts_with(method) && fetch.body == 10, "{method}");
    }
    client.fetch(&Request::new("HEAD /head HTTP/1.1").with("Host", SHOP));
    assert_eq!(client.fetch(&get(SHOP, "/head")).length, 100);
    client.fetch(&get(SHOP, "/odd//a%2Fb/../c?d=%20&e"));
    assert_eq!(fleet.origin.fetches("/odd//a%2Fb/../c?d=%20&e").len(), 1);
    assert_eq!(client.fetch(&Request::new("GET /old HTTP/1.0")).length, 100);
}

fn the_origin_sees_the_clients_host(server: Server) {
    let fleet = common_fleet(server);
    assert!(again(&mut fleet.client(), &get("shop.example:8000", "/host")).is_hit());
    let seen = &fleet.origin.fetches("/host")[0].head;
    assert_eq!([seen.get("host"), seen.get("x-forwarded-proto")], ["shop.example:8000", "http"]);
    assert!(seen.get("x-forwarded-for").starts_with("127.0.0.1"));
}

fn websockets_work(server: Server) {
    let fleet = common_fleet(server);
    assert!(again(&mut fleet.client(), &get(SHOP, "/chat")).is_hit());
    let request = get(SHOP, "/chat").with("Upgrade", "websocket").with("Connection", "keep-alive, Upgrade");
    let (head, mut connection) = fleet.client().open(&request).unwrap();
    assert_eq!([head.second_word(), head.get("upgrade")], ["101", "websocket"]);
    connection.get_mut().write_all(b"hello\n").unwrap();
    assert_eq!(connection.lines().next().unwrap().unwrap(), "hello");
}

fn events_are_not_held_back(server: Server) {
    let fleet = common_fleet(server);
    let request = get(SHOP, "/events").reply("Content-Type: text/event-stream").reply("X-Accel-Buffering: no");
    let start = Instant::now();
    let (_, mut connection) = fleet.client().open(&request.size(100_000).with("X-Chunked", 20)).unwrap();
    assert!(!connection.fill_buf().unwrap().is_empty() && start.elapsed() < Duration::from_secs(20));
}

fn a_conditional_request_gets_a_304(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    let date = "Thu, 20 Aug 2020 06:46:02 GMT";
    let validators = [("If-None-Match", "ETag", "\"v1\""), ("If-Modified-Since", "Last-Modified", date)];
    for (condition, validator, value) in validators {
        for control in ["private", "no-cache", "max-age=1"] {
            let path = format!("/conditional/{validator}/{control}");
            let page =
                get(SHOP, &path).reply(&format!("{validator}: {value}")).reply(&format!("Cache-Control: {control}"));
            for _ in 0..2 {
                assert_eq!(client.send(&page.with(condition, value)).status(), 304, "{path}");
                assert_eq!(client.fetch(&page).length, 100, "a 304 is never stored as the page");
            }
            if server == Server::Nginx {
                assert_eq!(fleet.origin.fetches(&path)[0].head.get(&condition.to_lowercase()), value);
            }
        }
    }
    // A copy that has expired is replaced, even if every request for it is conditional.
    sleep(Duration::from_millis(2100));
    let page = get(SHOP, "/conditional/ETag/max-age=1").reply("ETag: \"v1\"").reply("Cache-Control: max-age=60");
    let response = again(client, &page.with("If-None-Match", "\"v1\""));
    assert!(response.is_hit() && response.status() == 304, "{response:?}");
    assert_eq!(client.fetch(&page).length, 100);
    assert_eq!(fleet.origin.fetches("/conditional/ETag/max-age=1").last().unwrap().sent.load(SeqCst), 0, "by a 304");
}

fn the_tiers_own_headers_stay_between_them(server: Server) {
    let fleet = common_fleet(server);
    let forged: &[_] = match server {
        Server::Nginx => &[("X-Cacheplan-Fresh", "1")],
        _ => &[("X-Cacheplan-Fetch", "failed"), ("X-Cacheplan-Site", FILES), ("X-Cacheplan-Try", "9")],
    };
    let request = forged.iter().fold(get(SHOP, "/inner"), |request, (name, value)| request.with(name, value));
    let response = again(&mut fleet.client(), &request);
    assert!(response.is_hit());
    let seen = &fleet.origin.fetches("/inner")[0].head;
    assert_eq!(seen.names().chain(response.head.names()).find(|name| name.starts_with("x-cacheplan")), None);
}

fn no_body_is_cut_short(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    let small = |id| get(FILES, &format!("/small/{id}")).size(100_000);
    (0..50).for_each(|id| _ = client.fetch(&small(id)));

    let chunked = |path, size| get(FILES, path).size(size).with("X-Chunked", 0);
    assert_eq!(client.fetch(&chunked("/unsized/large", 15 * MB)).length, 15 * MB);
    if server == Server::Varnish {
        // It has emptied the store and then been fetched again. It does not do so at every request.
        (0..50).for_each(|id| _ = client.fetch(&small(id)));
        assert_eq!(client.fetch(&chunked("/unsized/large", 15 * MB)).length, 15 * MB);
        client.fetch(&get(FILES, "/private").size(9 * MB).reply("Cache-Control: private"));
        client.fetch(&get(FILES, "/too-large").size(11 * MB));
        assert!((0..50).all(|id| client.fetch(&small(id)).is_hit()), "what is not stored evicts nothing");
    }
    let page = again(client, &chunked("/unsized/small", 200_000));
    assert!(page.is_hit() && page.length == 200_000);
    assert_eq!(fleet.origin.fetches("/unsized/small").len(), 1);
    let download = chunked("/download", 200_000).reply("Content-Type: application/zip");
    assert!(!again(client, &download).is_hit());

    for round in 0..3 {
        let requests = [0, 1, 2].map(|id| get(FILES, &format!("/six/{round}/{id}")).size(6 * MB).delay(0.1));
        assert!(at_once(&fleet, &requests).iter().all(|response| response.length == 6 * MB));
    }

    let stored = again(&mut fleet.client(), &get(SHOP, "/album").size(40 * MB));
    assert!(stored.is_hit() && stored.length == 40 * MB);
    assert_eq!(fleet.origin.fetches("/album").len(), 1);
}

#[test]
#[ignore = "needs nginx"]
fn a_slow_client_takes_little_of_nginxs_memory() {
    let fleet = common_fleet(Server::Nginx);
    let held = || [0, fleet.front()].map(|member| fleet.memory(member, "RssAnon"));
    let before = held();
    let (head, mut connection) = fleet.client().open(&get(SHOP, "/disk-image").size(400 * MB)).unwrap();
    let sent = || fleet.origin.fetches("/disk-image").iter().map(|fetch| fetch.sent.load(SeqCst)).sum::<u64>();
    let mut last = None;
    while last.replace(sent()) != Some(sent()) {
        sleep(Duration::from_millis(500));
    }
    assert!(sent() < 200 * MB, "the client holds the origin back, at {} bytes", sent());
    assert!(held().iter().zip(before).all(|(now, before)| *now < before + 200 * MB));
    assert_eq!(head.skip_body(&mut connection).unwrap(), 400 * MB);
}
