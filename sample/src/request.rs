//! One request of a log.

/// The bytes of the largest object that a request may be for.
pub const OBJECT_BYTES: u64 = 1 << 44;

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
    /// Sent to the origin, and not to be stored.
    Passed,
    /// Answered by the proxy itself, as a denial or a redirect is.
    Generated,
}

impl CacheStatus {
    /// By their numbers.
    pub(crate) const ALL: [Self; 7] =
        [Self::Unknown, Self::Hit, Self::Revalidated, Self::Miss, Self::Changed, Self::Passed, Self::Generated];

    /// Whether the body came from the cache.
    pub fn is_hit(self) -> bool {
        matches!(self, Self::Hit | Self::Revalidated)
    }
}

/// Who had to work for a request's answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnsweredBy {
    /// The log does not show it.
    #[default]
    Unknown,
    /// The cache, with no word to the origin. Varnish logs a request that waited for another's fetch so too.
    Cache,
    /// The origin, if only to say that a copy was still good.
    Origin,
    /// The proxy itself, with a denial, a redirect or an error of its own.
    Proxy,
}

/// One request of a log or, where byte ranges are logged, one slice of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    /// Seconds since 1970, or a counter in a trace that has no clock. It may step back a little.
    pub time: f64,
    /// A well-mixed hash of the site's name, the target and the slice, which stands for the object.
    pub key: u64,
    /// The object's bytes, as far as this request shows them. An object's size is the largest logged for it so far.
    pub size: u64,
    /// Whether it is a GET answered 200, 206 or 304 that the log does not mark as not to be stored.
    pub cacheable: bool,
    /// What the server did with it.
    pub cache_status: CacheStatus,
    #[doc(hidden)]
    pub host: u16,
    #[doc(hidden)]
    pub marks: Marks,
    /// What the origin took.
    #[doc(hidden)]
    pub delay: Delay,
    #[doc(hidden)]
    pub elapsed: Delay,
    #[doc(hidden)]
    pub lifetime: Lifetime,
    /// The bytes sent, or [`ALL_SENT`].
    #[doc(hidden)]
    pub sent: u32,
}

/// Stands for as many bytes sent as the request's size.
pub const ALL_SENT: u32 = u32::MAX;

impl Request {
    /// A cacheable request for a whole object, of which nothing else is known.
    #[inline]
    #[doc(hidden)]
    pub fn new(time: f64, key: u64, size: u64, host: u16) -> Self {
        Self {
            time,
            key,
            size,
            cacheable: true,
            cache_status: CacheStatus::Unknown,
            host,
            marks: Marks::default(),
            delay: Delay::NONE,
            elapsed: Delay::NONE,
            lifetime: Lifetime::NONE,
            sent: ALL_SENT,
        }
    }

    /// Whether a tally has nothing to count of it but its time, size and cacheability.
    #[inline(always)]
    #[doc(hidden)]
    pub fn is_bare(&self) -> bool {
        let has_no_times = self.delay.0 & self.elapsed.0 & self.lifetime.0 == u16::MAX;
        has_no_times && self.marks.0 & Marks::COUNTED | self.cache_status as u16 == 0 && self.sent == ALL_SENT
    }

    /// The position of its site in `Reader::hosts`.
    #[inline]
    pub fn host(&self) -> usize {
        usize::from(self.host)
    }

    /// Whether its own line names its host, and not its file.
    #[inline(always)]
    #[doc(hidden)]
    pub fn has_logged_host(&self) -> bool {
        self.marks.0 & Marks::HOST != 0
    }

    /// The hash that decides whether a sample keeps it. A logged host is part of it, or a path that thousands of hosts
    /// have would be in or out for them all. A name that only a file gives is not, so renaming the file changes nothing.
    #[inline(always)]
    #[doc(hidden)]
    pub fn lot(&self, host_hashes: &[u64]) -> u64 {
        self.key ^ if self.has_logged_host() { host_hashes[self.host()] } else { 0 }
    }

