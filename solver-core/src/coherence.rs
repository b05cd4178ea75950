//! One object under strong coherence, and the latency through a proxy and its origin, after Nikolov.
//!
//! The paper is "Effects of the Coherency on the Performance of the Web Cache Proxy Server".
//!
//! ```
//! use cacheplan_solver_core::coherence::Coherence;
//! use cacheplan_solver_core::laplace::{RandomTime, TimeKind};
//!
//! // Asked for 9 times a second and evicted after 1 s, an object is absent a tenth of the time.
//! let metrics = Coherence::new(9.0, RandomTime::new(TimeKind::Constant, 1.0)).evaluate()?;
//! assert!((metrics.uncached - 0.1).abs() < 1e-12);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```

use crate::error::Check;
use crate::figures::metrics;
use crate::laplace::RandomTime;
use crate::limits::{self, SMALLEST_QUANTITY};
use crate::object::Object;
use crate::queue::Queue;
use crate::{Error, Options};

/// A server that sets a request up, then sends the object one buffer at a time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Server {
    /// Seconds to set up one request (I).
    pub setup_time: f64,
    /// Bytes sent in one pass (B).
    pub buffer: f64,
    /// The fixed seconds of one pass (Y).
    pub pass_time: f64,
    /// Bytes per second copied into the buffer (R).
    pub copy_rate: f64,
    /// Bytes per second of its network (N).
    pub bandwidth: f64,
}

impl Default for Server {
    fn default() -> Self {
        Self { setup_time: 0.1e-3, buffer: 64e3, pass_time: 5e-6, copy_rate: 10e9, bandwidth: 1.25e9 }
    }
}

/// The parameters of the coherence model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coherence {
    /// Requests per second (λ).
    pub rate: f64,
    /// Changes per second (λm).
    pub update_rate: f64,
    /// The share of the requests that may be cached.
    pub cacheable: f64,
    /// Bytes of the object (F).
    pub object_size: f64,
    /// The time from storing the object to evicting it.
    pub eviction: RandomTime,
    /// The proxy.
    pub proxy: Server,
    /// The origin.
    pub origin: Server,
    /// Requests per second that the origin gets from elsewhere (Λ).
    pub other_rate: f64,
    /// Requests that the origin's set-up holds, the one in service included (K).
    pub capacity: u32,
}

metrics! {
    /// The results of the coherence model.
    pub struct CoherenceMetrics {
        /// The share of the time that the object is cached and current (eq. 13).
        pub fresh: f64 as Share,
        /// The share of the time that it is cached and has changed (eq. 14).
        pub stale: f64 as Share,
        /// The share of the time that it is not cached (eq. 15).
        pub uncached: f64 as Share,
        /// The share of all requests that the proxy answers.
        pub hit_ratio: f64 as Share,
        /// The mean latency in seconds; `None` when saturated.
        pub mean_latency: Option<f64> as Time,
        /// The share of its requests that the origin turns away. The latency is that of the others.
        pub origin_blocking: f64 as Share,
        /// The highest utilisation of the stations that turn no request away.
        pub max_utilization: f64 as Share,
        /// Whether that is 1 or more.
        pub saturated: bool as Plain,
    }
}

impl Server {
    fn validate(&self, check: &Check) -> Result<(), Error> {
        check.positive("setup_time", self.setup_time)?;
        check.positive("buffer", self.buffer)?;
        check.non_negative("pass_time", self.pass_time)?;
        check.positive("copy_rate", self.copy_rate)?;
        check.positive("bandwidth", self.bandwidth)
    }

    /// The seconds of all the passes for one object.
    fn sending_demand(&self, object_size: f64) -> f64 {
        object_size / self.buffer * (self.pass_time + self.buffer / self.copy_rate)
    }
}

impl Coherence {
    /// A wholly cacheable object of 20 kB that never changes, between default servers.
    pub fn new(rate: f64, eviction: RandomTime) -> Self {
        let (proxy, origin) = (Server::default(), Server::default());
        Self {
            rate,
            update_rate: 0.0,
            cacheable: 1.0,
            object_size: 20e3,
            eviction,
            proxy,
            origin,
            other_rate: 0.0,
            capacity: 1024,
        }
    }

    /// Checks every parameter.
    pub fn validate(&self) -> Result<(), Error> {
        let (check, origin) = (Check::within("coherence"), Check::within("origin"));
        check.non_negative("rate", self.rate)?;
        check.non_negative("update_rate", self.update_rate)?;
        check.share("cacheable", self.cacheable)?;
        check.positive("object_size", self.object_size)?;
        self.eviction.distribution().map_err(|error| error.within("coherence.eviction"))?;
        self.proxy.validate(&Check::within("proxy"))?;
        self.origin.validate(&origin)?;
        origin.non_negative("other_rate", self.other_rate)?;
        origin.count("capacity", self.capacity, 1, limits::SLOTS)
    }

    /// Evaluates the model.
    ///
    /// # Errors
    ///
    /// If a parameter is outside the model's domain. The error names it.
    pub fn evaluate(&self) -> Result<CoherenceMetrics, Error> {
        self.validate()?;
        let object = Object { rate: self.rate.max(SMALLEST_QUANTITY), update_rate: self.update_rate, ttl: None };
        let events = object.rate + object.update_rate;
        let unsettled = self.eviction.distribution()?.complement(events.into()).re / (events * self.eviction.mean);
        let [fresh, stale, uncached] = object.stay_shares(self.eviction.mean, (1.0 - unsettled).max(0.0));
        let miss_ratio = 1.0 - self.cacheable + self.cacheable * (stale + uncached);

        let setup =
            Queue::new(self.rate * miss_ratio + self.other_rate, self.origin.setup_time, 1, Some(self.capacity - 1))
                .solve(Options::default().with_percentiles(false));
        // Each of these is an M/M/1 station: its arrival rate, its demand, and the share that visits it.
        let stations = [
            (self.rate, self.proxy.setup_time, 1.0),
            (self.rate, self.proxy.sending_demand(self.object_size), 1.0),
            (setup.throughput, self.origin.sending_demand(self.object_size), miss_ratio),
        ];
        let max_utilization = stations.iter().map(|(rate, demand, _)| rate * demand).fold(0.0, f64::max);
        let at_stations: f64 =
            stations.iter().map(|(rate, demand, share)| share * demand / (1.0 - rate * demand)).sum();
        let on_networks = self.object_size * (1.0 / self.proxy.bandwidth + miss_ratio / self.origin.bandwidth);
        let saturated = max_utilization >= 1.0;
        Ok(CoherenceMetrics {
            fresh,
            stale,
            uncached,
            hit_ratio: self.cacheable * fresh,
            mean_latency: setup
                .mean_latency
                .filter(|_| !saturated)
                .map(|setup| at_stations + on_networks + miss_ratio * setup),
            origin_blocking: setup.blocking,
            max_utilization,
            saturated,
        })
    }
}
