//! A fit to a tenth of a real trace, against a cache that all the earlier requests have warmed.

use std::collections::HashMap;
use std::error::Error;
use std::fmt::Write;
use std::path::Path;

use cacheplan_api::{Input, load};
use cacheplan_solver_core::Metrics;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Start};
use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, SampledLogs, Source, curve, fit};

use super::{lru, running};

/// The method's constants were chosen on the first three.
pub const TRACES: [&str; 6] = [
    "blog-2016.log.gz",
    "adaptsize.tr.gz",
    "formats/nasa-1995.tsv.gz",
    "epa-1995.log.gz",
    "shop-2013.tr.gz",
    "downloads-2025.log.gz",
];
const CHOSEN_ON: usize = 3;
/// The tenths that are fitted, counted from 0. The earlier ones have too little before them to warm a large cache.
const TENTHS: std::ops::Range<usize> = 4..10;
/// The caches, as multiples of the tenth's distinct bytes, and the mean error in points that each is allowed.
const MULTIPLES: [f64; 5] = [0.1, 0.25, 0.5, 1.0, 2.0];
const TARGETS: [f64; 5] = [0.5, 0.5, 0.7, 2.0, 3.5];
const LEAST_COVERAGE: f64 = 80.0;
const WIDEST_RANGE: f64 = 15.0;

/// A cacheable request.
#[derive(Clone, Copy)]
pub struct Line {
    time: f64,
    object: u32,
    /// The size that was logged, and the largest logged for the object so far.
    logged: u32,
    pub size: u32,
}

/// The hit ratios of one cache over one tenth.
struct Case {
    replayed: f64,
    cold: f64,
    warm: f64,
    /// By a replay of the tenth, with what is extrapolated.
    by_eval: f64,
    by_curve: f64,
    by_running_start: f64,
    /// From a fit that knows only the sizes logged within the tenth.
    by_logged_sizes: f64,
    /// That of the formulas, and of `eval`.
    ranges: [[f64; 2]; 2],
    /// The replay's over the next tenth.
    next: Option<f64>,
}

type Tenth = Vec<Case>;

pub fn open(path: &Path) -> Result<Reader, cacheplan_traces::Error> {
    Reader::open(&[Source::new(path)], &ReadOptions::default())
}

