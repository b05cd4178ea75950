//! A bad day: the logs through caches that are emptied or lost at one moment.

use std::sync::Arc;

use cacheplan_replay::Event;
use cacheplan_report::views::logs::moment;
use cacheplan_report::views::{Table, View};
use cacheplan_scenario::human::{bandwidth, percent, rate, time};
use cacheplan_solver_core::cluster::{Cluster, Start};
use cacheplan_solver_core::internal::played::{Amounts, PEAK_SECONDS, Played, Series, Window};
use cacheplan_traces::SampledLogs;
use serde::Serialize;

use super::moment::parse_moment;
use crate::error::{Result, refuse};
use crate::recording::{Fate, Recording};
use crate::remarks::{Remarks, WarningKind};
use crate::study::Study;

/// The caches have recovered when this share of the extra load on the origins is left.
const RECOVERED: f64 = 0.1;
/// The curve has no more points than this, and the table no more rows than that.
const MOST_POINTS: f64 = 120.0;
const MOST_ROWS: usize = 12;

/// Something that befalls the caches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EventKind {
    /// Every cache is emptied.
    Purge,
    /// The busiest node is emptied.
    Restart,
    /// The busiest node is gone, and its objects move to their sites' other nodes.
    NodeLoss,
}

impl std::str::FromStr for EventKind {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let kinds = [("purge", Self::Purge), ("restart", Self::Restart), ("node-loss", Self::NodeLoss)];
        kinds.into_iter().find(|kind| kind.0 == text).map(|kind| kind.1).ok_or("expected purge, restart or node-loss")
    }
}

/// What [`simulate_event`](crate::simulate_event) is asked for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EventOptions {
    /// What happens.
    pub kind: EventKind,
    /// When: a timestamp, or an offset from the logs' start such as `20h`. `None` is the worst moment.
    pub at: Option<String>,
}

impl EventOptions {
    /// An event of this `kind` at the worst moment.
    pub fn new(kind: EventKind) -> Self {
        Self { kind, at: None }
    }
}

/// One stretch after the event.
#[derive(Clone, Copy, Debug, Serialize)]
struct Point {
    start: f64,
    elapsed: f64,
    rate: f64,
    hit_ratio: f64,
    origin_rate: f64,
    /// What the origins would get then, had the caches settled.
    settled_origin_rate: f64,
}

#[derive(Clone, Debug, Serialize)]
struct Course {
    kind: EventKind,
    node: Option<usize>,
    start: f64,
    /// The worst five minutes from then on, and when they start.
    peak_origin_rate: f64,
    peak_start: f64,
    /// Less than five minutes if the logs end sooner.
    peak_duration: f64,
    peak_origin_bandwidth: f64,
    /// The worst of the whole log without the event.
    usual_peak_origin_rate: f64,
    /// `None` if the logs end first.
    recovery_time: Option<f64>,
    curve: Vec<Point>,
}

/// The replay of an event.
#[derive(Clone, Debug, Serialize)]
pub struct Replayed {
    event: Course,
    /// Over the whole log.
    hit_ratio: f64,
    byte_hit_ratio: f64,
}

