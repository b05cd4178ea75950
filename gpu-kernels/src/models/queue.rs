//! The queue model, packed for its kernel.

use cacheplan_solver_core::queue::{Queue, QueueMetrics};
use cacheplan_solver_core::{self as solver_core, Formulas, Options};

use super::cost::Cost;
use super::packing::{Packing, shaders};
use crate::layout::layout;
use crate::program::Packer;

layout! {
    QUEUE { RATE, SERVICE_TIME, SERVERS, SLOTS, IS_PUBLISHED }
}

pub(crate) struct QueuePacking;

pub(super) fn slots_value(slots: Option<u32>) -> f64 {
    slots.map_or(f64::INFINITY, f64::from)
}

/// The loop turns that Erlang's formula may take.
pub(super) fn erlang_turns(servers: u32) -> usize {
    30 + (servers as usize).min(12 * servers.isqrt() as usize)
}

impl Packing for QueuePacking {
    type Model = Queue;
    type Metrics = QueueMetrics;

    const CONSTANTS: &[(&str, usize)] = CONSTANTS;
    const SHADERS: &[&str] = shaders!["erlang", "finite_queue", "quantile", "queue"];

    fn check(&self, queue: &Queue, _: Options) -> Result<(), solver_core::Error> {
        queue.validate()
    }

    fn pack(&self, queue: &Queue, packer: &mut Packer) {
        let record = packer.reserve(QUEUE);
        packer.values(
            record,
            [
                (RATE, queue.rate),
                (SERVICE_TIME, queue.service_time),
                (SERVERS, queue.servers.into()),
                (SLOTS, slots_value(queue.slots)),
                (IS_PUBLISHED, (queue.formulas == Formulas::Published).into()),
            ],
        );
    }

    fn cost(&self, queue: &Queue, options: Options) -> Cost {
        let at_once = erlang_turns(queue.servers);
        let ticks = 10 * queue.servers as usize + queue.slots.map_or(10_000, |slots| slots as usize);
        let turns = at_once + if options.percentiles { 36 * (12 * ticks.isqrt() + 20) } else { 0 };
        Cost::alone(turns, at_once, 64)
    }
}
