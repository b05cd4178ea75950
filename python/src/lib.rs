//! `cacheplan._native`: the calls of `cacheplan-api`, for the Python package to give names and keywords to.

mod answer;
mod background;
mod errors;
mod input;
mod quantity;
mod rows;
mod study;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use cacheplan_api::kernels::DeviceKind;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{answer::Answer, errors::DeviceError, errors::InputError, input::Input, study::Study};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const STARTER: &str = cacheplan_api::STARTER;

    /// Runs the command line, and returns its exit status.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| cacheplan_cli::run(arguments))
    }

    /// The name and interface of each processor, and whether it is a software stand-in for a GPU.
    #[pyfunction]
    fn devices(py: Python<'_>) -> Vec<(String, String, bool)> {
        let devices = py.detach(cacheplan_api::kernels::devices).into_iter();
        devices.map(|device| (device.name, device.interface, device.kind == DeviceKind::SoftwareGpu)).collect()
    }
}
