//! The few requests whose times are far from all the others'. They would stretch a day's log over years.

use std::collections::BTreeMap;

use crate::sample::Sample;

/// So many requests at either end may be strays, of logs with a hundred times as many.
const MOST_STRAYS: usize = 5;
/// They lie further from the others than this many seconds, and than those last.
const LEAST_DISTANCE: f64 = 3600.0;
/// A gap is nearly the whole span if the requests all lie within this share of its ends, and it lasts this many seconds.
const LONE_GAP: (f64, f64) = (0.01, 86_400.0);

/// The earliest and the latest times so far, as many as it takes to tell strays from the rest.
#[derive(Default)]
struct Ends([Vec<f64>; 2]);

impl Ends {
    #[inline]
    fn note(&mut self, time: f64) {
        for (kept, time) in self.0.iter_mut().zip([time, -time]) {
            if kept.get(MOST_STRAYS).is_none_or(|last| time < *last) {
                kept.insert(kept.partition_point(|own| *own <= time), time);
                kept.truncate(MOST_STRAYS + 1);
            }
        }
    }
}

impl Sample {
    /// The seconds of a gap between requests that is nearly all of their span, if there is one.
    pub fn lone_gap(&self) -> Option<f64> {
        let times = || self.requests.iter().map(|request| request.time);
        let (first, last) = times().fold((f64::MAX, f64::MIN), |(first, last), time| {
            (if time < first { time } else { first }, if time > last { time } else { last })
        });
        let (margin, middle) = (LONE_GAP.0 * (last - first), first.midpoint(last));
        let is_long = last - first > LONE_GAP.1 && self.requests.len() >= 20 * MOST_STRAYS;
        (is_long && times().all(|time| time < first + margin || time > last - margin)).then(|| {
            times().filter(|&time| time > middle).fold(last, f64::min)
                - times().filter(|&time| time < middle).fold(first, f64::max)
        })
    }

    /// Gives strays the nearest time of the other requests, and says how many there were.
    pub fn gather_strays(&mut self) -> usize {
        let (mut ends, minutes) = (Ends::default(), self.left_out.minutes);
        if self.requests.len() < 100 * MOST_STRAYS {
            return 0;
        }
        // In this order most requests are turned away at once.
        let (early, late) = self.requests.split_at(self.requests.len() - MOST_STRAYS - 1);
        late.iter().chain(early).for_each(|request| ends.note(request.time));
        for tally in &mut self.left_out.counts {
            let [first, last] = tally.times.unwrap_or_default();
            for (minute, volume) in tally.timelines().into_iter().take(2).flat_map(|own| BTreeMap::from(own.clone())) {
                let time = (60.0 * minute as f64).clamp(first, last);
                (0..volume.0.min(MOST_STRAYS as u64 + 1)).for_each(|_| ends.note(time));
            }
        }
        let distance = (-ends.0[1][MOST_STRAYS] - ends.0[0][MOST_STRAYS]).max(LEAST_DISTANCE);
        let strays = ends
            .0
            .each_ref()
            .map(|times| times.windows(2).rposition(|pair| pair[1] - pair[0] > distance).map_or(0, |last| last + 1));
        let edge = |end: usize| if strays[end] > 0 { ends.0[end][strays[end]] } else { f64::MIN };
        let [first, last] = [edge(0), -edge(1)];
        if strays != [0; 2] {
            self.requests.iter_mut().for_each(|request| request.time = request.time.clamp(first, last));
            for tally in &mut self.left_out.counts {
                tally.times = tally.times.map(|times| times.map(|time| time.clamp(first, last)));
                tally.timelines().into_iter().for_each(|timeline| timeline.gather([first, last], minutes));
            }
        }
        strays[0] + strays[1]
    }
}
