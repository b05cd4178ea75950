//! Query parameters that a site ignores, and the lines that `why` advises.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use cacheplan_export::Server;
use cacheplan_export::advice::{Change, lines};

use crate::harness::fleet::{LocalFleet, cluster, nginx_in, program, write_nginx_conf};
use crate::harness::http::{Client, Request, get, post};
use crate::{NEWS, SHOP, again, fragments};

on_both_servers!(a_whole_export_drops_parameters, a_fragment_drops_parameters, the_advised_lines_do_what_they_say);

const PLAN: &str = "[cluster]\nnodes = 2
    [[site]]\nname = 'shop.example'\nrate = '1/s'\nignore_query = ['utm_*', 'fbclid', 'a.b[]']
    [[site]]\nname = 'news.example'\nrate = '1/s'";

/// What is asked for, and what the origin must get.
const CASES: [(&str, &str); 12] = [
    ("?fbclid=1", ""),
    ("?fbclid", ""),
    ("?utm_source=a&utm_medium=b", ""),
    ("?w=1&fbclid=1", "?w=1"),
    ("?fbclid=1&w=1", "?w=1"),
    ("?utm_a=1&w=1&fbclid=2&h=2&utm_b=&utm_c&page=3&a.b[]=4", "?w=1&h=2&page=3"),
    ("?w=fbclid=1&xfbclid=2&fbclid2=3&FBCLID=4&axb[]=5", "?w=fbclid=1&xfbclid=2&fbclid2=3&FBCLID=4&axb[]=5"),
    ("?next=/a?fbclid=1", "?next=/a?fbclid=1"),
    ("?q=a%26fbclid%3D1&fbclid=%20", "?q=a%26fbclid%3D1"),
    ("&fbclid=1", "&fbclid=1"),
    ("&fbclid=1?fbclid=2", "&fbclid=1"),
    ("/caf%C3%A9%20x?fbclid=1", "/caf%C3%A9%20x"),
];

fn page(host: &str, target: &str) -> Request {
    get(host, target).reply("Cache-Control: max-age=600")
}

/// The end of the target of the last request that the origin got with `mark` in it, from that mark on.
fn fetched(fleet: &LocalFleet, mark: &str) -> String {
    let targets = fleet.origin.fetches("/").into_iter().map(|fetch| fetch.head.second_word().to_owned());
    targets.filter_map(|target| Some(target[target.find(mark)?..].to_owned())).next_back().unwrap()
}

fn check_cases(fleet: &LocalFleet, client: &mut Client) {
    for (number, (asked, left)) in CASES.into_iter().enumerate() {
        let path = format!("/case{number}-");
        assert!(again(client, &page(SHOP, &format!("{path}{asked}"))).is_hit(), "{asked}");
        assert_eq!(fetched(fleet, &path), format!("{path}{left}"));
        assert!(client.send(&page(SHOP, &format!("{path}{left}"))).is_hit(), "{asked}");
    }
    assert!(!client.send(&page(SHOP, "/case3-?w=2&fbclid=1")).is_hit());
    // nginx would send this as /a/b, whose page may be another.
    again(client, &page(SHOP, "/slash%2Fb?fbclid=1"));
    assert!(client.send(&page(SHOP, "/slash%2Fb")).is_hit() == (fleet.server == Server::Varnish));

    again(client, &page(NEWS, "/elsewhere?fbclid=1"));
    assert_eq!(fetched(fleet, "/elsewhere"), "/elsewhere?fbclid=1");
    assert!(!client.send(&page(NEWS, "/elsewhere")).is_hit());
    client.fetch(&post(SHOP, "/form?fbclid=1").with_body(1));
    assert_eq!(fetched(fleet, "/form"), "/form?fbclid=1");
}

fn a_whole_export_drops_parameters(server: Server) {
    let mut fleet = LocalFleet::export(server, &cluster(PLAN));
    fleet.check();
    fleet.start();
    fleet.start_logging();
    let client = &mut fleet.client();
    check_cases(&fleet, client);
    assert!(fleet.logs(3 * CASES.len()).concat().contains("/case0-?fbclid=1 "), "the log has what was asked for");
    if server == Server::Varnish {
        client.fetch(&post(SHOP, "/case0-?fbclid=7").with_body(1));
        assert!(!client.send(&page(SHOP, "/case0-")).is_hit(), "a write drops the copy");
    }
}

fn a_fragment_drops_parameters(server: Server) {
    let fleet = fragments::start(server, &cluster(PLAN));
    check_cases(&fleet, &mut fleet.client());
}

