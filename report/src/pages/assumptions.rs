//! What a result rests on.

use cacheplan_scenario::to_toml;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Cluster, Server, Site, Workload};

use super::page::{Page, escape};
use crate::Basis;
use crate::views::Table;
use crate::views::logs::has_warm_site;

/// A longer scenario is not printed.
const MOST_LINES: usize = 200;

/// `model` is what was evaluated, which a plan has changed from the input.
pub fn assumptions(page: &mut Page, basis: &Basis<'_>, model: &Model) {
    page.heading("Assumptions");
    let Model::Cluster(cluster) = model else {
        page.paragraph("Requests arrive at random (a Poisson stream), and the system is in its steady state. The scenario, with its defaults:");
        let text = to_toml(model).unwrap_or_default();
        let lines: Vec<String> = text.lines().take(MOST_LINES).map(escape).collect();
        return page.html(&format!(
            "<pre>{}{}</pre>",
            lines.join("\n"),
            if lines.len() == MOST_LINES { "\n…" } else { "" }
        ));
    };
    let has = |is_kind: fn(&Site) -> bool| cluster.sites.iter().any(is_kind);
    let has_warm_site = has_warm_site(cluster);
    let statements = [
        (
            true,
            "Requests arrive at random at each site's rate, CPUs and links are shared equally, and disks serve in order.",
        ),
        (true, "Latency is the time in the cache and its origin. The clients' network is not in it."),
        (cluster.bandwidth.is_none(), "Sending a body takes no time, since no cluster.bandwidth is given."),
        (!cluster.coalescing, "A copy is there from the moment of its miss: no request waits for another's fetch."),
        (
            has(|site| matches!(site.workload, Workload::Zipf { .. })),
            "A Zipf site's requests are independent, and its caches are warm.",
        ),
        (has_warm_site, "A site from a log goes on as it did in that log, in caches that have been running for long."),
        (
            !has_warm_site && has(|site| matches!(site.workload, Workload::Measured(_))),
            "A site from a log goes on as it did in that log, whose cold start counts as misses.",
        ),
        (
            has(|site| site.ttl.is_none()),
            "Where a site has no ttl, a copy has its logged lifetime, or else does not expire.",
        ),
    ];
    let statements = statements.into_iter().filter(|statement| statement.0).map(|statement| statement.1.to_owned());
    page.list(&statements.chain(basis.notes.iter().map(|note| format!("From the logs: {note}"))).collect::<Vec<_>>());
    page.paragraph("Check the defaults against your own machines: the CPU times decide the utilisation, and the origin's delay the latency.");
    page.html("<div class=\"pair\">");
    ["cluster", "origin"].into_iter().for_each(|table| page.table(&settings(table, basis, cluster)));
    page.html("</div>");
}

/// The keys of one `table` of the scenario, each with where its value comes from.
fn settings(table: &str, basis: &Basis<'_>, cluster: &Cluster) -> Table {
    let keys_of = |cluster: &Cluster| -> Vec<(String, String)> {
        let mut fleet = cluster.clone();
        fleet.sites.clear();
        let text = to_toml(&Model::Cluster(fleet)).unwrap_or_default();
        let lines = text.lines().skip_while(|line| *line != format!("[{table}]")).skip(1);
        lines
            .map_while(|line| line.split_once(" = "))
            .map(|(key, value)| (format!("{table}.{key}"), value.trim_matches('"').into()))
            .collect()
    };
    let input = basis.cluster().map(keys_of).unwrap_or_default();
    let mut rows = Table::new(["key", "source", "value"]).with_text_columns(2);
    for entry in keys_of(cluster) {
        let overriding =
            cluster.sites.iter().filter(|site| entry.0 == "origin.delay" && site.origin.delay.is_some()).count();
        let source = match (input.contains(&entry), basis.scenario.gives(&entry.0)) {
            _ if overriding == cluster.sites.len() => "unused: each site has its own",
            (false, _) => "planned",
            (true, true) => "given",
            (true, false) if is_the_servers(cluster, &entry.0) => "measured on this server",
            (true, false) => "assumed",
        };
        rows.row([entry.0, source.into(), entry.1]);
    }
    rows
}

fn is_the_servers(cluster: &Cluster, path: &str) -> bool {
    cluster.server.is_some() && path.strip_prefix("cluster.").is_some_and(|key| Server::KEYS.contains(&key))
}
