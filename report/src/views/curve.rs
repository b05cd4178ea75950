//! A curve, explained.

use cacheplan_scenario::human::{count, percent, size, time};
use cacheplan_solver_core::Policy;
use cacheplan_traces::{HitCurve, Point, SiteCurve};

use super::logs::{self, period};
use super::{Table, View};

/// A policy that hits as many requests is said to lose bytes if it hits this much less of them.
const NOTABLE_BYTE_LOSS: f64 = 0.02;

pub fn answer(curve: &HitCurve) -> String {
    let warm = &curve.warm;
    if curve.overview.traffic.cacheable_requests == 0 {
        "No cache can hit: no request is cacheable.".into()
    } else if let Some(saving) = saving(curve) {
        saving
    } else if warm.knee == 0.0 {
        format!("No cache hits more than {}: hardly anything is asked for twice.", percent(warm.flat_hit_ratio))
    } else if warm.knee <= warm.extrapolated_beyond {
        let (most, knee) = (percent(warm.flat_hit_ratio), size(warm.knee));
        format!("A running cache hits up to {most}; beyond {knee}, more RAM adds less than a point.")
    } else {
        format!(
            "A running cache of {} hits {}; by extrapolation, a larger one reaches {}, most of it by {}.",
            size(warm.extrapolated_beyond),
            percent(warm.measured_hit_ratio),
            percent(warm.flat_hit_ratio),
            size(warm.knee)
        )
    }
}

/// What the best of the policies saves, if any were compared with LRU.
fn saving(curve: &HitCurve) -> Option<String> {
    let compared =
        curve.policies.as_ref().filter(|compared| compared.curves.iter().any(|own| own.policy != Policy::Lru))?;
    let Some(saving) = compared.saving else { return Some("None of these policies needs less RAM than LRU.".into()) };
    let [own_bytes, lru_bytes] = [saving.point, saving.lru].map(|point| point.byte_hit_ratio);
    let loss = match own_bytes < lru_bytes - NOTABLE_BYTE_LOSS {
        true => format!(", but it hits {} of the bytes and not {}", percent(own_bytes), percent(lru_bytes)),
        false => String::new(),
    };
    Some(format!(
        "{} needs {:.0}% less RAM than LRU for a hit ratio of {}: {} in place of {}{loss}.",
        saving.policy.name(),
        100.0 * saving.share(),
        percent(saving.lru.hit_ratio),
        size(saving.point.size),
        size(saving.lru.size)
    ))
}

/// The answer, what shapes the curve, and its points.
pub fn view(curve: &HitCurve) -> View {
    let remarks = facts(curve).into_iter().map(|(label, fact)| format!("{label}: {fact}")).collect();
    let tables = [points(curve)].into_iter().chain(policies(curve)).map(|table| (String::new(), table));
    View { answer: answer(curve), remarks, tables: tables.collect() }
}

/// The sizes that were asked for, or else the standard ones until the running cache gains no more.
pub fn shown_points(curve: &HitCurve) -> impl Iterator<Item = &Point> {
    curve.points.iter().chain(curve.larger.iter().filter(|_| curve.points == curve.ladder))
}

pub fn points(curve: &HitCurve) -> Table {
    let expires = curve.overview.traffic.lifetimes.is_some();
    let from_empty = if expires { "from empty, no expiry" } else { "from empty" };
    let mut table = Table::new(["LRU cache", "hit ratio", "of bytes", "lost to expiry", from_empty, "extrapolated"])
        .with_text_columns(0);
    for point in shown_points(curve) {
        let [warm, bytes, cold] = [point.warm_hit_ratio, point.warm_byte_hit_ratio, point.hit_ratio].map(percent);
        let ratios =
            [warm, bytes, if expires { format!("{:.1} pt", 100.0 * point.lifetime_cost) } else { String::new() }, cold];
        let mark = if point.is_extrapolated { "yes" } else { "" };
        table.row([size(point.size)].into_iter().chain(ratios).chain([mark.into()]));
    }
    table.drop_empty_columns();
    table
}

/// Each policy's hit ratio in a replay from empty, beside the most that knowing the future would give.
pub fn policies(curve: &HitCurve) -> Option<Table> {
    let compared = curve.policies.as_ref()?;
    let names = compared.curves.iter().map(|own| own.policy.name());
    let mut table = Table::new(["from empty"].into_iter().chain(names).chain(["upper bound"])).with_text_columns(0);
    for (index, (point, bound)) in curve.points.iter().zip(&compared.bound).enumerate() {
        let ratios = compared.curves.iter().map(|own| own.points[index].hit_ratio).chain([*bound]);
        table.row([size(point.size)].into_iter().chain(ratios.map(percent)));
    }
    Some(table)
}

/// What shapes the curve, each with a label.
pub fn facts(curve: &HitCurve) -> Vec<(&'static str, String)> {
    let traffic = &curve.overview.traffic;
    let mut lines = vec![
        ("Log", format!("{}, {}", logs::input(&curve.overview), period(&traffic.span))),
        (
            "Uncacheable",
            format!(
                "{} of the requests; hit ratios are over the other {}",
                percent(traffic.uncacheable()),
                count(traffic.cacheable_requests)
            ),
        ),
        (
            "Objects",
            format!(
                "{}, {} in all; the largest is {}",
                count(traffic.objects),
                size(traffic.bytes),
                size(traffic.largest_object as f64)
            ),
        ),
        (
            "Asked once",
            format!(
                "{} of the objects; a cache that starts empty has a ceiling of {}",
                percent(traffic.asked_once),
                percent(traffic.ceiling())
            ),
        ),
    ];
    if let Some([least, greatest]) = traffic.lifetimes.map(|ends| ends.map(time)) {
        let logged = if least == greatest { least } else { format!("{least} to {greatest}") };
        let (cost, flat) = (curve.warm.lifetime_cost, curve.warm.flat_hit_ratio);
        let (points, without) = (100.0 * cost, percent(flat + cost));
        lines.push((
            "Lifetimes",
            format!(
                "{logged}; they cost the largest cache {points:.1} points, which would hit {without} if nothing expired"
            ),
        ));
    }
    if let Some(observed) = traffic.observed_hit_ratio {
        lines.push(("Observed", format!("{} hits by the log's own cache status", percent(observed))));
    }
    if let Some(zipf) = curve.zipf {
        let (exponent, points) = (zipf.exponent, 100.0 * zipf.error);
        lines.push((
            "Zipf fit",
            format!(
                "exponent {exponent:.2}; that law is off by up to {points:+.1} points on this log, and is not used"
            ),
        ));
    }
    lines
}

pub fn site_table(sites: &[SiteCurve]) -> Table {
    let mut table = Table::new([
        "site",
        "requests",
        "uncacheable",
        "objects",
        "bytes",
        "asked once",
        "ceiling from empty",
        "observed",
    ]);
    for site in sites {
        let traffic = &site.traffic;
        table.row([
            site.name.clone(),
            count(traffic.requests),
            percent(traffic.uncacheable()),
            count(traffic.objects),
            size(traffic.bytes),
            percent(traffic.asked_once),
            percent(traffic.ceiling()),
            traffic.observed_hit_ratio.map(percent).unwrap_or_default(),
        ]);
    }
    table.drop_empty_columns();
    table
}
