//! A fit for one simulation, which spares a long log the measurements that its cluster does without.

use cacheplan_scenario::Document;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning, Site, Workload};
use cacheplan_solver_core::{Model, Popularity};
use cacheplan_traces::{Fit, Unneeded};

use crate::error::Result;
use crate::input::Input;
use crate::study::Study;

/// The study of `document` with the sites of `logs`, which must not be saved or given other settings.
pub fn study(input: &Input, document: Document, logs: &[String]) -> Result<Study> {
    let mut sparing = input.clone();
    sparing.measuring.unneeded = foreseen(input, document.clone()).unwrap_or_default();
    let study = Study::new(&sparing, document.clone(), logs, &[])?;
    match (&study.scenario().model, &study.fit) {
        (Model::Cluster(cluster), Some(fit)) if !is_enough(fit, unneeded_by(cluster)) => {
            Study::new(input, document, logs, &[])
        }
        _ => Ok(study),
    }
}

/// What the cluster does without, judged with a stand-in for the logged sites. It is `None` if the scenario or an
/// override needs the real ones.
fn foreseen(input: &Input, mut document: Document) -> Option<Unneeded> {
    document.add_site(&Site::zipf("any logged site", 1.0, Popularity::default(), 1.0)).ok()?;
    input.overrides.iter().try_for_each(|assignment| document.set(assignment)).ok()?;
    let Model::Cluster(cluster) = document.read().ok()?.model else { return None };
    Some(unneeded_by(&cluster))
}

fn unneeded_by(cluster: &Cluster) -> Unneeded {
    // The thinned curves help to choose the knots of the others, which matters for the few that `admit_after` keeps.
    if cluster.sites.iter().any(|site| cluster.admit_after_of(site) > 1) {
        return Unneeded::default();
    }
    let is_purged = |site: &Site| matches!(&site.workload, Workload::Measured(measured) if measured.purged);
    Unneeded {
        thinning: cluster.pops == 1 && (cluster.nodes == 1 || cluster.balancing == Balancing::Hash),
        expiry: cluster.sites.iter().all(|site| site.ttl.is_none() && !is_purged(site)),
        followers: !cluster.coalescing && !cluster.duplicate_fetches,
        sizes_within: always_stored(cluster) as u64,
        // Few knots would add an error of their own to that of the saved fit's.
        few_knots: true,
    }
}

/// A size that every cache of `cluster` takes. Partitions are not worked out.
fn always_stored(cluster: &Cluster) -> f64 {
    let ram = if cluster.partitioning == Partitioning::Dynamic { cluster.ram } else { 0.0 };
    let room = if cluster.disk > 0.0 { ram.min(cluster.disk) } else { ram } - cluster.object_overhead;
    cluster.sites.iter().map(|site| cluster.max_object_size_of(site)).fold(room, f64::min)
}

/// Whether `fit` left out only what is `unneeded`. A stand-in cannot foretell a TTL or a large object late in the log,
/// nor the sites that an override passes over.
fn is_enough(fit: &Fit, unneeded: Unneeded) -> bool {
    let Unneeded { thinning, expiry, followers, sizes_within, few_knots: _ } = fit.left_out;
    (!thinning || unneeded.thinning)
        && (!expiry || unneeded.expiry)
        && (!followers || unneeded.followers)
        && (sizes_within == 0 || fit.overview.traffic.largest_object <= unneeded.sizes_within)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A log that is too long to be measured as a short one, and its whole fits, with few knots and with many.
    struct LongLog {
        _directory: tempfile::TempDir,
        input: Input,
        whole: [Study; 2],
    }

    impl LongLog {
        /// `later` gives the size and lifetime of its last objects.
        fn new(hosts: u64, later: impl Fn(u64, u64) -> (u64, &'static str)) -> Self {
            let line = |count: u64| {
                let object = (1.0 + (count as f64 * 0.618_033_988_75).fract() * 9.0).exp() as u64;
                let usual = 1000 + object % 7 * 3000;
                let (size, lifetime) = if count < 530_000 { (usual, "") } else { later(object, usual) };
                format!("{},site{},/{object},{size},{lifetime}\n", count / 1000, count % hosts)
            };
            let (directory, lines) = (tempfile::tempdir().unwrap(), (0..560_000).map(line).collect::<String>());
            let path = directory.path().join("long.csv");
            std::fs::write(&path, format!("time,host,url,size,cache_control\n{lines}")).unwrap();
            let input = Input::new([path.to_str().unwrap()]).set("cluster.start=cold").set("cluster.ram=20MB");
            let whole = [false, true].map(|few_knots| {
                let mut input = input.clone();
                input.measuring.unneeded.few_knots = few_knots;
                crate::load(&input).unwrap()
            });
            Self { _directory: directory, input, whole }
        }

        /// Compares the spared fit's prediction with the whole fits', and gives what it left out.
        fn check(&self, settings: &[&str]) -> Unneeded {
            let settings: Vec<String> = settings.iter().map(ToString::to_string).collect();
            let input = settings.iter().fold(self.input.clone(), Input::set);
            let ratios = |study: &Study| {
                let metrics = study.cluster("eval").unwrap().evaluate().unwrap();
                [metrics.hit_ratio, metrics.byte_hit_ratio, metrics.delayed_hit_ratio]
            };
            let spared = study(&input, Document::default(), &input.sources).unwrap();
            let left_out = spared.fit.as_ref().unwrap().left_out;
            // A saved fit is further off, by what its few knots miss of this curve's steps.
            for (whole, bound) in [(&self.whole[usize::from(left_out.few_knots)], 1e-3), (&self.whole[0], 3e-3)] {
                let (spared, whole) = (ratios(&spared), ratios(&whole.with(&settings).unwrap()));
                for (index, bound) in [bound, bound, 3e-4].into_iter().enumerate() {
                    assert!((spared[index] - whole[index]).abs() < bound, "{spared:?} for {whole:?} with {settings:?}");
                }
            }
            left_out
        }
    }

    #[test]
    fn a_long_log_is_predicted_alike_though_less_of_it_is_measured() {
        let log = LongLog::new(1, |_, size| (size, ""));
        let left_out = log.check(&["cluster.nodes=4", "cluster.balancing=hash"]);
        assert!(left_out.thinning && left_out.expiry && left_out.followers && left_out.sizes_within > 0);
        log.check(&["cluster.nodes=8", "cluster.balancing=even"]);
        log.check(&["site.*.ttl=3s"]);
        log.check(&["cluster.max_object_size=8kB"]);
        log.check(&["cluster.admit_after=2"]);
        log.check(&["site.*.measured.purged=true", "site.*.measured.changing=1", "site.*.measured.update_rate=1"]);
        log.check(&["cluster.coalescing=true", "origin.delay=1s"]);
    }

    #[test]
    fn a_ttl_or_a_large_object_late_in_a_log_is_measured() {
        let log = LongLog::new(1, |_, size| (size, "max-age=20"));
        assert_eq!(log.whole[0].cluster("eval").unwrap().sites[0].ttl, Some(20.0));
        assert!(!log.check(&[]).expiry);

        let log = LongLog::new(1, |object, size| (if object % 100 == 50 { 30_000_000 } else { size }, ""));
        assert_eq!(log.check(&[]).sizes_within, 0);
    }

    #[test]
    fn an_override_for_one_site_spares_nothing_that_another_needs() {
        let log = LongLog::new(2, |_, size| (size, ""));
        log.check(&["cluster.max_object_size=8kB", "site.0.max_object_size=1GB"]);
        log.check(&["cluster.admit_after=2", "site.0.admit_after=1"]);
    }
}
