//! Telling what was read of some logs.

pub mod json;
pub mod remarks;
