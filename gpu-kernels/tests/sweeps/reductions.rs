//! Seeded random questions, against brute force over the rows. `SWEEP_CASES=500` asks more of them.

use std::collections::BTreeMap;

use cacheplan_gpu_kernels::internal::{Extras, Formula, Listing, Operation};
use cacheplan_gpu_kernels::{Backend, Column, Comparison, Direction, Query, Rows, Summary, Sweep, Unit};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::cluster::THREE_SITES;
use crate::support::*;

/// Each model that sweeps, with three or four axes. Some repeat a value, and some points are saturated.
const MODELS: [(&str, &[&str]); 7] = [
    ("", &["load=0.5..30:9", "cluster.nodes=3..5:4", "cluster.policy=lru,lfu", "cluster.ram=1MB..9GB:71:log"]),
    ("queue-small", &["queue.slots=0,3,40,unbounded", "queue.servers=1..25", "queue.rate=100/s..9000/s:97"]),
    ("hierarchy-loaded", &["hierarchy.rate=1/s..900/s:19", "level.0.servers=1..9", "level.0.miss_ratio=0..1:31"]),
    ("link-constant", &["link.rate=0.1/s..2/s:17", "link.zipf=0.6..1.4:5", "link.cached_objects=1..60"]),
    (
        "coherence-nikolov-40",
        &["coherence.rate=1/s..400/s:23", "coherence.update_rate=0..40/s:21", "coherence.cacheable=0..1:11"],
    ),
    ("warmup", &["warmup.zipf=0.6..1.4:13", "warmup.elapsed=1s..1min:20", "warmup.rate=1/s..999/s:21"]),
    (
        "consistency-ttl",
        &["consistency.protocol=ttl,push,polling", "consistency.ttl=1s..1h:45:log", "consistency.proxies=1..40"],
    ),
];

#[derive(Debug)]
struct Question {
    condition: Option<(Column, f64)>,
    best: (Column, Direction),
    per: Vec<usize>,
    across: Vec<usize>,
    pareto: Vec<(Column, Direction)>,
    sensitivity: usize,
}

impl Question {
    fn query(&self) -> Query {
        let only = |query: Query, (column, bound)| query.only(column, Comparison::AtMost, bound);
        let query = self.condition.into_iter().fold(Query::default(), only).best(self.best.0, self.best.1);
        let query = query.per(self.per.clone()).across(self.across.clone()).pareto(self.pareto.clone());
        query.sensitivity(Column::Metric(self.sensitivity))
    }
}

fn value(sweep: &Sweep, rows: &Rows, row: usize, column: Column) -> f64 {
    match column {
        Column::Axis(axis) => sweep.values(rows.point(row))[axis],
        Column::Metric(metric) => rows.metrics(row)[metric].into(),
    }
}

fn score(sweep: &Sweep, rows: &Rows, row: usize, (column, direction): (Column, Direction)) -> f64 {
    value(sweep, rows, row, column) * if direction == Direction::Least { 1.0 } else { -1.0 }
}

fn is_steady(sweep: &Sweep, rows: &Rows, row: usize) -> bool {
    sweep.metric("saturated").is_none_or(|metric| rows.metrics(row)[metric] == 0.0)
}

/// A grid of `model` with its axes in a random order and a column of its own; or else the same, with a listing.
fn draw_sweep(model: usize, is_listed: bool, random: &mut impl Rng) -> Sweep {
    let ((name, axes), goal) = (MODELS[model], "[goal]\nmean_latency = '30 ms'");
    let (text, mut axes) =
        (if name.is_empty() { format!("{THREE_SITES}\n{goal}") } else { reference(name) }, axes.to_vec());
    axes.shuffle(random);
    let scenario = document(&text).read().unwrap();
    let axes = axes_of(&scenario, &axes);
    let positions = |length: usize| (0..150).map(|_| random.random_range(0..length as u32)).collect();
    let listed = axes.iter().take(if is_listed { 2 } else { 0 }).map(|axis| axis.values().len());
    let extras = Extras { has_goals: true, listing: Listing::Table(listed.map(positions).collect()), shown_nodes: 0 };
    let mut sweep = Sweep::with_extras(scenario.model.clone(), axes, means(), extras).unwrap();
    if random.random() {
        let own = Formula::Metric(sweep.metrics()[1].name).and(Operation::Min, Formula::Number(1e3));
        sweep.add_metric(
            "own",
            Unit::Number,
            own.and(Operation::Subtract, Formula::Axis(1).and(Operation::Min, Formula::Number(9.0))),
        );
    }
    sweep
}

