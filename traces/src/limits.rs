//! The largest inputs that the readers accept.

/// Bytes in one line. A longer line is skipped.
pub const LINE_BYTES: usize = 1 << 20;
/// Bytes in a line that comes before the format is known. A longer one may never end, and its file is refused.
pub(crate) const FIRST_LINE_BYTES: usize = 256 << 20;
/// Bytes of the headers of one member of a tar archive, its name included.
pub(crate) const TAR_HEADER_BYTES: u64 = 1 << 20;
/// Bytes of one object. A line that claims more is skipped.
pub const OBJECT_BYTES: u64 = cacheplan_sample::OBJECT_BYTES;
/// Requests that one line may stand for. A line that claims more is skipped.
pub const COUNT: u64 = 10_000_000;
/// Seconds from a log's first request to its last: a hundred years. A longer span shows that its times were misread.
pub const SPAN_SECONDS: f64 = 36_525.0 * 86_400.0;
/// The least share of the requests that a sampled log may have.
pub const LEAST_REQUEST_SHARE: f64 = 1e-9;
/// Requests that a sample keeps.
pub const KEPT_REQUESTS: usize = 2_000_000_000;
/// Distinct hosts that keep their names while a log is read. Later ones go by [`OTHER`](crate::OTHER).
pub const HOSTS: usize = 65_000;
/// Files in one reading.
pub const FILES: usize = 1_000_000;
/// Sites that one reading may keep apart.
pub const SITES: usize = 1000;
/// Objects that are measured.
pub const TRACKED_OBJECTS: usize = 16_000_000;
/// Cache sizes in one curve.
pub const SIZES: usize = 200;
/// Archives inside each other, the outermost included. A deeper one is left out with a warning.
pub const ARCHIVE_DEPTH: usize = 3;
/// The bytes of a slice.
pub const SLICE_BYTES: std::ops::RangeInclusive<u64> = 1 << 12..=1 << 30;
/// Slices of one response. A longer one counts as a whole object.
pub const SLICES: u64 = 1 << 17;

/// What stands for the rest of a line that is too long.
pub(crate) const CUT_MARK: &[u8] = b"\0...\n";

/// Whether `line` is above [`LINE_BYTES`], or was before it was cut.
#[inline]
pub(crate) fn is_too_long(line: &[u8]) -> bool {
    line.len() > LINE_BYTES || line.ends_with(CUT_MARK.trim_ascii_end())
}
