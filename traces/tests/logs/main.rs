//! The readers on small inputs, and the predictions against replays.

mod copies;
mod fetches;
mod formats;
mod hostile;
mod inference;
mod lookups;
mod policies;
mod predictions;
mod real;
mod replay;
mod replayed;
mod running;
mod samples;
mod shapes;
mod sites;
mod sources;
mod support;
mod tables;
mod traffic;
mod vendors;