/// A plain server on a node's address, with the lines of `changes` for the shop pasted in as their comments say.
fn start_with(server: Server, changes: &[Change<'_>]) -> LocalFleet {
    let mut fleet = LocalFleet::export(server, &cluster(PLAN));
    let advice = Vec::from_iter(changes.iter().map(|change| lines(server, Some(SHOP), change)));
    fleet.start_by([0], |fleet, member| {
        let (directory, address, origin) = (fleet.directory(member), fleet.address(member), fleet.origin.address);
        if server == Server::Varnish {
            let hits = "sub vcl_deliver { set resp.http.X-Left = obj.ttl; set resp.http.X-Cache-Node = 0; if (obj.hits > 0) { set resp.http.X-Cache = \"HIT\"; } }";
            let vcl = format!("vcl 4.1;\nbackend default {{ .host = \"{origin}\"; }}\n{}{hits}", advice.concat());
            fs::write(directory.join("default.vcl"), vcl).unwrap();
            let mut command = program("varnishd");
            command.args(["-F", "-T", "none", "-p", "default_grace=0", "-a", &address.to_string(), "-n"]);
            command.arg(fleet.working_directory(member)).arg("-f").arg(directory.join("default.vcl"));
            return command;
        }
        let onward = format!("proxy_pass http://{origin};");
        let parts = advice.iter().map(|own| own.split_at(own.find("# In the server block").unwrap_or(own.len())));
        let (in_http, in_server): (String, String) = parts.unzip();
        let settings = format!(
            "proxy_cache_path cache keys_zone=own:1m; proxy_cache own; proxy_cache_key $host$uri$is_args$args;
            add_header X-Cache $upstream_cache_status; add_header X-Cache-Node 0;\n{in_http}
            server {{ listen {address}; location / {{ {onward} }} }}
            server {{ listen {address}; server_name {SHOP};\n{in_server} location / {{ {onward} }} }}"
        );
        write_nginx_conf(&directory, &settings);
        nginx_in(&directory)
    });
    fleet
}

fn the_advised_lines_do_what_they_say(server: Server) {
    let (names, paths) = (["fbclid".to_owned()], ["/news/*".to_owned(), "*.html".to_owned()]);
    let fleet = start_with(
        server,
        &[
            Change::IgnoreQuery { names: &names, sorts: true },
            Change::Outlive { lifetime: 1.0, seconds: 600.0, as_grace: false, paths: &paths },
            Change::Outlive { lifetime: 2.0, seconds: 600.0, as_grace: true, paths: &[] },
            Change::Outlive { lifetime: 600.0, seconds: 7200.0, as_grace: false, paths: &[] },
            Change::IgnoreCookies,
            Change::PassCrawlers { words: "bot spider" },
            Change::Double(Some(1e9)),
            Change::AdmitAfter(1),
        ],
    );
    let client = &mut Client::new(fleet.address(0));
    assert!(again(client, &page(SHOP, "/query?b=1&fbclid=1&a=2")).is_hit());
    assert!(client.send(&page(SHOP, "/query?b=1&a=2")).is_hit());
    assert_eq!(client.send(&page(SHOP, "/query?a=2&b=1")).is_hit(), server == Server::Varnish);
    again(client, &page(NEWS, "/other?fbclid=1"));
    assert!(!client.send(&page(NEWS, "/other")).is_hit());

    assert!(again(client, &page(SHOP, "/cookie").with("Cookie", "id=7")).is_hit());
    assert_eq!(fleet.origin.fetches("/cookie")[0].head.get("cookie"), "");

    let crawled = page(SHOP, "/crawled").with("User-Agent", "ExampleBot/1.0");
    assert!(!again(client, &crawled).is_hit());
    assert!(again(client, &page(SHOP, "/crawled")).is_hit() && client.send(&crawled).is_hit());

    // nginx's lines ask the origin for a header.
    let short = |host, path, header: &str| match (get(host, path).reply(&format!("Cache-Control: {header}")), server) {
        (request, Server::Nginx) if host == SHOP && header == "max-age=1" => request.reply("X-Accel-Expires: 600"),
        (request, _) => request,
    };
    let grace = if server == Server::Nginx { "max-age=2, stale-while-revalidate=600" } else { "max-age=2" };
    let requests = [
        short(SHOP, "/news/1", "max-age=1"),
        short(SHOP, "/a.html?b", "max-age=1"),
        short(SHOP, "/stale", grace),
        short(NEWS, "/news/1", "max-age=1"),
    ];
    if server == Server::Varnish {
        let mut left = |path| client.send(&short(SHOP, path, "max-age=1")).head.get("x-left").parse::<f64>().unwrap();
        assert!((500.0..=600.0).contains(&left("/news/2")) && left("/elsewhere") <= 1.0);
    }
    requests.iter().for_each(|request| _ = client.fetch(request));
    assert!(!again(client, &short(SHOP, "/news/own", "private, max-age=1")).is_hit());
    sleep(Duration::from_millis(3100));
    let statuses = requests.map(|request| client.send(&request).head.get("x-cache").to_owned());
    assert_eq!(
        statuses.each_ref().map(|status| ["HIT", "STALE"].contains(&status.as_str())),
        [true, true, true, false],
        "{statuses:?}"
    );
}
