//! The link model, packed for its kernel.

use cacheplan_solver_core::internal::Check;
use cacheplan_solver_core::link::{Discipline, Link, LinkMetrics};
use cacheplan_solver_core::{self as solver_core, Options};

use super::cost::Cost;
use super::packing::{Packing, shaders};
use super::{law, random_time};
use crate::layout::layout;
use crate::program::Packer;

layout! {
    LINK { RATE, POPULARITY_LAW, CACHED_OBJECTS, IS_FIFO, TRANSFER }
}

pub(crate) struct LinkPacking;

impl Packing for LinkPacking {
    type Model = Link;
    type Metrics = LinkMetrics;

    const CONSTANTS: &[(&str, usize)] = CONSTANTS;
    const SHADERS: &[&str] = shaders!["zipf", "quadrature", "direct", "erlang", "random_time", "link"];

    fn check(&self, link: &Link, options: Options) -> Result<(), solver_core::Error> {
        link.validate()?;
        law::check(&link.popularity, options, &Check::within("link"))
    }

    fn pack(&self, link: &Link, packer: &mut Packer) {
        let record = packer.reserve(LINK);
        let is_fifo = (link.discipline == Discipline::Fifo).into();
        packer.values(record, [(RATE, link.rate), (CACHED_OBJECTS, link.cached_objects as f64), (IS_FIFO, is_fifo)]);
        law::pack(&link.popularity, 1, POPULARITY_LAW, packer);
        random_time::pack(&link.transfer, TRANSFER, packer);
    }

    fn cost(&self, link: &Link, options: Options) -> Cost {
        let mut cost = Cost { needs_host: options.percentiles, ..Cost::alone(0, 0, 4) };
        cost.add_sums(&link.popularity, 1, 3);
        cost
    }
}
