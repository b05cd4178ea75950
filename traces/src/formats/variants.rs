//! Which of a URL's stored responses a request got, where `Vary` makes several.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::column::{Place, name_hash};
use super::fields::is_nothing;
use super::splitter::Splitter;

/// Further headers are not told apart.
pub const MOST_HEADERS: usize = 8;

/// The [`name_hash`] of each header that a `Vary` lists.
pub fn listed(vary: &[u8]) -> impl Iterator<Item = u64> {
    vary.split(|&byte| byte == b',').map(|name| name_hash(0, name))
}

/// Where the lines show their variants.
#[derive(Clone, Default)]
pub struct Variants {
    /// The response's `Vary`. Without it, every header counts on every line.
    pub vary: Option<Place>,
    /// The [`name_hash`] of a header, and the place that shows how it was answered.
    pub headers: Vec<(u64, Place)>,
}

impl Variants {
    /// A hash of the variant of `line`, which is 0 for the plain one.
    pub fn of(&self, line: &[u8], splitter: &Splitter) -> u64 {
        let (mut hashes, mut counts) = ([0; MOST_HEADERS], [self.vary.is_none(); MOST_HEADERS]);
        splitter.split_without_names(line, &mut |place, _, text| {
            for ((&(header, own), hash), counts) in self.headers.iter().zip(&mut hashes).zip(&mut counts) {
                if place == own && !is_nothing(text) && text != b"identity" {
                    *hash = xxh3_64_with_seed(text, header ^ *hash);
                }
                *counts |= Some(place) == self.vary && listed(text).any(|name| name == header);
            }
        });
        hashes.into_iter().zip(counts).filter(|(_, counts)| *counts).fold(0, |all, (hash, _)| all ^ hash)
    }
}
