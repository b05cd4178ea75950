//! The columns of a saved sample, and how each is taken from a request and put back.

use crate::request::{ALL_SENT, CacheStatus, Delay, Lifetime, Marks, OBJECT_BYTES, Request};

/// What a column holds. In memory every value is 64 bits.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// The bits of an f64 that is at most this far from 0.
    Seconds(f64),
    Bytes,
    Key,
    Flag,
    /// A position in this list. Null stands for the first, which means "unknown".
    Word(&'static [&'static str]),
    /// A position in the list of hosts.
    Site,
}

pub(super) struct Column {
    pub name: &'static str,
    pub kind: Kind,
    pub is_required: bool,
    pub get: fn(&Request) -> Option<u64>,
    /// Changes a request of which nothing is known.
    pub set: fn(&mut Request, u64),
}

impl Kind {
    /// Whether a request may have this `value`.
    pub fn allows(self, value: u64) -> bool {
        match self {
            Self::Seconds(most) => f64::from_bits(value).abs() <= most,
            Self::Bytes => value <= OBJECT_BYTES,
            Self::Word(words) => (value as usize) < words.len(),
            Self::Key | Self::Flag | Self::Site => true,
        }
    }
}

const STATUSES: [&str; 7] = ["", "hit", "revalidated", "miss", "changed", "passed", "generated"];
const ANSWERERS: [&str; 4] = ["", "cache", "origin", "proxy"];
const BARS: [&str; 4] = ["", "method", "status", "no_store"];
const DURATION: Kind = Kind::Seconds(f32::MAX as f64);

fn delay(bits: u64) -> Delay {
    Delay::new(Some(f64::from_bits(bits) as f32))
}

macro_rules! columns {
    ($($name:literal: $kind:expr, $is_required:literal, $get:expr, $set:expr;)*) => {
        [$(Column { name: $name, kind: $kind, is_required: $is_required, get: $get, set: $set }),*]
    };
}

/// Every file has the first so many columns.
pub(super) const FIRST_COLUMNS: usize = 15;

/// A later version may add columns, which must not be required.
pub(super) const COLUMNS: [Column; 19] = columns! {
    "time": Kind::Seconds(f64::MAX), true,
        |request| Some(request.time.to_bits()),
        |request, bits| request.time = f64::from_bits(bits);
    "site": Kind::Site, true,
        |request| Some(request.host.into()),
        |request, host| request.host = host as u16;
    "site_is_logged": Kind::Flag, true,
        |request| Some(request.has_logged_host().into()),
        |request, flag| request.marks.0 |= flag as u16 * Marks::HOST;
    "key": Kind::Key, true,
        |request| Some(request.key),
        |request, key| request.key = key;
    "size": Kind::Bytes, true,
        |request| Some(request.size),
        |request, size| request.size = size;
    "bytes_sent": Kind::Bytes, false,
        |request| (request.sent != ALL_SENT).then_some(request.sent.into()),
        |request, sent| request.sent = sent as u32;
    "cacheable": Kind::Flag, true,
        |request| Some(request.cacheable.into()),
        |request, flag| request.cacheable = flag != 0;
    "whole": Kind::Flag, true,
        |request| Some(request.is_whole().into()),
        |request, flag| request.marks.0 |= (1 - flag as u16) * Marks::NOT_WHOLE;
    "slice": Kind::Flag, true,
        |request| Some(request.is_slice().into()),
        |request, flag| request.marks.0 |= flag as u16 * Marks::SLICE;
    "further_slice": Kind::Flag, true,
        |request| Some(request.is_further_slice().into()),
        |request, flag| request.marks.0 |= flag as u16 * Marks::FURTHER;
    "lifetime": Kind::Seconds(f64::MAX), false,
        |request| request.lifetime().map(f64::to_bits),
        |request, bits| request.lifetime = Lifetime::new(Some(f64::from_bits(bits)));
    "cache_status": Kind::Word(&STATUSES), false,
        |request| Some(request.cache_status as u64).filter(|&status| status > 0),
        |request, status| request.cache_status = CacheStatus::ALL[status as usize];
    "answered_by": Kind::Word(&ANSWERERS), false,
        |request| Some(request.answered_by() as u64).filter(|&answerer| answerer > 0),
        |request, answerer| request.marks.0 |= answerer as u16;
    "origin_time": DURATION, false,
        |request| request.origin_time().map(|seconds| f64::from(seconds).to_bits()),
        |request, bits| request.delay = delay(bits);
    "total_time": DURATION, false,
        |request| request.total_time().map(|seconds| f64::from(seconds).to_bits()),
        |request, bits| request.elapsed = delay(bits);
    "server_error": Kind::Flag, false,
        |request| Some(request.is_server_error().into()),
        |request, flag| request.marks.0 |= flag as u16 * Marks::ERROR;
    "cookie": Kind::Flag, false,
        |request| Some(request.has_cookie().into()),
        |request, flag| request.marks.0 |= flag as u16 * Marks::COOKIE;
    "crawler": Kind::Flag, false,
        |request| Some(request.is_from_crawler().into()),
        |request, flag| request.marks.0 |= flag as u16 * Marks::CRAWLER;
    "barred_by": Kind::Word(&BARS), false,
        |request| request.bar().map(|bar| bar as u64),
        |request, bar| request.marks.0 |= bar as u16 * Marks::BAR;
};
