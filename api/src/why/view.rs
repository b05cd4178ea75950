//! The causes and the fixes, in words.

use cacheplan_report::views::{Table, View};
use cacheplan_report::why::{Advice, CAUSES, page};
use cacheplan_scenario::human::{count, listed, percent, rate, safe};
use cacheplan_solver_core::cluster::Server;

use super::causes::share;
use super::{Causes, Explained, Fix, FixKind, Together};

/// A reason for being uncacheable is named from this share of the requests on.
const NOTABLE_REASON: f64 = 0.0005;

fn in_order(causes: &Causes) -> [f64; 5] {
    [causes.hit, causes.uncacheable, causes.first_request, causes.expired, causes.evicted]
}

impl Explained {
    fn answer(&self) -> String {
        let (hits, causes) = (percent(self.whole.hit_ratio), in_order(&self.whole.causes));
        let phrases =
            ["are uncacheable", "are the first for their URL", "find an expired copy", "find their copy evicted"];
        let opening = format!("In {}, {hits} of the cacheable requests hit", self.caches);
        match phrases.into_iter().zip(&causes[1..]).max_by(|one, other| one.1.total_cmp(other.1)) {
            Some((phrase, &most)) if most > 0.0 => format!("{opening}. Of all requests, {} {phrase}.", percent(most)),
            _ => opening + ".",
        }
    }

    fn best_fix(&self) -> String {
        let is_promise = |fix: &&Fix| !fix.upper_limit && !fix.kind.is_comparison();
        let best = self.fixes.iter().filter(is_promise).find(|fix| fix.hit > self.whole.causes.hit);
        let best = best.map_or_else(
            || "No fix to the keys or the lifetimes was found.".into(),
            |fix| format!("The best fix gives {}: {}.", percent(fix.hit_ratio), fix.title()),
        );
        let more_ram = self.fixes.iter().find(|fix| fix.kind == FixKind::MoreRam);
        best + &more_ram
            .map(|fix| format!(" Twice the cache would give {}.", percent(fix.hit_ratio)))
            .unwrap_or_default()
    }

    fn reasons(&self) -> Option<String> {
        let own = &self.whole.uncacheable_reasons;
        let reasons = [
            (own.method, "are no GET"),
            (own.status, "get a status that is not stored"),
            (own.no_store, "may not be stored, by their Cache-Control"),
            (own.cookie, "bypass the cache with a cookie"),
            (own.bypass, "bypass the cache for a reason that is not logged"),
            (own.unknown, "have a reason that the sample does not keep"),
            (own.answered_by_proxy, "are answered by the proxy itself"),
            (own.too_large, "are too large"),
        ];
        let paths = self.usual_paths.iter().chain(std::iter::repeat(&None));
        let notable = reasons.into_iter().zip(paths).filter(|((part, _), _)| *part >= NOTABLE_REASON);
        let phrases = notable.map(|((part, reason), usual)| {
            let usual = usual.as_ref().map(|(path, own)| format!(" ({} of them for {path})", percent(*own)));
            format!("{} {reason}{}", percent(part), usual.unwrap_or_default())
        });
        listed(phrases).map(|all| format!("Uncacheable: {all}."))
    }

    fn causes_table(&self) -> Table {
        let mut table = Table::new(["", "requests"].into_iter().chain(CAUSES));
        let mut row = |name: &str, requests: String, causes| {
            table.row([name.into(), requests].into_iter().chain(in_order(causes).map(percent)))
        };
        row("all requests", count(self.whole.requests), &self.whole.causes);
        row("their bytes", String::new(), &self.whole.byte_causes);
        for site in self.sites.iter().filter(|_| self.sites.len() > 1) {
            row(&site.name, count(site.breakdown.requests), &site.breakdown.causes);
        }
        table
    }

    fn fixes_table(&self) -> Table {
        let mut table =
            Table::new(["", "fix", "site", "hit ratio", "gain", "origin requests saved"]).with_text_columns(3);
        let mut row = |words: [String; 3], hit_ratio: f64, saved: f64| {
            let gain = format!("{:+.1}", 100.0 * (hit_ratio - self.whole.hit_ratio));
            let saved = format!("{} ({})", rate(saved), percent(share(saved, self.whole.origin_rate)));
            table.row(words.into_iter().chain([percent(hit_ratio), gain, saved]));
        };
        for (fix, number) in self.fixes.iter().zip(1..) {
            row(
                [format!("{number}"), fix.change.clone(), fix.site.clone().unwrap_or_default()],
                fix.hit_ratio,
                fix.origin_rate_saved,
            );
        }
        if let Some(together) = &self.together {
            row([String::new(), together.title(), String::new()], together.hit_ratio, together.origin_rate_saved);
        }
        table
    }

