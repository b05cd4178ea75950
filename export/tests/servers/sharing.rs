//! What is shared between users, and what is not.

use std::thread::{self, sleep};
use std::time::Duration;

use cacheplan_export::Server;

use crate::harness::fleet::eventually;
use crate::harness::http::{get, post};
use crate::{NEWS, SHOP, again, at_once, common_fleet};

on_both_servers!(
    keeps_one_users_page_from_the_others,
    ignores_cookies_where_asked,
    stores_nothing_that_is_unfit_to_share,
    one_clients_headers_shape_no_others_page,
    a_clients_claim_is_dropped_or_keyed,
    spellings_of_accept_encoding_are_one_object,
    uncacheable_requests_do_not_wait_in_line,
    an_expiry_causes_no_stampede,
    serves_no_stale_copy_where_the_origin_forbids_it,
);

fn keeps_one_users_page_from_the_others(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    // nginx takes a value of 0 for false.
    let credentials = [("cookie", "id=7"), ("cookie", "0"), ("authorization", "Bearer 7"), ("x-api-key", "7")];
    for (id, (name, value)) in credentials.into_iter().enumerate() {
        let path = format!("/account/{id}");
        let (anyone, user) = (get(SHOP, &path), get(SHOP, &path).with(name, value));
        assert!(!again(client, &user).is_hit());
        assert_eq!(fleet.origin.fetches(&path)[0].head.get(name), value);
        assert!(again(client, &anyone).is_hit(), "the first missed, so nothing was stored");
        assert!(!client.fetch(&user).is_hit());
    }
}

fn ignores_cookies_where_asked(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    assert!(again(client, &get(NEWS, "/story").with("Cookie", "id=7")).is_hit());
    assert!(client.fetch(&get(NEWS, "/story")).is_hit());
    assert!(!client.fetch(&get(NEWS, "/story").with("Authorization", "Bearer 7")).is_hit());
    client.fetch(&post(NEWS, "/story").with("Cookie", "id=7").with_body(1));
    let seen: Vec<_> = fleet.origin.fetches("/story").iter().map(|fetch| fetch.head.get("cookie").to_owned()).collect();
    assert_eq!(seen, ["", "", "id=7"], "the shared page was not built from a cookie");
}

fn stores_nothing_that_is_unfit_to_share(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    let lasting = "Cache-Control: max-age=60";
    let unfit: [(u16, &[&str]); 24] = [
        (200, &["Cache-Control: private, max-age=60"]),
        (200, &["Cache-Control: no-store"]),
        (200, &["Cache-Control: no-cache"]),
        (200, &["Cache-Control: max-age=0"]),
        (200, &[lasting, "Cache-Control: Private"]),
        (200, &["Cache-Control: private", "Surrogate-Control: content=ESI/1.0"]),
        (200, &[lasting, "Set-Cookie: id=7"]),
        (200, &[lasting, "Vary: *"]),
        (200, &[lasting, "Vary: Accept-Encoding, *"]),
        (200, &["X-Accel-Expires: 60", "Cache-Control: private"]),
        (200, &["X-Accel-Expires: 60", lasting, "Cache-Control: no-store"]),
        (200, &["Cache-Control: private", "X-Accel-Expires: 60"]),
        (200, &[lasting, "Surrogate-Control: no-store"]),
        (200, &[lasting, "CDN-Cache-Control: no-store"]),
        (200, &[lasting, "CDN-Cache-Control: private"]),
        (200, &[lasting, "CDN-Cache-Control: max-age=0"]),
        (200, &["CDN-Cache-Control: No-Cache"]),
        (200, &["Surrogate-Control: max-age=60"]),
        (200, &["Pragma: no-cache"]),
        (200, &["Expires: 0"]),
        (200, &["Content-Type: text/event-stream"]),
        (302, &["Location: /login"]),
        (400, &[lasting]),
        (503, &[lasting]),
    ];
    for (id, (status, headers)) in unfit.into_iter().enumerate() {
        let request = get(SHOP, &format!("/unfit/{id}")).with("X-Status", status);
        let response = again(client, &headers.iter().fold(request, |request, header| request.reply(header)));
        assert!(!response.is_hit() && response.status() == status, "{response:?}");
    }
    assert!(again(client, &get(SHOP, "/for-cdns").reply(lasting).reply("CDN-Cache-Control: max-age=600")).is_hit());
    assert!(again(client, &get(SHOP, "/gone").with("X-Status", 404)).is_hit());
    assert!(again(client, &get(SHOP, "/shared").reply("Cache-Control: max-age=0, s-maxage=60")).is_hit());
}