impl Study {
    /// Replays `logs` through the study's cluster, with an event.
    pub(super) fn replay_event(
        &self,
        logs: &Arc<SampledLogs>,
        options: &EventOptions,
        remarks: &mut Remarks,
    ) -> Result<Replayed> {
        let cluster = self.cluster("simulate")?;
        cluster.validate_complete().map_err(|error| self.failure(&error))?;
        let fit = self.measured.as_deref().filter(|_| self.logs.as_ref().is_some_and(|own| Arc::ptr_eq(own, logs)));
        let recording = Recording::new(&logs.sample, cluster, fit, self.input.progress())
            .with_request_share(logs.summary.request_share());
        if let Some(cause) = recording.obstacle(cluster, fit) {
            refuse!("option `event` needs the requests of every site, as they came: {cause}");
        }
        let whole = |fate| recording.played(cluster, &recording.replay(cluster, fate), &[]).whole();
        let before = recording.replay(cluster, Fate::UsualOrCold);
        let usual = recording.played(cluster, &before, &[]);
        let (event, node) = event_in(cluster, &usual, options.kind, remarks)?;

        let (span, seconds) = (usual.span, PEAK_SECONDS);
        let start = match &options.at {
            Some(text) => parse_moment(text, span)?,
            None => {
                let cold = recording.played(cluster, &before, &cold_shares(cluster, node)).whole();
                // A log that is hardly longer than a peak still needs time after the event.
                cold.worst(seconds.min(0.25 * span.seconds), span, Amounts::fetches).start
            }
        };
        let usual = usual.whole();
        let start = (start / usual.step).floor() * usual.step;
        let mut after = whole(Fate::At(start, event));
        let outcome = after.total().outcome();
        let without_node = matches!(event, Event::Loss(_)).then(|| whole(Fate::LongAfter(event)));
        after.steps.retain(|(number, _)| *number as f64 * usual.step >= start);

        let rest = Window { start, seconds: span.end() - start };
        let settled = without_node.as_ref().unwrap_or(&usual);
        let after = if recording.pace() == 1.0 { after } else { at_pace(&after, settled, rest, recording.pace()) };
        let (recovery_time, curve) = recovery(&after, settled, rest, seconds);
        let peak = after.worst(seconds, rest, Amounts::fetches);
        let floor = "the logs are too short to fill these caches, so they hit less before the event than caches that have \
                     run for long, and recover sooner";
        remarks.warn(WarningKind::Extrapolated, before.is_a_floor().then_some(floor));
        let from_empty = "`cluster.start` is \"cold\", so the caches are empty when the logs begin";
        remarks.notes.extend((cluster.start == Start::Cold).then(|| from_empty.into()));
        let event = Course {
            kind: options.kind,
            node,
            start,
            peak_origin_rate: after.rate_in(peak, Amounts::fetches),
            peak_start: peak.start,
            peak_duration: peak.seconds,
            peak_origin_bandwidth: after.worst_rate(seconds, rest, Amounts::fetched),
            usual_peak_origin_rate: recording.evened(usual.clone()).worst_rate(seconds, span, Amounts::fetches),
            recovery_time,
            curve,
        };
        Ok(Replayed { event, hit_ratio: 1.0 - outcome.misses, byte_hit_ratio: 1.0 - outcome.byte_misses })
    }
}

/// The share of each site's requests that go to `node` of one point of presence, or to any.
fn cold_shares(cluster: &Cluster, node: Option<usize>) -> Vec<f64> {
    let kinds = cluster.node_kinds();
    let share = |nodes: Vec<usize>| {
        let Some(node) = node else { return 1.0 };
        let portion = nodes.iter().zip(kinds.portions(&nodes)).find(|(own, _)| **own == node);
        portion.map_or(0.0, |(_, portion)| 1.0 / portion.one_in / f64::from(cluster.pops))
    };
    cluster.sites.iter().map(|site| share(cluster.nodes_of(site))).collect()
}

/// The event of this `kind`, and the node that it befalls: the first with the most hits in the `usual` course.
fn event_in(
    cluster: &Cluster,
    usual: &Played,
    kind: EventKind,
    remarks: &mut Remarks,
) -> Result<(Event, Option<usize>)> {
    let (mut hits, kinds) = (vec![0.0; cluster.nodes], cluster.node_kinds());
    for (site, own) in cluster.sites.iter().zip(usual.sites.iter().map(Series::total)) {
        let nodes = cluster.nodes_of(site);
        for (&node, portion) in nodes.iter().zip(kinds.portions(&nodes)) {
            hits[node] += (own.cacheable - own.misses) / portion.one_in;
        }
    }
    let node = (0..cluster.nodes).rev().max_by(|&a, &b| hits[a].total_cmp(&hits[b])).unwrap_or_default();
    Ok(match kind {
        EventKind::Purge => (Event::Purge, None),
        EventKind::Restart => (Event::Restart(node), Some(node)),
        EventKind::NodeLoss if cluster.nodes == 1 => {
            refuse!("the loss of a node needs a second one: set `cluster.nodes`")
        }
        EventKind::NodeLoss => {
            let alone = cluster.sites.iter().filter(|site| cluster.nodes_of(site) == [node]);
            let down =
                alone.map(|site| format!("{} has no other node, and is taken to go straight to its origin", site.name));
            remarks.warn(WarningKind::Deployment, down);
            (Event::Loss(node), Some(node))
        }
    })
}

