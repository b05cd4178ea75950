//! Sweeps of cacheplan's models over a grid: WGSL shaders through wgpu, and their SIMD twins for the CPU.
//!
//! Kernels work in f32. A row matches the f64 model within 1e-4 on the CPU and 1e-3 on a GPU wherever
//! utilisation is at most 0.95. The few points that f32 cannot vouch for are evaluated in f64.
//!
//! # Collect a small grid
//!
//! ```
//! use cacheplan_gpu_kernels::{Axis, Backend, Query, Sweep};
//! use cacheplan_solver_core::queue::Queue;
//! use cacheplan_solver_core::{Model, Options};
//!
//! let rates = Axis::new("rate", vec![250.0, 500.0], |model, rate| {
//!     if let Model::Queue(queue) = model {
//!         queue.rate = rate;
//!     }
//! });
//! let queue = Model::Queue(Queue::new(0.0, 0.001, 1, None));
//! let sweep = Sweep::new(queue, vec![rates], Options::default().with_percentiles(false))?;
//!
//! let (rows, _) = sweep.collect(&Query::default(), Backend::Auto)?;
//! let latency = sweep.metric("mean_latency").unwrap();
//! // M/M/1 at half load takes twice the service time.
//! assert!((rows.metrics(1)[latency] - 0.002).abs() < 1e-8);
//! # Ok::<(), cacheplan_gpu_kernels::Error>(())
//! ```
//!
//! # Find the least RAM that meets a goal
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use cacheplan_gpu_kernels::{Axis, Backend, Column, Comparison, Direction, Query, Sweep};
//! use cacheplan_solver_core::cluster::{Cluster, Site};
//! use cacheplan_solver_core::{Model, Options, Popularity};
//!
//! let mut cluster = Cluster::default();
//! // 10 GB of equally popular objects.
//! cluster.sites.push(Site::zipf("shop", 500.0, Popularity::new(1_000_000, 0.0), 10e3));
//! let sizes = Axis::new("ram", (1..=100).map(|step| f64::from(step) * 1e8).collect(), |model, ram| {
//!     if let Model::Cluster(cluster) = model {
//!         cluster.ram = ram;
//!     }
//! });
//! let sweep = Sweep::new(Model::Cluster(cluster), vec![sizes], Options::default())?;
//!
//! let hits = Column::Metric(sweep.metric("hit_ratio").unwrap());
//! let query = Query::default().only(hits, Comparison::Above, 0.595).best(Column::Axis(0), Direction::Least);
//! let summary = sweep.run(&query.without_rows(), Backend::Cpu, |_, _| ControlFlow::Continue(()))?;
//! assert_eq!(sweep.values(summary.best.unwrap().point), [6e9]);
//! # Ok::<(), cacheplan_gpu_kernels::Error>(())
//! ```

mod accuracy;
mod backend;
mod batch;
mod condition;
mod cpu;
mod decision;
mod device;
mod effect;
mod error;
mod exact;
mod formula;
mod goals;
#[cfg(feature = "gpu")]
mod gpu;
mod grid;
mod kernels;
mod layout;
pub mod limits;
mod listing;
mod metric;
mod models;
mod order;
mod points;
mod program;
mod query;
mod reading;
mod reductions;
mod results;
mod run;
mod running_summary;
mod selection;
mod sweep;
mod table;

pub use backend::devices;
#[doc(hidden)]
pub use cpu::evaluate_with;
pub use device::{Backend, Device, DeviceKind};
pub use error::Error;
pub use grid::Axis;
pub use metric::{Direction, Metric, Unit};
pub use query::{Column, Comparison, Query};
pub use results::{Best, Rows, Statistics, Summary};
pub use sweep::Sweep;

/// What `cacheplan-api` builds on. It carries no promise of stability.
#[doc(hidden)]
pub mod internal {
    pub use crate::formula::{Formula, Operation};
    pub use crate::goals::meets_goals;
    pub use crate::listing::Listing;
    pub use crate::sweep::Extras;
}