    /// Whether the answer was a 200, whose size is that of the object's current version.
    #[inline(always)]
    #[doc(hidden)]
    pub fn is_whole(&self) -> bool {
        self.marks.0 & Marks::NOT_WHOLE == 0
    }

    /// Whether the log shows that it or its response had a cookie.
    #[inline]
    #[doc(hidden)]
    pub fn has_cookie(&self) -> bool {
        self.marks.0 & Marks::COOKIE != 0
    }

    /// Whether its agent says that it is a crawler.
    #[inline]
    #[doc(hidden)]
    pub fn is_from_crawler(&self) -> bool {
        self.marks.0 & Marks::CRAWLER != 0
    }

    /// What its own line shows to keep it out of any cache.
    #[inline]
    #[doc(hidden)]
    pub fn bar(&self) -> Option<Bar> {
        [None, Some(Bar::Method), Some(Bar::Status), Some(Bar::NoStore)][usize::from((self.marks.0 / Marks::BAR) & 3)]
    }

    /// Whether it is a line whose cache status is not a hit.
    #[inline(always)]
    pub(crate) fn is_logged_miss(&self) -> bool {
        self.cache_status != CacheStatus::Unknown && !self.cache_status.is_hit() && !self.is_further_slice()
    }

    /// Who answered it.
    #[inline]
    pub fn answered_by(&self) -> AnsweredBy {
        [AnsweredBy::Unknown, AnsweredBy::Cache, AnsweredBy::Origin, AnsweredBy::Proxy][usize::from(self.marks.0 & 3)]
    }

    /// Whether it is uncacheable, and yet the log shows that it did not reach the origin: a denial,
    /// a redirect at the edge, or an error page from the cache.
    #[inline]
    pub fn is_local(&self) -> bool {
        !self.cacheable && matches!(self.answered_by(), AnsweredBy::Cache | AnsweredBy::Proxy)
    }

    /// Whether it was answered with a 5xx, by the origin or by the proxy itself.
    #[inline]
    pub fn is_server_error(&self) -> bool {
        self.marks.0 & Marks::ERROR != 0
    }

    /// The seconds that the origin took, to within 0.2%: the upstream time, or else the total time.
    ///
    /// Only a request that the log shows to have gone to the origin has one. A WebSocket, a tunnel,
    /// a request that the client gave up and a request for several slices have none.
    #[inline]
    pub fn origin_time(&self) -> Option<f32> {
        self.delay.seconds()
    }

    /// The seconds that the whole request took, hit or not, to within 0.2%. A WebSocket, a tunnel
    /// and a request for several slices have none.
    #[inline]
    pub fn total_time(&self) -> Option<f32> {
        self.elapsed.seconds()
    }

    /// The seconds for which the response may be served, from a logged `max-age` or TTL.
    #[inline]
    pub fn lifetime(&self) -> Option<f64> {
        self.lifetime.seconds()
    }

    /// The bytes that the client got, which for a range or a 304 are fewer than the object's.
    #[inline]
    pub fn bytes_sent(&self) -> u64 {
        if self.sent == ALL_SENT { self.size } else { u64::from(self.sent) }
    }

    /// Whether its object is a slice of a URL, of up to `Summary::slice_bytes`.
    #[inline]
    pub fn is_slice(&self) -> bool {
        self.marks.0 & Marks::SLICE != 0
    }

    /// Whether it is a further slice of the request before it, and so no line of the log.
    #[inline]
    pub fn is_further_slice(&self) -> bool {
        self.marks.0 & Marks::FURTHER != 0
    }
}

/// The bytes of a request in a temporary file. A saved sample's checksum is of these, so their layout must stay.
pub const RECORD_BYTES: usize = 40;

