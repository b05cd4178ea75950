//! The consistency model's closed forms, packed for their kernel.

use cacheplan_solver_core::consistency::{Consistency, ConsistencyMetrics, Protocol};
use cacheplan_solver_core::internal::Check;
use cacheplan_solver_core::{self as solver_core, Options};

use super::cost::Cost;
use super::law;
use super::packing::{Packing, shaders};
use crate::layout::layout;
use crate::program::Packer;

layout! {
    CONSISTENCY { PROTOCOL, RATE, PROXIES, POPULARITY_LAW, OBJECT_SIZE, MESSAGE_SIZE, TTL_LENGTH, LEASE_LENGTH }
    PROTOCOLS { POLLING, TTL, INVALIDATION, PUSH, LEASE }
}

pub(crate) struct ConsistencyPacking;

impl Packing for ConsistencyPacking {
    type Model = Consistency;
    type Metrics = ConsistencyMetrics;

    const CONSTANTS: &[(&str, usize)] = CONSTANTS;
    const SHADERS: &[&str] = shaders!["zipf", "quadrature", "direct", "consistency"];

    fn check(&self, consistency: &Consistency, options: Options) -> Result<(), solver_core::Error> {
        if !consistency.protocol.has_closed_form() {
            // The model's own refusal says what to do instead.
            consistency.evaluate_with(options)?;
        }
        consistency.validate()?;
        law::check(&consistency.popularity, options, &Check::within("consistency"))
    }

    fn pack(&self, consistency: &Consistency, packer: &mut Packer) {
        let record = packer.reserve(CONSISTENCY);
        let protocol = match consistency.protocol {
            Protocol::Ttl => TTL,
            Protocol::Invalidation => INVALIDATION,
            Protocol::Push => PUSH,
            Protocol::Lease => LEASE,
            _ => POLLING,
        };
        packer.choice(PROTOCOL, protocol);
        packer.values(
            record,
            [
                (RATE, consistency.rate),
                (PROXIES, consistency.proxies.into()),
                (OBJECT_SIZE, consistency.object_size),
                (MESSAGE_SIZE, consistency.message_size),
                (TTL_LENGTH, consistency.ttl),
                (LEASE_LENGTH, consistency.lease),
            ],
        );
        law::pack(&consistency.popularity, 1, POPULARITY_LAW, packer);
    }

    fn cost(&self, consistency: &Consistency, _: Options) -> Cost {
        let mut cost = Cost::alone(0, 0, 4);
        cost.add_sums(&consistency.popularity, 1, 2);
        cost
    }
}
