//! What it costs to keep proxies' copies consistent, after Kumar and Goel.
//!
//! The paper is "Proxy Based Web Cache Consistency for Enhancing Network Execution", International
//! Journal of Engineering Sciences & Research Technology 7(9), 2018.
//!
//! ```
//! use cacheplan_solver_core::consistency::{Consistency, Protocol};
//! use cacheplan_solver_core::Popularity;
//!
//! // Polling for objects that never change: a question and an answer for every read.
//! let metrics = Consistency::new(Protocol::Polling, 100.0, Popularity::default()).evaluate()?;
//! assert!((metrics.control_message_rate - 200.0).abs() < 1e-6);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```

use crate::error::Check;
use crate::figures::metrics;
use crate::limits::{self, SMALLEST_QUANTITY};
use crate::policy::{mean_rise, rise};
use crate::{Error, Options, Popularity};

/// How a proxy learns that its copy has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// It asks the origin on every read.
    Polling,
    /// It asks on the first read after a fixed [`ttl`](Consistency::ttl).
    #[default]
    Ttl,
    /// As `Ttl`, with a [fraction](Consistency::ttl_fraction) of the object's age. Only simulated.
    AdaptiveTtl,
    /// The origin sends a notice, and the next read fetches.
    Invalidation,
    /// The origin sends the new body.
    Push,
    /// Invalidation while a [`lease`](Consistency::lease) lasts, and a validation after it. A notice ends the lease.
    Lease,
    /// Leases for the [objects](Consistency::max_leases) that GDSP picks, and adaptive TTL for the rest. Only simulated.
    Split,
}

impl Protocol {
    /// Whether [`Consistency::evaluate`] can answer for it.
    pub fn has_closed_form(self) -> bool {
        !matches!(self, Self::AdaptiveTtl | Self::Split)
    }
}

/// The parameters of the consistency model. Times are in seconds and sizes in bytes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Consistency {
    /// The protocol.
    pub protocol: Protocol,
    /// Requests per second, shared evenly by the proxies.
    pub rate: f64,
    /// Caches, each with room for every object.
    pub proxies: u32,
    /// The objects and how often they change.
    pub popularity: Popularity,
    /// The size of a body.
    pub object_size: f64,
    /// The size of a message without its body.
    pub message_size: f64,
    /// The fixed TTL (τ).
    pub ttl: f64,
    /// The length of a lease under `Lease`.
    pub lease: f64,
    /// An adaptive TTL as a share of the time since the object last changed.
    pub ttl_fraction: f64,
    /// The shortest adaptive TTL, and the shortest lease under `Split`.
    pub min_ttl: f64,
    /// The longest of either.
    pub max_ttl: f64,
    /// The most leases that one proxy holds under `Split`.
    pub max_leases: u64,
}

metrics! {
    /// The eight measures of a protocol in its steady state, over all proxies. Rates are per second.
    pub struct ConsistencyMetrics {
        /// Transfers and control messages.
        pub message_rate: f64 as Rate,
        /// The bytes of both.
        pub byte_rate: f64 as ByteRate,
        /// Requests, responses and notices that carry no body.
        pub control_message_rate: f64 as Rate,
        /// Messages that carry a body.
        pub transfer_rate: f64 as Rate,
        /// Validations that find no change.
        pub needless_validation_rate: f64 as Rate,
        /// The share of the reads answered with an outdated copy.
        pub stale_ratio: f64 as Share,
        /// The share of the time that a copy is outdated and would still be served, as a mean over all copies.
        pub stale_time_ratio: f64 as Share,
        /// The mean number of copies that the origin keeps track of.
        pub origin_state: f64 as Plain,
    }
}

/// One object at one proxy.
#[derive(Default)]
struct Traffic {
    transfers: f64,
    control_messages: f64,
    needless_validations: f64,
    stale_share: f64,
    tracked_share: f64,
}

impl Consistency {
    /// One proxy under `protocol`, with the default settings of every protocol.
    pub fn new(protocol: Protocol, rate: f64, popularity: Popularity) -> Self {
        Self {
            protocol,
            rate,
            proxies: 1,
            popularity,
            object_size: 20e3,
            message_size: 300.0,
            ttl: 300.0,
            lease: 3600.0,
            ttl_fraction: 0.1,
            min_ttl: 10.0,
            max_ttl: 86_400.0,
            max_leases: 1000,
        }
    }