fn draw_question(sweep: &Sweep, all: &Rows, random: &mut impl Rng) -> Question {
    // A figure that f32 cannot hold is ranked in f64, so the rows could not check it.
    let is_ranked = |&metric: &usize| {
        sweep.tiny_metrics(Column::Metric(metric)).is_empty() || sweep.metrics()[metric].name == "mean_latency"
    };
    let metrics: Vec<usize> = (0..sweep.metrics().len()).filter(is_ranked).collect();
    let axes = (0..sweep.axes().len()).map(Column::Axis);
    let columns: Vec<Column> = axes.chain(metrics.iter().copied().map(Column::Metric)).collect();
    let count = random.random_range(3..=4);
    let mut ranked: Vec<_> = columns.choose_multiple(random, count).map(|&column| (column, Direction::Least)).collect();
    ranked.iter_mut().filter(|_| random.random_bool(0.3)).for_each(|own| own.1 = Direction::Greatest);
    let roles: Vec<u32> = sweep.axes().iter().map(|_| random.random_range(0..4)).collect();
    let (limited, row) = (*columns.choose(random).unwrap(), random.random_range(0..all.len()));
    Question {
        condition: Some((limited, 1.01 * value(sweep, all, row, limited))).filter(|_| random.random_bool(0.6)),
        best: ranked.remove(0),
        per: (0..roles.len()).filter(|&axis| roles[axis] == 0).collect(),
        across: (sweep.listed_axes()..roles.len()).filter(|&axis| roles[axis] == 1).collect(),
        pareto: ranked,
        sensitivity: *metrics.choose(random).unwrap(),
    }
}

/// The rows of the best design of each group, in the axes' order, and then the best of those.
fn best_rows(sweep: &Sweep, question: &Question, kept: &Rows) -> (Vec<usize>, Option<usize>) {
    let crossed = || sweep.listed_axes()..sweep.axes().len();
    let length = |axis: usize| sweep.axes()[axis].values().len();
    let per_entry: usize = crossed().map(length).product();
    let mut designs: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
    let meets_goals = |row: usize| sweep.goal_metric().is_none_or(|metric| kept.metrics(row)[metric] == 1.0);
    for row in (0..kept.len()).filter(|&row| is_steady(sweep, kept, row) && meets_goals(row)) {
        let own =
            crossed().filter(|axis| !question.across.contains(axis)).map(|axis| sweep.position(kept.point(row), axis));
        designs.entry([kept.point(row) as usize / per_entry].into_iter().chain(own).collect()).or_default().push(row);
    }
    let of = |row: usize| score(sweep, kept, row, question.best);
    let repeats: usize = question.across.iter().copied().map(length).product();
    let (mut groups, mut best) = (BTreeMap::new(), None);
    for rows in designs.into_values().filter(|rows| rows.len() == repeats) {
        let worst = rows.into_iter().reduce(|worst, row| if of(row) > of(worst) { row } else { worst }).unwrap();
        let values = sweep.values(kept.point(worst));
        let first_position = |&axis: &usize| sweep.axes()[axis].values().iter().position(|own| *own == values[axis]);
        for holder in [
            groups.entry(Vec::from_iter(question.per.iter().map(first_position))).or_insert(worst),
            best.get_or_insert(worst),
        ] {
            *holder = if of(worst) < of(*holder) { worst } else { *holder };
        }
    }
    (groups.into_values().filter(|_| !question.per.is_empty()).collect(), best)
}

