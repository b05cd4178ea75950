//! Points that are no grid.

/// The entries at which the first axes of a sweep are taken together, in place of all their combinations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Listing {
    /// For each of those axes, the position of each entry's value.
    Table(Vec<Vec<u32>>),
    /// A Latin hypercube: each axis goes evenly through its values, in a random order of its own.
    Latin {
        /// How many axes.
        axes: usize,
        /// How many entries.
        entries: u64,
        /// What decides the orders.
        seed: u64,
    },
}

impl Default for Listing {
    /// A plain grid: one entry, of no axes.
    fn default() -> Self {
        Self::Table(Vec::new())
    }
}

impl Listing {
    /// How many axes it has.
    #[inline]
    pub fn axes(&self) -> usize {
        match self {
            Self::Table(columns) => columns.len(),
            Self::Latin { axes, .. } => *axes,
        }
    }

    pub(crate) fn entries(&self) -> u64 {
        match self {
            Self::Table(columns) => columns.first().map_or(1, |column| column.len() as u64),
            Self::Latin { entries, .. } => *entries,
        }
    }

    /// Which of the so many `values` of `axis` is that of `entry`.
    pub(crate) fn position(&self, entry: u64, axis: usize, values: u32) -> u32 {
        match *self {
            Self::Table(ref columns) => columns[axis][entry as usize],
            Self::Latin { entries, seed, .. } => {
                (shuffled(entry, entries, mix(mix(seed) ^ axis as u64)) * u64::from(values) / entries) as u32
            }
        }
    }
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

/// Where a random order of `count` items puts `item`. It needs no table: a Feistel network shuffles the next power of
/// two, and is applied until the result is below the count (Black and Rogaway, 2002).
fn shuffled(mut item: u64, count: u64, key: u64) -> u64 {
    let bits = count.next_power_of_two().trailing_zeros().max(4);
    let (low_bits, high_mask) = (bits / 2, (1 << (bits - bits / 2)) - 1);
    let low_mask = (1 << low_bits) - 1;
    loop {
        let (mut high, mut low) = (item >> low_bits, item & low_mask);
        for round in [0, 2] {
            high ^= mix(key ^ (low << 2 | round)) & high_mask;
            low ^= mix(key ^ (high << 2 | (round + 1))) & low_mask;
        }
        item = high << low_bits | low;
        if item < count {
            return item;
        }
    }
}
