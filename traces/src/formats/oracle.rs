//! libCacheSim's oracleGeneral traces: little-endian records with no header.

pub const RECORD_BYTES: usize = 24;

pub struct Record {
    pub time: u32,
    pub id: u64,
    pub size: u32,
    /// The position of the object's next request; −1 or the largest value for none.
    next: i64,
}

#[inline]
pub fn parse(bytes: &[u8; RECORD_BYTES]) -> Record {
    fn field<const BYTES: usize>(bytes: &[u8; RECORD_BYTES], start: usize) -> [u8; BYTES] {
        bytes[start..].first_chunk().copied().unwrap_or([0; BYTES])
    }
    Record {
        time: u32::from_le_bytes(field(bytes, 0)),
        id: u64::from_le_bytes(field(bytes, 4)),
        size: u32::from_le_bytes(field(bytes, 12)),
        next: i64::from_le_bytes(field(bytes, 16)),
    }
}

/// Whether a file that starts with `head` is such a trace. It has no magic number, but text and
/// other binary files fail these checks within a few records.
pub fn is_plausible(head: &[u8]) -> bool {
    const DAY: u32 = 86_400;
    let records: Vec<Record> = head.as_chunks().0.iter().map(parse).collect();
    let steps_back = records.windows(2).filter(|pair| pair[1].time < pair[0].time.saturating_sub(DAY)).count();
    let sized = records.iter().filter(|record| record.size > 0).count();
    records.iter().all(|record| (-2..1 << 44).contains(&record.next) || record.next == i64::MAX)
        && steps_back * 20 <= records.len()
        && sized * 4 > records.len()
}
