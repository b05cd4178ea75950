//! How a cluster responds to more load, and each site to more RAM.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, SiteMetrics};
use cacheplan_solver_core::goal::OverallGoal;
use cacheplan_solver_core::internal::{Fill, Locality, Stream, Tenant, Tiers, fill};
use cacheplan_solver_core::{Options, Sums, limits};
use rayon::prelude::*;

use super::chart::{COLOURS, GREY, LineChart, Scale, Series};
use super::fleet::site_colours;
use super::page::Page;
use crate::views::cluster::by_traffic;
use crate::views::figure::Unit;
use cacheplan_scenario::human::{number, percent, size, time};

const LOAD_STEPS: u32 = 60;
/// A larger fleet, in pairs of a site and a node, gets a third of the steps.
const LARGE_FLEET: usize = 2000;
/// Past this factor of spare capacity the load axis is logarithmic.
const WIDEST_LINEAR_LOAD: f64 = 25.0;
const SIZE_STEPS: u32 = 60;
const MOST_CURVES: usize = 60;

/// A latency: its title, and how to get it from the whole, a site and a goal.
type Latency = (
    &'static str,
    fn(&ClusterMetrics) -> Option<f64>,
    fn(&SiteMetrics) -> Option<f64>,
    fn(&OverallGoal) -> Option<f64>,
);

const LATENCIES: [Latency; 2] = [
    ("Mean latency", |whole| whole.mean_latency, |site| site.mean_latency, |goal| goal.mean_latency),
    ("p99 latency", |whole| whole.p99_latency, |site| site.p99_latency, |goal| goal.p99_latency),
];

/// `headroom` is the load factor at which a goal first breaks.
pub fn latency_against_load(page: &mut Page, cluster: &Cluster, metrics: &ClusterMetrics, headroom: Option<f64>) {
    if metrics.max_utilization == 0.0 {
        return;
    }
    let saturation = 1.0 / metrics.max_utilization;
    let widest = 1.05 * saturation.max(1.0).max(headroom.unwrap_or(0.0));
    let x = if widest > WIDEST_LINEAR_LOAD {
        Scale::logarithmic(0.5, widest, Unit::Factor)
    } else {
        Scale::linear(0.0, widest, Unit::Factor)
    };
    let tenants: usize = cluster.sites.iter().map(|site| cluster.spread_of(site)).sum();
    let steps = if tenants > LARGE_FLEET { LOAD_STEPS / 3 } else { LOAD_STEPS };
    // Latency bends only just before saturation, so the points crowd there.
    let near_saturation = [0.9, 0.95, 0.98, 0.99, 0.997, 0.9995].map(|share| share * saturation);
    let mut factors: Vec<f64> =
        (0..=steps).map(|step| x.at(f64::from(step) / f64::from(steps))).chain(near_saturation).chain([1.0]).collect();
    // With no traffic at all, the sites share a cache in no proportion.
    factors.retain(|factor| *factor > 0.0);
    factors.sort_by(f64::total_cmp);
    let evaluate = |&factor: &f64| {
        let mut loaded = cluster.clone();
        loaded.load = (cluster.load * factor).min(limits::LARGEST_QUANTITY);
        let mut run = loaded.evaluate_with(Options::default().with_ranges(false)).ok()?;
        // These are not drawn, and are nearly all of a large fleet's metrics.
        run.sites.iter_mut().for_each(|site| site.ram_used = Vec::new());
        Some((factor, run))
    };
    let runs: Vec<(f64, ClusterMetrics)> = factors.par_iter().filter_map(evaluate).collect();

    let mut marks = vec![(1.0, "this load".to_owned())];
    marks.extend(
        headroom
            .filter(|factor| *factor > 1.0 && x.along(*factor) >= 0.0)
            .map(|factor| (factor, "first goal breaks".into())),
    );
    page.heading("Latency against load");
    let is_logged = cluster.has_measured_sites();
    page.paragraph(format!(
        "Every site's traffic is scaled by one factor{}. At the present hit ratios the bottleneck saturates at {} times this load.",
        if is_logged { ", by the formulas and for the same objects: new content would hit less" } else { "" },
        number(saturation)
    ));
    page.charts(
        "pair",
        LATENCIES.map(|latency| {
            LineChart { marks: marks.clone(), ..load_chart(cluster, metrics, &runs, x.clone(), latency) }.draw()
        }),
    );
}

