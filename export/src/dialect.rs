//! All that differs between one server and another.

use cacheplan_solver_core::cluster::Cluster;

use crate::deployment::{Deployment, Store};
use crate::error::Error;
use crate::file::File;
use crate::warning::Warning;

/// How one server runs a plan. A new server is a folder that implements this, and a line in `lib.rs`.
pub trait Dialect {
    /// The smallest store that it accepts, in bytes.
    fn least_store(&self) -> f64;

    /// The largest response that it can safely put in a store of that size, in bytes.
    fn largest_object(&self, store_size: u64) -> u64;

    /// Whether each object is a file, so that a cache in RAM needs a tmpfs.
    fn keeps_files(&self) -> bool;

    /// The bytes of memory that it spends outside `store` to keep track of the objects in it.
    fn index_size(&self, store: &Store) -> f64;

    /// Whether, to come closest to `cluster`, its requests wait for a fetch that is under way.
    fn merges_misses(&self, cluster: &Cluster) -> bool;

    /// Takes out of `cluster` what it has no setting for, and says so.
    fn drop_what_is_lacking(&self, cluster: &mut Cluster) -> Vec<Warning>;

    /// How else it will differ from `deployment`, or why it cannot run it.
    fn review(&self, deployment: &Deployment) -> Result<Vec<Warning>, Error>;

    /// A whole configuration for the front tier and for each node.
    fn whole_files(&self, deployment: &Deployment) -> Vec<File>;

    /// Only what the plan decides, for configurations that exist.
    fn fragments(&self, deployment: &Deployment) -> Vec<File>;

    /// What to do with the files, a sentence or two to a line.
    fn instructions(&self, deployment: &Deployment) -> Vec<&'static str>;
}
