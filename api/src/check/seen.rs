//! How much traffic later logs have, in all and at their busiest.

use cacheplan_solver_core::internal::played::{Amounts, PEAK_SECONDS, Series, Window};
use cacheplan_traces::FittedSite;

/// The traffic of one site, or of all together.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub amounts: Amounts,
    pub seconds: f64,
    /// Whether the logs' times are those of one real clock.
    pub has_clock: bool,
    /// The requests per second in its busy time, and the length of that.
    pub rate: f64,
    pub busy_seconds: f64,
    /// The most requests per second that reached an origin in so long, if the logs show who answered.
    pub origin_rate: Option<f64>,
    /// The same in five minutes, to which limits apply.
    pub peak_origin_rate: Option<f64>,
}

impl Seen {
    /// That of `hosts`, which have this `series` over `span`.
    pub fn new(hosts: &[&FittedSite], series: &Series, span: Window, has_clock: bool) -> Self {
        let added: Option<f64> =
            hosts.iter().map(|host| Some(host.site.rate * host.traffic.observed_origin_share?)).sum();
        let (amounts, seconds) = (series.total(), span.seconds);
        if !has_clock {
            // Nothing says which requests came together.
            let rate = hosts.iter().map(|host| host.site.rate).sum();
            let busy_seconds = hosts.first().map_or(seconds, |host| host.busy_period.seconds);
            return Self {
                amounts,
                seconds,
                has_clock,
                rate,
                busy_seconds,
                origin_rate: added,
                peak_origin_rate: added,
            };
        }
        let busy = series.busy_time(span);
        // A sample's steps are estimates, which say when the fetches came. Their number is counted.
        let counted: Option<f64> =
            hosts.iter().map(|host| Some(host.traffic.requests as f64 * host.traffic.observed_origin_share?)).sum();
        let requests: f64 = hosts.iter().map(|host| host.traffic.requests as f64).sum();
        let scale = counted.map(|counted| counted / requests * amounts.requests / amounts.fetches());
        let scale = scale.map(|scale| if scale.is_finite() { scale } else { 1.0 });
        Self {
            amounts,
            seconds,
            has_clock,
            rate: if let [only] = hosts { only.site.rate } else { series.rate_in(busy, |own| own.requests) },
            busy_seconds: busy.seconds,
            origin_rate: scale.map(|scale| scale * series.worst_rate(busy.seconds, span, Amounts::fetches)),
            peak_origin_rate: scale.map(|scale| scale * series.worst_rate(PEAK_SECONDS, span, Amounts::fetches)),
        }
    }
}
