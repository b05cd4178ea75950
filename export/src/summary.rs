//! An export in words: what it asks of each machine, and what to expect of it.

use std::path::Path;

use cacheplan_scenario::human::{Table, count, counted, node_list, percent, safe, size};

use crate::outcome::Export;

/// The summary shows this many rows of a table; the README has all.
const SHOWN_ROWS: usize = 20;

fn tables(export: &Export) -> [Table; 2] {
    let place = export.space_heading.unwrap_or("space");
    let mut nodes = Table::new(["node", "address", "sites", "stores", "their size", "objects", place, "memory needed"])
        .with_text_columns(2);
    for (number, node) in export.nodes.iter().enumerate().filter(|(_, node)| !node.is_gone) {
        nodes.row([
            number.to_string(),
            node.address.to_string(),
            count(node.tenants as u64),
            count(node.stores.len() as u64),
            size(node.stores.iter().map(|store| store.size as f64).sum()),
            count(node.stores.iter().map(|store| store.objects).sum::<f64>() as u64),
            size(node.space),
            size(node.memory),
        ]);
    }
    if export.space_heading.is_none() {
        nodes.drop_column(place);
    }
    let on_server = format!("on {}", export.server.name());
    let mut sites =
        Table::new(["site", "hosts", "nodes", "origin", "planned hit ratio", &on_server]).with_text_columns(4);
    for site in &export.sites {
        let hosts = site.hosts.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
        sites.row([
            site.name.clone(),
            if site.takes_other_hosts { "any not listed".into() } else { hosts },
            node_list(&site.nodes),
            site.origin.to_string(),
            percent(site.planned_hit_ratio),
            percent(site.expected_hit_ratio),
        ]);
    }
    if export.is_fragment {
        sites.drop_column("origin");
    }
    [nodes, sites]
}

impl Export {
    /// What to tell someone who has written the files to `directory`, with the headings passed through `emphasise`.
    pub fn summary(&self, directory: &Path, emphasise: impl Fn(&str) -> String) -> String {
        let nodes = counted(self.nodes.iter().filter(|node| !node.is_gone).count(), "node");
        let (server, directory) = (self.server.name(), directory.display());
        let lead = if self.is_fragment {
            format!("Wrote {server} fragments for {nodes} and a front tier to {directory}.")
        } else {
            format!("Wrote {server} settings for {nodes} and a front tier at {} to {directory}.", self.listen)
        };
        let [nodes, sites] = tables(self).map(|mut table| {
            let more = table.rows.len().saturating_sub(SHOWN_ROWS);
            table.rows.truncate(SHOWN_ROWS);
            let text = table.to_string();
            let (header, rows) = text.split_once('\n').unwrap_or((&text, ""));
            let rest =
                if more == 0 { String::new() } else { format!("\n… and {} more in README.txt", count(more as u64)) };
            format!("{}\n{rows}{rest}", emphasise(header))
        });
        format!("{}\n\n{nodes}\n\n{sites}\n\n{}", emphasise(&safe(&lead)), self.instructions.join("\n"))
    }
}

pub fn readme(export: &Export) -> String {
    let (server, [nodes, sites]) = (export.server.name(), tables(export));
    let lead = if export.is_fragment {
        format!("{server} fragments, written by cacheplan. front/ is for the tier before the nodes")
    } else {
        format!("{server} settings, written by cacheplan. Clients connect to front/, at {}", export.listen)
    };
    let warnings: String =
        export.warnings.iter().map(|warning| format!("\nWarning: {}.", safe(&warning.to_string()))).collect();
    format!("{lead}; node-N/ is for node N.\n\n{nodes}\n\n{sites}\n\n{}\n{warnings}\n", export.instructions.join("\n"))
}
