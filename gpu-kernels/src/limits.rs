//! The largest grids that a sweep accepts. Past one, [`Sweep::new`](crate::Sweep::new) says which.

/// Axes of one grid.
pub const AXES: usize = 12;
/// Values on one axis.
pub const AXIS_VALUES: usize = 10_000_000;
/// Points of one grid.
pub const POINTS: u64 = 1_000_000_000_000;
/// Numbers tabulated before a sweep: the axes, and quantities that follow from several of them, such
/// as the last rank of an update class from `objects` and a `share`.
pub const TABULATED_VALUES: usize = 30_000_000;
/// Conditions on the rows of one sweep.
pub const CONDITIONS: usize = 32;
/// Nodes whose utilisations are columns.
pub const SHOWN_NODES: usize = 100;
/// Combinations of the axes for each of which a best row is found.
pub const GROUPS: usize = 1_000_000;
/// Points of a sweep that ranks in f64 the figures that are too small for a kernel.
pub const EXACTLY_RANKED_POINTS: u64 = 100_000;
