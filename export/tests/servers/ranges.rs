//! Parts of responses.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use cacheplan_export::{Server, Warning};
use cacheplan_solver_core::cluster::Workload;

use crate::harness::fleet::{LocalFleet, cluster};
use crate::harness::http::{get, post};
use crate::harness::logs::fit_logs;
use crate::{SHOP, again, common_fleet};

on_both_servers!(
    a_range_does_not_fetch_a_whole_file_that_is_not_stored,
    ranges_are_served_from_a_stored_file,
    every_kind_of_range_is_answered,
    a_content_range_of_items_reaches_the_client,
);

const MB: u64 = 1_000_000;

fn a_range_does_not_fetch_a_whole_file_that_is_not_stored(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    let file = |path| get(SHOP, path).size(100 * MB);
    for (path, request) in [
        ("/film/large", file("/film/large")),
        ("/film/private", file("/film/private").reply("Cache-Control: private")),
        ("/film/personal", file("/film/personal").with("Cookie", "id=7")),
    ] {
        for first in [0, 0, 50 * MB, 99 * MB, 0] {
            let response = client.send(&request.with("Range", format!("bytes={first}-{}", first + 999)));
            assert_eq!((response.status(), response.length), (206, 1000), "{path}");
            assert_eq!(
                response.head.get("x-cache") == "MISS",
                path == "/film/large",
                "it lacks only room: {response:?}"
            );
        }
        let sent: Vec<u64> = fleet.origin.fetches(path).iter().map(|fetch| fetch.sent.load(SeqCst)).collect();
        assert!(sent[0] < 50 * MB && sent[1..].iter().all(|&bytes| bytes <= 1000), "{path}: {sent:?}");
    }
}

fn ranges_are_served_from_a_stored_file(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    let clip = get(SHOP, "/clip").size(2 * MB).reply("Cache-Control: max-age=60").reply("ETag: \"v1\"");
    assert_eq!(client.send(&clip.with("Range", "bytes=10-19")).length, 10);
    // A player starts by asking for the whole file as a range.
    let whole = (0..4).map(|_| client.send(&clip.with("Range", "bytes=0-"))).last().unwrap();
    assert!(whole.is_hit() && whole.length == 2 * MB, "{whole:?}");
    let part = client.send(&clip.with("Range", "bytes=1000-1999"));
    assert!(part.is_hit() && (part.status(), part.length) == (206, 1000), "{part:?}");
    let changed = client.send(&clip.with("Range", "bytes=0-9").with("If-Range", "\"other\""));
    assert_eq!((changed.status(), changed.length), (200, 2 * MB));
    assert_eq!(client.send(&clip.with("Range", "bytes=0-9").with("If-None-Match", "\"v1\"")).status(), 304);
    assert_eq!(client.send(&clip.with("Range", "bytes=3000000-")).status(), 416);
    assert_eq!(client.fetch(&clip).head.get("accept-ranges"), "bytes");
}

fn every_kind_of_range_is_answered(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    for (id, range) in
        ["bytes=0-9,20-29", "bytes=-10", "bytes=90-", "bytes=90-500", "items=0-1", "0-1"].into_iter().enumerate()
    {
        let file = |kind| get(SHOP, &format!("/kinds/{id}/{kind}"));
        assert!(again(client, &file("stored")).is_hit());
        for request in [
            file("stored"),
            file("new"),
            file("own").with("Cookie", "id=7"),
            file("private").reply("Cache-Control: private"),
        ] {
            let response = client.send(&request.with("Range", range));
            let is_part = response.status() == 206 && (response.length == 10 || range.contains(','));
            assert!(is_part || (response.status(), response.length) == (200, 100), "{range}: {response:?}");
        }
    }
}

