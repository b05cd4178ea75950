//! A random time, packed for the kernels.

use cacheplan_solver_core::laplace::{RandomTime, TimeKind};

use crate::layout::{
    GAMMA, GEOMETRIC, HYPEREXPONENTIAL, TIME, TIME_FAMILY, TIME_MEAN, TIME_SCV, TIME_SHAPE, TIME_STEP,
};
use crate::program::Packer;

/// A gamma distribution of this shape is constant, as far as f32 can tell.
const CONSTANT_SHAPE: f64 = 1e12;

/// Appends `time`, and writes its address at `pointer`.
pub(super) fn pack(time: &RandomTime, pointer: usize, packer: &mut Packer) {
    let record = packer.reserve(TIME);
    packer.word(pointer, record);
    let given = time.shape.unwrap_or(1.0);
    let (family, shape) = match time.kind {
        TimeKind::Exponential => (GAMMA, 1.0),
        TimeKind::Constant => (GAMMA, CONSTANT_SHAPE),
        TimeKind::Erlang | TimeKind::Gamma => (GAMMA, given),
        TimeKind::Hyperexponential => (HYPEREXPONENTIAL, 1.0),
        TimeKind::Geometric => (GEOMETRIC, 1.0),
        _ => unreachable!("a distribution without a kernel"),
    };
    packer.choice(record + TIME_FAMILY, family);
    packer.derived(record + TIME_SHAPE, shape, [time.kind as usize as f64, given]);
    let (scv, step) = (time.scv.unwrap_or(1.0), time.step.unwrap_or(0.0));
    packer.values(record, [(TIME_MEAN, time.mean), (TIME_SCV, scv), (TIME_STEP, step)]);
}
