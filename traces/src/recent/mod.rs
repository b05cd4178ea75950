//! The sample of only the last part of some logs.
//!
//! Where that part starts is known only at their end, and a pipe cannot be read twice. So the requests that may be in
//! it are held back, and sampled afterwards.

mod backlog;

use backlog::Backlog;
use cacheplan_sample::{Excerpt, Sampler};

use crate::nodes::MOST_STRAYS;
use crate::sampled::{for_each_batch, too_many_kept};
use crate::{Error, MeasureOptions, Reader, SampledLogs, limits};

/// The last part of some logs.
#[derive(Debug)]
pub struct Recent {
    /// Its requests. The `summary` and the `writers` are those of the whole logs.
    pub logs: SampledLogs,
    /// When it starts.
    pub start: f64,
    /// Whether the logs are saved samples with only some requests, so that some of its counts are estimates.
    pub is_estimated: bool,
}

impl Recent {
    /// Reads to the end, and keeps what came in the `seconds` up to the last request. The reader must have
    /// [`watches_nodes`](crate::ReadOptions::watches_nodes).
    ///
    /// # Errors
    ///
    /// As [`SampledLogs::read`], or if the logs have no times.
    pub fn read(mut reader: Reader, options: &MeasureOptions, seconds: f64) -> Result<Self, Error> {
        options.validate()?;
        let (budget, left_out) = (options.keep.min(limits::KEPT_REQUESTS), reader.take_left_out());
        let is_estimated = left_out.threshold.is_some();
        // What a saved sample left out can be cut only between the steps of its timelines.
        let step = 60.0 * left_out.minutes as f64;
        let start_for = |end: f64| if is_estimated { ((end - seconds) / step).floor() * step } else { end - seconds };

        let (mut backlog, mut excerpt) = (Backlog::new(budget), Excerpt::default());
        for_each_batch(&mut reader, |batch, _| {
            is_estimated.then(|| excerpt.count_all(batch));
            // These are too many to be strays, so the logs end no earlier than the earliest of them.
            let last = batch.iter().rev().filter(|request| !request.is_further_slice());
            let times: Vec<f64> = last.take(MOST_STRAYS as usize + 1).map(|request| request.time).collect();
            if times.len() as u64 > MOST_STRAYS {
                backlog.forget_before(start_for(times.into_iter().fold(f64::INFINITY, f64::min)));
            }
            backlog.push(batch)
        })?;

        let Some(end) = reader.summary().writers.end() else {
            return Err(Error::Request(
                "option `since` needs logs with times, and these only count their requests".into(),
            ));
        };
        let window = start_for(end)..=end;
        if is_estimated {
            backlog.for_each(&window, |batch| {
                excerpt.count_within(batch);
                Ok(())
            })?;
        }
        let mut sampler = Sampler::new(budget, excerpt.of(&left_out, &window));
        let mut is_empty = true;
        backlog.for_each(&window, |batch| {
            reader.progress().check()?;
            is_empty &= batch.is_empty();
            sampler.add(batch, reader.hosts()).map_err(too_many_kept)
        })?;
        if is_empty {
            return Err(Error::Request("the sample keeps no request of the time that option `since` gives".into()));
        }
        Ok(Self { logs: SampledLogs::of(sampler, &mut reader, budget)?, start: *window.start(), is_estimated })
    }
}
