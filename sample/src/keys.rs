//! The hashes that stand for objects.

use siphasher::{sip, sip128};

/// Scrambles `value` one to one (the finaliser of SplitMix64).
#[inline]
pub fn scramble(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ (value >> 31)
}

/// A secret, without which nobody can tell whether a key is that of a guessed URL.
///
/// It keys SipHash, since a fast hash's seed can be worked out from one known URL.
#[derive(Clone, Copy)]
pub struct Salt(sip::SipHasher24);

impl Salt {
    /// The salt that `text` stands for.
    pub fn new(text: &str) -> Self {
        let hash = sip128::SipHasher24::new().hash(text.as_bytes());
        Self(sip::SipHasher24::new_with_keys(hash.h1, hash.h2))
    }

    /// `key` under this salt.
    #[inline]
    pub fn apply(&self, key: u64) -> u64 {
        self.0.hash(&key.to_le_bytes())
    }

    /// What tells it from other salts, and does not give it away.
    pub fn fingerprint(&self) -> u64 {
        self.0.hash(b"fingerprint")
    }
}