/// The `rest` of the day `after` an event, if the caches fill at `pace` times the logs' own, as under a higher load. Each
/// step has the `settled` misses of its time, and the extra ones of the requests that the caches have then reached.
fn at_pace(after: &Series, settled: &Series, rest: Window, pace: f64) -> Series {
    let seconds = (pace * after.step).min(rest.seconds);
    let step = |&(number, _): &(i64, Amounts)| {
        let start = number as f64 * after.step;
        let reached = Window { start: (rest.start + pace * (start - rest.start)).min(rest.end() - seconds), seconds };
        let mut amounts = settled.within(Window { start: start + 0.25 * after.step, seconds: 0.5 * after.step });
        amounts.follow([settled, after].map(|series| series.within(reached).outcome().misses));
        (number, amounts)
    };
    Series { step: after.step, steps: after.steps.iter().map(step).collect() }
}

/// When the origins' load `after` an event is back near the `settled` one, within the `rest` of the log, and the curve
/// of both. They are compared as shares of the requests, over so many `seconds`, so that nightfall is no recovery.
fn recovery(after: &Series, settled: &Series, rest: Window, seconds: f64) -> (Option<f64>, Vec<Point>) {
    let in_steps = |seconds: f64| (seconds / after.step).ceil().max(1.0) * after.step;
    let length = in_steps(seconds.min(0.1 * rest.seconds));
    let stretch = |elapsed: f64, seconds: f64| Window { start: rest.start + elapsed, seconds }.within(rest);
    let extra = |elapsed: f64| {
        let [own, usual] = [after, settled].map(|series| series.within(stretch(elapsed, length)));
        (own.requests > 0.0).then(|| (own.fetches() - usual.fetches()) / own.requests)
    };
    let starts = after.steps.iter().map(|(number, _)| *number as f64 * after.step - rest.start);
    let mut extras =
        starts.filter(|elapsed| elapsed + length <= rest.seconds).filter_map(|at| Some((at, extra(at)?))).peekable();
    let first = extras.peek().map_or(0.0, |first| first.1);
    let recovered =
        if first > 0.0 { extras.find(|own| own.1 <= RECOVERED * first).map(|own| own.0) } else { Some(0.0) };

    let shown =
        recovered.map_or(rest.seconds, |seconds| (1.5 * seconds).max(MOST_ROWS as f64 * length).min(rest.seconds));
    let step = length * (shown / length / MOST_POINTS).ceil();
    let point = |window: Window| {
        let own = after.within(window);
        (own.requests > 0.0).then(|| Point {
            start: window.start,
            elapsed: window.start - rest.start,
            rate: own.requests / window.seconds,
            hit_ratio: 1.0 - own.outcome().misses,
            origin_rate: own.fetches() / window.seconds,
            settled_origin_rate: settled.rate_in(window, Amounts::fetches),
        })
    };
    let windows = (0..(shown / step).round().max(1.0) as u32).map(|index| stretch(f64::from(index) * step, step));
    (recovered, windows.filter_map(point).collect())
}

impl Replayed {
    pub fn view(&self) -> View {
        let event = &self.event;
        let what = match (event.kind, event.node) {
            (EventKind::Restart, Some(node)) => format!("a restart of node {node}"),
            (_, Some(node)) => format!("the loss of node {node}"),
            (_, None) => "a purge".into(),
        };
        let recovery = match event.recovery_time {
            Some(0.0) => "It adds no load to recover from.".into(),
            Some(seconds) => format!("Nine tenths of the extra load are gone after {}.", time(seconds)),
            None => "The logs end before nine tenths of the extra load are gone.".into(),
        };
        let mut table =
            Table::new(["after", "requests", "hit ratio", "to origins", "once settled"]).with_text_columns(0);
        for point in event.curve.iter().step_by(event.curve.len().div_ceil(MOST_ROWS).max(1)) {
            let [all, origins, settled] = [point.rate, point.origin_rate, point.settled_origin_rate].map(rate);
            table.row([time(point.elapsed), all, percent(point.hit_ratio), origins, settled]);
        }
        View {
            answer: format!(
                "After {what} at {}, the origins get up to {}, against {} at their usual worst.",
                moment(event.start),
                rate(event.peak_origin_rate),
                rate(event.usual_peak_origin_rate)
            ),
            remarks: vec![
                recovery,
                format!(
                    "That peak is the {} from {}. At most, the origins send {}.",
                    time(event.peak_duration),
                    moment(event.peak_start),
                    bandwidth(event.peak_origin_bandwidth)
                ),
            ],
            tables: vec![(String::new(), table)],
        }
    }
}
