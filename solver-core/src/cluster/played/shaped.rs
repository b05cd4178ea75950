//! A day made up from the sites' daily shapes and the formulas, where there are no requests to replay.

use super::amounts::Amounts;
use super::figures::PEAK_SECONDS;
use super::series::{Series, Window};
use super::{Played, SiteSolution};
use crate::cluster::hardware::Hardware;
use crate::cluster::measured::{Day, HOUR, HOURS, turned};
use crate::cluster::route::Service;
use crate::cluster::stream::{Fill, Stream, Tiers};
use crate::cluster::tenant::{Locality, Tenant};
use crate::cluster::{Cluster, Site};
use crate::outcome::Outcome;
use crate::roots::Bracket;
use crate::{Error, Formulas, Policy, Sums};

/// What a site with this `service` and `outcome` is expected to have in the hour of the day in which `time` falls,
/// over so many `seconds`. An hour that its log did not cover is like its busy time.
pub(super) fn expected(site: &Site, service: &Service, outcome: Outcome, time: f64, seconds: f64) -> Amounts {
    let Some((day, entry)) = site.day().and_then(|day| Some((day, day.entry_at(time)?))) else {
        return Amounts { logged: f64::INFINITY, ..Amounts::of(service.rate * seconds, service, &outcome) };
    };
    let mut then = service.clone();
    then.uncacheable = (service.uncacheable + day.uncacheable[entry]).clamp(0.0, 1.0);
    [&mut then.sizes.object, &mut then.sizes.response, &mut then.sizes.uncacheable]
        .into_iter()
        .for_each(|size| *size *= day.sizes[entry]);
    // A cache that hits nothing does so at every hour.
    let hits = if outcome.hits() > 0.0 { turned(1.0 - outcome.misses, day.hits[entry]) } else { 0.0 };
    let mut amounts = Amounts::of(service.rate * day.rates[entry] * seconds, &then, &outcome);
    amounts.follow([outcome.misses, 1.0 - hits]);
    Amounts { logged: logged_in(site, day, entry), ..amounts }
}

/// The cacheable requests that the log of `site` had in one `entry` of its `day`.
fn logged_in(site: &Site, day: &Day, entry: usize) -> f64 {
    let requests = site.measured().map_or(0.0, |measured| measured.requests as f64);
    requests * day.rates[entry] / day.rates.iter().sum::<f64>().max(f64::MIN_POSITIVE)
}

/// The miss ratio of `site` in the first minutes of an empty cache. Until that is full, any policy is LRU with a
/// characteristic time of its age.
fn cold_misses(cluster: &Cluster, site: &Site) -> Result<f64, Error> {
    const AGES: [f64; 3] = [1.0 / 6.0, 0.5, 5.0 / 6.0];
    let stream = Stream::new(cluster, site, cluster.spread_of(site));
    let stream = Stream { policy: Policy::Lru, formulas: Formulas::Exact, ..stream };
    let (tenant, room) = (Tenant::new(&Locality::new(site, Sums::default())?, stream), cluster.most(Hardware::room));
    let fill = |age: f64| Fill { time: Bracket::at(age * PEAK_SECONDS), room, is_private: false };
    let misses = AGES.map(|age| tenant.outcome(&Tiers { ram: fill(age), disk: Fill::EMPTY }).misses);
    Ok(misses.iter().sum::<f64>() / AGES.len() as f64)
}

/// The hours that some log covers, from the first site's first.
fn hours(cluster: &Cluster) -> Vec<i64> {
    let days = || cluster.sites.iter().filter_map(Site::day);
    let first = days().next().map_or(0, |day| (day.start as f64 / HOUR).floor() as i64);
    let is_covered = |hour: &i64| days().any(|day| day.entry_at(*hour as f64 * HOUR).is_some());
    let earlier = (1..HOURS as i64).take_while(|back| is_covered(&(first - back))).count() as i64;
    let first = if earlier + 1 < HOURS as i64 { first - earlier } else { first };
    (first..first + HOURS as i64).filter(is_covered).collect()
}

/// The day of `cluster` with each hour as it goes, and with each at its busiest and at the hit ratio of the whole log.
/// `cold_shares` of the sites' requests meet a cache that has just started.
pub(super) fn days(cluster: &Cluster, sites: &[SiteSolution], cold_shares: &[f64]) -> Result<[Played; 2], Error> {
    let hours = hours(cluster);
    let (mut usual, mut busiest) = (Vec::new(), Vec::new());
    for (index, (site, &SiteSolution { mut outcome, .. })) in cluster.sites.iter().zip(sites).enumerate() {
        let service = Service::new(cluster, site);
        if let Some(share) = cold_shares.get(index).filter(|share| **share > 0.0) {
            let (mut one, more) = (Amounts::of(1.0, &service, &outcome), cold_misses(cluster, site)? - outcome.misses);
            one.follow([outcome.misses, outcome.misses + share * more.max(0.0)]);
            outcome = one.outcome();
        }
        let at_peak = |hour| {
            let share = site.peak_in_hour(hour).unwrap_or(1.0);
            Amounts { logged: f64::INFINITY, ..Amounts::of(service.rate * share * HOUR, &service, &outcome) }
        };
        let series = |amounts: &dyn Fn(i64) -> Amounts| Series {
            step: HOUR,
            steps: hours.iter().map(|&hour| (hour, amounts(hour))).collect(),
        };
        usual.push(series(&|hour| expected(site, &service, outcome, hour as f64 * HOUR, HOUR)));
        busiest.push(series(&at_peak));
    }
    let span = Window { start: hours[0] as f64 * HOUR, seconds: (hours[hours.len() - 1] + 1 - hours[0]) as f64 * HOUR };
    Ok([usual, busiest].map(|sites| Played { span, sites, is_extrapolated: false }))
}
