//! How much a site's miss ratio differs from one part of its log to another.

/// The log is judged in this many equal parts, with a cache that remembers up to one part.
const PARTS: u32 = 8;
/// The log's length is not known in advance, so it is counted in up to this many blocks that double as it grows.
const BLOCKS: usize = 128;
/// A gap's octave, or the last for a first request.
const OCTAVES: usize = u32::BITS as usize + 1;
/// A miss ratio nearer than this to 0 or 1 is taken to vary as much as this one does.
const LEAST_RATIO: f64 = 1e-3;

/// A site's first requests and long gaps, by when they came.
#[derive(Clone, Default)]
pub struct Parts {
    /// A block has two to this power of requests.
    block_bits: u32,
    blocks: Vec<[f32; OCTAVES]>,
}

impl Parts {
    /// Counts the site's request number `clock`, which follows its object's last by `gap` requests.
    #[inline(always)]
    pub fn count_repeat(&mut self, clock: u32, gap: u32, weight: f32) {
        // However long the log turns out, a shorter gap will be a hit.
        let is_long = gap > clock / (2 * PARTS);
        // Long gaps come at random, so a short one adds zero to a block that is there, and takes no branch.
        match self.blocks.get_mut((clock >> self.block_bits) as usize) {
            Some(block) => block[(gap | 1).ilog2() as usize] += weight * f32::from(is_long),
            None if is_long => self.count(clock, gap.ilog2() as usize, weight),
            None => {}
        }
    }

    #[inline]
    pub fn count_first(&mut self, clock: u32, weight: f32) {
        self.count(clock, OCTAVES - 1, weight);
    }

    #[inline]
    fn count(&mut self, clock: u32, octave: usize, weight: f32) {
        if (clock >> self.block_bits) as usize >= self.blocks.len() {
            self.reach(clock);
        }
        self.blocks[(clock >> self.block_bits) as usize][octave] += weight;
    }

    #[cold]
    fn reach(&mut self, clock: u32) {
        while (clock >> self.block_bits) as usize >= BLOCKS {
            let sum = |pair: &[[f32; OCTAVES]]| std::array::from_fn(|at| pair.iter().map(|block| block[at]).sum());
            self.blocks = self.blocks.chunks(2).map(sum).collect();
            self.block_bits += 1;
        }
        self.blocks.resize(self.blocks.len().max((clock >> self.block_bits) as usize + 1), [0.0; OCTAVES]);
    }

    /// The standard deviation of the parts' miss ratios m, over √(m (1 − m)), for a site of so many `requests`.
    /// The first part is left out, since its cache is not yet warm.
    pub fn variation(&self, requests: u64) -> f64 {
        let requests = u32::try_from(requests).unwrap_or(u32::MAX);
        let least_octave = (requests / PARTS).max(1).ilog2() as usize;
        let (part, block) = (f64::from(requests) / f64::from(PARTS), f64::from(self.block_bits).exp2());
        let miss_ratio = |index: u32| {
            let (from, to) = (f64::from(index) * part / block, f64::from(index + 1) * part / block);
            let inside = |(start, gaps): (u32, &[f32; OCTAVES])| {
                let overlap = (to.min(f64::from(start + 1)) - from.max(f64::from(start))).max(0.0);
                overlap * f64::from(gaps[least_octave..].iter().sum::<f32>())
            };
            ((0..).zip(&self.blocks).map(inside).sum::<f64>() / part).min(1.0)
        };
        let ratios: Vec<f64> = (1..PARTS).map(miss_ratio).collect();
        let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
        let variance = ratios.iter().map(|ratio| (ratio - mean).powi(2)).sum::<f64>() / (ratios.len() - 1) as f64;
        (variance / (mean * (1.0 - mean)).max(LEAST_RATIO)).sqrt()
    }
}
