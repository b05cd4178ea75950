//! What the requests of a sample stand for in a simulation.

use cacheplan_sample::{Placing, Request, Sample, Tally, Trace, Visit};
use cacheplan_traces::{SamplingError, sampling_errors};

pub struct Weights<'a> {
    trace: Trace<'a>,
    placings: &'a [Option<Placing>],
    counts: Vec<Tally>,
    /// Each site's uncacheable requests that are kept.
    kept: Vec<f32>,
    pub errors: Vec<SamplingError>,
}

impl<'a> Weights<'a> {
    pub fn new(sample: &'a Sample, placings: &'a [Option<Placing>], sites: usize) -> Self {
        let site_of = |host: usize| placings[host].map(|placing| usize::from(placing.site));
        let (trace, counts, mut kept) =
            (Trace::new(sample, placings, sites), sample.counts(sites, site_of), vec![0.0; sites]);
        let uncacheable = sample.requests.iter().filter(|request| !request.cacheable && !request.is_local());
        uncacheable.filter_map(|request| site_of(request.host())).for_each(|site| kept[site] += 1.0);
        Self { errors: sampling_errors(&trace, &counts), trace, placings, counts, kept }
    }

    /// Gives `add` the sample's next `request` and any that stand in after it, each with the objects and the requests
    /// that it stands for. `played` counts the trace's visits.
    pub fn weigh(&self, request: &Request, played: &mut usize, add: &mut impl FnMut(&Request, [f32; 2])) {
        let Some(site) = self.placings[request.host()].map(|placing| usize::from(placing.site)) else {
            return add(request, [self.trace.sample.rate().recip() as f32; 2]);
        };
        let (counts, objects) = (&self.counts[site], &self.trace.objects);
        let uncacheable = (counts.modelled() - counts.cacheable) as f32;
        if !request.cacheable {
            return add(request, [uncacheable / self.kept[site]; 2]);
        }
        let (own, later) = self.trace.visits[*played..].split_at(1);
        let is_stand_in = |visit: &&Visit| objects[visit.object as usize].is_stand_in;
        for visit in own.iter().chain(later.iter().take_while(is_stand_in)) {
            let (object, requests) = (&objects[visit.object as usize], objects[visit.object as usize].weight_of(visit));
            add(self.trace.request(visit), [object.weight, requests]);
            *played += 1;
            // They may all be for one URL, which was left out.
            if uncacheable > 0.0 && self.kept[site] == 0.0 {
                let size = (counts.sent[0] / f64::from(uncacheable)) as u64;
                let missing = Request { cacheable: false, ..Request::new(request.time, 0, size, request.host) };
                add(&missing, [requests * uncacheable / counts.cacheable as f32; 2]);
            }
        }
    }
}
