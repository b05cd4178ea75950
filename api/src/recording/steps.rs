//! What each site was asked for, step by step. No cache has a part in that.

use std::collections::BTreeMap;

use cacheplan_sample::{Placing, Request, Tally, Trace, Volume};
use cacheplan_solver_core::internal::played::{Amounts, Series, Window};

/// The seconds that a step may have. It is the shortest that leaves no more than [`MOST_STEPS`] of all the sites.
const STEP_LENGTHS: [f64; 3] = [1.0, 5.0, 15.0];
const MOST_STEPS: f64 = 150e3;
/// A small sample needs this many visits to tell a miss ratio within about 1%.
const ENOUGH_VISITS: f64 = 10e3;

pub struct Steps {
    pub span: Window,
    /// Each site's.
    pub sites: Vec<Series>,
    /// For each visit, the position of its step among its site's.
    pub of_visits: Vec<u32>,
    /// For each site, what turns the weighted bytes of its visits that miss into those of all its requests.
    pub byte_scales: Vec<f64>,
    /// If the visits are a sample, the first steps of the stretches that each have enough of them.
    stretches: Vec<i64>,
}

/// One site's steps while they are counted. A log's time may step back.
#[derive(Clone, Default)]
struct Counting(Vec<(i64, Amounts)>);

impl Counting {
    #[inline]
    fn at(&mut self, number: i64) -> &mut Amounts {
        if self.0.last().is_none_or(|last| last.0 != number) {
            self.0.push((number, Amounts::default()));
        }
        let last = self.0.len() - 1;
        &mut self.0[last].1
    }

    fn count(&mut self, number: i64, request: &Request) {
        let amounts = self.at(number);
        (amounts.logged, amounts.requests) = (amounts.logged + 1.0, amounts.requests + 1.0);
        amounts.cacheable += f64::from(request.cacheable);
        *if request.cacheable { &mut amounts.sent } else { &mut amounts.passed } += request.bytes_sent() as f64;
    }

    /// Counts the requests that a sample left out. Their bytes are divided by the mean sizes of the two kinds.
    fn count_left_out(&mut self, counts: &Tally, minutes: i64) {
        let uncacheable = (counts.modelled() - counts.cacheable) as f64;
        let means = [counts.sent[0] / uncacheable.max(1.0), counts.sent[1] / counts.cacheable.max(1) as f64];
        for (minute, Volume(requests, cacheable, bytes)) in BTreeMap::from(counts.timeline.clone()) {
            let [requests, cacheable] = [requests, cacheable].map(|count| count as f64);
            let [passed, sent] = [(requests - cacheable) * means[0], cacheable * means[1]];
            let sent = if sent > 0.0 { bytes * sent / (sent + passed) } else { 0.0 };
            let more =
                Amounts { logged: requests, requests, cacheable, sent, passed: bytes - sent, ..Amounts::default() };
            self.at(minute.div_euclid(minutes)).add(1.0, &more);
        }
    }

    fn into_series(mut self, step: f64) -> Series {
        self.0.sort_by_key(|(number, _)| *number);
        self.0.dedup_by(|later, kept| (later.0 == kept.0).then(|| kept.1.add(1.0, &later.1)).is_some());
        Series { step, steps: self.0 }
    }
}

