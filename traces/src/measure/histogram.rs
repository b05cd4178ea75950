//! Weights in bins of equal relative width.

/// Bins that are 2^`BITS` to an octave. Values below 1 share the first. A bin includes its upper
/// edge, so powers of two fall between bins.
#[derive(Clone, Debug, Default)]
pub struct Bins<const BITS: u32>(Vec<f64>);

/// Fine enough for the cliffs of a hit-ratio curve.
pub type Histogram = Bins<5>;
/// Small enough to stay in a core's cache.
pub type CoarseHistogram = Bins<2>;

impl<const BITS: u32> From<Vec<f64>> for Bins<BITS> {
    fn from(weights: Vec<f64>) -> Self {
        Self(weights)
    }
}

impl<const BITS: u32> Bins<BITS> {
    /// The mantissa bits of an f32 that a bin ignores.
    const IGNORED_BITS: u32 = f32::MANTISSA_DIGITS - 1 - BITS;
    const BIN_OF_ONE: u32 = 1f32.to_bits() >> Self::IGNORED_BITS;

    #[inline(always)]
    pub fn bin_of(value: f32) -> usize {
        (value.to_bits().saturating_sub(1) >> Self::IGNORED_BITS).saturating_sub(Self::BIN_OF_ONE - 1) as usize
    }

    pub fn upper_edge(bin: usize) -> f64 {
        f64::from(f32::from_bits((bin as u32 + Self::BIN_OF_ONE) << Self::IGNORED_BITS))
    }

    fn lower_edge(bin: usize) -> f64 {
        bin.checked_sub(1).map_or(0.0, Self::upper_edge)
    }

    /// `value` is finite, and zero or more.
    #[inline(always)]
    pub fn add(&mut self, value: f32, weight: f64) {
        let bin = Self::bin_of(value);
        match self.0.get_mut(bin) {
            Some(own) => *own += weight,
            None => add_beyond(&mut self.0, bin, weight),
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0.0);
        self.0.iter_mut().zip(&other.0).for_each(|(own, more)| *own += more);
    }

    pub fn total(&self) -> f64 {
        self.0.iter().sum()
    }

    /// The weight at or below each of `values`, which never fall.
    pub fn up_to_each(&self, values: &[f64]) -> Vec<f64> {
        let (mut bin, mut below) = (0, 0.0);
        let weight_up_to = |&value: &f64| {
            while bin < self.0.len() && Self::upper_edge(bin) <= value {
                below += self.0[bin];
                bin += 1;
            }
            let part = (value - Self::lower_edge(bin)) / (Self::upper_edge(bin) - Self::lower_edge(bin));
            below + self.0.get(bin).map_or(0.0, |weight| weight * part)
        };
        values.iter().map(weight_up_to).collect()
    }

    /// Σ weight × min(value, limit) for each of `limits`, which never fall. Values are whole numbers.
    pub fn clipped_sums(&self, limits: &[f64]) -> Vec<f64> {
        let typical = |bin| (0.5 * (Self::lower_edge(bin) + Self::upper_edge(bin))).ceil();
        let (mut bin, mut below, mut above) = (0, 0.0, self.total());
        let clipped_sum = |&limit: &f64| {
            while bin < self.0.len() && typical(bin) <= limit {
                below += self.0[bin] * typical(bin);
                above = (above - self.0[bin]).max(0.0);
                bin += 1;
            }
            below + above * limit
        };
        limits.iter().map(clipped_sum).collect()
    }

    /// The value below which lies the `share` of the weight.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut wanted = share * self.total();
        for (bin, &weight) in self.0.iter().enumerate() {
            if weight > 0.0 && wanted <= weight {
                return Self::lower_edge(bin) + (Self::upper_edge(bin) - Self::lower_edge(bin)) * wanted / weight;
            }
            wanted -= weight;
        }
        Self::lower_edge(self.0.len())
    }

    /// The weight in the bin of `value`.
    pub fn beside(&self, value: f32) -> f64 {
        self.0.get(Self::bin_of(value)).copied().unwrap_or(0.0)
    }
}

#[cold]
fn add_beyond<T: Clone + Default>(bins: &mut Vec<T>, bin: usize, weight: T) {
    bins.resize(bin, T::default());
    bins.push(weight);
}

pub type PairedHistogram = PairedBins<5>;
pub type CoarsePairedHistogram = PairedBins<2>;

/// A histogram of requests and one of their bytes, side by side so that adding to both is one load.
#[derive(Clone, Debug, Default)]
pub struct PairedBins<const BITS: u32>(Vec<[f64; 2]>);

impl<const BITS: u32> PairedBins<BITS> {
    #[inline(always)]
    pub fn add(&mut self, value: f32, [requests, bytes]: [f64; 2]) {
        let bin = Bins::<BITS>::bin_of(value);
        match self.0.get_mut(bin) {
            Some(own) => *own = [own[0] + requests, own[1] + bytes],
            None => add_beyond(&mut self.0, bin, [requests, bytes]),
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), [0.0; 2]);
        self.0.iter_mut().flatten().zip(other.0.iter().flatten()).for_each(|(own, more)| *own += more);
    }

    pub fn totals(&self) -> [f64; 2] {
        self.0.iter().fold([0.0; 2], |sums, bin| [sums[0] + bin[0], sums[1] + bin[1]])
    }

    pub fn requests(&self) -> Bins<BITS> {
        Bins(self.0.iter().map(|bin| bin[0]).collect())
    }

    pub fn bytes(&self) -> Bins<BITS> {
        Bins(self.0.iter().map(|bin| bin[1]).collect())
    }
}

/// Requests, and their bytes.
#[derive(Clone, Copy, Default)]
pub struct Amount {
    pub requests: f64,
    pub bytes: f64,
}

impl Amount {
    #[inline(always)]
    pub fn add(&mut self, weight: f64, other: Self) {
        self.requests += weight * other.requests;
        self.bytes += weight * other.bytes;
    }

    pub fn sum(amounts: &[Self]) -> Self {
        let mut sum = Self::default();
        amounts.iter().for_each(|amount| sum.add(1.0, *amount));
        sum
    }
}
