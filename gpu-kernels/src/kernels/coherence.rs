//! The coherence model: one object, a proxy and its origin.

use fearless_simd::Simd;

use super::Kernel;
use super::erlang::idle_share;
use super::finite_queue::FiniteQueue;
use super::lanes::{Mask, Real, vectorized};
use super::point::{Point, Row};
use super::random_time::complement;
use crate::layout::TIME_MEAN;
use crate::models::coherence::*;

pub(crate) struct CoherenceKernel;

/// The seconds of all the passes for one object.
#[inline(always)]
fn sending_demand<S: Simd>(point: &Point<'_, S>, server: usize) -> Real<S> {
    let per_byte = point.value(server + SERVER_PASS_TIME) / point.value(server + SERVER_BUFFER);
    point.value(OBJECT_SIZE) * (per_byte + 1.0 / point.value(server + SERVER_COPY_RATE))
}

impl<S: Simd> Kernel<S> for CoherenceKernel {
    fn evaluate(&mut self, point: &Point<'_, S>, row: &mut Row<S>) {
        vectorized!(point.simd, {
            let (eviction, proxy, origin) = (point.word(EVICTION), point.word(PROXY), point.word(ORIGIN));
            let (rate, update_rate, stay) =
                (point.value(RATE), point.value(UPDATE_RATE), point.value(eviction + TIME_MEAN));
            let event_rate = (rate + update_rate).max(1e-18);
            let events = (event_rate * stay).max(1e-18);
            let unsettled = (complement(point, eviction, events) / events).min(1.0);
            let uncached = 1.0 / (1.0 + rate * stay);
            let held = rate * stay * uncached;
            let stale = held * (1.0 - unsettled) * update_rate / event_rate;
            let fresh = held * (rate + unsettled * update_rate) / event_rate;
            let miss_ratio = point.value(UNCACHEABLE) + point.value(CACHEABLE) * (stale + uncached);

            let (arrivals, setup_time) =
                (rate * miss_ratio + point.value(OTHER_RATE), point.value(origin + SERVER_SETUP_TIME));
            let parameters = [arrivals, setup_time, point.constant(1.0), point.value(CAPACITY) - 1.0];
            let setup = FiniteQueue::new(parameters, Mask::splat(point.simd, false), row);
            let per_byte =
                1.0 / point.value(proxy + SERVER_BANDWIDTH) + miss_ratio / point.value(origin + SERVER_BANDWIDTH);
            let mut latency = point.value(OBJECT_SIZE) * per_byte + miss_ratio * (setup.wait + setup_time);
            let mut utilization = point.constant(0.0);
            // Each of these is an M/M/1 station: its arrival rate, its demand, and the share that visits it.
            for (rate, demand, share) in [
                (rate, point.value(proxy + SERVER_SETUP_TIME), point.constant(1.0)),
                (rate, sending_demand(point, proxy), point.constant(1.0)),
                (setup.throughput, sending_demand(point, origin), miss_ratio),
            ] {
                utilization = utilization.max(rate * demand);
                latency += share * demand / idle_share(rate * demand);
            }

            row.limit_by(utilization);
            row.put(fresh);
            row.put(stale);
            row.put(uncached);
            row.put(point.value(CACHEABLE) * fresh);
            row.put_bounded(latency);
            row.put(setup.blocking);
            row.put(utilization);
            row.put_saturated();
        })
    }
}
