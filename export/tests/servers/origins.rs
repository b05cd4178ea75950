//! Each site's requests reach its own origin, which may be a name or HTTPS.

use std::fs;
use std::io::{BufRead, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::process::Stdio;

use cacheplan_export::{Server, Warning};
use cacheplan_solver_core::cluster::Cluster;

use crate::harness::fleet::{
    LocalFleet, Process, cluster, eventually, free_address, nginx_in, open_directory, program, write_nginx_conf,
};
use crate::harness::http::{get, post};
use crate::harness::origin::Origin;
use crate::{FILES, NEWS, SHOP, again};

on_both_servers!(a_refused_upgrade_leaves_no_way_to_its_origin, an_origin_may_be_a_name);

fn plan() -> Cluster {
    let site = |name| format!("[[site]]\nname = '{name}'\nrate = '1/s'\n");
    cluster(&format!("[cluster]\n{}", [SHOP, NEWS, FILES].map(site).concat()))
}

fn a_refused_upgrade_leaves_no_way_to_its_origin(server: Server) {
    let news = Origin::start();
    let mut fleet = LocalFleet::export_with(server, &plan(), open_directory(), |options| {
        options.origins.push(format!("{NEWS}={}", news.address).parse().unwrap());
    });
    fleet.start();
    let upgrades = [get(NEWS, "/chat"), post(NEWS, "/chat")]
        .map(|it| it.with("Upgrade", "websocket").with("Connection", "Upgrade"));
    for (upgrade, status) in upgrades.iter().flat_map(|upgrade| [(upgrade, 200), (upgrade, 403)]) {
        // This client is a proxy, which uses one connection for many users.
        let client = &mut fleet.client();
        assert_eq!(client.send(&upgrade.with("X-Status", status).with("X-Stubborn", 1)).status(), status);
        let account = get(SHOP, "/account").with("Cookie", "id=7");
        assert_eq!(client.try_send(&account).unwrap_or_else(|_| client.send(&account)).status(), 200);
    }
    assert_eq!((news.fetches("/account").len(), fleet.origin.fetches("/account").len()), (0, 4));
    assert_eq!(news.fetches("/chat").len(), 4);

    let (head, mut connection) = fleet.client().open(&upgrades[0]).unwrap();
    assert_eq!(head.second_word(), "101");
    connection.get_mut().write_all(b"hello\n").unwrap();
    assert_eq!(connection.lines().next().unwrap().unwrap(), "hello");
}

fn an_origin_may_be_a_name(server: Server) {
    let named = Origin::start();
    let mut fleet = LocalFleet::export_with(server, &plan(), open_directory(), |options| {
        options.origins.push(format!("{NEWS}=http://localhost:{}", named.address.port()).parse().unwrap());
    });
    assert!(fleet.export.warnings.iter().any(|warning| matches!(warning, Warning::ResolvedOnce { .. })));
    fleet.start();
    let client = &mut fleet.client();
    assert!(again(client, &get(NEWS, "/")).is_hit());
    for body in [0, 0, 10, 10] {
        client.fetch(&post(NEWS, "/form").with_body(body));
    }
    assert_eq!((named.fetches("/").len(), named.fetches("/")[0].head.get("host")), (5, NEWS));
}

/// A certificate that vouches for itself.
fn make_certificate(directory: &Path, file: &str, name: &str) {
    let mut openssl = program("openssl");
    openssl.args("req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1".split(' '));
    openssl.args(["-subj", &format!("/CN={file}"), "-addext", &format!("subjectAltName=DNS:{name}")]);
    openssl.args(["-keyout", &format!("{file}.key"), "-out", &format!("{file}.pem")]);
    assert!(openssl.current_dir(directory).stderr(Stdio::null()).status().unwrap().success());
}

/// nginx as an HTTPS origin, with a certificate at each address. It tells the name that it was asked for.
fn https_origin(directory: &Path, servers: &[(SocketAddr, &str)]) -> Process {
    let server = |(address, file): &(SocketAddr, &str)| {
        format!(
            "server {{ listen {address} ssl; ssl_certificate {file}.pem; ssl_certificate_key {file}.key;
            add_header X-Asked $ssl_server_name,$host; return 200 secret; }}"
        )
    };
    write_nginx_conf(directory, &servers.iter().map(server).collect::<String>());
    Process(nginx_in(directory).spawn().unwrap())
}

#[test]
#[ignore = "needs nginx and openssl"]
fn nginx_fetches_only_from_an_https_origin_that_proves_its_name() {
    let directory = open_directory();
    let certificates = [("right", "localhost"), ("misnamed", NEWS), ("stranger", "localhost")];
    certificates.iter().for_each(|(file, name)| make_certificate(directory.path(), file, name));
    let trusted = ["right.pem", "misnamed.pem"].map(|file| fs::read(directory.path().join(file)).unwrap());
    let authorities = directory.path().join("authorities.pem");
    fs::write(&authorities, trusted.concat()).unwrap();
    let servers = certificates.map(|(file, _)| (free_address(), file));
    let _origin = https_origin(directory.path(), &servers);
    eventually("the origin listens", || servers.iter().all(|(address, _)| TcpStream::connect(address).is_ok()));

    let mut fleet = LocalFleet::export_with(Server::Nginx, &plan(), open_directory(), |options| {
        let origin =
            |(site, (address, _)): (&str, (SocketAddr, _))| format!("{site}=https://localhost:{}", address.port());
        options.origins.extend([SHOP, NEWS, FILES].into_iter().zip(servers).map(|it| origin(it).parse().unwrap()));
        options.origin_ca = Some(authorities.to_str().unwrap().parse().unwrap());
    });
    fleet.start();
    let client = &mut fleet.client();
    let response = again(client, &get(SHOP, "/"));
    assert!(response.is_hit() && response.head.get("x-asked") == "localhost,shop.example", "{response:?}");
    assert_eq!([NEWS, FILES].map(|site| client.send(&get(site, "/")).status()), [502, 502]);
    client.fetch(&get("plain.example", "/"));
}