fn a_content_range_of_items_reaches_the_client(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    assert!(again(client, &get(SHOP, "/bystander")).is_hit());
    for (id, range) in ["items 0-1/2", "items 0-1/*", "0-1/*", "bytes */0", "bytes 0-99/100"].into_iter().enumerate() {
        let list = get(SHOP, &format!("/list/{id}")).reply(&format!("Content-Range: {range}"));
        for request in [&list, &list, &list.with("Cookie", "id=7")] {
            let response = client.fetch(request);
            assert_eq!((response.head.get("content-range"), response.length), (range, 100));
        }
    }
    assert!(client.fetch(&get(SHOP, "/bystander")).is_hit(), "no cache was lost");

    // The origin sees which items are asked for, and its answer is for that request alone.
    client.fetch(&get(SHOP, "/paged").with("Range", "items=0-1").size(20));
    assert_eq!(fleet.origin.fetches("/paged")[0].head.get("range"), "items=0-1");
    assert_eq!(client.fetch(&get(SHOP, "/paged")).length, 100);
}

#[test]
#[ignore = "needs nginx"]
fn nginx_slices_a_site_that_was_fitted_in_slices() {
    const SLICE: u64 = 1 << 20;
    let mut plan = cluster("[cluster]\n[[site]]\nname = 'whole'\nrate = '1/s'");
    let mut site = fit_logs(&["0 film 1000\n1 film 1000\n".into()]).site;
    let Workload::Measured(measured) = &mut site.workload else { unreachable!() };
    Arc::make_mut(measured).slice = Some(SLICE as f64);
    site.name = "sliced".into();
    plan.sites.push(site);
    assert!(matches!(LocalFleet::export(Server::Varnish, &plan).export.warnings[..], [.., Warning::NoSlices { .. }]));

    let mut fleet = LocalFleet::export(Server::Nginx, &plan);
    fleet.start();
    let client = &mut fleet.client();
    let film = get("sliced", "/film").size(100 * SLICE);
    let part = |first: u64, last: u64| film.with("Range", format!("bytes={first}-{last}"));
    assert_eq!(client.send(&part(5 * SLICE + 10, 6 * SLICE + 9)).length, SLICE);
    let inside = client.send(&part(5 * SLICE, 5 * SLICE + 999));
    assert!(inside.is_hit() && inside.head.get("content-range") == "bytes 5242880-5243879/104857600", "{inside:?}");
    client.send(&part(5 * SLICE, 5 * SLICE + 999).with("Cookie", "id=7"));
    client.send(&get("whole", "/film").size(SLICE).with("Range", "bytes=10-19"));
    let asked: Vec<_> = fleet.origin.fetches("/film").iter().map(|fetch| fetch.head.get("range").to_owned()).collect();
    assert_eq!(asked, ["bytes=5242880-6291455", "bytes=6291456-7340031", "bytes=5242880-5243879", "bytes=10-19"]);

    let whole = again(client, &get("sliced", "/clip").size(5 * SLICE / 2));
    assert!(whole.is_hit() && (whole.status(), whole.length) == (200, 5 * SLICE / 2));
    assert_eq!(fleet.origin.fetches("/clip").len(), 3);
    for _ in 0..2 {
        assert_eq!(client.fetch(&get("sliced", "/empty").size(0)).length, 0);
    }
    assert_eq!(client.send(&part(200 * SLICE, 201 * SLICE)).status(), 416);
    assert_eq!(client.send(&post("sliced", "/upload").with("X-Status", 416)).status(), 416);
    assert_eq!(fleet.origin.fetches("/upload").len(), 1);

    // Only the first slice is stored. The origin would answer the condition for a later one with no body.
    let (date, later) = ("Thu, 20 Aug 2020 06:46:02 GMT", "Fri, 21 Aug 2020 06:46:02 GMT");
    let dated = |date| get("sliced", "/dated").size(2 * SLICE).reply(&format!("Last-Modified: {date}"));
    assert!(again(client, &dated(date).with("Range", "bytes=0-9")).is_hit());
    assert_eq!(client.fetch(&dated(later).with("If-Modified-Since", later)).length, 2 * SLICE);
    assert!(fleet.logs(6)[0].contains("range=\"bytes=5242880-5243879\""));
}
