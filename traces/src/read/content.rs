//! What a file turns out to hold.

use cacheplan_sample::saved::Stored;

use super::Bytes;
use super::archive::Members;

pub(super) enum Content {
    Log(Stream),
    Archive(Members),
    Sample(Stored),
}

/// A log's bytes.
pub(super) struct Stream {
    pub bytes: Bytes,
    /// Whether they are libCacheSim's oracleGeneral records, and not lines that end in a line feed.
    pub has_records: bool,
    pub is_compressed: bool,
    /// Whether they are those of a file, as they stand there.
    pub is_plain: bool,
    /// The format that they were made from, if it is not text.
    pub container: Option<&'static str>,
}

impl Stream {
    pub fn new(bytes: Bytes) -> Self {
        Self { bytes, has_records: false, is_compressed: false, is_plain: false, container: None }
    }
}