/// The requests of a trace, and how many objects they ask for.
pub fn read(name: &str) -> Result<(Vec<Line>, usize), Box<dyn Error>> {
    let mut reader = open(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/logs").join(name))?;
    let (mut objects, mut lines) = (HashMap::new(), Vec::new());
    while let Some(batch) = reader.next_batch()? {
        for request in batch.requests.iter().filter(|request| request.cacheable) {
            let (next, logged) = (u32::try_from(objects.len())?, u32::try_from(request.size)?);
            let (object, size) = objects.entry(request.key).or_insert((next, 0));
            *size = logged.max(*size);
            lines.push(Line { time: request.time, object: *object, logged, size: *size });
        }
    }
    Ok((lines, objects.len()))
}

/// Writes `lines` as a log at `path`, and fits a cluster to it. Also gives its distinct bytes.
pub fn fitted(path: &Path, lines: &[Line], size: fn(&Line) -> u32) -> Result<(Cluster, f64), Box<dyn Error>> {
    let mut text = String::from("time\tid\tsize\n");
    lines.iter().try_for_each(|line| writeln!(text, "{}\t{}\t{}", line.time, line.object, size(line)))?;
    std::fs::write(path, text)?;
    let (found, mut cluster) = (fit(open(path)?, &MeasureOptions::default())?, Cluster::default());
    cluster.sites.extend(found.sites.into_iter().map(|fitted| fitted.site));
    Ok((cluster, found.overview.traffic.bytes))
}

/// What `eval` says of the log at `path` in one cache of `room` bytes.
fn evaluated(path: &Path, room: f64) -> Result<ClusterMetrics, Box<dyn Error>> {
    let input = Input::new([path.display().to_string()]).set(format!("cluster.ram={room}B"));
    match load(&input)?.eval()?.metrics {
        Metrics::Cluster(metrics) => Ok(metrics),
        _ => Err("a log is a cluster".into()),
    }
}

fn score(name: &str, path: &Path) -> Result<Vec<Tenth>, Box<dyn Error>> {
    let (lines, objects) = read(name)?;
    let length = lines.len() / 10;
    let score_tenth = |tenth: usize| {
        let own = &lines[tenth * length..][..length];
        let (mut as_logged, _) = fitted(path, own, |line| line.logged)?;
        let (mut cluster, bytes) = fitted(path, own, |line| line.size)?;
        let sizes = MULTIPLES.map(|multiple| multiple * bytes);
        let kept = SampledLogs::read(open(path)?, &MeasureOptions::default())?.sample;
        let case = |point: &cacheplan_traces::Point| {
            let requests = lines.iter().map(|line| (line.object, line.size));
            let hits: Vec<bool> =
                lru::hits(requests, objects, point.size).skip(tenth * length).take(2 * length).collect();
            let ratio = |hits: &[bool]| hits.iter().filter(|hit| **hit).count() as f64 / length as f64;
            (cluster.ram, as_logged.ram, cluster.start) = (point.size, point.size, Start::Warm);
            let warm = cluster.evaluate()?;
            cluster.start = Start::Cold;
            let by_eval = evaluated(path, point.size)?;
            Ok(Case {
                replayed: ratio(&hits[..length]),
                cold: cluster.evaluate()?.hit_ratio,
                warm: warm.hit_ratio,
                by_curve: point.warm_hit_ratio,
                by_running_start: running::hit_ratio(&kept, point.size),
                by_logged_sizes: as_logged.evaluate()?.hit_ratio,
                by_eval: by_eval.hit_ratio,
                ranges: [warm.hit_ratio_range, by_eval.hit_ratio_range],
                next: hits.get(length..2 * length).map(ratio),
            })
        };
        curve(open(path)?, &sizes, &MeasureOptions::default())?.points.iter().map(case).collect()
    };
    TENTHS.map(score_tenth).collect()
}

/// The mean, in points, of the figures that there are.
fn mean_points(figures: impl Iterator<Item = Option<f64>>) -> f64 {
    let figures: Vec<f64> = figures.flatten().collect();
    100.0 * figures.iter().sum::<f64>() / figures.len() as f64
}

/// Prints the mean of `error` at each multiple, and gives them.
fn row(label: &str, traces: &[Vec<Tenth>], error: fn(&Case) -> Option<f64>) -> [f64; 5] {
    let at = |multiple: usize| mean_points(traces.iter().flatten().map(|tenth| error(&tenth[multiple]).map(f64::abs)));
    let errors = std::array::from_fn(at);
    print_row(label, errors);
    errors
}

pub fn print_row(label: &str, figures: [f64; 5]) {
    println!("{label:<46}{}", figures.map(|figure| format!("{figure:>7.2}")).concat());
}

/// Prints how often the range holds the next tenth's hit ratio and its mean width, and gives them.
fn range_row(label: &str, traces: &[Vec<Tenth>], which: usize) -> (f64, f64) {
    let cases = || traces.iter().flatten().flatten();
    let holds =
        |case: &Case| case.next.map(|next| f64::from((case.ranges[which][0]..=case.ranges[which][1]).contains(&next)));
    let coverage = mean_points(cases().map(holds));
    let width = mean_points(cases().map(|case| case.next.map(|_| case.ranges[which][1] - case.ranges[which][0])));
    println!("{label:<46}{coverage:>6.1}%{width:>7.1}");
    (coverage, width)
}

pub fn run() -> Result<(), Box<dyn Error>> {
    let directory = tempfile::tempdir()?;
    let path = directory.path().join("tenth.tsv");
    let all = TRACES.iter().map(|name| score(name, &path)).collect::<Result<Vec<_>, _>>()?;
    let (chosen_on, held_out) = all.split_at(CHOSEN_ON);
    let groups = [("  the three that chose the method", chosen_on), ("  the other three", held_out)];
    let names = TRACES.map(|name| format!("    {name}"));
    let groups = || groups.into_iter().chain(names.iter().map(String::as_str).zip(all.chunks(1)));

    print_row("Mean error in points, at this multiple", MULTIPLES);
    row("cold: first requests are misses", &all, |case| Some(case.cold - case.replayed));
    let warm = |case: &Case| Some(case.warm - case.replayed);
    let by_fit = row("warm, by the fitted formulas", &all, warm);
    groups().for_each(|(label, traces)| _ = row(label, traces, warm));
    let evaluated = |case: &Case| Some(case.by_eval - case.replayed);
    let by_eval = row("warm, by eval of the log", &all, evaluated);
    groups().take(2).for_each(|(label, traces)| _ = row(label, traces, evaluated));
    let by_curve = row("warm, by curve", &all, |case| Some(case.by_curve - case.replayed));
    print_row("target", TARGETS);
    let by_replay = |case: &Case| Some(case.by_running_start - case.replayed);
    row("a replay from a running start", &all, by_replay);
    groups().take(2).for_each(|(label, traces)| _ = row(label, traces, by_replay));
    row("warm, with only the tenth's own sizes", &all, |case| Some(case.by_logged_sizes - case.replayed));
    row("warm, against the next tenth", &all, |case| case.next.map(|next| case.warm - next));

    println!("\n{:<46}{:>7}{:>7}", "The range, against the next tenth", "holds", "width");
    let ranges = [("by the fitted formulas", 0), ("by eval of the log", 1)].map(|(label, which)| {
        let (_, width) = range_row(label, &all, which);
        let coverage: Vec<f64> = groups().map(|(label, traces)| range_row(label, traces, which).0).collect();
        (coverage[0].min(coverage[1]), width)
    });

    if [by_fit, by_eval, by_curve]
        .iter()
        .any(|errors| errors.iter().zip(TARGETS).any(|(error, target)| *error > target))
    {
        return Err("an error is above its target".into());
    } else if ranges.iter().any(|(coverage, width)| *coverage < LEAST_COVERAGE || *width >= WIDEST_RANGE) {
        return Err(format!("the range must hold {LEAST_COVERAGE}% and be under {WIDEST_RANGE} points wide").into());
    }
    Ok(())
}
