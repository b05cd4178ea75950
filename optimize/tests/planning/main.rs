//! The planner, against exhaustive search and closed forms.

mod closed_forms;
mod exhaustive;
mod optimal;
mod problems;
mod robust;
