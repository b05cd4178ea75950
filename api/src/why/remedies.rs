//! The changes that are worth a replay, their order, and the best few together.

use rayon::prelude::*;

use super::causes::share;
use super::fix::{Fix, FixKind, Together};
use super::lifetimes::{self, Outliving};
use super::queries::Proposal;
use super::trial::{Bench, Cause, Changes, Trial};
use crate::error::Result;
use crate::remarks::Remarks;

const MOST_TOGETHER: usize = 5;
/// Bypasses are tried for so many sites.
const MOST_BYPASSING: usize = 3;
/// Crawlers are listed if they make this share of the fetches, whatever there is to gain.
const NOTABLE_CRAWLING: f64 = 0.01;
const ADMIT_AFTER: u32 = 2;

/// A fix, and what it does to a replay.
type Remedy = (Fix, Changes);

pub struct Remedies<'a> {
    bench: &'a Bench<'a>,
    /// Today's replay on that bench, and that of all the requests that are kept. A gain on the first is added to the second.
    today: &'a Trial,
    in_full: &'a Trial,
    /// The fewest further hits that are worth advising.
    least: f64,
}

impl<'a> Remedies<'a> {
    pub fn new(bench: &'a Bench<'a>, today: &'a Trial, in_full: &'a Trial) -> Self {
        Self { bench, today, in_full, least: bench.least_gain() }
    }

    /// The fixes, the best first, and the best few together.
    pub fn find(&self, proposals: &[Proposal], remarks: &mut Remarks) -> Result<(Vec<Fix>, Option<Together>)> {
        let score = |(fix, changes): Remedy| Ok((self.scored(fix, &self.bench.after(&changes)?), changes));
        let (replayed, outliving) = rayon::join(
            || self.candidates(proposals).into_par_iter().with_max_len(1).map(score).collect::<Result<Vec<Remedy>>>(),
            || self.outliving(),
        );
        let mut remedies: Vec<Remedy> = replayed?.into_iter().chain(outliving?).collect();
        remedies.retain(|(fix, _)| self.gains(fix) || matches!(fix.kind, FixKind::MoreRam | FixKind::Crawlers));
        // With nothing to compare, only RAM is left.
        if remedies.iter().all(|(fix, _)| fix.kind.is_comparison()) {
            remedies.retain(|(fix, _)| fix.kind == FixKind::MoreRam);
        }
        remedies.sort_by(|(one, _), (other, _)| {
            other.origin_rate_saved.total_cmp(&one.origin_rate_saved).then(other.hit.total_cmp(&one.hit))
        });
        if !self.bench.named.logs.summary.has_agents() {
            remarks.notes.push("the logs show no user agent, so crawlers are not looked for".into());
        }
        let together = self.together(&remedies)?;
        Ok((remedies.into_iter().map(|(fix, _)| fix).collect(), together))
    }

    fn gains(&self, fix: &Fix) -> bool {
        fix.hit * self.bench.requests() - self.in_full.hits() >= self.least.max(1.0)
    }

    /// Those that need a replay each.
    fn candidates(&self, proposals: &[Proposal]) -> Vec<Remedy> {
        let (fleet, none) = (self.bench.fleet, Changes::default);
        let rewriting = proposals.iter().map(|own| {
            (Fix::ignoring_query(fleet, own), Changes { rewrites: vec![(own.site, own.rewrite.clone())], ..none() })
        });
        let bypassing = self
            .bypassing()
            .map(|site| (Fix::ignoring_cookies(fleet, site), Changes { without_cookies: Some(site), ..none() }));
        let mut candidates: Vec<Remedy> = rewriting.chain(bypassing).collect();
        if self.in_full.fetches_for_crawlers >= self.least.max(NOTABLE_CRAWLING * self.in_full.fetches).max(1.0) {
            let fix = Fix::passing_crawlers(fleet, self.bench.rate(self.in_full.fetches_for_crawlers));
            candidates.push((fix, Changes { passes_crawlers: true, ..none() }));
        }
        if fleet.room().is_normal() && self.today.cacheable > 0.0 {
            candidates.push((Fix::doubling(fleet), Changes { doubles_room: true, ..none() }));
        }
        let evicted: f64 = self.today.misses.iter().map(|site| site[Cause::Evicted as usize][0]).sum();
        if evicted >= self.least && fleet.cluster().admit_after < ADMIT_AFTER {
            candidates
                .push((Fix::admitting_after(fleet, ADMIT_AFTER), Changes { admit_after: Some(ADMIT_AFTER), ..none() }));
        }
        candidates
    }

