//! The processors that a sweep can run on.

/// Where to run a sweep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one and the grid is worth starting it, and otherwise the CPU. If
    /// the GPU fails, the CPU finishes the sweep.
    #[default]
    Auto,
    /// Every core, with the widest SIMD instructions that they have.
    Cpu,
    /// The best graphics adapter, even a software one.
    Gpu,
    /// The one at this position in [`devices`].
    Device(usize),
}

/// What a [`Device`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceKind {
    /// The CPU back end.
    Cpu,
    /// A real GPU.
    HardwareGpu,
    /// A graphics adapter that the CPU emulates. It checks the shaders, and is slow.
    SoftwareGpu,
}

/// A processor that a sweep can run on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Device {
    /// The adapter's name, or the CPU's threads.
    pub name: String,
    /// The graphics API, or the SIMD instruction set.
    pub interface: String,
    /// What it is.
    pub kind: DeviceKind,
}

/// The CPU, then every graphics adapter from the best down.
pub fn devices() -> Vec<Device> {
    let cpu = [crate::cpu::device()].into_iter();
    #[cfg(feature = "gpu")]
    let cpu = cpu.chain(crate::gpu::adapters().iter().map(crate::gpu::describe).collect::<Vec<_>>());
    cpu.collect()
}
