//! Logs through a simulated cluster.

use std::sync::Arc;

use cacheplan_sample::Sample;
use cacheplan_scenario::Document;
use cacheplan_scenario::human::{count, number};
use cacheplan_simulator::{Replay, Settings};
use cacheplan_solver_core::cluster::{Site, Workload};
use cacheplan_solver_core::{Model, Popularity};
use cacheplan_traces::{OTHER, Reader, SampledLogs};

use super::comparison::Comparison;
use super::feed::Feed;
use crate::error::{Result, refuse};
use crate::input::Input;
use crate::logs;
use crate::remarks::{Remarks, WarningKind};
use crate::study::Study;
use crate::unused::{self, Call};

/// In a replay for hits alone, hosts beyond the busiest this many share one site.
const MOST_HOSTS: usize = 200;

/// The requests to replay.
pub enum Requests {
    /// They are replayed as they are read.
    Streamed(Box<Reader>),
    Sampled(Arc<SampledLogs>),
}

impl Requests {
    /// Those of `logs`. They are kept only if the sites of `document` are yet to be found from them, or if
    /// their pace is known only at their end.
    pub fn of(input: &Input, document: &Document, logs: &[String]) -> Result<Self> {
        let reader = input.keyed_as_fleet(document).reader(logs)?;
        Ok(match document.has_measured_sites() && reader.is_whole() && !reader.may_lack_requests() {
            true => Self::Streamed(Box::new(reader)),
            false => Self::Sampled(Arc::new(SampledLogs::read(reader, &input.measuring)?)),
        })
    }
}

/// Replays `requests` on the sites measured from them, or on those of a scenario that was fitted before.
pub fn replay(
    input: &Input,
    mut document: Document,
    mut requests: Requests,
    settings: &Settings,
    remarks: &mut Remarks,
) -> Result<(Study, Comparison)> {
    let (mut unmeasured, mut to_measure) = (Vec::new(), None);
    match &requests {
        Requests::Streamed(_) => remarks.warn(WarningKind::NoEffect, unused::without_sampling(input)),
        Requests::Sampled(_) if document.has_measured_sites() => {}
        Requests::Sampled(logs) if settings.hits_only => unmeasured = hosts(&logs.sample, remarks),
        Requests::Sampled(logs) => to_measure = Some(Arc::clone(logs)),
    }
    // The replay ignores these sites' workloads.
    unmeasured.iter().try_for_each(|name| document.add_site(&Site::zipf(name, 1.0, Popularity::default(), 1.0)))?;
    let study = Study::measuring(input, document, to_measure, &[])?;
    let scenario = study.scenario();
    let Model::Cluster(cluster) = &scenario.model else { refuse!("only a cluster can replay a log") };
    let is_logged = |site: &Site| matches!(site.workload, Workload::Measured(_)) || unmeasured.contains(&site.name);
    let logged: Vec<usize> = (0..cluster.sites.len()).filter(|&site| is_logged(&cluster.sites[site])).collect();

    let mut replay = Replay::new(cluster, &logged, settings).map_err(|error| scenario.locate(&error))?;
    if let Requests::Sampled(logs) = &requests {
        replay.scale_for_request_share(logs.summary.request_share());
    }
    if let Requests::Sampled(logs) = &requests
        && let Some(reader) = logs.read_again(&input.keyed_as_fleet(scenario.document()).reading)?
    {
        replay.expect(logs.summary.requests);
        remarks.warn(WarningKind::Log, logs.summary.warnings.clone());
        remarks.notes.push("the logs have more requests than are kept, so they were read again to replay all".into());
        requests = Requests::Streamed(Box::new(reader));
    }
    let mut feed = Feed::new(cluster, &logged, &replay);
    let (errors, summary) = match &mut requests {
        Requests::Streamed(reader) => (feed.stream(reader, &mut replay).map(|()| Vec::new())?, reader.summary()),
        Requests::Sampled(logs) => {
            remarks.warn(WarningKind::Approximate, on_sample(&logs.sample));
            (feed.play(&logs.sample, &mut replay, &input.progress())?, &logs.summary)
        }
    };
    remarks.warn(WarningKind::Log, feed.warnings()?.into_iter().chain(summary.warnings.clone()));
    if !feed.has_lifetimes {
        let call = if settings.hits_only { Call::Hits } else { Call::Simulate };
        remarks.warn(WarningKind::NoEffect, unused::keys_without_lifetimes(input, scenario, call));
    }
    let thin = cluster.sites.iter().zip(errors.iter().skip(1)).filter(|(_, error)| error.is_too_thin);
    remarks.warn(
        WarningKind::Log,
        logs::remarks::on_thin_sites(thin.map(|(site, _)| site.name.as_str()), logs::remarks::KEEP),
    );
    let thin_below = errors.first().map_or(0.0, |whole| whole.thin_below);
    remarks.warn(WarningKind::Log, logs::remarks::on_thin_cluster(thin_below, cluster));
    let mut comparison = Comparison::new(replay.finish()?);
    comparison.allow_for_sampling(&errors);
    if settings.hits_only {
        comparison.keep_only_hits();
    }
    Ok((study, comparison))
}

fn on_sample(sample: &Sample) -> Option<String> {
    (!sample.is_whole()).then(|| {
        format!(
            "the replay is of a sample, 1 in {} of the objects, whose error is in the ± of the requests' hit ratios and \
             in no other: to replay every request, give the logs themselves as files, or pipe them with option `keep` all",
            number(1.0 / sample.rate())
        )
    })
}

/// The sites for a sample's hosts, the busiest first.
fn hosts(sample: &Sample, remarks: &mut Remarks) -> Vec<String> {
    let hosts = sample.busiest_hosts();
    let mut names: Vec<String> = hosts.iter().take(MOST_HOSTS).map(|&(host, _)| sample.hosts[host].clone()).collect();
    if hosts.len() > MOST_HOSTS && !names.iter().any(|name| name == OTHER) {
        remarks.notes.push(format!(
            "{} small hosts are replayed as the site \"{OTHER}\"",
            count((hosts.len() - MOST_HOSTS) as u64)
        ));
        names.push(OTHER.into());
    }
    names
}
