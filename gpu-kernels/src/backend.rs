//! Runs a sweep on the processor that was asked for.

use std::ops::ControlFlow;

use crate::run::{Finished, Run};
use crate::selection::Selection;
use crate::{Backend, Device, DeviceKind, Error, Query, Rows, Summary, Sweep, cpu};

/// The CPU, then every graphics adapter from the best down.
pub fn devices() -> Vec<Device> {
    let cpu = [cpu::device()].into_iter();
    #[cfg(feature = "gpu")]
    let cpu = cpu.chain(crate::gpu::adapters().iter().map(crate::gpu::describe).collect::<Vec<_>>());
    cpu.collect()
}

impl Sweep {
    /// Runs the sweep in bounded memory. `receive` gets the rows in order, a batch at a time, with the
    /// number of points evaluated so far. If it breaks, the summary covers those points.
    ///
    /// # Errors
    ///
    /// If `query` names no column or shard of this sweep, or if `backend` asks for a GPU that is missing or fails.
    pub fn run(
        &self,
        query: &Query,
        backend: Backend,
        mut receive: impl FnMut(&Rows, u64) -> ControlFlow<()>,
    ) -> Result<Summary, Error> {
        let selection = Selection::new(query, self)?;
        let Finished { findings, device, fallback } = finish(Run::new(self, &selection, &mut receive), backend)?;
        // Only the points of the answers were kept, so their rows are evaluated again where they were first.
        let picked = selection.picking(findings.points());
        let rows = match backend {
            _ if device.kind == DeviceKind::Cpu || picked.turns.is_empty() => self.rows(&picked, Backend::Cpu),
            Backend::Auto => self.rows(&picked, Backend::Gpu).or_else(|_| self.rows(&picked, Backend::Cpu)),
            _ => self.rows(&picked, backend),
        }?;
        Ok(Summary::new(findings, &[&rows], device, fallback))
    }

    fn rows(&self, selection: &Selection, backend: Backend) -> Result<Rows, Error> {
        let mut all = Rows::default();
        finish(Run::new(self, selection, &mut gather_into(&mut all)), backend)?;
        Ok(all)
    }

    /// Runs the sweep, and keeps all of its rows in memory.
    ///
    /// # Errors
    ///
    /// As [`run`](Self::run).
    pub fn collect(&self, query: &Query, backend: Backend) -> Result<(Rows, Summary), Error> {
        let mut all = Rows::default();
        let summary = self.run(query, backend, gather_into(&mut all))?;
        Ok((all, summary))
    }
}

fn gather_into(all: &mut Rows) -> impl FnMut(&Rows, u64) -> ControlFlow<()> {
    |rows, _| {
        all.append(rows);
        ControlFlow::Continue(())
    }
}

fn finish(run: Run<'_>, backend: Backend) -> Result<Finished, Error> {
    match backend {
        Backend::Cpu | Backend::Device(0) => cpu::finish(run),
        Backend::Auto if !run.sweep.compiled.has_kernel => cpu::finish(run),
        _ if !run.sweep.compiled.has_kernel => {
            Err(Error::NoDevice("a fleet of [[node]] entries is swept on the CPU alone".into()))
        }
        #[cfg(feature = "gpu")]
        _ => crate::gpu::finish(run, backend),
        #[cfg(not(feature = "gpu"))]
        Backend::Auto => cpu::finish(run),
        #[cfg(not(feature = "gpu"))]
        _ => Err(Error::NoDevice("this build has no GPU back end, since its `gpu` feature is off".into())),
    }
}