fn load_chart(
    cluster: &Cluster,
    metrics: &ClusterMetrics,
    runs: &[(f64, ClusterMetrics)],
    x: Scale,
    latency: Latency,
) -> LineChart {
    let (title, of_whole, of_site, of_goal) = latency;
    let series = |name: &str, colour, figure: &dyn Fn(&ClusterMetrics) -> Option<f64>| Series {
        name: name.into(),
        colour,
        points: runs.iter().map(|(factor, run)| (*factor, figure(run))).collect(),
    };
    let goal_of = |site: usize| of_goal(&cluster.goal.of_site(&cluster.sites[site]).service());
    // A site is only ever drawn against its own goal: those that have one, the nearest to it first.
    let mut drawn: Vec<usize> = by_traffic(metrics);
    if drawn.iter().any(|&site| goal_of(site).is_some()) {
        let used = |site: usize| {
            of_site(&metrics.sites[site]).zip(goal_of(site)).map_or(f64::INFINITY, |(own, goal)| own / goal)
        };
        drawn.retain(|&site| goal_of(site).is_some());
        drawn.sort_by(|&a, &b| used(b).total_cmp(&used(a)));
    }
    let (promised, overall) = (drawn.iter().filter_map(|&site| goal_of(site)), of_goal(&cluster.goal.overall));
    let mut levels: Vec<f64> = promised.chain(overall).collect();
    levels.dedup();
    // Goals that differ have one line only if each latency is a share of its own.
    let is_relative = levels.len() > 1;
    let scale = |goal: Option<f64>| goal.filter(|_| is_relative).unwrap_or(1.0);
    let own = |site: usize, run: &ClusterMetrics| Some(of_site(&run.sites[site])? / scale(goal_of(site)));
    let whole = |run: &ClusterMetrics| Some(of_whole(run)? / scale(overall));
    let has_sites = overall.is_none() || drawn.iter().any(|&site| goal_of(site).is_some());
    drawn.retain(|_| has_sites);
    let slowest = |run: &ClusterMetrics| {
        let all = drawn.iter().map(|&site| own(site, run)).chain(overall.map(|_| whole(run)));
        all.into_iter().try_fold(0.0_f64, |slowest, own| Some(slowest.max(own?)))
    };
    let mut lines = match (drawn.len(), levels.is_empty()) {
        (count, true) if count > COLOURS.len() => vec![series("the slowest site", "#1c2430", &slowest)],
        _ => {
            let all = site_colours(metrics);
            let colours = Vec::from_iter(drawn.iter().take(COLOURS.len()).map(|&site| all[site]));
            let colours = if colours.contains(&GREY) { COLOURS.into() } else { colours };
            let line = |(&site, colour): (&usize, _)| series(&metrics.sites[site].name, colour, &|run| own(site, run));
            drawn.iter().zip(colours).map(line).collect()
        }
    };
    if overall.is_some() || (levels.is_empty() && drawn.len() > COLOURS.len()) {
        lines.push(series("all requests", GREY, &whole));
    }
    let goals = match levels[..] {
        [] => Vec::new(),
        [only] if has_sites => vec![(only, format!("goal: {}", time(only)))],
        [only] => vec![(only, format!("goal over all requests: {}", time(only)))],
        _ => vec![(1.0, "each one's goal".into())],
    };
    let subtitle = match drawn.len() {
        count if levels.is_empty() || !has_sites || (count == metrics.sites.len() && count <= COLOURS.len()) => {
            String::new()
        }
        count if count > COLOURS.len() => {
            format!("Of {count} sites with such a goal, the {} nearest to it", COLOURS.len())
        }
        _ => "The sites that have such a goal".into(),
    };
    let typical = slowest(metrics)
        .or_else(|| slowest(&runs.get(runs.len() / 4)?.1))
        .or_else(|| slowest(&runs.first()?.1))
        .unwrap_or(0.1);
    let top = goals.iter().map(|goal| 1.4 * goal.0).fold(1.7 * typical, f64::max);
    let (title, unit) = if is_relative {
        (format!("{title}, as a share of its goal"), Unit::Share)
    } else {
        (title.into(), Unit::Time)
    };
    LineChart {
        goals,
        subtitle,
        ..LineChart::new(&title, "load, as a multiple of this one", x, Scale::up_to(top, unit), lines)
    }
}

pub fn hit_ratio_curves(page: &mut Page, cluster: &Cluster, metrics: &ClusterMetrics) {
    let (order, colours) = (by_traffic(metrics), site_colours(metrics));
    page.heading("Each site's hit ratio against its RAM");
    let shown = if order.len() > MOST_CURVES {
        format!(" These are the busiest {MOST_CURVES} of {} sites.", order.len())
    } else {
        String::new()
    };
    page.paragraph(format!("The share of its cacheable requests that RAM answers, if the site had that much on each of its nodes. The dot is what it has.{shown}"));
    let charts: Vec<String> = order
        .par_iter()
        .take(MOST_CURVES)
        .filter_map(|&site| site_curve(cluster, site, &metrics.sites[site], colours[site]))
        .collect();
    page.charts("multiples", charts);
}

fn site_curve(cluster: &Cluster, index: usize, metrics: &SiteMetrics, colour: &'static str) -> Option<String> {
    let site = &cluster.sites[index];
    let tenant =
        Tenant::new(&Locality::new(site, Sums::Quadrature).ok()?, Stream::new(cluster, site, cluster.spread_of(site)));
    let everything = tenant.bytes_held(f64::INFINITY, f64::INFINITY).max(1e3);
    let held = metrics.ram_used.iter().sum::<f64>() / metrics.ram_used.len() as f64;
    let x =
        Scale::logarithmic((everything / 1000.0).min(0.5 * held.max(everything / 1e6)), 1.5 * everything, Unit::Size);
    let point = |step: u32| {
        let room = x.at(f64::from(step) / f64::from(SIZE_STEPS));
        (room, Some(tenant.outcome(&Tiers { ram: fill(&[&tenant], room), disk: Fill::EMPTY }).ram_hits))
    };
    let series = vec![Series { name: String::new(), colour, points: (0..=SIZE_STEPS).map(point).collect() }];
    let chosen = Some([held.max(f64::MIN_POSITIVE), metrics.ram_hit_ratio]);
    let subtitle = format!("{} at {}", percent(metrics.ram_hit_ratio), size(held));
    let chart = LineChart::new(&site.name, "RAM on each node", x, Scale::linear(0.0, 1.0, Unit::Share), series);
    Some(LineChart { chosen, subtitle, ..chart.small() }.draw())
}