fn one_clients_headers_shape_no_others_page(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    let plain = get(SHOP, "/shaped").reply("Vary: Accept-Language");
    for odd in [
        get("shop.example:1337", "/shaped"),
        plain.with("X-Forwarded-Host", "other.example"),
        plain.with("X-Forwarded-Proto", "https"),
        plain.with("X-Original-URL", "/other"),
        plain.with("Accept-Language", "de"),
        plain.with_body(10),
    ] {
        assert!(!client.fetch(&odd).is_hit());
    }
    assert!(again(client, &plain).is_hit(), "the first missed, so it got none of those pages");
}

fn a_clients_claim_is_dropped_or_keyed(server: Server) {
    const CLAIM: &str = "claimed.example";
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    let names = [
        "Forwarded",
        "X-Forwarded-Ssl",
        "X-Forwarded-Host",
        "X-Forwarded-Proto",
        "X-Forwarded-Protocol",
        "X-Forwarded-Server",
        "X-Host",
        "X-Url-Scheme",
        "Front-End-Https",
        "CF-Visitor",
        "Origin",
        "X-Original-URL",
        "X-Api-Key",
        "X_Forwarded_Host",
        "X-Forwarded_Host",
        "x_forwarded-proto",
        "X_Api_Key",
        "SCRIPT_NAME",
        "X_HTTP-Method_Override",
    ];
    for name in names {
        // An honest client's value, and what another client sends.
        for (id, (honest, lines)) in
            [(None, &[CLAIM][..]), (None, &["", CLAIM]), (Some("a"), &["a", CLAIM])].into_iter().enumerate()
        {
            let path = format!("/claim/{name}/{id}");
            let with =
                |values: &[&str]| values.iter().fold(get(SHOP, &path), |request, value| request.with(name, value));
            (0..2).for_each(|_| _ = client.fetch(&with(lines)));
            let has_reached = fleet.origin.fetches(&path)[0].head.mentions(CLAIM);
            assert!(!has_reached || !client.fetch(&with(honest.as_slice())).is_hit(), "{name}: {lines:?}");
        }
    }
    client.fetch(&get(SHOP, "/claim/empty").with("X-Forwarded-Host", ""));
    assert_eq!(fleet.origin.fetches("/claim/empty")[0].head.all("x-forwarded-host").count(), 0);

    let english = get(SHOP, "/claim/varied").reply("Vary: Accept-Language").with("Accept-Language", "en");
    assert!(again(client, &english.with("Accept-Language", "de")).is_hit());
    assert!(!client.fetch(&english).is_hit());
}

fn spellings_of_accept_encoding_are_one_object(server: Server) {
    let fleet = common_fleet(server);
    let client = &mut fleet.client();
    let request = |spelling| get(SHOP, "/styles").reply("Vary: Accept-Encoding").with("Accept-Encoding", spelling);
    assert!(again(client, &request("gzip")).is_hit());
    for spelling in ["gzip, deflate", "gzip,deflate", "gzip, deflate, br, zstd", "br;q=1.0, gzip;q=0.8"] {
        assert!(client.fetch(&request(spelling)).is_hit(), "{spelling}");
    }
    if server == Server::Nginx {
        // Varnish unpacks its one copy for such a client.
        client.fetch(&request("gzip;q=0, br"));
        assert_eq!(fleet.origin.fetches("/styles")[1].head.get("accept-encoding"), "");
    }
}

fn uncacheable_requests_do_not_wait_in_line(server: Server) {
    let fleet = common_fleet(server);
    let request = get(SHOP, "/live").reply("Cache-Control: no-store").delay(1.0);
    at_once(&fleet, &vec![request; 10]);
    // Varnish learns from the first answer that the URL is uncacheable.
    let waiting = usize::from(server == Server::Varnish);
    let fetches = fleet.origin.fetches("/live");
    let delays = Vec::from_iter(fetches[waiting..].iter().map(|fetch| fetch.arrival - fetches[waiting].arrival));
    assert!(delays.iter().all(|delay| delay.as_secs() < 1), "all were at the origin at once: {delays:?}");
}

fn an_expiry_causes_no_stampede(server: Server) {
    let fleet = common_fleet(server);
    fleet.client().fetch(&get(SHOP, "/hot").reply("Cache-Control: max-age=1"));
    sleep(Duration::from_millis(2100));
    at_once(&fleet, &vec![get(SHOP, "/hot").delay(0.5); 20]);
    assert_eq!(fleet.origin.fetches("/hot").len(), 2);
}

fn serves_no_stale_copy_where_the_origin_forbids_it(server: Server) {
    let fleet = common_fleet(server);
    let version = |number| get(SHOP, "/price").reply(&format!("X-Version: {number}"));
    fleet.client().fetch(&version(1).reply("Cache-Control: max-age=1, must-revalidate"));
    sleep(Duration::from_millis(2100));
    thread::scope(|scope| {
        scope.spawn(|| fleet.client().fetch(&version(2).delay(1.0)));
        eventually("the copy is being replaced", || fleet.origin.fetches("/price").len() == 2);
        assert_eq!(fleet.client().fetch(&version(2)).head.get("x-version"), "2");
    });
}
