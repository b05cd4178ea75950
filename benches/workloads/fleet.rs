//! The running start and the budget, on the logs that `benches/peers/fleet.py` writes.

use std::error::Error;

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Start};
use cacheplan_traces::{MeasureOptions, Progress, ReadOptions, Reader, SampledLogs, Source};

use crate::{Outcome, running};

const ROOMS: [f64; 3] = [1e9, 5e9, 40e9];
const BUDGET: usize = 1_000_000;
const SALTS: u32 = 10;
/// In points: the worst error of a running start, and the mean error of a sample.
const RUNNING_TARGET: f64 = 0.2;
const SAMPLE_TARGET: f64 = 0.4;

fn read(log: &str, keep: usize, salt: Option<String>) -> Result<SampledLogs, cacheplan_traces::Error> {
    let (mut reading, mut measuring) = (ReadOptions::default(), MeasureOptions::default());
    (reading.salt, measuring.keep) = (salt, keep);
    SampledLogs::read(Reader::open(&[Source::new(log)], &reading)?, &measuring)
}

/// The figures by the formulas in each room.
fn by_formulas(logs: &SampledLogs, start: Start) -> Result<Vec<ClusterMetrics>, Box<dyn Error>> {
    let (fit, mut cluster) = (logs.fit(&MeasureOptions::default(), &Progress::default())?, Cluster::default());
    (cluster.sites, cluster.start) = (fit.sites.into_iter().map(|fitted| fitted.site).collect(), start);
    let evaluate = |room: &f64| {
        cluster.ram = *room;
        cluster.evaluate()
    };
    Ok(ROOMS.iter().map(evaluate).collect::<Result<_, _>>()?)
}

/// `truths` are the hit ratios in each room.
pub fn score_running_start(log: &str, truths: &[String]) -> Outcome {
    let (logs, mut worst) = (read(log, usize::MAX, None)?, 0.0_f64);
    println!("{:>6}{:>10}{:>16}{:>12}", "GB", "truth", "running start", "formulas");
    for ((room, truth), formulas) in ROOMS.into_iter().zip(truths).zip(by_formulas(&logs, Start::Warm)?) {
        let (truth, replayed) = (100.0 * truth.parse::<f64>()?, 100.0 * running::hit_ratio(&logs.sample, room));
        println!("{:>6}{truth:>10.2}{replayed:>16.2}{:>12.2}", room / 1e9, 100.0 * formulas.hit_ratio);
        worst = worst.max((replayed - truth).abs());
    }
    if worst > RUNNING_TARGET { Err(format!("an error is above {RUNNING_TARGET} points").into()) } else { Ok(()) }
}

/// The formulas start from empty here, since their range is then the sampling error alone.
pub fn score_salts(log: &str) -> Outcome {
    let answers = |logs: SampledLogs| -> Result<_, Box<dyn Error>> {
        Ok((ROOMS.map(|room| running::hit_ratio(&logs.sample, room)), by_formulas(&logs, Start::Cold)?))
    };
    let (whole, mut errors, mut held) = (answers(read(log, usize::MAX, None)?)?, [Vec::new(), Vec::new()], 0);
    for salt in 0..SALTS {
        let (replayed, formulas) = answers(read(log, BUDGET, Some(format!("salt {salt}")))?)?;
        for (room, ClusterMetrics { hit_ratio, hit_ratio_range: [low, high], .. }) in formulas.into_iter().enumerate() {
            errors[0].push(100.0 * (replayed[room] - whole.0[room]).abs());
            errors[1].push(100.0 * (hit_ratio - whole.1[room].hit_ratio).abs());
            held += usize::from((low..=high).contains(&whole.1[room].hit_ratio));
        }
    }
    let mean = |errors: &mut dyn Iterator<Item = &f64>, count: usize| errors.sum::<f64>() / count as f64;
    println!("{:<16}{:>8}{:>8}{:>8}{:>8}{:>8}", "Error in points", "1 GB", "5 GB", "40 GB", "mean", "worst");
    for (name, errors) in ["running start", "formulas"].into_iter().zip(&errors) {
        let by_room = [0, 1, 2].map(|room| mean(&mut errors.iter().skip(room).step_by(ROOMS.len()), SALTS as usize));
        let all = [mean(&mut errors.iter(), errors.len()), errors.iter().copied().fold(0.0, f64::max)];
        println!("{name:<16}{}", by_room.iter().chain(&all).map(|error| format!("{error:>8.2}")).collect::<String>());
    }
    println!("The range holds the whole log's figure {held} times in {}.", errors[1].len());
    match errors.iter().all(|errors| mean(&mut errors.iter(), errors.len()) <= SAMPLE_TARGET) {
        true => Ok(()),
        false => Err(format!("a mean error is above {SAMPLE_TARGET} points").into()),
    }
}
