//! Which repeated requests of a long log have their stack distance worked out.
//!
//! Every request moves its object, so each distance is exact; only the count of those looked up is
//! limited. Requests of about the same depth form a stratum, and one in each run of a stratum
//! stands for that run.

/// Depths in a stack of 2^32 slots.
const STRATA: usize = 32;

#[derive(Clone, Default)]
pub struct Queries {
    /// The weight of each stratum's requests since its last query.
    pending: [f32; STRATA],
}

impl Queries {
    /// The weight that this request stands for, if it is to be looked up. About one in `stride` is;
    /// `draw`, which is random, keeps that from falling in step with a periodic log.
    #[inline]
    pub fn weight(&mut self, depth: usize, weight: f32, stride: f32, draw: u16) -> Option<f64> {
        let pending = &mut self.pending[depth % STRATA];
        *pending += weight;
        let run = 1.0 + (stride - 1.0) * (0.5 + f32::from(draw >> 8) / 256.0);
        (*pending >= run).then(|| f64::from(std::mem::take(pending)))
    }
}
