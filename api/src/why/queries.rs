//! Which query parameters may leave a site's keys.

use std::collections::{BTreeMap, HashSet};

use cacheplan_scenario::human::{count, counted, listed};
use cacheplan_solver_core::internal::flaw_in_parameter;
use cacheplan_traces::OTHER;
use cacheplan_traces::query::{self, Rewrite};
use rayon::prelude::*;

use super::evidence::{Evidence, Page, SHORTEST_TOKEN, pages_by_site};
use super::fleet::Fleet;
use super::trial::Bench;
use super::uncached::{self, UncachedNames};
use crate::parameter_names::{Meaning, is_signature_itself, meaning};
use crate::remarks::{Remarks, WarningKind};

/// Of one site's names, the most frequent so many are looked at.
const MOST_NAMES: usize = 32;
/// Each proposal costs a replay.
const MOST_PROPOSALS: usize = 8;
/// Two names go together if this share of the requests that have either have both.
const TOGETHER: f64 = 0.9;
const MOST_KEPT_NAMED: usize = 5;
/// A parameter that stays is named if it is in one URL for so many requests.
const REQUESTS_FOR_A_URL: f64 = 50.0;

/// A rewrite of one site's keys that leaves its responses as they are, as far as can be told.
pub struct Proposal {
    pub site: usize,
    pub rewrite: Rewrite,
    /// The least reassuring among those of its names.
    pub meaning: Meaning,
    /// How many pairs of the URLs that it joins have the same size, and how many there are.
    pub agreement: [usize; 2],
    /// The requests that it changes, which bound its gain.
    reach: f64,
}

impl Proposal {
    pub fn subject(&self) -> String {
        listed(self.rewrite.names.clone()).unwrap_or_else(|| "the order of the parameters".into())
    }

    /// The warning for one that could not be replayed, since a pipe had more requests than the `budget`.
    pub fn untried(&self, fleet: &Fleet, budget: usize) -> String {
        format!(
            "{} of {} may not belong in the key, and a pipe of over {} requests cannot be replayed under other keys: \
             give files, or option `keep` all",
            self.subject(),
            fleet.name_of(self.site),
            count(budget as u64)
        )
    }
}

/// A parameter that stays in the keys though many requests have it.
struct Kept {
    site: usize,
    name: String,
    reason: String,
    reach: f64,
}

struct Name<'a> {
    text: &'a str,
    meaning: Meaning,
    reach: f64,
    /// How many of the sample's URLs have it.
    urls: f64,
    /// Whether it is a signature, by its name and the length of its values.
    signs: bool,
}

/// The queries of one site.
struct Queries<'a> {
    site: usize,
    bench: &'a Bench<'a>,
    pages: &'a [Page<'a>],
    names: Vec<Name<'a>>,
    /// The requests that have each set of those, as bits.
    by_names: BTreeMap<u32, f64>,
    /// The fewest requests that a proposal must change.
    least: f64,
}

/// The rewrites that are worth a replay. The notes say what stays, and why.
pub fn propose(bench: &Bench<'_>, remarks: &mut Remarks) -> Vec<Proposal> {
    if !bench.named.has_urls() {
        let lack = "a saved sample has no URLs, so no query parameter is looked at and no path is named: give the logs \
                    for those";
        remarks.warn(WarningKind::Approximate, [lack]);
        return Vec::new();
    }
    let pages = pages_by_site(bench);
    let uncached = uncached::by_site(bench, &pages);
    // What holds for the hosts of `other` together may not hold for each.
    let sites = pages.par_iter().enumerate().filter(|(site, _)| bench.fleet.name_of(*site) != OTHER);
    let (proposals, kept): (Vec<_>, Vec<_>) =
        sites.map(|(site, pages)| Queries::new(bench, site, pages).judge(&uncached[site])).unzip();
    let (mut proposals, mut kept): (Vec<Proposal>, Vec<Kept>) =
        (proposals.into_iter().flatten().collect(), kept.into_iter().flatten().collect());
    proposals.sort_by(|one, other| other.reach.total_cmp(&one.reach));
    kept.sort_by(|one, other| other.reach.total_cmp(&one.reach));
    for Kept { site, name, reason, .. } in kept.iter().take(MOST_KEPT_NAMED) {
        remarks.notes.push(format!("{name} stays in the keys of {}: {reason}", bench.fleet.name_of(*site)));
    }
    if let Some(next) = proposals.get(MOST_PROPOSALS) {
        remarks.notes.push(format!(
            "left {} to the keys untried, such as {} of {}: apply those shown, and ask again",
            counted(proposals.len() - MOST_PROPOSALS, "smaller change"),
            next.subject(),
            bench.fleet.name_of(next.site)
        ));
    }
    proposals.truncate(MOST_PROPOSALS);
    proposals
}

