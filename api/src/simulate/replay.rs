//! Logs through a simulated cluster.

use cacheplan_scenario::Document;
use cacheplan_scenario::human::count;
use cacheplan_simulator::{Replay, Settings};
use cacheplan_solver_core::cluster::{Site, Workload};
use cacheplan_solver_core::{Model, Popularity};
use cacheplan_traces::{OTHER, Reader};

use super::comparison::Comparison;
use super::feed::Feed;
use super::sparing;
use crate::error::{Result, refuse};
use crate::input::Input;
use crate::logs::spool::Rereadable;
use crate::remarks::{Remarks, WarningKind};
use crate::study::Study;

/// In a replay for hits alone, hosts beyond the busiest this many share one site.
const MOST_HOSTS: usize = 200;

/// Replays `logs` on the sites measured from them, or on those of a scenario that was fitted before.
pub fn replay(
    input: &Input,
    mut document: Document,
    logs: &[String],
    settings: &Settings,
    remarks: &mut Remarks,
) -> Result<(Study, Comparison)> {
    let copies = Rereadable::new(logs, &input.reading.pipes)?;
    let logs = &copies.arguments;
    let is_fitted = document.has_measured_sites();
    let mut unmeasured = Vec::new();
    if !is_fitted && settings.hits_only {
        unmeasured = hosts(input.reader(logs)?, remarks)?;
        // The replay ignores these sites' workloads.
        unmeasured.iter().try_for_each(|name| document.add_site(&Site::zipf(name, 1.0, Popularity::default(), 1.0)))?;
    }
    let needs_fit = !is_fitted && !settings.hits_only;
    let study = if needs_fit { sparing::study(input, document, logs) } else { Study::new(input, document, &[], &[]) }?;
    let scenario = study.scenario();
    let Model::Cluster(cluster) = &scenario.model else { refuse!("only a cluster can replay a log") };
    let is_logged = |site: &Site| matches!(site.workload, Workload::Measured(_)) || unmeasured.contains(&site.name);
    let logged: Vec<usize> = (0..cluster.sites.len()).filter(|&site| is_logged(&cluster.sites[site])).collect();

    let mut replay = Replay::new(cluster, &logged, settings).map_err(|error| scenario.locate(&error))?;
    study.fit.iter().for_each(|fit| replay.expect(fit.overview.traffic.requests));
    let mut feed = Feed::new(input.reader(logs)?, cluster, &logged);
    feed.play(&mut replay)?;
    remarks.warn(WarningKind::Log, feed.warnings()?);
    let mut comparison = Comparison::new(replay.finish()?);
    if settings.hits_only {
        comparison.keep_only_hits();
    }
    Ok((study, comparison))
}

/// The sites for a log's hosts, the busiest first.
fn hosts(mut reader: Reader, remarks: &mut Remarks) -> Result<Vec<String>> {
    let mut requests = Vec::new();
    while let Some(batch) = reader.next_batch()? {
        requests.resize(batch.hosts.len(), 0_u64);
        batch.requests.iter().for_each(|request| requests[request.host()] += 1);
    }
    let mut hosts: Vec<_> = requests.into_iter().zip(reader.hosts()).filter(|host| host.0 > 0).collect();
    hosts.sort_by_key(|&(requests, name)| (std::cmp::Reverse(requests), name));
    let mut names: Vec<String> = hosts.iter().take(MOST_HOSTS).map(|host| host.1.clone()).collect();
    if hosts.len() > MOST_HOSTS && !names.iter().any(|name| name == OTHER) {
        remarks.notes.push(format!(
            "{} small hosts are replayed as the site \"{OTHER}\"",
            count((hosts.len() - MOST_HOSTS) as u64)
        ));
        names.push(OTHER.into());
    }
    Ok(names)
}
