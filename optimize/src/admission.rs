//! What a site's cache admits, and the choices of it that `goal.tune` gives a plan.

use cacheplan_solver_core::Policy;
use cacheplan_solver_core::cluster::{Cluster, Site, Workload};
use cacheplan_solver_core::goal::Setting;
use cacheplan_solver_core::internal::{Portion, Stream};

/// The most requests that a Zipf site's objects are made to wait for. Further ones gain little,
/// and make a cache slow to follow a change of popularity, which that model does not have.
const MOST_ZIPF_ADMIT_AFTER: u32 = 4;

/// A site's own keys for admission. `None` takes the cluster's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Admission {
    max_object_size: Option<f64>,
    admit_after: Option<u32>,
}

impl Admission {
    pub fn of(site: &Site) -> Self {
        Self { max_object_size: site.max_object_size, admit_after: site.admit_after }
    }

    pub fn apply(self, site: &mut Site) {
        (site.max_object_size, site.admit_after) = (self.max_object_size, self.admit_after);
    }

    /// What a node sees that gets this `portion` of `site`, under this admission.
    pub fn stream(self, cluster: &Cluster, site: &Site, portion: Portion) -> Stream {
        Stream {
            max_object_size: self.max_object_size.unwrap_or(cluster.max_object_size),
            admit_after: self.admit_after.unwrap_or(cluster.admit_after),
            ..Stream::at(cluster, site, portion)
        }
    }

    /// The number of keys in which it differs from `other`.
    pub fn distance(self, other: Self) -> u8 {
        u8::from(self.max_object_size != other.max_object_size) + u8::from(self.admit_after != other.admit_after)
    }

    /// All that a plan may give `site` and the model can predict, the configured one first. A
    /// configured size limit may have other reasons than hits, so it is never raised.
    pub fn choices(cluster: &Cluster, site: &Site) -> Vec<Self> {
        let (own, tunes) = (Self::of(site), |setting| cluster.goal.tune.contains(&setting));
        let (mut limits, most_requests) = match &site.workload {
            Workload::Measured(measured) => {
                let largest = cluster.max_object_size_of(site).min(measured.largest_object());
                let whole_bytes = measured.size_limits().into_iter().map(f64::ceil);
                (whole_bytes.filter(|&limit| limit < largest).rev().collect(), measured.most_admit_after())
            }
            _ => (Vec::new(), if cluster.policy == Policy::Lru { MOST_ZIPF_ADMIT_AFTER } else { 1 }),
        };
        limits.retain(|_| tunes(Setting::MaxObjectSize));
        let requests =
            (1..=most_requests).filter(|&count| tunes(Setting::AdmitAfter) && count != cluster.admit_after_of(site));

        let mut choices = Vec::new();
        for admit_after in [own.admit_after].into_iter().chain(requests.map(Some)) {
            let limits = [own.max_object_size].into_iter().chain(limits.iter().copied().map(Some));
            choices.extend(limits.map(|max_object_size| Self { max_object_size, admit_after }));
        }
        choices.retain(|&choice| choice == own || choice.is_predictable(cluster, site));
        choices
    }

    fn is_predictable(self, cluster: &Cluster, site: &Site) -> bool {
        let Workload::Measured(measured) = &site.workload else { return true };
        // Sharing only matters if the configured admission allows it.
        let allows = |admission: Self, is_shared| {
            measured.check_stream(&admission.stream(cluster, site, Portion::even(cluster.nodes)), is_shared).is_ok()
        };
        allows(self, cluster.sites.len() > 1 && allows(Self::of(site), true))
    }
}

/// `cluster` with each site's admission as in `source`.
pub(crate) fn with_admissions(cluster: &Cluster, source: &Cluster) -> Cluster {
    let mut cluster = cluster.clone();
    cluster.sites.iter_mut().zip(&source.sites).for_each(|(site, source)| Admission::of(source).apply(site));
    cluster
}