fn front_points(sweep: &Sweep, question: &Question, kept: &Rows) -> Vec<u64> {
    let scores = |row: usize| (row, Vec::from_iter(question.pareto.iter().map(|&own| score(sweep, kept, row, own))));
    let rows: Vec<_> = (0..kept.len()).filter(|&row| is_steady(sweep, kept, row)).map(scores).collect();
    let is_beaten = |(row, own): &(usize, Vec<f64>)| {
        rows.iter().any(|(other, others)| others.iter().zip(own).all(|(a, b)| a <= b) && (others != own || other < row))
    };
    rows.iter().filter(|row| !is_beaten(row)).map(|(row, _)| kept.point(*row)).collect()
}

fn shares(sweep: &Sweep, metric: usize, all: &Rows) -> Vec<f64> {
    let steady: Vec<usize> = (0..all.len()).filter(|&row| is_steady(sweep, all, row)).collect();
    let of = |row: &usize| f64::from(all.metrics(*row)[metric]);
    let mean = |rows: &[usize]| rows.iter().map(of).sum::<f64>() / rows.len() as f64;
    let whole = mean(&steady);
    let squares: f64 = steady.iter().map(|row| (of(row) - whole).powi(2)).sum();
    let share = |axis: usize| {
        let mut levels: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        steady.iter().for_each(|&row| levels.entry(sweep.position(all.point(row), axis)).or_default().push(row));
        let is_constant = steady.iter().all(|row| of(row) == of(&steady[0]));
        if is_constant {
            0.0
        } else {
            levels.values().map(|rows| rows.len() as f64 * (mean(rows) - whole).powi(2)).sum::<f64>() / squares
        }
    };
    (0..sweep.axes().len()).map(share).collect()
}

fn listed(rows: &Rows, chosen: impl IntoIterator<Item = usize>) -> Vec<(u64, &[f32])> {
    chosen.into_iter().map(|row| (rows.point(row), rows.metrics(row))).collect()
}

#[track_caller]
fn assert_same_answers(found: &Summary, expected: &Summary, case: &str) {
    let counts = |own: &Summary| (own.points, own.saturated, own.matched, own.meeting_goals, own.refined);
    assert_eq!(counts(found), counts(expected), "{case}");
    assert_eq!(
        (&found.best, &found.best_per, &found.pareto),
        (&expected.best, &expected.best_per, &expected.pareto),
        "{case}"
    );
    assert_eq!(found.sensitivity.len(), expected.sensitivity.len());
    assert!(found.sensitivity.iter().zip(&expected.sensitivity).all(|(a, b)| (a - b).abs() < 1e-7), "{case}");
    for (own, other) in found.statistics.iter().zip(&expected.statistics) {
        assert!(
            (own.min, own.max) == (other.min, other.max)
                && (own.mean - other.mean).abs() <= 1e-4 * other.max.abs().max(-other.min),
            "{case}"
        );
    }
}

fn each_reduction_is_that_of_the_rows(backend: Backend) {
    let usual = if backend == Backend::Cpu { 70 } else { 14 };
    let (mut groups, mut corners, mut designs) = (0, 0, 0);
    for seed in 0..std::env::var("SWEEP_CASES").map_or(usual, |cases| cases.parse().unwrap()) {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed as u64);
        let sweep = draw_sweep(seed % MODELS.len(), seed % 4 == 3, random);
        let (all, _) = rows(&sweep, &Query::default(), backend);
        let question = draw_question(&sweep, &all, random);
        let (case, (kept, summary)) = (format!("seed {seed}: {question:?}"), rows(&sweep, &question.query(), backend));
        assert!((1..kept.len()).all(|row| kept.point(row - 1) < kept.point(row)), "{case}");

        let (per, best) = best_rows(&sweep, &question, &kept);
        assert_eq!(listed(&summary.best_per, 0..summary.best_per.len()), listed(&kept, per), "{case}");
        assert_eq!(
            Vec::from_iter(summary.best.iter().map(|best| (best.point, &best.metrics[..]))),
            listed(&kept, best),
            "{case}"
        );

        let mut front = listed(&summary.pareto, 0..summary.pareto.len());
        assert!(
            (0..front.len()).map(|row| value(&sweep, &summary.pareto, row, question.pareto[0].0)).is_sorted(),
            "{case}"
        );
        front.sort_by_key(|row| row.0);
        let expected = front_points(&sweep, &question, &kept);
        assert_eq!(front, listed(&kept, (0..kept.len()).filter(|&row| expected.contains(&kept.point(row)))), "{case}");

        // The values of a listed axis are in bins, and have a test of their own.
        let pairs =
            summary.sensitivity.iter().zip(shares(&sweep, question.sensitivity, &all)).skip(sweep.listed_axes());
        pairs.for_each(|(found, expected)| assert!((found - expected).abs() < 1e-6, "{case}: {found} {expected}"));

        let mut parts: Vec<u64> = (1..=random.random_range(2..=5)).collect();
        parts.shuffle(random);
        let shard =
            |&part: &u64| rows(&sweep, &question.query().without_rows().shard(part, parts.len() as u64), backend).1;
        let merge = |mut merged: Summary, other| {
            merged.merge(&other);
            merged
        };
        assert_same_answers(&parts.iter().map(shard).reduce(merge).unwrap(), &summary, &case);
        (groups, corners) = (groups + summary.best_per.len(), corners + summary.pareto.len());
        designs += usize::from(!question.across.is_empty() && summary.best.is_some());
    }
    assert!(groups > 50 && corners > 50 && designs > 1, "{groups} {corners} {designs}");
}

