//! Node assignment, RAM partitioning and sizing for HTTP cache fleets.
