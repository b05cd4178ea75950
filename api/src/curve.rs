//! The hit ratio of logs at each cache size.

use cacheplan_scenario::human::{size, time};
use cacheplan_solver_core::Policy;
use cacheplan_traces::{HitCurve, Point, PolicyComparison, PolicyCurve, SiteCurve};
use serde_json::{Value, json};

use crate::caveats::too_large;
use crate::error::Result;
use crate::input::Input;
use crate::json::{joined, serialize_as_json};
use crate::logs;
use crate::remarks::{Remarks, WarningKind};

/// What [`curve`] is asked for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CurveOptions {
    /// The cache sizes in bytes. With none, they rise until every object fits.
    pub sizes: Vec<f64>,
    /// The eviction policies to set beside LRU.
    pub policies: Vec<Policy>,
}

/// What [`curve`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curve {
    /// The hit ratios, of the whole and of each site.
    pub curve: HitCurve,
    /// What the reader should know.
    pub remarks: Remarks,
}

/// Replays the logs of `input` through one cache at each size.
///
/// ```
/// use cacheplan_api::{CurveOptions, Input, curve};
///
/// let mut options = CurveOptions::default();
/// options.sizes = vec![10e6, 100e6];
/// let points = curve(&Input::new(["../examples/access.log.gz"]), &options)?.curve.points;
/// assert!(points[0].hit_ratio < points[1].hit_ratio);
/// # Ok::<(), cacheplan_api::Error>(())
/// ```
///
/// # Errors
///
/// If a source is no log or cannot be read, or there are too many sizes.
pub fn curve(input: &Input, options: &CurveOptions) -> Result<Curve> {
    let mut measuring = input.measuring.clone();
    measuring.policies.clone_from(&options.policies);
    let curve = cacheplan_traces::curve(input.reader(&input.sources)?, &options.sizes, &measuring)?;
    let traffic = &curve.overview.traffic;
    let mut sizes = options.sizes.clone();
    sizes.sort_by(f64::total_cmp);
    let mut remarks = logs::remarks::on_reading(&curve.overview);
    let beyond = curve.points.iter().filter(|point| point.is_extrapolated && sizes.contains(&point.size));
    let largest = beyond.max_by(|a, b| a.size.total_cmp(&b.size));
    remarks.warn(WarningKind::Extrapolated, largest.map(|point| extrapolated(point, curve.warm.flat_beyond)));
    let observed = traffic.observed_hit_ratio;
    match curve.at_logged_ram {
        Some(point) => remarks.add(logs::remarks::on_logged_ram(point.size, Some(point.warm_hit_ratio), observed)),
        None => remarks
            .warn(WarningKind::Extrapolated, logs::remarks::on_gap(curve.warm.flat_hit_ratio, observed, f64::INFINITY)),
    }
    let smallest = curve.points.iter().map(|point| point.size).fold(f64::INFINITY, f64::min);
    remarks.warn(WarningKind::Log, logs::remarks::on_thin_size(curve.overview.thinly_sampled_below, smallest));
    let thin = curve.sites.iter().filter(|site| site.traffic.is_thinly_sampled);
    remarks.warn(
        WarningKind::Log,
        logs::remarks::on_thin_sites(thin.map(|site| site.name.as_str()), logs::remarks::budgets(&curve.overview)),
    );
    let mut full = sizes.iter().rev().filter(|&&size| size < traffic.bytes);
    remarks.warn(WarningKind::Approximate, full.find_map(|&size| too_large(traffic.largest_object as f64, size)));
    Ok(Curve { curve, remarks })
}

fn extrapolated(point: &Point, flat_beyond: f64) -> String {
    let mut text =
        format!("the log is too short to fill a cache of {}, so its hit ratio is extrapolated", size(point.size));
    if point.size > flat_beyond {
        text += &format!(", and held flat beyond {}", size(flat_beyond));
    }
    text + &point.log_needed.map_or_else(String::new, |seconds| format!(": a log of {} would settle it", time(seconds)))
}

fn point_json(point: &Point) -> Value {
    json!({
        "size": point.size as u64,
        "hit_ratio": point.hit_ratio,
        "byte_hit_ratio": point.byte_hit_ratio,
        "warm_hit_ratio": point.warm_hit_ratio,
        "warm_byte_hit_ratio": point.warm_byte_hit_ratio,
        "lifetime_cost": point.lifetime_cost,
        "extrapolated": point.is_extrapolated,
        "log_needed": point.log_needed,
    })
}

fn points(points: &[Point]) -> Value {
    points.iter().map(point_json).collect()
}

fn policies_json(curve: &HitCurve, compared: &PolicyComparison) -> Value {
    let policy = |own: &PolicyCurve| json!({ "policy": own.policy.name(), "curve": points(&own.points) });
    let bound = curve.points.iter().zip(&compared.bound);
    json!({
        "policies": compared.curves.iter().map(policy).collect::<Value>(),
        "upper_bound": bound.map(|(point, bound)| json!({ "size": point.size as u64, "hit_ratio": bound })).collect::<Value>(),
        "saving": compared.saving.map(|saving| json!({
            "policy": saving.policy.name(),
            "share": saving.share(),
            "point": point_json(&saving.point),
            "lru": point_json(&saving.lru),
        })),
    })
}

impl Curve {
    /// A self-contained HTML page with charts.
    pub fn report(&self) -> String {
        cacheplan_report::curve_page(&self.curve, &self.remarks.messages(), &self.remarks.notes)
    }

    fn to_json(&self) -> Value {
        let (curve, warnings) = (&self.curve, self.remarks.messages());
        let site = |site: &SiteCurve| {
            joined([
                json!({ "name": site.name }),
                logs::json::traffic_json(&site.traffic),
                json!({ "curve": points(&site.points) }),
            ])
        };
        let own = json!({
            "knee": curve.knee.round(),
            "zipf": logs::json::zipf_json(curve.zipf),
            "curve": points(&curve.points),
            "sites": curve.sites.iter().map(site).collect::<Value>(),
            "answer": cacheplan_report::views::curve::answer(curve),
            "warm": {
                "knee": curve.warm.knee.round(),
                "extrapolated_beyond": curve.warm.extrapolated_beyond.round(),
                "flat_beyond": curve.warm.flat_beyond.round(),
                "flat_hit_ratio": curve.warm.flat_hit_ratio,
                "lifetime_cost": curve.warm.lifetime_cost,
                "larger": points(&curve.larger),
            },
            "warnings": warnings,
        });
        joined([
            logs::json::overview_json(&curve.overview),
            own,
            curve.policies.as_ref().map(|compared| policies_json(curve, compared)).into(),
        ])
    }
}
serialize_as_json!(Curve);
