//! One change that would help, with its lines and its risk.

use cacheplan_export::advice::{Change, lines};
use cacheplan_scenario::human::{count, listed, size, time};
use cacheplan_solver_core::cluster::Server;
use cacheplan_traces::CRAWLER_WORDS;
use cacheplan_traces::query::Rewrite;
use serde::Serialize;

use super::fleet::Fleet;
use super::lifetimes::Outliving;
use super::paths::{EVERYTHING, Paths};
use super::queries::Proposal;
use crate::parameter_names::Meaning;

/// What a fix changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FixKind {
    /// Query parameters leave the key, or are put in order.
    IgnoreQuery,
    /// The objects of one lifetime get a longer one.
    LongerTtl,
    /// They are served for a while after it, as they are fetched again.
    Grace,
    /// What bypasses the cache is stored.
    IgnoreCookies,
    /// What a crawler fetches is not stored.
    Crawlers,
    /// Every cache is twice as large.
    MoreRam,
    /// An object is stored at its second request.
    Admission,
}

impl FixKind {
    /// Whether it is there to compare the others with.
    pub(super) fn is_comparison(self) -> bool {
        matches!(self, Self::MoreRam | Self::Admission)
    }
}

/// One change, and what a replay with it alone gives.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fix {
    /// What it changes.
    pub kind: FixKind,
    /// The site that it is for; `None` for all.
    pub site: Option<String>,
    /// The query parameters that it drops.
    pub parameters: Vec<String>,
    /// The whole fleet's with it, of the requests that are then cacheable.
    pub hit_ratio: f64,
    /// The share of all the requests that then hit.
    pub hit: f64,
    /// The requests a second that it keeps from the origins, as a mean over the logs.
    pub origin_rate_saved: f64,
    /// Whether those figures are the most that it could give.
    pub upper_limit: bool,
    /// Whether it puts the query's parameters in order.
    pub sorts: bool,
    /// Today's lifetime of the objects that it is for, in seconds.
    pub lifetime: Option<f64>,
    /// Their new lifetime, or their grace, in seconds.
    pub seconds: Option<f64>,
    /// The patterns that most of their requests match.
    pub paths: Vec<String>,
    /// The requests a second that reach the origins for crawlers today.
    pub crawler_origin_rate: Option<f64>,
    /// The new size of the largest node's cache, in bytes.
    pub ram: Option<f64>,
    /// What to do, in a few words.
    pub change: String,
    /// What could go wrong.
    pub risk: String,
    /// The lines that make it in nginx.
    pub nginx: String,
    /// Those for Varnish.
    pub varnish: String,
}

/// Several fixes at once. Their gains do not add up, so they are replayed together.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Together {
    /// Their positions among the fixes, from 0.
    pub fixes: Vec<usize>,
    /// As for one fix.
    pub hit_ratio: f64,
    /// As for one fix.
    pub hit: f64,
    /// As for one fix.
    pub origin_rate_saved: f64,
    /// The entries for the option `ignore_query` that drop their parameters.
    pub ignore_query: Vec<String>,
    /// The lines that make them all in nginx. A site's changes to its keys are one block there.
    pub nginx: String,
    /// Those for Varnish.
    pub varnish: String,
}

impl Together {
    /// The lines for nginx and for Varnish of these `fixes`, whose changes to the keys are each site's `rewrites`.
    pub(super) fn lines(fleet: &Fleet, fixes: &[&Fix], rewrites: &[(usize, Rewrite)]) -> [String; 2] {
        [Server::Nginx, Server::Varnish].map(|server| {
            let of_keys = rewrites.iter().map(|(site, Rewrite { names, sorts })| {
                lines(server, fleet.host_of(*site), &Change::IgnoreQuery { names, sorts: *sorts })
            });
            let others = fixes.iter().filter(|fix| fix.kind != FixKind::IgnoreQuery);
            let others =
                others.map(|fix| if server == Server::Nginx { fix.nginx.clone() } else { fix.varnish.clone() });
            Vec::from_iter(of_keys.chain(others)).join("\n")
        })
    }
}

const CHECKED_AT_EDGE: &str = "may leave the key only if the edge checks it before the cache is asked: otherwise \
                               anyone can fetch what it protects. The origin no longer gets it, and must trust the \
                               cache instead";

impl Fix {
    /// One that is yet to be scored.
    fn new(kind: FixKind, fleet: &Fleet, site: Option<usize>, change: &Change<'_>, words: [String; 2]) -> Self {
        let [nginx, varnish] = [Server::Nginx, Server::Varnish]
            .map(|server| lines(server, site.and_then(|site| fleet.host_of(site)), change));
        let [change, risk] = words;
        Self {
            kind,
            site: site.map(|site| fleet.name_of(site).into()),
            parameters: Vec::new(),
            hit_ratio: 0.0,
            hit: 0.0,
            origin_rate_saved: 0.0,
            upper_limit: kind == FixKind::IgnoreCookies,
            sorts: false,
            lifetime: None,
            seconds: None,
            paths: Vec::new(),
            crawler_origin_rate: None,
            ram: None,
            change,
            risk,
            nginx,
            varnish,
        }
    }

