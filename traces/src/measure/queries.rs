//! Which repeated requests of a long log have their stack distance worked out.
//!
//! Every request moves its object, so each distance is exact; only the count of those looked up is
//! limited. Requests of about the same depth form a stratum, and one in each run of a stratum
//! stands for that run.

/// Depths in a stack of 2^32 slots.
const STRATA: usize = 32;

#[derive(Clone, Default)]
pub struct Queries {
    /// How far each stratum's queries are ahead of its requests, in strides.
    due: [f32; STRATA],
    stride: f32,
    /// Its inverse.
    share: f32,
}

impl Queries {
    /// From now on, one request in `stride` is looked up.
    pub fn set_stride(&mut self, stride: f32) {
        (self.stride, self.share) = (stride, stride.recip());
    }

    /// The weight that this request stands for, if it is to be looked up. Its chance is its own
    /// `weight` over the stride. `draw`, which is random, keeps that from falling in step with a periodic log.
    #[inline(always)]
    pub fn weight(&mut self, depth: usize, weight: f32, draw: u16) -> Option<f32> {
        if weight >= self.stride {
            return Some(weight);
        }
        let due = &mut self.due[depth % STRATA];
        *due -= weight * self.share;
        if *due >= -0.5 {
            return None;
        }
        *due += 0.75 + (f32::from(draw >> 8) + 0.5) / 512.0;
        Some(self.stride)
    }
}
