//! A sample as a Parquet file: a row for each request, and the rest in its metadata. `docs/samples.md` has the format.

#[cfg(feature = "parquet")]
mod columns;
#[cfg(feature = "parquet")]
mod file;

use std::collections::BTreeMap;

#[cfg(feature = "parquet")]
pub use file::{Rows, write};
use serde::{Deserialize, Serialize};

use crate::sample::LeftOut;
use crate::tally::Tally;

/// The bytes with which a Parquet file starts: its mark, which a log from Paris may have too, and then a field's header.
pub const MAGIC: &[u8] = b"PAR1\x15";

/// What a file has beside its rows. `F` is what the reading of its logs found.
#[derive(Serialize, Deserialize)]
pub struct Header<F> {
    threshold: Option<u64>,
    step_minutes: i64,
    left_out: BTreeMap<String, Tally>,
    /// The facts about its logs.
    pub logs: F,
}

impl<F> Header<F> {
    /// The counts of the requests that have no rows, and the minutes in a step of their timelines.
    pub fn left_out(&self) -> (impl Iterator<Item = &Tally>, i64) {
        (self.left_out.values(), self.step_minutes)
    }

    /// Takes the requests that have no rows, and the names of their hosts.
    pub fn take_left_out(&mut self) -> (LeftOut, Vec<String>) {
        let (hosts, counts) = std::mem::take(&mut self.left_out).into_iter().unzip();
        (LeftOut { threshold: self.threshold, counts, minutes: self.step_minutes }, hosts)
    }
}

/// Where the bytes of a file are.
pub enum Stored {
    /// On a disk, from which only a few rows are read at a time.
    File(std::fs::File),
    /// In memory, since they came through a pipe or were compressed.
    Memory(Vec<u8>),
}

#[cfg(not(feature = "parquet"))]
pub use without_parquet::{Rows, write};

#[cfg(not(feature = "parquet"))]
#[expect(missing_docs, reason = "they stand in for those of `file`")]
mod without_parquet {
    use std::io;

    use super::{Header, Stored};
    use crate::{Request, Sample};

    const LACK: &str = "Parquet files, such as samples, need the feature `parquet`";

    pub enum Rows {}

    impl Rows {
        pub fn open<F>(_: Stored) -> io::Result<(Header<F>, Self)> {
            Err(io::Error::other(LACK))
        }

        pub fn read(&mut self, _: &mut Vec<Request>, _: &mut dyn FnMut(&str) -> u16) -> io::Result<bool> {
            match *self {}
        }
    }

    pub fn write<F>(_: &Sample, _: F, _: impl io::Write) -> io::Result<()> {
        Err(io::Error::other(LACK))
    }
}
