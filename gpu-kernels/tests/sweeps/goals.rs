//! `meets_goals`, against what the planner says of the f64 model. `SWEEP_CASES=500` tries more scenarios.

use cacheplan_gpu_kernels::{Backend, Column, Direction, Query, Summary, Sweep};
use cacheplan_optimize::missed_goals;
use cacheplan_scenario::Scenario;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use cacheplan_solver_core::{Model, Options, Sums};
use cacheplan_traces::MeasureOptions;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use serde_json::Value;

use crate::cluster::THREE_SITES;
use crate::measured::{SHORT_LOG, with_logs};
use crate::random::Draw;
use crate::support::*;

/// Each service goal, and the metric that it limits.
const SERVICE_GOALS: [(&str, &str); 6] = [
    ("mean_latency", "mean_latency"),
    ("p99_latency", "p99_latency"),
    ("min_hit_ratio", "hit_ratio"),
    ("max_origin_rate", "origin_rate"),
    ("min_byte_hit_ratio", "byte_hit_ratio"),
    ("max_origin_bandwidth", "origin_bandwidth"),
];

fn evaluated(model: Model) -> (Cluster, ClusterMetrics) {
    let Model::Cluster(cluster) = model else { unreachable!() };
    let metrics = cluster.evaluate_with(Options::default().with_ranges(false)).unwrap();
    (cluster, metrics)
}

pub fn with_goals(scenario: &Scenario, axes: &[&str], options: Options) -> Sweep {
    Sweep::with_goals(scenario.model.clone(), axes_of(scenario, axes), options).unwrap()
}

/// Checks every verdict, their count and the best row, which is the first of the least on the last axis.
#[track_caller]
pub fn check_verdicts(sweep: &Sweep, backend: Backend) -> Summary {
    let meets_goals = |point| {
        let (cluster, metrics) = evaluated(sweep.model(point));
        missed_goals(&cluster, &metrics).is_empty()
    };
    let expected: Vec<u64> = (0..sweep.points()).into_par_iter().filter(|&point| meets_goals(point)).collect();
    let last_axis = sweep.axes().len() - 1;
    let (rows, summary) = rows(sweep, &Query::default().best(Column::Axis(last_axis), Direction::Least), backend);
    assert_eq!((rows.len() as u64, sweep.metrics().last().unwrap().name), (sweep.points(), "meets_goals"));
    let found: Vec<u64> = (0..sweep.points()).filter(|&row| rows.metrics(row as usize).last() == Some(&1.0)).collect();
    assert_eq!(found, expected, "{:?}", sweep.axes());
    assert_eq!(summary.meeting_goals, Some(expected.len() as u64));
    let value = |point: &u64| sweep.values(*point)[last_axis];
    let best = expected.into_iter().min_by(|a, b| value(a).total_cmp(&value(b)));
    assert_eq!(summary.best.as_ref().map(|best| best.point), best);
    summary
}

/// Sets a few goals near what some point of the grid gets, so that they cut through it. Some are just far enough
/// from that point for the kernel to trust its own verdict.
fn add_goals(scenario: &mut Scenario, axes: &[&str], draw: &mut Draw, backend: Backend) {
    let sweep = Sweep::new(scenario.model.clone(), axes_of(scenario, axes), means()).unwrap();
    let (cluster, metrics) = evaluated(sweep.model(draw.0.random_range(0..sweep.points())));
    let metrics = serde_json::to_value(metrics).unwrap();
    let mut goals = vec![("goal.max_utilization".to_owned(), draw.scale(0.5, 1.3).min(1.0))];
    for _ in 0..2 {
        let (key, metric) = SERVICE_GOALS[draw.0.random_range(0..SERVICE_GOALS.len())];
        let site = draw.0.random_range(0..cluster.sites.len());
        let (table, got): (String, &Value) = match draw.0.random_range(0..3) {
            0 => ("goal".into(), &metrics["sites"][site]),
            1 => (format!("site.{site}.goal"), &metrics["sites"][site]),
            _ => ("goal.overall".into(), &metrics),
        };
        let (value, slack) = (got[metric].as_f64().unwrap_or(1.0), 1.0 + draw.scale(2.0 * tolerance(backend), 0.5));
        let limit = if key.starts_with("min") { value / slack } else { (value * slack).max(1e-3) };
        goals.push((format!("{table}.{key}"), limit));
    }
    for (path, limit) in goals {
        scenario.key(&path).unwrap().apply(&mut scenario.model, limit);
    }
}

