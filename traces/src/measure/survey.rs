//! A sample, made ready to be measured: its hosts folded into sites, and its objects numbered.

use cacheplan_engines::require_memory;
use cacheplan_sample::{Object, Tally, Trace};

use super::MeasureOptions;
use super::folding::Folding;
use super::times::RequestTimes;
use crate::{Error, SampledLogs, limits};

/// A sample with fewer requests can afford finer measurements.
const SHORT_SAMPLE: usize = 512 * 1024;
/// The memory that all the measurements keep for one object.
const OBJECT_BYTES: f64 = 300.0;
/// Of `max_objects`, the most requested objects may take one part in this many.
const HOT_PART: usize = 4;

pub struct Survey<'a> {
    pub logs: &'a SampledLogs,
    pub folding: Folding,
    pub trace: Trace<'a>,
    /// The chance that an object had of being in the trace, unless it is among the hottest.
    pub rate: f64,
    /// Each site's, of all its requests.
    pub counts: Vec<Tally>,
    pub times: Vec<RequestTimes>,
    pub is_short: bool,
}

impl<'a> Survey<'a> {
    pub fn new(logs: &'a SampledLogs, options: &MeasureOptions) -> Result<Self, Error> {
        options.validate()?;
        let (sample, folding) = (&logs.sample, Folding::new(&logs.sample, options.max_sites));
        let (sites, site_of) = (folding.names.len(), |host| folding.site_of(host));
        let ((trace, chance), (counts, times)) = rayon::join(
            || with_at_most(options.max_objects, Trace::new(sample, &folding.placings, sites)),
            || (sample.counts(sites, site_of), RequestTimes::by_site(sample, sites, site_of)),
        );
        check_span(&counts)?;
        let objects = trace.objects.len();
        require_memory(objects as f64 * OBJECT_BYTES).map_err(|lack| {
            Error::Request(format!("measuring {objects} objects {lack}: lower option `max_objects`"))
        })?;
        let (rate, is_short) = (sample.rate() * f64::from(chance), sample.requests.len() < SHORT_SAMPLE);
        Ok(Self { logs, folding, trace, rate, counts, times, is_short })
    }
}

/// Refuses times that no clock gave. A counter may run as long as it likes.
fn check_span(counts: &[Tally]) -> Result<(), Error> {
    let times = || counts.iter().filter_map(|own| own.times).flatten();
    let seconds = times().fold(f64::MIN, f64::max) - times().fold(f64::MAX, f64::min);
    let requests: u64 = counts.iter().map(|own| own.requests).sum();
    if seconds > limits::SPAN_SECONDS.max(requests as f64) {
        return Err(Error::Request(format!(
            "the logs' times span {:.1e} days, past the limit of 100 years: give their unit with option `time_format` \
             (ms, us or ns), or their place with option `column` time=NAME",
            seconds / 86_400.0
        )));
    }
    Ok(())
}

/// The trace of up to so many objects: the hottest, and others with the chance that comes with it.
fn with_at_most(most: usize, trace: Trace<'_>) -> (Trace<'_>, f32) {
    if trace.objects.len() <= most {
        return (trace, 1.0);
    }
    let trace = trace.stratified();
    let mut counts: Vec<u32> = trace.objects.iter().map(|object| object.requests).collect();
    let coolest = *counts.select_nth_unstable_by(most / HOT_PART, |a, b| b.cmp(a)).1;
    let chance = |object: &Object, of_cool: f32| if object.requests > coolest { 1.0 } else { of_cool };
    let mut of_cool = 0.5;
    while trace.objects.iter().filter(|object| Trace::keeps(object, chance(object, of_cool))).count() > most {
        of_cool /= 2.0;
    }
    (trace.thinned(|object| chance(object, of_cool)), of_cool)
}
