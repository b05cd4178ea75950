//! The servers do what the plan says.

use std::fs;
use std::path::Path;
use std::thread::{self, sleep};
use std::time::Duration;

use cacheplan_export::{Server, Warning};

use crate::harness::fleet::{LocalFleet, cluster, eventually, open_directory};
use crate::harness::http::{Response, get};
use crate::harness::origin::Origin;
use crate::harness::scenarios::{PLAN, awkward_plan};
use crate::{SHOP, again, at_once};

on_both_servers!(
    accepts_every_kind_of_plan,
    routes_and_caches_as_planned,
    follows_each_sites_settings,
    nodes_get_even_shares,
    nodes_get_shares_by_their_weights
);

fn accepts_every_kind_of_plan(server: Server) {
    let site = |index| format!("[[site]]\nname = 'www{index}.example.com'\nrate = '1/s'\n");
    let many = format!("[cluster]\npartitioning = 'equal'\n{}", (0..300).map(site).collect::<String>());
    let shared = "[cluster]\nnodes = 2\nbalancing = 'even'\nram = 'unbounded'\n[[site]]\nrate = '1/s'\nobjects = 100\nnodes = [1]\nttl = '0 s'";
    let on_disk = format!("[cluster]\nram = '1 MB'\ndisk = '20 MB'\n{}[[site]]\nname = 'other'\nrate = '1/s'", site(0));
    let mixed = format!(
        "[cluster]\nram = '2 MB'\npartitioning = 'equal'\n[[node]]\n[[node]]\ndisk = '20 MB'\nweight = 3\n{}",
        site(0)
    );
    for plan in [&awkward_plan(), &many, shared, &on_disk, &mixed] {
        LocalFleet::export(server, &cluster(plan)).check();
    }
}

fn bytes_under(path: &Path) -> u64 {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| bytes_under(&entry.path())).sum(),
        Err(_) => fs::metadata(path).map_or(0, |file| file.len()),
    }
}

fn routes_and_caches_as_planned(server: Server) {
    let mut fleet = LocalFleet::export_with(server, &cluster(PLAN), open_directory(), |options| {
        options.hosts =
            ["shop.example=shop.example", "shop.example=www.shop.example"].map(|it| it.parse().unwrap()).into();
    });
    fleet.start();
    let client = &mut fleet.client();
    let page = |host, id| get(host, &format!("/{id}")).size(1000);
    let large = |id| get("blog.example", &format!("/large/{id}")).size(100_000);
    let outcome = |response: Response| (response.node(), response.is_hit());

    let shop: Vec<_> = (0..200).map(|id| outcome(again(client, &page(SHOP, id)))).collect();
    assert!(shop.iter().all(|(_, is_hit)| *is_hit));
    assert!((60..=140).contains(&shop.iter().filter(|(node, _)| *node == 0).count()));
    assert_eq!(fleet.origin.fetches("/").len(), 200);
    assert!(client.fetch(&page("SHOP.example", 0)).is_hit());
    assert!(again(client, &page("shop.example:8000", 0)).is_hit());
    assert!(again(client, &page("www.shop.example", 0)).is_hit());
    for id in 0..20 {
        assert_eq!(outcome(again(client, &page("blog.example", id))), (1, true));
        assert_eq!(outcome(again(client, &page("api.example", id))), (0, false));
        assert!(!again(client, &page("unplanned.example", id)).is_hit());
    }
    assert!(!again(client, &get("blog.example", "/too-large").size(11_000_000)).is_hit());
    assert!(client.fetch(&page("blog.example", 0)).is_hit(), "an object that cannot fit evicts nothing");

    // The blog overflows its partition, and the shop keeps its own.
    (0..150).for_each(|id| _ = client.fetch(&large(id)));
    if server == Server::Nginx {
        let cache = fleet.directory(1).join("cache-s1_blog_example");
        eventually("nginx trims the cache", || bytes_under(&cache) <= 10_000_000);
        assert!(bytes_under(&cache) > 9_000_000);
    }
    assert!(!client.fetch(&large(0)).is_hit());
    assert!(client.fetch(&large(149)).is_hit());
    assert!((0..200).all(|id| client.fetch(&page(SHOP, id)).is_hit()));

    // Without node 1, its objects move and the others stay. No request fails, not even the first.
    fleet.kill(1);
    for (id, (before, _)) in shop.into_iter().enumerate() {
        let after = client.fetch(&page(SHOP, id));
        assert!(after.node() == 0 && (after.is_hit() || before == 1));
    }
}

