//! The hierarchy model, packed for its kernel.

use cacheplan_solver_core::hierarchy::{Hierarchy, HierarchyMetrics};
use cacheplan_solver_core::internal::Check;
use cacheplan_solver_core::{self as solver_core, Formulas, Options};

use super::cost::Cost;
use super::law;
use super::packing::{Packing, shaders};
use super::queue::{erlang_turns, slots_value};
use crate::layout::layout;
use crate::program::Packer;

layout! {
    // `POPULARITY_LAW` is 0 if no level gives a RAM.
    HIERARCHY { RATE, IS_PUBLISHED, OBJECT_SIZE, POPULARITY_LAW, LEVEL_COUNT, LEVELS }
    LEVEL {
        LEVEL_CACHES, LEVEL_SERVERS, LEVEL_SLOTS, LEVEL_SERVICE_TIME, LEVEL_HAS_RAM, LEVEL_RAM, LEVEL_MISS_RATIO,
        LEVEL_REQUEST_DELAY, LEVEL_REPLY_DELAY, LEVEL_MISS_DELAY,
    }
}

/// What an LRU cache lets through falls steeply towards the popular objects.
const FINENESS: usize = 3;

pub(crate) struct HierarchyPacking;

fn lru_levels(hierarchy: &Hierarchy) -> usize {
    hierarchy.levels.iter().filter(|level| level.ram.is_some()).count()
}

impl Packing for HierarchyPacking {
    type Model = Hierarchy;
    type Metrics = HierarchyMetrics;

    const CONSTANTS: &[(&str, usize)] = CONSTANTS;
    const SHADERS: &[&str] = shaders!["zipf", "quadrature", "direct", "roots", "erlang", "finite_queue", "hierarchy"];

    fn check(&self, hierarchy: &Hierarchy, options: Options) -> Result<(), solver_core::Error> {
        hierarchy.validate()?;
        if lru_levels(hierarchy) == 0 {
            return Ok(());
        }
        law::check(&hierarchy.popularity, options, &Check::within("hierarchy"))
    }

    fn pack(&self, hierarchy: &Hierarchy, packer: &mut Packer) {
        let record = packer.reserve(HIERARCHY);
        let is_published = (hierarchy.formulas == Formulas::Published).into();
        packer.values(record, [(RATE, hierarchy.rate), (IS_PUBLISHED, is_published)]);
        if lru_levels(hierarchy) > 0 {
            packer.value(OBJECT_SIZE, hierarchy.object_size);
            law::pack(&hierarchy.popularity, FINENESS, POPULARITY_LAW, packer);
        }
        for (record, level) in packer.list(LEVEL_COUNT, LEVELS, hierarchy.levels.len(), LEVEL).zip(&hierarchy.levels) {
            packer.word(record + LEVEL_HAS_RAM, level.ram.is_some().into());
            packer.values(
                record,
                [
                    (LEVEL_CACHES, level.caches.into()),
                    (LEVEL_SERVERS, level.servers.into()),
                    (LEVEL_SLOTS, slots_value(level.slots)),
                    (LEVEL_SERVICE_TIME, level.service_time),
                    (LEVEL_RAM, level.ram.unwrap_or(0.0)),
                    (LEVEL_MISS_RATIO, level.miss_ratio.unwrap_or(0.0)),
                    (LEVEL_REQUEST_DELAY, level.request_delay),
                    (LEVEL_REPLY_DELAY, level.reply_delay),
                    (LEVEL_MISS_DELAY, level.miss_delay),
                ],
            );
        }
    }

    fn cost(&self, hierarchy: &Hierarchy, _: Options) -> Cost {
        let (levels, lru_levels) = (hierarchy.levels.len(), lru_levels(hierarchy));
        let at_once = hierarchy.levels.iter().map(|level| erlang_turns(level.servers)).sum();
        let mut cost = Cost { slots: 2 * levels, ..Cost::alone(0, at_once, 3 * levels + 70) };
        if lru_levels > 0 {
            cost.add_sums(&hierarchy.popularity, FINENESS, 1 + 10 * lru_levels);
            cost.alone.turns *= levels;
        }
        cost.alone.turns += at_once;
        cost
    }
}