    /// The entries for the option `ignore_query` that drop its parameters.
    pub fn ignore_query(&self) -> Vec<String> {
        let site = self.site.as_deref().unwrap_or_default();
        self.parameters.iter().map(|name| format!("{site}={name}")).collect()
    }

    pub(super) fn ignoring_query(fleet: &Fleet, proposal: &Proposal) -> Self {
        let (names, sorts) = (&proposal.rewrite.names, proposal.rewrite.sorts);
        let danger = match proposal.meaning {
            _ if sorts => "The origin must not care in which order they come".into(),
            Meaning::Tracking => "These are tracking names. A page's scripts still see them, but the origin does not, \
                                  and its redirects lose them"
                .into(),
            Meaning::Signature => format!("This is a signature, which {CHECKED_AT_EDGE}"),
            _ => format!(
                "Only equal sizes suggest that this leaves the response as it is: confirm that for the whole site. If \
                 it is a signature or a token, it {CHECKED_AT_EDGE}"
            ),
        };
        let evidence = match proposal.agreement.map(|pairs| count(pairs as u64)) {
            [_, all] if all == "0" => "The log has no sizes to compare".into(),
            [same, all] => format!("Of {all} pairs of URLs that it joins, {same} have the same size"),
        };
        let change =
            if sorts { "sort the query's parameters".into() } else { format!("ignore {}", proposal.subject()) };
        let words = [change, format!("{danger}. {evidence}.")];
        let fix =
            Self::new(FixKind::IgnoreQuery, fleet, Some(proposal.site), &Change::IgnoreQuery { names, sorts }, words);
        Self { parameters: names.clone(), sorts, ..fix }
    }

    pub(super) fn outliving(
        fleet: &Fleet,
        &Outliving { cohort, as_grace, seconds, .. }: &Outliving,
        paths: &Paths,
    ) -> Self {
        let (lifetime, [old, new]) = (cohort.lifetime, [cohort.lifetime, seconds].map(time));
        let objects = match listed(paths.patterns.clone()) {
            Some(patterns) if paths.are_exact => {
                if patterns == EVERYTHING {
                    "everything".into()
                } else {
                    patterns
                }
            }
            Some(patterns) => format!("objects of {old} ({patterns})"),
            None => format!("objects of {old}"),
        };
        let instead = if paths.are_exact { format!(", not {old}") } else { String::new() };
        let (kind, words) = match as_grace {
            true => (
                FixKind::Grace,
                [
                    format!("serve {objects} stale for {new} while refreshing"),
                    format!(
                        "A visitor may get a copy up to {new} past its lifetime of {old}. It saves visitors the wait, \
                         and the origin hardly any work."
                    ),
                ],
            ),
            false => (
                FixKind::LongerTtl,
                [
                    format!("keep {objects} for {new}{instead}"),
                    format!("A change at the origin takes up to {new} to show, unless you purge."),
                ],
            ),
        };
        let own = if paths.are_exact && paths.patterns != [EVERYTHING] { &paths.patterns[..] } else { &[] };
        let fix = Self::new(
            kind,
            fleet,
            Some(cohort.site),
            &Change::Outlive { lifetime, seconds, as_grace, paths: own },
            words,
        );
        Self { lifetime: Some(lifetime), seconds: Some(seconds), paths: paths.patterns.clone(), ..fix }
    }

    pub(super) fn ignoring_cookies(fleet: &Fleet, site: usize) -> Self {
        let cause = if fleet.overview.summary.has_cookies() {
            ""
        } else {
            " The log has no cookies, so they may not be the cause."
        };
        let risk = format!(
            "An upper limit: it takes every GET that bypasses the cache to get the public page. A page that depends \
             on a login or a basket must keep its cookies, or it breaks.{cause}"
        );
        Self::new(
            FixKind::IgnoreCookies,
            fleet,
            Some(site),
            &Change::IgnoreCookies,
            ["cache what now bypasses (at most)".into(), risk],
        )
    }

    pub(super) fn passing_crawlers(fleet: &Fleet, origin_rate: f64) -> Self {
        let risk = "Crawlers still get what is cached, and still reach the origin for the rest: only a rate limit or \
                    robots.txt cuts that. One that hides its name is not seen.";
        let words = ["store nothing for crawlers".into(), risk.into()];
        let fix = Self::new(FixKind::Crawlers, fleet, None, &Change::PassCrawlers { words: CRAWLER_WORDS }, words);
        Self { crawler_origin_rate: Some(origin_rate), ..fix }
    }

    pub(super) fn doubling(fleet: &Fleet) -> Self {
        let room = 2.0 * fleet.room();
        let words = [
            format!("double each cache, to {}", size(room)),
            "None but its price. `plan` finds the size for a goal.".into(),
        ];
        Self {
            ram: Some(room),
            ..Self::new(
                FixKind::MoreRam,
                fleet,
                None,
                &Change::Double(fleet.has_one_kind_of_store().then_some(room)),
                words,
            )
        }
    }

    pub(super) fn admitting_after(fleet: &Fleet, uses: u32) -> Self {
        let risk = "Every object misses once more, so a cache fills more slowly after a restart or a purge.";
        let words = ["store an object at its second request".into(), risk.into()];
        Self::new(FixKind::Admission, fleet, None, &Change::AdmitAfter(uses), words)
    }
}