    /// Checks every parameter.
    pub fn validate(&self) -> Result<(), Error> {
        let check = Check::within("consistency");
        check.count("proxies", self.proxies, 1, limits::CACHES)?;
        self.popularity.validate(&check)?;
        let quantities = [
            ("rate", self.rate),
            ("object_size", self.object_size),
            ("message_size", self.message_size),
            ("ttl", self.ttl),
            ("lease", self.lease),
            ("ttl_fraction", self.ttl_fraction),
            ("min_ttl", self.min_ttl),
            ("max_ttl", self.max_ttl),
        ];
        quantities.into_iter().try_for_each(|(key, value)| check.non_negative(key, value))?;
        check.that(self.min_ttl <= self.max_ttl, "min_ttl", "must not be above `max_ttl`")
    }

    /// Evaluates the protocol's closed form.
    ///
    /// # Errors
    ///
    /// If a parameter is outside the model's domain, or the protocol has no closed form.
    pub fn evaluate(&self) -> Result<ConsistencyMetrics, Error> {
        self.evaluate_with(Options::default())
    }

    /// Evaluates the protocol's closed form with a choice of sums.
    pub fn evaluate_with(&self, options: Options) -> Result<ConsistencyMetrics, Error> {
        self.validate()?;
        let check = Check::within("consistency");
        check.that(
            self.protocol.has_closed_form(),
            "protocol",
            "has no closed form: measure it with `cacheplan simulate`",
        )?;
        let ranking = self.popularity.ranking(options.sums, &check)?;
        let proxies = f64::from(self.proxies);
        let mut metrics = ConsistencyMetrics::default();
        for term in &ranking.terms {
            let traffic = self.traffic(self.rate.max(SMALLEST_QUANTITY) * term.probability / proxies, term.update_rate);
            let copies = term.weight * proxies;
            metrics.transfer_rate += copies * traffic.transfers;
            metrics.control_message_rate += copies * traffic.control_messages;
            metrics.needless_validation_rate += copies * traffic.needless_validations;
            metrics.origin_state += copies * traffic.tracked_share;
            metrics.stale_ratio += term.weight * term.probability * traffic.stale_share;
            metrics.stale_time_ratio += term.weight * traffic.stale_share / ranking.objects as f64;
        }
        metrics.message_rate = metrics.transfer_rate + metrics.control_message_rate;
        metrics.byte_rate = metrics.message_rate * self.message_size + metrics.transfer_rate * self.object_size;
        Ok(metrics)
    }

    fn traffic(&self, rate: f64, update_rate: f64) -> Traffic {
        // A contact with the origin is trusted for `trusted` seconds on average, during which the object
        // changes with chance `changed`. The next read then makes the next contact.
        let contacts = |trusted: f64, changed: f64| {
            let contact_rate = rate / (1.0 + rate * trusted);
            let transfers = contact_rate * (update_rate + changed * rate) / (rate + update_rate);
            let needless_validations = contact_rate * (1.0 - changed) * rate / (rate + update_rate);
            let control_messages = contact_rate + needless_validations;
            (contact_rate, Traffic { transfers, control_messages, needless_validations, ..Traffic::default() })
        };
        match self.protocol {
            Protocol::Ttl => {
                let (contact_rate, traffic) = contacts(self.ttl, rise(update_rate * self.ttl));
                Traffic { stale_share: contact_rate * self.ttl * mean_rise(update_rate * self.ttl), ..traffic }
            }
            Protocol::Lease => {
                let cut_short = rise(update_rate * self.lease);
                let lasts = if update_rate > 0.0 { cut_short / update_rate } else { self.lease };
                let (contact_rate, traffic) = contacts(lasts, cut_short);
                let control_messages = traffic.control_messages + contact_rate * cut_short;
                Traffic { control_messages, tracked_share: contact_rate * lasts, ..traffic }
            }
            Protocol::Invalidation => {
                let tracked_share = rate / (rate + update_rate);
                let transfers = update_rate * tracked_share;
                Traffic { transfers, control_messages: 2.0 * transfers, tracked_share, ..Traffic::default() }
            }
            Protocol::Push => Traffic { transfers: update_rate, tracked_share: 1.0, ..Traffic::default() },
            Protocol::Polling | Protocol::AdaptiveTtl | Protocol::Split => contacts(0.0, 0.0).1,
        }
    }
}
