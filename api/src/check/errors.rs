//! The responses with a status of 5xx, against their goal.

use cacheplan_optimize::Reading;
use cacheplan_scenario::human::{count, counted};
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_traces::{Fit, FittedSite, Summary};

/// Fewer errors miss no goal: on a site with 50 requests, one crawler's timeout would be 2%.
const FEWEST_ERRORS: u64 = 5;

/// The errors among some requests.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Errors {
    errors: u64,
    requests: u64,
}

impl Errors {
    /// Those of all the logs, whether or not the scenario has their sites. `None` if the logs have no status.
    pub fn of_whole(fit: &Fit) -> Option<Self> {
        Self::of_hosts(fit, &fit.sites.iter().collect::<Vec<_>>())
    }

    /// Those of some `hosts` of `fit`. `None` if they have no request, or the logs no status.
    pub fn of_hosts(fit: &Fit, hosts: &[&FittedSite]) -> Option<Self> {
        let errors = hosts.iter().map(|host| host.traffic.server_errors).sum();
        let requests = hosts.iter().map(|host| host.traffic.requests).sum();
        (requests > 0 && fit.overview.summary.with_status > 0).then_some(Self { errors, requests })
    }

    pub fn ratio(self) -> f64 {
        self.errors as f64 / self.requests as f64
    }

    pub fn miss(self, limit: f64) -> bool {
        self.ratio() > limit && (self.errors >= FEWEST_ERRORS || limit == 0.0)
    }
}

/// The whole and the sites, each with its logged `hosts`, that have too many errors. The whole is first, then the worst.
pub(super) fn missed_goals(cluster: &Cluster, fit: &Fit, hosts: &[Vec<&FittedSite>]) -> Vec<Reading> {
    let limit = cluster.goal.max_error_ratio;
    let of_sites = hosts.iter().enumerate().filter_map(|(site, own)| Some((Some(site), Errors::of_hosts(fit, own)?)));
    let mut missed: Vec<_> = of_sites.filter(|(_, errors)| errors.miss(limit)).collect();
    missed.sort_by(|(_, one), (_, other)| other.ratio().total_cmp(&one.ratio()));
    let is_outage = |whole: &Errors| whole.errors == whole.requests && whole.ratio() > limit;
    let whole = Errors::of_whole(fit).filter(|whole| whole.miss(limit) || is_outage(whole));
    // A site that has all the requests would say the same again.
    let whole = whole.filter(|whole| missed.iter().all(|(_, own)| own != whole));
    let missed = whole.map(|whole| (None, whole)).into_iter().chain(missed);
    missed.map(|(site, errors)| Reading::of_errors(site, limit, errors.ratio())).collect()
}

/// The warning for requests whose status is not known.
pub(super) fn on_missing_statuses(summary: &Summary) -> Option<String> {
    let cause = match summary.formats.contains(&"sample") {
        true => "no status, or are from a sample that did not keep it",
        false => "no status (see option `column`)",
    };
    match (summary.with_status, summary.requests.saturating_sub(summary.with_status)) {
        (_, 0) => None,
        (0, _) => Some(format!("errors could not be counted: the requests have {cause}")),
        (_, lacking) => Some(format!(
            "errors could not be counted in {} of {}, which are taken to have succeeded: they have {cause}",
            count(lacking),
            counted(summary.requests as usize, "request")
        )),
    }
}
