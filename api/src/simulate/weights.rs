//! What the requests of a sample stand for in a simulation.

use cacheplan_sample::{ALL_SENT, Placing, Request, Sample, Tally, Trace, Visit};
use cacheplan_traces::{SamplingError, sampling_errors};

pub struct Weights<'a> {
    trace: Trace<'a>,
    placings: &'a [Option<Placing>],
    counts: Vec<Tally>,
    /// Each site's uncacheable requests that are kept, and their bytes.
    kept: Vec<[f64; 2]>,
    pub errors: Vec<SamplingError>,
}

impl<'a> Weights<'a> {
    pub fn new(sample: &'a Sample, placings: &'a [Option<Placing>], sites: usize) -> Self {
        let site_of = |host: usize| placings[host].map(|placing| usize::from(placing.site));
        let (trace, counts, mut kept) =
            (Trace::new(sample, placings, sites), sample.counts(sites, site_of), vec![[0.0; 2]; sites]);
        for request in sample.requests.iter().filter(|request| !request.cacheable && !request.is_local()) {
            let Some([count, bytes]) = site_of(request.host()).map(|site| &mut kept[site]) else { continue };
            (*count, *bytes) = (*count + 1.0, *bytes + request.bytes_sent() as f64);
        }
        Self { errors: sampling_errors(&trace, &counts), trace, placings, counts, kept }
    }

    /// Gives `add` the sample's next `request` and any that stand in after it, each with the objects and the requests
    /// that it stands for. `played` counts the trace's visits.
    pub fn weigh(&self, request: &Request, played: &mut usize, add: &mut impl FnMut(&Request, [f32; 2])) {
        let Some(site) = self.placings[request.host()].map(|placing| usize::from(placing.site)) else {
            return add(request, [self.trace.sample.rate().recip() as f32; 2]);
        };
        if !request.cacheable {
            let ([count, bytes], [all, mean]) = (self.kept[site], self.uncacheable(site));
            let size = if bytes > 0.0 { request.bytes_sent() as f64 * mean * count / bytes } else { mean };
            return add(&Request { size: size.round() as u64, sent: ALL_SENT, ..*request }, [(all / count) as f32; 2]);
        }
        let (own, later) = self.trace.visits[*played..].split_at(1);
        let object_of = |visit: &Visit| &self.trace.objects[visit.object as usize];
        for visit in own.iter().chain(later.iter().take_while(|visit| object_of(visit).is_stand_in)) {
            let (object, request) = (object_of(visit), self.trace.request(visit));
            let (site, requests) = (usize::from(object.site), object.weight_of(visit));
            add(request, [object.weight, requests]);
            *played += 1;
            // They may all be for one URL, which was left out.
            let [all, mean] = self.uncacheable(site);
            if all > 0.0 && self.kept[site][0] == 0.0 {
                let missing = Request { cacheable: false, ..Request::new(request.time, 0, mean as u64, request.host) };
                add(&missing, [requests * all as f32 / self.counts[site].cacheable as f32; 2]);
            }
        }
    }

    /// The exact count of a site's uncacheable requests, and their mean size.
    fn uncacheable(&self, site: usize) -> [f64; 2] {
        let all = (self.counts[site].modelled() - self.counts[site].cacheable) as f64;
        [all, self.counts[site].sent[0] / all.max(1.0)]
    }
}
