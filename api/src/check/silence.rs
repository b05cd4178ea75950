//! Whether a node has stopped, or is only quiet.
//!
//! The other nodes' requests are the clock: a night is short by it, and so is the pause of a small node.

use cacheplan_scenario::human::{counted, time};
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_traces::nodes::Activity;
use serde::Serialize;

use super::nodes::{self, Node};
use super::window::Window;
use crate::remarks::{Remarks, WarningKind};

/// Logs are buffered, and copied one after another. So a silence lasts these seconds, or a quarter of a short log.
const LEAST_SECONDS: [f64; 2] = [60.0, 300.0];
/// A node's share of the requests is the least of its shares in so many seconds before its last.
const SHARE_SECONDS: [f64; 3] = [600.0, 3600.0, f64::INFINITY];
/// At that share, it must lack this many requests,
const LACKING: f64 = 50.0;
/// or this many, if it has none in the window.
const LACKING_IN_WINDOW: f64 = 10.0;
/// Real traffic comes in bursts, so the silence must also be this many times as long as any pause that it came back from.
const PAUSES: f64 = 3.0;
/// A node with less than this share of the busiest one's rate may keep hours of its own.
const SMALL: f64 = 0.2;
/// Its requests are one visit, and show no rate, unless they come in more than so many different minutes.
const FEWEST_MINUTES: usize = 5;

/// One node of the logs: a machine that their lines name, or else a file and those that continue it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NodeCheck {
    /// The machine's name, or that of the latest file.
    pub name: String,
    /// The time of its last request, in seconds since 1970; `None` for an empty file.
    pub last_request: Option<f64>,
    /// The seconds from then to the last request of all.
    pub idle_time: Option<f64>,
    /// Whether that is far longer than its traffic explains.
    #[serde(skip)]
    pub is_silent: bool,
}

impl NodeCheck {
    pub(super) fn sentence(&self) -> String {
        match self.idle_time {
            Some(seconds) => format!("{} has no request in the last {} of the logs", self.name, time(seconds)),
            None => format!("{} has no request at all", self.name),
        }
    }
}

/// The nodes of the logs by name, and what to say about their number.
pub(super) fn check_nodes(window: &Window, cluster: &Cluster) -> (Vec<NodeCheck>, Remarks) {
    let (writers, mut remarks) = (&window.logs.writers, Remarks::default());
    let Some(end) = window.end else { return Default::default() };
    let Some(nodes) = nodes::of_logs(writers, end, cluster) else {
        remarks.notes.push("the files are named as a service delivers them, so they are not taken for nodes".into());
        return (Vec::new(), remarks);
    };
    let all = writers.together().until(end);
    let busiest = nodes.iter().map(|node| mean_rate(&node.activity)).fold(0.0, f64::max);
    let check = |Node { name, activity }: Node| {
        let last_request = activity.span().map(|[_, last]| last);
        let is_silent = is_silent(&activity, &all, window.cut_at, mean_rate(&activity) < SMALL * busiest);
        NodeCheck { name, last_request, idle_time: last_request.map(|last| end - last), is_silent }
    };
    let (found, planned) = (nodes.len(), cluster.count_in_service());
    let unseen = format!(
        "the scenario has {planned} nodes, and the logs show {}: one that has no file, and no name in the lines, \
         cannot be seen to be silent",
        counted(found, "node")
    );
    remarks.warn(WarningKind::Log, (found < planned).then_some(unseen));
    (nodes.into_iter().map(check).collect(), remarks)
}

fn mean_rate(activity: &Activity) -> f64 {
    activity.span().map_or(0.0, |[first, last]| activity.requests() as f64 / (last - first).max(60.0))
}

/// Whether the node with the `own` requests among `all` has stopped. The window starts at `cut_at`.
fn is_silent(own: &Activity, all: &Activity, cut_at: Option<f64>, is_small: bool) -> bool {
    let (Some([first, last]), Some([start, end])) = (own.span(), all.span()) else { return true };
    let is_out_of_window = cut_at.is_some_and(|cut| last < cut);
    if !is_out_of_window && end - last < ((end - start) / 4.0).clamp(LEAST_SECONDS[0], LEAST_SECONDS[1]) {
        return false;
    }
    let others = |[from, to]: [f64; 2]| (all.between(from, to) - own.between(from, to)).max(0.0);
    // With no other requests beside its own, it is a log of another time.
    if others([first, last]) < 1.0 {
        return false;
    }
    let share = |seconds: f64| own.between(last - seconds, last) / others([last - seconds, last]);
    let (share, silence) = (SHARE_SECONDS.map(share).into_iter().fold(f64::INFINITY, f64::min), others([last, end]));
    // An earlier outage does not excuse a busy node for a whole window.
    let longest_pause = if is_out_of_window && !is_small { 0.0 } else { own.pauses().map(others).fold(0.0, f64::max) };
    let keeps_own_hours = silence <= PAUSES * others([start, first]) || own.pauses().count() < FEWEST_MINUTES;
    share * silence >= if is_out_of_window { LACKING_IN_WINDOW } else { LACKING }
        && silence > PAUSES * longest_pause
        && !(is_small && keeps_own_hours)
}
