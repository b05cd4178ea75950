//! What one point takes, which sizes the batches and picks the back end.

use cacheplan_solver_core::{Options, Popularity, Sums};

/// Rough upper bounds for one point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    /// Turns of a shader's loops, with sums by quadrature.
    pub turns: usize,
    /// Sums over a Zipf law.
    pub sums: usize,
    /// The objects under the largest law.
    pub objects: usize,
    /// Slots of scratch memory that the shader uses.
    pub slots: usize,
    /// Entries of its tape.
    pub tape: usize,
    /// The turns that cannot be spread over dispatches.
    pub turns_at_once: usize,
    /// Whether the kernel leaves most points to the f64 model.
    pub needs_host: bool,
    /// Whether any site has a TTL. Code that no point needs is left out of a shader, which then compiles faster.
    pub has_ttl: bool,
    /// Whether any origin has a limit on its RAM.
    pub has_origin_ram: bool,
}

impl Cost {
    /// Counts `sums` over `popularity`.
    pub fn add_sums(&mut self, popularity: &Popularity, fineness: usize, sums: usize) {
        let panels = (popularity.objects as f64).ln() * popularity.zipf.max(1.0) / 1.5;
        self.turns += sums * (fineness * (20 + 5 * panels as usize) + 6 * popularity.updates.len());
        self.sums += sums;
        self.objects = self.objects.max(popularity.objects as usize);
    }

    /// The larger of each bound.
    pub fn max(self, other: Self) -> Self {
        Self {
            turns: self.turns.max(other.turns),
            sums: self.sums.max(other.sums),
            objects: self.objects.max(other.objects),
            slots: self.slots.max(other.slots),
            tape: self.tape.max(other.tape),
            turns_at_once: self.turns_at_once.max(other.turns_at_once),
            needs_host: self.needs_host || other.needs_host,
            has_ttl: self.has_ttl || other.has_ttl,
            has_origin_ram: self.has_origin_ram || other.has_origin_ram,
        }
    }

    /// Whether any sum is taken object by object.
    pub fn is_direct(&self, options: Options) -> bool {
        options.sums == Sums::Direct && self.sums > 0
    }

    /// The terms and other small steps of a point; at least 1.
    pub fn work(&self, options: Options) -> usize {
        const ON_THE_HOST: usize = 1 << 20;
        let direct = if self.is_direct(options) { self.sums.saturating_mul(self.objects) } else { 0 };
        1 + self.turns + direct + if self.needs_host { ON_THE_HOST } else { 0 }
    }
}
