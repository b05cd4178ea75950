//! Why there is no export.

pub use cacheplan_solver_core::internal::ExportError as Error;

pub fn expected(what: &str) -> Error {
    Error::Option(format!("expected {what}"))
}