impl Request {
    #[doc(hidden)]
    #[inline]
    pub fn to_record(self) -> [u8; RECORD_BYTES] {
        let flags = self.marks.0 << 8
            | (self.marks.0 / Marks::BAR) << 6
            | (self.cache_status as u16) << 2
            | u16::from(self.is_whole()) << 1
            | u16::from(self.cacheable);
        let halves = [self.host, flags, self.delay.0, self.elapsed.0];
        let small = halves.iter().rev().fold(0, |word, &half| word << 16 | u64::from(half));
        let words =
            [self.time.to_bits(), self.key, self.size, small, u64::from(self.sent) << 16 | u64::from(self.lifetime.0)];
        std::array::from_fn(|index| words[index / 8].to_le_bytes()[index % 8])
    }

    #[doc(hidden)]
    pub fn from_record(record: &[u8; RECORD_BYTES]) -> Self {
        let [time, key, size, small, last] =
            std::array::from_fn(|index| u64::from_le_bytes(record.as_chunks().0[index]));
        let [host, flags, delay, elapsed] = std::array::from_fn(|index| (small >> (16 * index)) as u16);
        Self {
            time: f64::from_bits(time),
            key,
            size,
            cacheable: flags & 1 != 0,
            cache_status: CacheStatus::ALL.get(usize::from(flags >> 2 & 15)).copied().unwrap_or_default(),
            host,
            marks: Marks((flags >> 8) | ((!flags >> 1 & 1) * Marks::NOT_WHOLE) | ((flags >> 6 & 3) * Marks::BAR)),
            delay: Delay(delay),
            elapsed: Delay(elapsed),
            lifetime: Lifetime(last as u16),
            sent: (last >> 16) as u32,
        }
    }
}

/// Why no cache may store a response, whatever its settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Bar {
    /// It answers no GET.
    Method = 1,
    /// It is no 200, 206 or 304.
    Status,
    /// Its `Cache-Control` forbids that.
    NoStore,
}

/// A request's [`AnsweredBy`] in the lowest two bits, and its flags.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[doc(hidden)]
pub struct Marks(pub u16);

impl Marks {
    pub const SLICE: u16 = 4;
    pub const FURTHER: u16 = 8;
    pub const HOST: u16 = 16;
    pub const ERROR: u16 = 32;
    pub const COOKIE: u16 = 64;
    pub const CRAWLER: u16 = 128;
    pub const NOT_WHOLE: u16 = 256;
    /// The unit of the two bits that hold a [`Bar`].
    pub const BAR: u16 = 512;
    /// Those that tell why a request missed.
    pub const REASONS: u16 = Self::COOKIE | Self::CRAWLER | (3 * Self::BAR);
    const COUNTED: u16 = 3 | Self::SLICE | Self::FURTHER | Self::ERROR;
}

/// Seconds to within 0.2%, or none. It has 16 bits to keep a request small.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Delay(pub u16);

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

/// A count of seconds, minutes, hours or days in 16 bits, so that the usual lifetimes are exact.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Lifetime(pub u16);

impl Default for Lifetime {
    fn default() -> Self {
        Self::NONE
    }
}

impl Lifetime {
    pub const NONE: Self = Self(u16::MAX);
    const UNITS: [f64; 4] = [1.0, 60.0, 3600.0, 86_400.0];
    const MOST: u16 = (1 << 14) - 2;

    pub fn new(seconds: Option<f64>) -> Self {
        let Some(seconds) = seconds else { return Self::NONE };
        let unit = Self::UNITS.iter().position(|unit| seconds / unit <= f64::from(Self::MOST)).unwrap_or(3);
        Self((unit as u16) << 14 | ((seconds / Self::UNITS[unit]).round() as u16).min(Self::MOST))
    }

    #[inline]
    pub fn seconds(self) -> Option<f64> {
        (self != Self::NONE).then(|| f64::from(self.0 & 0x3FFF) * Self::UNITS[usize::from(self.0 >> 14)])
    }
}
