//! The GPU back end: choosing an adapter, and feeding it batches.

mod buffers;
mod connection;
mod job;
mod plan;
mod quiet_panic;
mod readout;
mod source;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

use buffers::IN_FLIGHT;
use connection::{Connection, may_have_hardware};
pub(crate) use connection::{adapters, describe};
use job::{Batch, Job};
use plan::HEADER;

use crate::batch::BatchResult;
use crate::run::{Finished, Run};
use crate::{Backend, DeviceKind, Error, cpu};

/// The small steps that one thread takes in about the second that a GPU needs to start.
const START_UP_WORK: f64 = 1e10;

/// Finishes `run` on the adapter that `backend` means.
pub(crate) fn finish(run: Run<'_>, backend: Backend) -> Result<Finished, Error> {
    let is_auto = backend == Backend::Auto;
    if is_auto && !(is_worth_a_gpu(&run) && may_have_hardware()) {
        return cpu::finish(run);
    }
    let adapters = adapters();
    let kinds: Vec<DeviceKind> = adapters.iter().map(|adapter| describe(adapter).kind).collect();
    match choose(&kinds, backend)? {
        Some(position) => {
            let cpu_speed = is_auto.then(|| cpu::points_per_second(&run)).transpose()?;
            let connection = Connection::reuse(&adapters, position);
            let kept = connection.as_ref().ok().cloned();
            let finished = finish_with(run, connection, cpu_speed)?;
            kept.into_iter().filter(|_| finished.fallback.is_none()).for_each(|sound| sound.leave(position));
            Ok(finished)
        }
        None => cpu::finish(run),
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

/// Finishes `run` on the device. Given the `cpu_speed` in points a second, it leaves to the CPU whatever the device
/// is too slow for or fails at.
fn finish_with(
    mut run: Run<'_>,
    connection: Result<Connection, Error>,
    cpu_speed: Option<f64>,
) -> Result<Finished, Error> {
    let finished = connection.and_then(|connection| {
        let job = connection.guard(|| Job::new(&connection, run.sweep, run.selection))?;
        if let Some(cpu_speed) = cpu_speed {
            let (first, speed) = time_a_batch(&run, &job)?;
            if speed < cpu_speed {
                return Ok(None);
            }
            run.deliver(first);
        }
        feed(&mut run, &job)?;
        Ok(Some(connection.description.clone()))
    });
    match finished {
        Ok(Some(device)) => Ok(run.finish(device)),
        Ok(None) => cpu::finish(run),
        Err(Error::Device(cause)) if cpu_speed.is_some() => {
            cpu::finish(run).map(|finished| Finished { fallback: Some(cause), ..finished })
        }
        Err(error) => Err(error),
    }
}

/// The first batch, and its points a second.
fn time_a_batch(run: &Run<'_>, job: &Job<'_>) -> Result<(Vec<BatchResult>, f64), Error> {
    let Range { start, end } = run.remaining();
    let evaluate =
        |points: u64| receive(run, job, job.connection.guard(|| Ok(job.submit(0, start..end.min(start + points))))?);
    // A driver may compile a shader only when it is first dispatched.
    evaluate(1)?;
    let started = Instant::now();
    let first = evaluate(job.plan.capacity as u64)?;
    let speed = first.iter().map(|result| result.summary.points as f64).sum::<f64>() / started.elapsed().as_secs_f64();
    Ok((first, speed))
}

/// Keeps the device busy with the next batches while the host reads one. A batch counts only once it
/// has been read whole, so a failure loses no row and repeats none.
fn feed(run: &mut Run<'_>, job: &Job<'_>) -> Result<(), Error> {
    let (points, size) = (run.remaining(), job.plan.capacity as u64);
    let mut batches = (points.start..points.end).step_by(size as usize).zip((0..IN_FLIGHT).cycle());
    let mut in_flight = VecDeque::new();
    while !run.remaining().is_empty() {
        for (start, buffers) in batches.by_ref().take(IN_FLIGHT - in_flight.len()) {
            in_flight.push_back(job.connection.guard(|| Ok(job.submit(buffers, start..points.end.min(start + size))))?);
        }
        let Some(batch) = in_flight.pop_front() else { break };
        let results = receive(run, job, batch)?;
        run.deliver(results);
    }
    Ok(())
}

fn receive(run: &Run<'_>, job: &Job<'_>, mut batch: Batch) -> Result<Vec<BatchResult>, Error> {
    let words = job.connection.guard(|| job.read_back(&mut batch))?;
    if job.reduces {
        readout::decode(run, &batch.turns, &words).map(|result| vec![result])
    } else {
        readout::reduce(run, &batch.turns, &words[HEADER..])
    }
}