    #[doc(hidden)]
    pub fn view(&self) -> View {
        let observed =
            self.observed_hit_ratio.map(|own| format!("The cache that wrote the logs hit {}.", percent(own)));
        let crawling = self.fixes.iter().find_map(|fix| fix.crawler_origin_rate).map(|own| {
            let part = percent(share(own, self.whole.origin_rate));
            format!("Crawlers' misses are {part} of the origins' requests, or {}.", rate(own))
        });
        let remarks = [Some(self.best_fix()), observed, self.reasons(), crawling].into_iter().flatten().collect();
        let fixes = (!self.fixes.is_empty()).then(|| ("What would help".into(), self.fixes_table()));
        View {
            answer: self.answer(),
            remarks,
            tables: [("Why requests miss".into(), self.causes_table())].into_iter().chain(fixes).collect(),
        }
    }

    /// Each fix with its risk, and then the best few together.
    #[doc(hidden)]
    pub fn advice(&self) -> Vec<Advice> {
        let of_fix = |(fix, number): (&Fix, usize)| Advice {
            is_comparison: fix.kind.is_comparison(),
            ..self.advice_of(
                [format!("{number}. {}", fix.title()), format!("Risk: {}", fix.risk)],
                fix.origin_rate_saved,
                &fix.ignore_query(),
                [&fix.nginx, &fix.varnish],
            )
        };
        let together = self.together.iter().map(|own| {
            self.advice_of(
                [own.title(), "Risk: that of each.".into()],
                own.origin_rate_saved,
                &own.ignore_query,
                [&own.nginx, &own.varnish],
            )
        });
        self.fixes.iter().zip(1..).map(of_fix).chain(together).collect()
    }

    /// Of the `lines` for nginx and Varnish, it has those for the scenario's server, or else both.
    fn advice_of(
        &self,
        [title, risk]: [String; 2],
        saved: f64,
        ignore_query: &[String],
        lines: [&String; 2],
    ) -> Advice {
        let lines = [Server::Nginx, Server::Varnish]
            .into_iter()
            .zip(lines)
            .filter(|(server, _)| self.server.is_none_or(|own| own == *server));
        let option = (!ignore_query.is_empty()).then(|| {
            format!(
                " To plan with it, and export that plan, read the logs with option `ignore_query` {}",
                ignore_query.join(",")
            )
        });
        Advice {
            title,
            is_comparison: false,
            saved: share(saved, self.whole.origin_rate),
            risk: risk + &option.unwrap_or_default(),
            lines: lines.map(|(server, text)| (server.name(), text.trim_end().into())).collect(),
        }
    }

    /// The view, and then each fix's risk.
    #[doc(hidden)]
    pub fn text(&self) -> String {
        let risks =
            self.advice().into_iter().map(|advice| format!("\n\n{}\n{}", safe(&advice.title), safe(&advice.risk)));
        self.view().to_string() + &risks.collect::<String>()
    }

    /// A self-contained HTML page with charts.
    pub fn report(&self) -> String {
        let whole = [("all requests", &self.whole.causes), ("their bytes", &self.whole.byte_causes)];
        let sites =
            self.sites.iter().filter(|_| self.sites.len() > 1).map(|site| (site.name.as_str(), &site.breakdown.causes));
        let causes: Vec<_> = whole.into_iter().chain(sites).map(|(name, causes)| (name, in_order(causes))).collect();
        page(&self.view(), &causes, &self.advice(), [&self.remarks.messages(), &self.remarks.notes])
    }
}

impl Together {
    fn title(&self) -> String {
        listed(self.fixes.iter().map(|position| (position + 1).to_string())).unwrap_or_default() + " together"
    }
}

impl Fix {
    fn title(&self) -> String {
        self.site.as_ref().map_or_else(|| self.change.clone(), |site| format!("on {site}, {}", self.change))
    }
}
