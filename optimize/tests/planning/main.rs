//! The planner, against exhaustive search and closed forms.

mod bound;
mod closed_forms;
mod exhaustive;
mod large;
mod optimal;
mod problems;
mod robust;
mod running;
mod tuning;
mod unequal;
