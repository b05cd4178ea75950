//! Answers for one generated day, against a plain replay of the days around it.

mod checks;
mod events;
mod evidence;
mod figures;
mod promises;
mod traffic;