impl Steps {
    /// Those of the hosts that have `placings`. A running cache has seen each object `at_full_size`.
    pub fn new(trace: &Trace<'_>, placings: &[Option<Placing>], at_full_size: bool) -> Self {
        let (sample, sites) = (trace.sample, trace.cacheable.len());
        let site_of = |host: usize| placings[host].map(|placing| usize::from(placing.site));
        let whole = sample.counts(1, |host| site_of(host).map(|_| 0)).remove(0);
        let span = cacheplan_traces::span_of(&whole);
        let is_few = |step: &f64| (sites as f64 * span.seconds / step).min(whole.requests as f64) <= MOST_STEPS;
        let finer = STEP_LENGTHS.into_iter().filter(|_| sample.is_whole()).find(is_few);
        let step = finer.unwrap_or(60.0 * sample.left_out.minutes as f64);
        let number_of = |request: &Request| (request.time / step).floor() as i64;

        let mut counting = vec![Counting::default(); sites];
        for request in sample.requests.iter().filter(|request| !request.is_local()) {
            site_of(request.host()).into_iter().for_each(|site| counting[site].count(number_of(request), request));
        }
        for (host, counts) in sample.left_out.counts.iter().enumerate() {
            site_of(host).into_iter().for_each(|site| counting[site].count_left_out(counts, sample.left_out.minutes));
        }
        let site_of = |object: u32| usize::from(trace.objects[object as usize].site);
        for visit in trace.visits.iter().filter(|visit| visit.row as usize >= sample.requests.len()) {
            counting[site_of(visit.object)].at(number_of(trace.request(visit)));
        }
        let mut series: Vec<Series> = counting.into_iter().map(|own| own.into_series(step)).collect();

        let (mut positions, mut bytes) = (vec![0; sites], vec![[0.0; 2]; sites]);
        let of_visits = trace.visits.iter().map(|visit| {
            let (object, request) = (&trace.objects[visit.object as usize], trace.request(visit));
            let (site, number) = (usize::from(object.site), number_of(request));
            let (steps, position) = (&mut series[site].steps, &mut positions[site]);
            let near = steps[*position..].iter().take(2).position(|own| own.0 == number);
            *position = near.map_or_else(|| steps.partition_point(|own| own.0 < number), |more| *position + more);
            let (weight, size) =
                (f64::from(object.weight_of(visit)), if at_full_size { object.size } else { visit.size });
            steps[*position].1.asked += weight * f64::from(size);
            bytes[site] =
                [bytes[site][0] + weight * f64::from(size), bytes[site][1] + weight * request.bytes_sent() as f64];
            *position as u32
        });
        let of_visits = of_visits.collect();
        for (own, [asked, sent]) in series.iter_mut().zip(bytes).filter(|_| trace.is_weighted) {
            // The bytes sent are exact, and the kept objects only say how much larger an object is than its answer.
            let ratio = if sent > 0.0 { asked / sent } else { 1.0 };
            own.steps.iter_mut().for_each(|(_, amounts)| amounts.asked = ratio * amounts.sent);
        }
        let byte_scales = trace.byte_estimates().iter().map(|bytes| bytes.miss_scale / bytes.share).collect();
        let span = Window { start: span.start, seconds: span.seconds };
        let numbers = trace.visits.iter().filter(|_| trace.is_weighted).map(|visit| number_of(trace.request(visit)));
        let mut numbers: Vec<i64> = numbers.collect();
        numbers.sort_unstable();
        let left_out = 1.0 - numbers.len() as f64 / whole.cacheable.max(1) as f64;
        let length = ((ENOUGH_VISITS * left_out) as usize).clamp(1, numbers.len().max(1));
        let stretches = numbers.chunks_exact(length).map(|own| own[0]).collect();
        Self { span, sites: series, of_visits, byte_scales, stretches }
    }

    /// `series` with one outcome for each stretch of a sample. Its worst minutes would otherwise be its unluckiest.
    pub fn evened(&self, mut series: Series) -> Series {
        let stretch = |step: &(i64, Amounts)| self.stretches.partition_point(|&first| first <= step.0).max(1);
        let stretches = series.steps.chunk_by_mut(|one, next| stretch(one) == stretch(next));
        for steps in stretches.take_while(|_| !self.stretches.is_empty()) {
            let mut sum = Amounts::default();
            steps.iter().for_each(|(_, own)| sum.add(1.0, own));
            steps.iter_mut().for_each(|(_, own)| own.fare_as(&sum));
        }
        series
    }
}
