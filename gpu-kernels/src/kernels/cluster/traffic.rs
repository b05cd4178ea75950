//! How the traffic is divided among the sites.

use fearless_simd::Simd;

use super::records::{Cluster, Site};
use crate::kernels::lanes::{Real, vectorized};

/// A site's shares of the traffic. With no traffic at all, the sites count equally.
#[derive(Clone, Copy)]
pub(super) struct Traffic<S: Simd> {
    /// Of all requests and of the cacheable ones in the busy hour, by which latencies are weighted.
    pub requests: Real<S>,
    pub busy_cacheable: Real<S>,
    /// Of the day's cacheable requests and of their bytes, by which hit ratios are.
    pub cacheable: Real<S>,
    pub cacheable_bytes: Real<S>,
    /// Its requests per second at each of its nodes.
    pub node_rate: Real<S>,
}

/// In the order of [`Traffic`], for a site that has the share `when_busy` of its rate in the busy hour, if there is one.
#[inline(always)]
fn amounts<S: Simd>(site: Site<'_, S>, when_busy: Option<&Real<S>>) -> [Real<S>; 4] {
    let (busy, daily) = match when_busy {
        Some(&share) => (site.rate() * share, site.rate() * site.daily_pace()),
        None => (site.rate(), site.rate()),
    };
    let cacheable = daily * site.cacheable();
    [busy, busy * site.cacheable(), cacheable, cacheable * site.object_size()]
}

/// Replaces `traffic` by that of each site. With `DAYS`, each has the share `when_busy` of its rate in the busy hour.
pub(super) fn divide<S: Simd, const DAYS: bool>(
    cluster: Cluster<'_, S>,
    when_busy: &[Real<S>],
    traffic: &mut Vec<Traffic<S>>,
) {
    vectorized!(cluster.inputs().simd, {
        let (mut totals, equal) = ([cluster.zero(); 4], 1.0 / cluster.sites().len() as f32);
        for index in cluster.sites() {
            let own = amounts(cluster.site(index), when_busy.get(index).filter(|_| DAYS));
            totals = [totals[0] + own[0], totals[1] + own[1], totals[2] + own[2], totals[3] + own[3]];
        }
        traffic.clear();
        for index in cluster.sites() {
            let site = cluster.site(index);
            let mut shares = amounts(site, when_busy.get(index).filter(|_| DAYS));
            for (share, total) in shares.iter_mut().zip(&totals) {
                *share = total.gt(0.0).pick(*share * (1.0 / *total), equal);
            }
            let [requests, busy_cacheable, cacheable, cacheable_bytes] = shares;
            let node_rate = site.rate() * cluster.load() / (cluster.pops() * site.spread());
            traffic.push(Traffic { requests, busy_cacheable, cacheable, cacheable_bytes, node_rate });
        }
    })
}