fn follows_each_sites_settings(server: Server) {
    let plan = "[cluster]\ncoalescing = true\ngrace = '1 h'\nmax_object_size = '1 kB'
        [[site]]\nname = 'picky'\nrate = '1/s'\nobject_size = '1 kB'\nadmit_after = 3\nmax_object_size = '5 kB'
        [[site]]\nname = 'brief'\nrate = '1/s'\nobject_size = '1 kB'\nttl = '1 s'";
    let mut fleet = LocalFleet::export(server, &cluster(plan));
    fleet.start();
    let client = &mut fleet.client();
    let is_nginx = server == Server::Nginx;
    assert!(fleet.export.warnings.contains(if is_nginx { &Warning::NoGrace } else { &Warning::NoAdmission }));

    assert!(again(client, &get("picky", "/largest").size(5000)).is_hit());
    assert_eq!(fleet.origin.fetches("/largest").len(), if is_nginx { 3 } else { 1 });
    assert!(!again(client, &get("picky", "/too-large").size(5001)).is_hit());
    assert!(!again(client, &get("brief", "/too-large").size(1001)).is_hit());

    let merged = get("brief", "/merged").delay(0.2).reply("Cache-Control: max-age=60");
    at_once(&fleet, &vec![merged; 10]);
    assert_eq!(fleet.origin.fetches("/merged").len(), 1);

    let (lenient, strict) = (get("brief", "/lenient"), get("brief", "/strict").reply("Cache-Control: must-revalidate"));
    for request in [&lenient, &strict] {
        client.fetch(request);
    }
    sleep(Duration::from_millis(2100));
    assert_eq!(client.fetch(&lenient).is_hit(), !is_nginx, "a copy in its grace period is served");
    eventually("the copy is replaced", || fleet.origin.fetches("/lenient").len() == 2);
    assert!(!client.fetch(&strict).is_hit());
}

fn nodes_get_even_shares(server: Server) {
    gets_shares(server, "[cluster]\nnodes = 6", &[1.0; 6]);
}

fn nodes_get_shares_by_their_weights(server: Server) {
    let nodes = "[[node]]\nweight = 0.5\n[[node]]\nretire = true\n[[node]]\nweight = 1.25";
    gets_shares(server, nodes, &[1.0, 0.0, 2.5]);
    gets_shares(server, &format!("[cluster]\nbalancing = 'even'\n{nodes}"), &[1.0, 0.0, 2.5]);
}

/// Origins stand in for the nodes. With 8,000 URLs for a weight of 1, chance alone moves a share by 1%.
fn gets_shares(server: Server, fleet: &str, weights: &[f64]) {
    const EACH: f64 = 8000.0;
    let nodes = Vec::from_iter(weights.iter().map(|_| Origin::start()));
    let plan = cluster(&format!("{fleet}\n[[site]]\nrate = '1/s'"));
    let mut fleet = LocalFleet::export_with(server, &plan, open_directory(), |options| {
        options.nodes = nodes.iter().map(|node| node.address.to_string().parse().unwrap()).collect();
    });
    fleet.start_members([fleet.front()]);
    thread::scope(|scope| {
        for (part, weight) in weights.iter().enumerate() {
            let (mut client, ids) = (fleet.client(), 0..(weight * EACH) as usize);
            scope.spawn(move || ids.for_each(|id| _ = client.fetch(&get(SHOP, &format!("/item/{part}/{id}")))));
        }
    });
    let shares = Vec::from_iter(nodes.iter().map(|node| node.fetches("/item/").len() as f64 / EACH));
    assert!(shares.iter().zip(weights).all(|(share, weight)| (share - weight).abs() <= 0.05 * weight), "{shares:?}");
}
