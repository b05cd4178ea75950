//! The coherence model, packed for its kernel.

use cacheplan_solver_core::coherence::{Coherence, CoherenceMetrics};
use cacheplan_solver_core::{self as solver_core, Options};

use super::cost::Cost;
use super::packing::{Packing, shaders};
use super::random_time;
use crate::layout::layout;
use crate::program::Packer;

layout! {
    // `EVICTION`, `PROXY` and `ORIGIN` are addresses.
    COHERENCE { RATE, UPDATE_RATE, CACHEABLE, UNCACHEABLE, OBJECT_SIZE, OTHER_RATE, CAPACITY, EVICTION, PROXY, ORIGIN }
    SERVER { SERVER_SETUP_TIME, SERVER_BUFFER, SERVER_PASS_TIME, SERVER_COPY_RATE, SERVER_BANDWIDTH }
}

pub(crate) struct CoherencePacking;

impl Packing for CoherencePacking {
    type Model = Coherence;
    type Metrics = CoherenceMetrics;

    const CONSTANTS: &[(&str, usize)] = CONSTANTS;
    const SHADERS: &[&str] = shaders!["erlang", "finite_queue", "random_time", "coherence"];

    fn check(&self, coherence: &Coherence, _: Options) -> Result<(), solver_core::Error> {
        coherence.validate()
    }

    fn pack(&self, coherence: &Coherence, packer: &mut Packer) {
        let record = packer.reserve(COHERENCE);
        packer.values(
            record,
            [
                (RATE, coherence.rate),
                (UPDATE_RATE, coherence.update_rate),
                (CACHEABLE, coherence.cacheable),
                (UNCACHEABLE, 1.0 - coherence.cacheable),
                (OBJECT_SIZE, coherence.object_size),
                (OTHER_RATE, coherence.other_rate),
                (CAPACITY, coherence.capacity.into()),
            ],
        );
        random_time::pack(&coherence.eviction, EVICTION, packer);
        for (pointer, server) in [(PROXY, &coherence.proxy), (ORIGIN, &coherence.origin)] {
            let record = packer.reserve(SERVER);
            packer.word(pointer, record);
            packer.values(
                record,
                [
                    (SERVER_SETUP_TIME, server.setup_time),
                    (SERVER_BUFFER, server.buffer),
                    (SERVER_PASS_TIME, server.pass_time),
                    (SERVER_COPY_RATE, server.copy_rate),
                    (SERVER_BANDWIDTH, server.bandwidth),
                ],
            );
        }
    }

    fn cost(&self, _: &Coherence, _: Options) -> Cost {
        Cost::alone(50, 0, 0)
    }
}
