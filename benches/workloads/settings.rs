//! `eval` of the last tenth of a real trace under other settings than plain LRU, against a cache that all the earlier
//! requests have warmed.

use std::error::Error;

use cacheplan_api::{Input, load};
use cacheplan_replay::{IdealOrigin, Rules, Script, Tier, Topology, replay};
use cacheplan_sample::{Placing, Sample, Trace};
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::{Metrics, Model};
use cacheplan_traces::{MeasureOptions, SampledLogs};

use super::warm::{TRACES, fitted, open, print_row, read};

const SETTINGS: [&str; 11] = [
    "policy=lru",
    "policy=fifo",
    "policy=random",
    "policy=lfu",
    "policy=sieve",
    "policy=s3-fifo",
    "policy=w-tinylfu",
    "policy=gdsp",
    "admit_after=2",
    "admit_after=4",
    "max_object_size=64KiB",
];
const MULTIPLES: [f64; 5] = [0.1, 0.25, 0.5, 1.0, 2.0];

/// The hit ratio of the requests of `sample` after the first so many, in `cluster` from empty.
fn hit_ratio(sample: &Sample, cluster: &Cluster, from: usize) -> f64 {
    let trace = Trace::new(sample, &[Some(Placing::alone(0))], 1);
    let (mut tier, mut misses) = (Tier::new(Topology::of(cluster), Rules::of(cluster), || 1), 0.0);
    replay(&trace, &mut tier, &mut IdealOrigin, &Script::default(), |visit, outcome| {
        misses += f64::from(visit.row as usize >= from && outcome.miss().is_some());
    });
    1.0 - misses / (sample.requests.len() - from) as f64
}

pub fn run() -> Result<(), Box<dyn Error>> {
    let directory = tempfile::tempdir()?;
    let path = directory.path().join("tenth.tsv");
    // By the replay and by the formulas: the mean error, and the mean of its size.
    let mut errors = [[[0.0; MULTIPLES.len()]; 4]; SETTINGS.len()];
    for name in TRACES {
        let (lines, _) = read(name)?;
        let from = lines.len() / 10 * 9;
        fitted(&path, &lines, |line| line.size)?;
        let whole = SampledLogs::read(open(&path)?, &MeasureOptions::default())?.sample;
        let (_, bytes) = fitted(&path, &lines[from..], |line| line.size)?;
        for (setting, errors) in SETTINGS.iter().zip(&mut errors) {
            for (column, multiple) in MULTIPLES.iter().enumerate() {
                let input = Input::new([path.display().to_string()]).set(format!("cluster.{setting}"));
                let study = load(&input.set(format!("cluster.ram={:.0}B", multiple * bytes)))?;
                let (Model::Cluster(cluster), Metrics::Cluster(played)) =
                    (&study.scenario().model, study.eval()?.metrics)
                else {
                    return Err("a log is a cluster".into());
                };
                let truth = hit_ratio(&whole, cluster, from);
                let [played, formulas] = [played.hit_ratio, cluster.evaluate()?.hit_ratio].map(|own| own - truth);
                for (row, error) in errors.iter_mut().zip([played.abs(), played, formulas.abs(), formulas]) {
                    row[column] += 100.0 * error / TRACES.len() as f64;
                }
            }
        }
    }
    print_row("Mean error in points, at this multiple", MULTIPLES);
    for (setting, errors) in SETTINGS.iter().zip(errors) {
        let labels = [&format!("{setting}: the replay"), "  with its sign", "  the formulas", "  with its sign"];
        labels.into_iter().zip(errors).for_each(|(label, row)| print_row(label, row));
    }
    Ok(())
}
