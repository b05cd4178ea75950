//! Host names, and the small numbers that stand for them.

use xxhash_rust::xxh3::xxh3_64;

use crate::hashed::ByHash;
use crate::{OTHER, limits};

/// DNS allows no longer name.
const LONGEST_HOST: usize = 253;

/// Two to this power of spellings are remembered as they stand.
const RECENT_BITS: u32 = 8;

/// The position of a host's name.
pub(super) type Host = u16;

/// A spelling of 8 to 32 bytes: its length, and words that cover it.
#[derive(Clone, Copy)]
struct Spelling([u64; 5]);

impl Spelling {
    #[inline(always)]
    fn of(text: &[u8]) -> Option<Self> {
        let last = text.len().checked_sub(8).filter(|&last| last <= 24)?;
        let word = |start: usize| text[start..].first_chunk().map(|word| u64::from_le_bytes(*word));
        Some(Self([last as u64, word(0)?, word(last.min(8))?, word(last.min(16))?, word(last)?]))
    }

    #[inline(always)]
    fn place(self) -> usize {
        let [_, first, second, _, last] = self.0;
        let mixed = (first ^ second.rotate_left(19) ^ last.rotate_left(41)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (mixed >> (u64::BITS - RECENT_BITS)) as usize
    }

    /// With no branch for each word.
    #[inline(always)]
    fn is(self, other: Self) -> bool {
        self.0.into_iter().zip(other.0).fold(0, |differs, (own, other)| differs | (own ^ other)) == 0
    }
}

/// Site names in the order in which they were first seen.
#[derive(Default)]
pub(super) struct Hosts {
    pub names: Vec<String>,
    /// The hash of each.
    pub hashes: Vec<u64>,
    by_name: ByHash<Host>,
    by_spelling: ByHash<Host>,
    /// Quicker than that map, whose lookup every line's key would wait for. Empty until it is used.
    recent: Vec<Option<(Spelling, Host)>>,
}

impl Hosts {
    pub fn named(&mut self, name: &str) -> Host {
        let hash = xxh3_64(name.as_bytes());
        match self.by_name.get(&hash) {
            Some(&host) => host,
            None if self.names.len() >= limits::HOSTS && name != OTHER => self.named(OTHER),
            None => {
                self.by_name.insert(hash, self.names.len() as Host);
                self.names.push(name.to_owned());
                self.hashes.push(hash);
                self.names.len() as Host - 1
            }
        }
    }

    /// The same, with a mask for its keys. That keeps apart the objects of hosts which are past the limit.
    pub fn named_with_mask(&mut self, name: &str) -> (Host, u64) {
        let host = self.named(name);
        (host, self.hashes[usize::from(host)] ^ xxh3_64(name.as_bytes()))
    }

    /// The site of a host as a log spells it, or `default` if that is no name.
    #[inline(always)]
    pub fn spelled(&mut self, spelling: &[u8], default: &str) -> Host {
        if let Some(words) = Spelling::of(spelling)
            && let Some(&Some((known, host))) = self.recent.get(words.place())
            && known.is(words)
        {
            return host;
        }
        self.recall(spelling, default)
    }

    #[inline(never)]
    fn recall(&mut self, spelling: &[u8], default: &str) -> Host {
        let hash = xxh3_64(spelling);
        let host = self.by_spelling.get(&hash).copied().unwrap_or_else(|| self.learn(spelling, hash, default));
        if let Some(words) = Spelling::of(spelling) {
            self.recent.resize(1 << RECENT_BITS, None);
            self.recent[words.place()] = Some((words, host));
        }
        host
    }

    #[cold]
    fn learn(&mut self, spelling: &[u8], hash: u64, default: &str) -> Host {
        let name = site_name(spelling);
        let host = self.named(if name.is_empty() || name == "-" { default } else { &name });
        self.by_spelling.insert(hash, host);
        host
    }
}

/// In lower case, without a user, a port or a final dot.
fn site_name(spelling: &[u8]) -> String {
    // Bytes that are not UTF-8 are escaped, so that two such names stay apart.
    let parts = spelling[..spelling.len().min(LONGEST_HOST)].utf8_chunks();
    let text: String =
        parts.map(|part| format!("{}{}", part.valid().to_lowercase(), part.invalid().escape_ascii())).collect();
    // Traefik's routers are named `name@provider`.
    let is_router = |(_, provider): (&str, &str)| !provider.contains(['.', ':']) && provider != "localhost";
    let host =
        if text.split_once('@').is_some_and(is_router) { &text } else { text.rsplit('@').next().unwrap_or_default() };
    let host = match host.rsplit_once(':') {
        // A bare IPv6 address has colons and no port.
        Some((name, port))
            if port.bytes().all(|byte| byte.is_ascii_digit()) && (name.ends_with(']') || !name.contains(':')) =>
        {
            name
        }
        _ => host,
    };
    host.trim().trim_end_matches('.').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_in_one_byte_or_in_length_stay_apart() {
        let with_one_b =
            |length| (0..=length).map(move |b| (0..length).map(|at| if at == b { 'b' } else { 'a' }).collect());
        let (names, mut hosts): (Vec<String>, _) = ((1..40).flat_map(with_one_b).collect(), Hosts::default());
        for name in names.iter().chain(&names) {
            let host = hosts.spelled(name.as_bytes(), "default");
            assert_eq!(&hosts.names[usize::from(host)], name);
        }
    }
}