fn members(set: u32) -> impl Iterator<Item = usize> {
    (0..MOST_NAMES).filter(move |bit| set >> bit & 1 == 1)
}

impl<'a> Queries<'a> {
    fn new(bench: &'a Bench<'a>, site: usize, pages: &'a [Page<'a>]) -> Self {
        let mut counts: BTreeMap<&[u8], [f64; 3]> = BTreeMap::new();
        for (page, parameter) in pages.iter().flat_map(|page| page.parameters().map(move |one| (page, one))) {
            let [reach, urls, letters] = counts.entry(query::name_of(parameter)).or_default();
            (*reach, *urls, *letters) = (*reach + page.requests, *urls + 1.0, *letters + parameter.len() as f64);
        }
        let plain =
            |text| str::from_utf8(text).ok().filter(|text| flaw_in_parameter(text).is_none() && !text.contains('*'));
        let mut counts = Vec::from_iter(counts.into_iter().filter_map(|(text, counts)| Some((plain(text)?, counts))));
        counts.sort_by(|one, other| other.1[0].total_cmp(&one.1[0]));
        let name = |(text, [reach, urls, letters]): (&'a str, [f64; 3])| {
            let is_token = letters / urls > (text.len() + SHORTEST_TOKEN) as f64;
            Name { text, meaning: meaning(text), reach, urls, signs: is_signature_itself(text) && is_token }
        };
        let names = Vec::from_iter(counts.into_iter().take(MOST_NAMES).map(name));
        let mut by_names = BTreeMap::new();
        for page in pages {
            let bits = page
                .parameters()
                .filter_map(|one| names.iter().position(|own| own.text.as_bytes() == query::name_of(one)));
            *by_names.entry(bits.fold(0, |set, bit| set | 1 << bit)).or_default() += page.requests;
        }
        Self { site, bench, pages, names, by_names, least: bench.least_gain() }
    }

    /// The requests whose sets of names `count`.
    fn requests(&self, counts: impl Fn(u32) -> bool) -> f64 {
        self.by_names.iter().filter(|(set, _)| counts(**set)).map(|(_, requests)| requests).sum()
    }

    fn reach(&self, group: u32) -> f64 {
        self.requests(|set| set & group != 0)
    }

    /// Whether two names are dropped as one. Known ones of a kind need only be found together half the time.
    fn go_together(&self, one: usize, other: usize) -> bool {
        let (pair, [one, other]) = (1 << one | 1 << other, [one, other].map(|name| &self.names[name]));
        let both = self.requests(|set| set & pair == pair);
        let is_one_kind = one.meaning == other.meaning && one.meaning != Meaning::Unknown;
        both >= if is_one_kind { 0.5 * one.reach.min(other.reach) } else { TOGETHER * self.reach(pair) }
    }

    /// The names among `candidates` that go together, as sets. Tracking names that are too rare alone make one more.
    fn groups(&self, candidates: u32) -> Vec<u32> {
        let mut groups: Vec<u32> = Vec::new();
        for name in members(candidates) {
            let linked = groups.extract_if(.., |group| members(*group).any(|other| self.go_together(name, other)));
            let group = linked.fold(1 << name, |group, more| group | more);
            groups.push(group);
        }
        let is_tracking = |group: u32| members(group).all(|name| self.names[name].meaning == Meaning::Tracking);
        let rare = groups
            .extract_if(.., |group| is_tracking(*group) && self.reach(*group) < self.least)
            .fold(0, |all, more| all | more);
        groups.into_iter().chain([rare]).filter(|&group| self.reach(group) >= self.least.max(1.0)).collect()
    }

    /// The proposal to drop `group`, if its URLs bear that out.
    fn dropping(&self, group: u32) -> Result<Proposal, String> {
        let names = || members(group).map(|name| &self.names[name]);
        let rewrite = Rewrite { names: names().map(|name| name.text.into()).collect(), sorts: false };
        let evidence = Evidence::of(&rewrite, self.pages, self.bench.named);
        // With no signature beside it, `policy` may mean anything.
        let is_signed = names().any(|name| name.signs);
        let is_unknown =
            |name: &&Name<'_>| name.meaning != Meaning::Tracking && !(is_signed && name.meaning == Meaning::Signature);
        let [same, all] = evidence.agreement();
        if evidence.contradicts() {
            return Err(format!(
                "the size of the response changes with it, in {} of {}",
                count((all - same) as u64),
                counted(all, "pair")
            ));
        } else if evidence.joined == 0 {
            return Err("no two URLs differ in it alone".into());
        } else if !names().filter(is_unknown).all(|name| evidence.clears(name.text)) {
            return Err("the log does not show that it leaves the response as it is".into());
        }
        let known = if is_signed { Meaning::Signature } else { Meaning::Tracking };
        let meaning = names().find(is_unknown).map_or(known, |_| Meaning::Unknown);
        Ok(Proposal { site: self.site, rewrite, meaning, agreement: [same, all], reach: self.reach(group) })
    }

    /// The most of `group` that may go: all, all but one, or one. With what stays, why.
    fn most_of(&self, group: u32) -> (Option<Proposal>, String) {
        let reason = match self.dropping(group) {
            Ok(proposal) => return (Some(proposal), String::new()),
            Err(reason) => reason,
        };
        let all_but_one = members(group).map(|name| group ^ 1 << name).filter(|rest| rest.count_ones() > 1);
        let mut parts = all_but_one.chain(members(group).map(|name| 1 << name)).filter(|part| *part != group);
        (parts.find_map(|part| self.dropping(part).ok()), reason)
    }

    /// The proposal to put the parameters in order, if some URLs differ only in that.
    fn sorting(&self) -> Option<Proposal> {
        let unsorted = || self.pages.iter().filter(|page| !page.parameters().is_sorted());
        // The order of a list's items has a meaning.
        let has_list = |page: &Page<'_>| {
            let names = || page.parameters().map(query::name_of);
            names().collect::<HashSet<_>>().len() < names().count()
        };
        let (rewrite, reach) = (Rewrite { names: Vec::new(), sorts: true }, unsorted().map(|page| page.requests).sum());
        let evidence = (reach >= self.least).then(|| Evidence::of(&rewrite, self.pages, self.bench.named))?;
        (evidence.joined > 0 && !evidence.contradicts() && !unsorted().any(has_list)).then(|| Proposal {
            site: self.site,
            rewrite,
            meaning: Meaning::Tracking,
            agreement: evidence.agreement(),
            reach,
        })
    }

    fn judge(&self, uncached: &UncachedNames<'_>) -> (Vec<Proposal>, Vec<Kept>) {
        let bar = |name: &Name<'_>| match (name.meaning, name.text.as_bytes()) {
            (Meaning::Content, _) => Some("by its name it chooses the response".into()),
            (Meaning::Tracking, _) => None,
            (meaning, text) => (uncached.private.contains(text)
                || (meaning == Meaning::Unknown && uncached.redirected.contains(text)))
            .then(|| "a page that is not cached has it too".into()),
        };
        let mut reasons: Vec<Option<String>> = self.names.iter().map(bar).collect();
        let candidates =
            (0..self.names.len()).filter(|&name| reasons[name].is_none()).fold(0, |set, name| set | 1 << name);
        let mut proposals = Vec::from_iter(self.sorting());
        for group in self.groups(candidates) {
            let (proposal, reason) = self.most_of(group);
            let goes = |name: &usize| {
                proposal.as_ref().is_some_and(|own| own.rewrite.drops(self.names[*name].text.as_bytes()))
            };
            members(group).filter(|name| !goes(name)).for_each(|name| reasons[name] = Some(reason.clone()));
            proposals.extend(proposal);
        }
        let kept = self.names.iter().zip(reasons).filter(|(name, _)| {
            name.urls * REQUESTS_FOR_A_URL >= self.bench.requests() * self.bench.trace.sample.rate()
        });
        let kept = kept.filter_map(|(name, reason)| {
            Some(Kept { site: self.site, name: name.text.into(), reason: reason?, reach: name.reach })
        });
        (proposals, kept.collect())
    }
}