fn random_goals(backend: Backend) {
    let usual = if backend == Backend::Cpu { 60 } else { 8 };
    let cases = std::env::var("SWEEP_CASES").map_or(usual, |cases| cases.parse().unwrap());
    let logged = with_logs(&[SHORT_LOG], THREE_SITES, MeasureOptions::default()).read().unwrap();
    let (mut points, mut met, mut refined) = (0, 0, 0);
    for seed in 0..cases {
        let mut draw = Draw(Xoshiro256PlusPlus::seed_from_u64(seed));
        let (mut scenario, axes) = if seed % 4 == 3 {
            (logged.clone(), vec!["cluster.coalescing=false,true", "load=0.1,1,4", "cluster.ram=1MB..50GB:8:log"])
        } else {
            let (text, axes) = draw.cluster();
            (document(&text).read().unwrap(), axes)
        };
        add_goals(&mut scenario, &axes, &mut draw, backend);
        let options = Options::default().with_percentiles(seed % 5 == 0);
        let summary = check_verdicts(&with_goals(&scenario, &axes, options), backend);
        (points, met, refined) =
            (points + summary.points, met + summary.meeting_goals.unwrap(), refined + summary.refined);
    }
    assert!((points / 10..points * 9 / 10).contains(&met), "{met} of {points} points meet their goals");
    assert!(refined * 10 < points, "{refined} of {points} points fell to f64");
}

/// Each limit is an axis that closes in on the model's own figure, far below what f32 tells apart.
fn a_close_case_is_decided_in_f64(backend: Backend) {
    let text = format!("origin = {{ delay_p99 = '400 ms' }}\n{THREE_SITES}");
    let scenario = with_logs(&[SHORT_LOG], &text, MeasureOptions::default()).read().unwrap();
    let metrics = serde_json::to_value(evaluated(scenario.model.clone()).1).unwrap();
    let owners =
        [("site.0.goal", &metrics["sites"][0]), ("site.3.goal", &metrics["sites"][3]), ("goal.overall", &metrics)];
    let service = owners
        .into_iter()
        .flat_map(|(table, got)| SERVICE_GOALS.map(|(key, metric)| (format!("{table}.{key}"), &got[metric])));
    for (path, got) in service.chain([("goal.max_utilization".into(), &metrics["max_utilization"])]) {
        let shifts = [2e-2, 2e-3, 2e-4, 1e-5, 1e-6, 1e-8].into_iter().flat_map(|shift| [1.0 - shift, 1.0 + shift]);
        let (key, limits) = (scenario.key(&path).unwrap(), shifts.map(|shift| shift * got.as_f64().unwrap()));
        let axis =
            cacheplan_gpu_kernels::Axis::new(path, limits.collect(), move |model, limit| key.apply(model, limit));
        let summary = check_verdicts(&Sweep::with_goals(scenario.model.clone(), vec![axis], means()).unwrap(), backend);
        assert!(summary.meeting_goals == Some(6) && summary.refined < 12, "{summary:?}");
    }
}

/// The quiet site is under a hundredth of the traffic, or none of it, so the p99 of the mix does not show it.
fn a_goal_holds_for_each_site_and_not_for_the_mix(backend: Backend) {
    let text = "[[site]]\nrate = '900/s'\nobjects = 100\n[[site]]\nname = 'quiet'\nrate = '1/s'\nuncacheable = 0.5";
    let scenario = document(text).read().unwrap();
    for (goal, met) in [("goal.p99_latency=100ms", 2), ("goal.overall.p99_latency=100ms", 4)] {
        let axes = [goal, "site.quiet.rate=0,1/s", "origin.delay=20ms,200ms"];
        assert_eq!(check_verdicts(&with_goals(&scenario, &axes, means()), backend).meeting_goals, Some(met));
    }
}

