//! One request of a log.

/// What the server that wrote the log did with a request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CacheStatus {
    /// The log does not say.
    #[default]
    Unknown,
    /// Answered from the cache.
    Hit,
    /// Answered from the cache, after the origin said that the copy was still good.
    Revalidated,
    /// Fetched from the origin.
    Miss,
    /// Fetched again, because the origin had a newer version.
    Changed,
    /// Sent to the origin without a look in the cache.
    Passed,
}

impl CacheStatus {
    /// From the words of nginx, Varnish, Squid, CloudFront, Cloudflare and Fastly, in any letter case.
    pub(crate) fn parse(text: &[u8]) -> Self {
        const WORDS: [(&str, CacheStatus); 15] = [
            ("pass", CacheStatus::Passed),
            ("pipe", CacheStatus::Passed),
            ("dynamic", CacheStatus::Passed),
            ("unmodified", CacheStatus::Revalidated),
            ("revalidated", CacheStatus::Revalidated),
            ("refreshhit", CacheStatus::Revalidated),
            ("refresh_hit", CacheStatus::Revalidated),
            ("refresh_modified", CacheStatus::Changed),
            ("tcp_refresh_miss", CacheStatus::Changed),
            ("refresh_fail_old", CacheStatus::Hit),
            ("miss", CacheStatus::Miss),
            ("expired", CacheStatus::Miss),
            ("hit", CacheStatus::Hit),
            ("stale", CacheStatus::Hit),
            ("updating", CacheStatus::Hit),
        ];
        // Of a chain of caches, the last is the one that wrote the log.
        let text = text.rsplit(|&byte| byte == b',').next().unwrap_or_default();
        let has = |word: &str| text.windows(word.len()).any(|part| part.eq_ignore_ascii_case(word.as_bytes()));
        match text {
            b"" => Self::Unknown,
            b"HIT" | b"hit" | b"Hit" | b"TCP_HIT" | b"TCP_MEM_HIT" => Self::Hit,
            b"MISS" | b"miss" | b"Miss" | b"TCP_MISS" => Self::Miss,
            _ => WORDS.iter().find(|(word, _)| has(word)).map_or(Self::Unknown, |(_, status)| *status),
        }
    }

    /// Whether the body came from the cache.
    pub fn is_hit(self) -> bool {
        matches!(self, Self::Hit | Self::Revalidated)
    }
}

/// One request of a log.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    /// Seconds since 1970, or a counter in a trace that has no clock. It may step back a little.
    pub time: f64,
    /// A well-mixed hash of the site's name and the target, which stands for the object.
    pub key: u64,
    /// The bytes logged for this request. An object's size is the largest logged for it so far.
    pub size: u64,
    /// Whether it is a GET answered 200, 206 or 304 that the server did not pass.
    pub cacheable: bool,
    /// What the server did with it.
    pub cache_status: CacheStatus,
    pub(crate) host: u16,
    /// Whether the answer was a 200, whose size is that of the object's current version.
    pub(crate) is_whole: bool,
    /// What the origin, or else the whole request, took.
    pub(crate) delay: Delay,
}

/// Seconds to within 0.2%, or none. It has 16 bits so that two requests fill a cache line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Delay(u16);

impl Delay {
    pub const NONE: Self = Self(u16::MAX);
    /// The bits of an f32 that are left out, beside its sign.
    const DROPPED: u32 = 15;

    #[inline]
    pub fn new(seconds: Option<f32>) -> Self {
        let rounded = |seconds: f32| (seconds.abs().to_bits() + (1 << (Self::DROPPED - 1))) >> Self::DROPPED;
        seconds.map_or(Self::NONE, |seconds| Self(rounded(seconds) as u16))
    }

    #[inline]
    pub fn seconds(self) -> Option<f32> {
        (self != Self::NONE).then(|| f32::from_bits(u32::from(self.0) << Self::DROPPED))
    }
}

impl Request {
    /// The position of its site in [`Reader::hosts`](crate::Reader::hosts).
    #[inline]
    pub fn host(&self) -> usize {
        usize::from(self.host)
    }
}

/// Scrambles `value` one to one (the finaliser of SplitMix64).
#[inline]
pub(crate) fn scramble(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ (value >> 31)
}
