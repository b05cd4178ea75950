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
}

impl Queries {
    /// The weight that this request stands for, if it is to be looked up. Its chance is its own
    /// `weight` over `stride`. `draw`, which is random, keeps that from falling in step with a periodic log.
    #[inline]
    pub fn weight(&mut self, depth: usize, weight: f32, stride: f32, draw: u16) -> Option<f64> {
        if weight >= stride {
            return Some(f64::from(weight));
        }
        let due = &mut self.due[depth % STRATA];
        *due -= weight / stride;
        if *due >= -0.5 {
            return None;
        }
        *due += 0.75 + (f32::from(draw >> 8) + 0.5) / 512.0;
        Some(f64::from(stride))
    }
}
