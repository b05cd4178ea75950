//! The GPU back end: choosing an adapter, and feeding it batches.

mod connection;
mod job;
mod plan;
mod readout;
mod source;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use connection::{Connection, may_have_hardware};
pub(crate) use connection::{adapters, describe};
use job::{IN_FLIGHT, Job};

use crate::sweep::Run;
use crate::{Backend, DeviceKind, Error, Summary};

/// The small steps that one thread takes in about the second that a GPU needs to start.
const START_UP_WORK: f64 = 1e10;

/// Finishes `run` on the adapter that `backend` means.
pub(crate) fn finish(run: Run<'_>, backend: Backend) -> Result<Summary, Error> {
    let is_auto = backend == Backend::Auto;
    if is_auto && !(is_worth_a_gpu(&run) && may_have_hardware()) {
        return run.finish_on_cpu();
    }
    let adapters = adapters();
    let kinds: Vec<DeviceKind> = adapters.iter().map(|adapter| describe(adapter).kind).collect();
    match choose(&kinds, backend)? {
        Some(position) => finish_with(run, Connection::open(&adapters[position]), is_auto),
        None => run.finish_on_cpu(),
    }
}

fn is_worth_a_gpu(run: &Run<'_>) -> bool {
    let (cost, options, points) = (run.sweep.compiled.cost, run.sweep.options, run.remaining());
    let work = (points.end - points.start) as f64 * cost.work(options) as f64;
    !cost.needs_host && plan::fits(&cost) && work > START_UP_WORK * rayon::current_num_threads() as f64
}

/// The position of the adapter to use, among some of these `kinds`; `None` for the CPU.
fn choose(kinds: &[DeviceKind], backend: Backend) -> Result<Option<usize>, Error> {
    match backend {
        Backend::Device(number) if number <= kinds.len() => Ok(number.checked_sub(1)),
        Backend::Device(number) => {
            Err(Error::NoDevice(format!("there is no device {number}; the last is {}", kinds.len())))
        }
        Backend::Gpu if kinds.is_empty() => {
            Err(Error::NoDevice("found no Vulkan, Metal or DirectX 12 adapter; is a driver installed?".into()))
        }
        Backend::Gpu => Ok(Some(0)),
        _ => Ok(kinds.iter().position(|&kind| kind == DeviceKind::HardwareGpu)),
    }
}

fn finish_with(mut run: Run<'_>, connection: Result<Connection, Error>, may_fall_back: bool) -> Result<Summary, Error> {
    let finished = connection.and_then(|connection| {
        let job = connection.guard(|| Job::new(&connection, run.sweep, &run.selection))?;
        feed(&mut run, &connection, &job)?;
        Ok(connection.description.clone())
    });
    match finished {
        Ok(device) => Ok(run.into_summary(device)),
        Err(Error::Device(cause)) if may_fall_back => {
            run.finish_on_cpu().map(|summary| Summary { fallback: Some(cause), ..summary })
        }
        Err(error) => Err(error),
    }
}

/// Keeps the device busy with the next batches while the host reads one. A batch counts only once it
/// has been read whole, so a failure loses no row and repeats none.
fn feed(run: &mut Run<'_>, connection: &Connection, job: &Job<'_>) -> Result<(), Error> {
    let (points, size) = (run.remaining(), job.plan.capacity as u64);
    let mut batches = (points.start..points.end).step_by(size as usize).zip((0..IN_FLIGHT).cycle());
    let mut in_flight = VecDeque::new();
    while !run.remaining().is_empty() {
        for (start, slot) in batches.by_ref().take(IN_FLIGHT - in_flight.len()) {
            in_flight.push_back(connection.guard(|| job.submit(slot, start..points.end.min(start + size)))?);
        }
        let Some(batch) = in_flight.pop_front() else { break };
        let words = connection.guard(|| job.read_back(&batch))?;
        let harvest = readout::harvest(run.sweep, &run.selection, &batch.points, &words)?;
        run.count(harvest.tally);
        run.hand_over(&harvest.rows);
    }
    Ok(())
}