/// With several batches, a front whose tree is built again, and more designs than are judged at a time.
fn a_large_grid(backend: Backend) {
    let axes =
        ["queue.rate=3000/s,900/s", "queue.service_time=4ms..0.2ms:1100", "queue.servers=1..40", "queue.slots=0..24"];
    let sweep = sweep(&reference("queue-small"), &axes, means());
    let [latency, blocking, utilization] =
        ["mean_latency", "blocking", "utilization"].map(|name| Column::Metric(sweep.metric(name).unwrap()));
    let query = Query::default().only(blocking, Comparison::Below, 0.01).best(utilization, Direction::Greatest);
    let query = query.per([2]).across([0]).pareto([(latency, Direction::Least), (utilization, Direction::Greatest)]);
    let (kept, summary) = rows(&sweep, &query, backend);

    let designs = sweep.points() / 2;
    let (mut counts, mut worst) = (vec![0; designs as usize], vec![f64::INFINITY; designs as usize]);
    let of = |rows: &Rows, row: usize| [latency, utilization].map(|column| value(&sweep, rows, row, column));
    for row in 0..kept.len() {
        let design = (kept.point(row) % designs) as usize;
        (counts[design], worst[design]) = (counts[design] + 1, worst[design].min(of(&kept, row)[1]));
    }
    let mut best = [0.0_f64; 40];
    (0..counts.len())
        .filter(|&design| counts[design] == 2)
        .for_each(|design| best[design / 25 % 40] = best[design / 25 % 40].max(worst[design]));
    assert_eq!(Vec::from_iter((0..summary.best_per.len()).map(|row| of(&summary.best_per, row)[1])), best);

    let mut pairs: Vec<[f64; 2]> = (0..kept.len()).map(|row| of(&kept, row)).collect();
    pairs.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(b[1].total_cmp(&a[1])));
    pairs.dedup_by(|next, last| next[1] <= last[1]);
    assert!(pairs.len() > 100);
    assert_eq!(Vec::from_iter((0..summary.pareto.len()).map(|row| of(&summary.pareto, row))), pairs);
}

on_both_back_ends!(each_reduction_is_that_of_the_rows, a_large_grid);

#[test]
fn a_question_that_makes_no_sense_is_refused() {
    let sweep = sweep(&reference("queue-small"), &["queue.servers=1..2000", "queue.slots=1..2000"], means());
    let best = || Query::default().best(Column::Metric(0), Direction::Least);
    let cases = [
        (best().per([0]).across([0]), "both for each `queue.servers` and across"),
        (best().per([0, 1]), "limit of 1000000 rows"),
        (best().across([2]), "no axis 2"),
        (Query::default().per([0]), "needs a best column"),
        (best().pareto([(Column::Axis(0), Direction::Least)]), "two or three"),
        (best().sensitivity(Column::Metric(99)), "no column"),
    ];
    for (query, cause) in cases {
        let error = sweep.collect(&query, Backend::Cpu).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
