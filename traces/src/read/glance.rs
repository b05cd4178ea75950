//! A look at lines from all through a plain file, which its first lines cannot give.

use std::io::{self, Read, Seek, SeekFrom};

use memchr::{memchr, memrchr};

use super::change_nights::may_come_twice;
use super::order::Disorder;
use super::parsed::Parsed;
use super::snapshot::{Cursor, Snapshot};
use crate::formats::Layout;

/// The places that are looked at.
const PLACES: u64 = 48;
const BYTES_AT_A_PLACE: u64 = 4096;
/// The bytes at the end, from which the format is found again.
const LAST_BYTES: u64 = 32 * 1024;

/// The whole lines among some `bytes` of `file` from `start`.
fn lines_at(file: &mut Cursor, start: u64, bytes: u64) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(bytes).read_to_end(&mut text)?;
    let ends = memchr(b'\n', &text).zip(memrchr(b'\n', &text));
    Ok(ends.map_or(Vec::new(), |(first, last)| text[first + 1..=last].to_vec()))
}

/// Whether the times at places all through the file are out of order, and its last lines.
pub(super) fn glance(snapshot: &Snapshot, layout: &Layout) -> io::Result<(bool, Vec<u8>)> {
    let (mut file, length, mut disorder) = (snapshot.bytes()?, snapshot.length, Disorder::default());
    for place in 0..PLACES {
        let text =
            lines_at(&mut file, length.saturating_sub(BYTES_AT_A_PLACE) / (PLACES - 1) * place, BYTES_AT_A_PLACE)?;
        let requests = Parsed::reusing(Vec::new(), None).with_lines(&text, layout, "").requests;
        // The newest of a few is not that of a slow request.
        let newest = requests.iter().map(|request| request.time).filter(|time| !time.is_nan()).reduce(f64::max);
        disorder.watch(newest.filter(|&time| !(layout.has_local_times && may_come_twice(time))).into_iter());
    }
    Ok((disorder.is_serious(), lines_at(&mut file, length.saturating_sub(LAST_BYTES), LAST_BYTES)?))
}