/// On a GPU a team shares such a point, and it takes several dispatches.
fn large_points_and_direct_sums(backend: Backend) {
    let site = |index: usize| {
        let (rate, objects, nodes) = (5 + index % 7, 20_000 + 100 * index, [index % 9, 9 + index % 5]);
        format!("[[site]]\nrate = '{rate}/s'\nobjects = {objects}\nnodes = {nodes:?}\nttl = '3 h'\n")
    };
    let fleet = "cluster = { nodes = 14 }\norigin = { delay_p99 = '300 ms' }\n";
    let many = document(&(fleet.to_owned() + &(0..150).map(site).collect::<String>())).read().unwrap();
    let axes = ["goal.p99_latency=200ms,1s", "goal.overall.p99_latency=150ms,1s", "cluster.ram=100MB,3GB,9GB"];
    let few = document(&(fleet.to_owned() + &site(0) + &site(1))).read().unwrap();
    for (scenario, options) in [(many, Options::default()), (few, means().with_sums(Sums::Direct))] {
        let sweep = with_goals(&scenario, &axes, options);
        let summary = check_verdicts(&sweep, backend);
        assert!(summary.refined == 0 && (1..12).contains(&summary.meeting_goals.unwrap()), "{summary:?}");
    }
}

fn a_site_has_its_fewest_and_most_nodes(backend: Backend) {
    let scenario = document("goal = { min_nodes = 2, max_nodes = 4 }\n[[site]]\nrate = '9/s'").read().unwrap();
    let sweep = with_goals(&scenario, &["cluster.nodes=1..6"], means());
    let (rows, _) = rows(&sweep, &Query::default(), backend);
    for (row, expected) in [false, true, true, true, false, false].into_iter().enumerate() {
        let (cluster, metrics) = evaluated(sweep.model(row as u64));
        assert_eq!(rows.metrics(row).last(), Some(&f32::from(expected)));
        assert_eq!(cacheplan_gpu_kernels::internal::meets_goals(&cluster, &metrics), expected);
    }
}

fn goals_change_no_other_column_and_shards_without_rows_find_the_same_best(backend: Backend) {
    let goals = "goal = { p99_latency = '60 ms', min_hit_ratio = 0.1, overall = { p99_latency = '57 ms' } }\n";
    let scenario = document(&(goals.to_owned() + THREE_SITES)).read().unwrap();
    let axes = ["load=0.1..20:30", "cluster.ram=10MB..100GB:40:log"];
    let sweep = with_goals(&scenario, &axes, Options::default());
    let plain = Sweep::new(scenario.model.clone(), axes_of(&scenario, &axes), Options::default()).unwrap();
    assert_eq!(sweep.metrics().split_last().unwrap().1, plain.metrics());
    let whole = check_verdicts(&sweep, backend);
    let tolerance = tolerance(backend) as f32;
    let ((judged, _), (expected, _)) =
        (rows(&sweep, &Query::default(), backend), rows(&plain, &Query::default(), backend));
    for row in (0..expected.len()).filter(|&row| expected.metrics(row)[plain.metric("max_utilization").unwrap()] < 0.95)
    {
        let mut pairs = judged.metrics(row).iter().zip(expected.metrics(row));
        assert!(pairs.all(|(got, expected)| (got - expected).abs() <= tolerance * expected + 1e-6), "row {row}");
    }

    let query = Query::default().best(Column::Axis(1), Direction::Least).without_rows();
    let parts = [1, 2, 3].map(|part| rows(&sweep, &query.clone().shard(part, 3), backend).1);
    assert_eq!(parts.iter().map(|part| part.meeting_goals).sum::<Option<u64>>(), whole.meeting_goals);
    let best = parts.into_iter().filter_map(|part| part.best).min_by_key(|best| sweep.position(best.point, 1));
    assert!(best.is_some() && best == whole.best, "{best:?} is not {:?}", whole.best);
}

on_both_back_ends!(
    random_goals,
    a_close_case_is_decided_in_f64,
    a_goal_holds_for_each_site_and_not_for_the_mix,
    large_points_and_direct_sums,
    a_site_has_its_fewest_and_most_nodes,
    goals_change_no_other_column_and_shards_without_rows_find_the_same_best,
);