    /// The sites of which most requests may bypass the cache for a cookie.
    fn bypassing(&self) -> impl Iterator<Item = usize> {
        let (sample, mut sites) =
            (self.bench.trace.sample, Vec::from_iter((0..self.bench.counts.len()).map(|site| (site, 0.0_f64))));
        for request in sample.requests.iter().filter(|request| self.bench.may_be_cookie_bound(request)) {
            self.bench.site_of(request.host()).into_iter().for_each(|site| sites[site].1 += 1.0);
        }
        sites.retain(|(_, kept)| *kept >= self.least * sample.rate());
        sites.sort_by(|one, other| other.1.total_cmp(&one.1));
        sites.into_iter().take(MOST_BYPASSING).map(|(site, _)| site)
    }

    fn outliving(&self) -> Result<Vec<Remedy>> {
        let (bench, cohorts) = (self.bench, lifetimes::expiring(self.bench, self.today));
        let gains = |as_grace| lifetimes::outliving(bench, self.today, &cohorts, as_grace);
        let (longer, graced) = rayon::join(|| gains(false), || gains(true));
        let paths: Vec<_> = cohorts.par_iter().map(|&cohort| (cohort, lifetimes::paths_of(bench, cohort))).collect();
        let remedy = |gain: Outliving| {
            let fix = Fix::outliving(bench.fleet, &gain, &paths.iter().find(|own| own.0 == gain.cohort)?.1);
            Some((
                self.with_score(fix, [self.today.hits() + gain.more_hits, self.today.cacheable], gain.fewer_fetches),
                Changes::outliving(vec![(gain.cohort, gain.seconds)], gain.as_grace),
            ))
        };
        Ok(longer?.into_iter().chain(graced?).filter_map(remedy).collect())
    }

    fn scored(&self, fix: Fix, trial: &Trial) -> Fix {
        // What has become cacheable was a fetch each time.
        let fewer_fetches = self.today.fetches + (trial.cacheable - self.today.cacheable) - trial.fetches;
        self.with_score(fix, [trial.hits(), trial.cacheable], fewer_fetches)
    }

    fn with_score(&self, fix: Fix, [hits, cacheable]: [f64; 2], fewer_fetches: f64) -> Fix {
        let hits = (self.in_full.hits() + (hits - self.today.hits())).clamp(0.0, cacheable);
        let (hit_ratio, hit) = (share(hits, cacheable), share(hits, self.bench.requests()));
        Fix { hit_ratio, hit, origin_rate_saved: self.bench.rate(fewer_fetches), ..fix }
    }

    /// An upper limit and the comparisons have no part in it, and the objects of one lifetime get one change.
    fn together(&self, remedies: &[Remedy]) -> Result<Option<Together>> {
        let (mut all, mut chosen) = (Changes::default(), Vec::new());
        for (position, (fix, own)) in remedies.iter().enumerate() {
            let cohorts =
                |changes: &Changes| Vec::from_iter(changes.lifetimes.iter().chain(&changes.graces).map(|own| own.0));
            let is_apart = fix.upper_limit || fix.kind.is_comparison();
            if is_apart
                || !self.gains(fix)
                || chosen.len() == MOST_TOGETHER
                || cohorts(own).iter().any(|cohort| cohorts(&all).contains(cohort))
            {
                continue;
            }
            chosen.push(position);
            all.add(own);
        }
        let [first, _, ..] = chosen[..] else { return Ok(None) };
        let Fix { hit_ratio, hit, origin_rate_saved, .. } =
            self.scored(remedies[first].0.clone(), &self.bench.after(&all)?);
        let fixes = Vec::from_iter(chosen.iter().map(|&position| &remedies[position].0));
        let ignore_query = fixes.iter().flat_map(|fix| fix.ignore_query()).collect();
        let [nginx, varnish] = Together::lines(self.bench.fleet, &fixes, &all.rewrites);
        Ok(Some(Together { fixes: chosen, hit_ratio, hit, origin_rate_saved, ignore_query, nginx, varnish }))
    }
}
