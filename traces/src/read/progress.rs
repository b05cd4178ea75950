//! Watching and stopping a reading from another thread.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// How far a reading has come, and a way to stop it. Its clones share one state.
///
/// ```
/// use cacheplan_traces::{Error, Progress, ReadOptions, Reader, Source};
///
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("shop.tr");
/// # std::fs::write(&path, "0 logo 600\n")?;
/// let (progress, mut options) = (Progress::default(), ReadOptions::default());
/// options.progress = Some(progress.clone());
/// let mut reader = Reader::open(&[Source::new(&path)], &options)?;
/// assert_eq!(progress.total_bytes(), Some(11));
///
/// progress.cancel();
/// assert!(matches!(reader.next_batch(), Err(Error::Cancelled)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<State>);

#[derive(Debug, Default)]
struct State {
    bytes_read: AtomicU64,
    /// Zero while it is unknown.
    total_bytes: AtomicU64,
    requests: AtomicU64,
    is_cancelled: AtomicBool,
}

impl PartialEq for Progress {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Progress {
    /// The bytes read so far, as they are stored. Each [`Reader`](crate::Reader) starts again from 0.
    pub fn bytes_read(&self) -> u64 {
        self.0.bytes_read.load(Relaxed)
    }

    /// The bytes of all the files; `None` until they are found, and if one is a pipe.
    pub fn total_bytes(&self) -> Option<u64> {
        Some(self.0.total_bytes.load(Relaxed)).filter(|&bytes| bytes > 0)
    }

    /// The requests handed over so far.
    pub fn requests(&self) -> u64 {
        self.0.requests.load(Relaxed)
    }

    /// Makes the reading, and whatever runs on it, end with [`Error::Cancelled`](crate::Error::Cancelled).
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Relaxed);
    }

    /// Whether it was cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Relaxed)
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<(), crate::Error> {
        if self.is_cancelled() { Err(crate::Error::Cancelled) } else { Ok(()) }
    }

    pub(super) fn restart(&self) {
        [&self.0.bytes_read, &self.0.total_bytes, &self.0.requests].iter().for_each(|count| count.store(0, Relaxed));
    }

    pub(super) fn expect(&self, total_bytes: Option<u64>) {
        self.0.total_bytes.store(total_bytes.unwrap_or(0), Relaxed);
    }

    pub(super) fn add_requests(&self, requests: usize) {
        self.0.requests.fetch_add(requests as u64, Relaxed);
    }

    /// `stream`, with its bytes counted as read.
    pub(super) fn counting<R>(&self, stream: R) -> Counted<R> {
        Counted { stream, progress: self.clone() }
    }
}

pub(super) struct Counted<R> {
    stream: R,
    progress: Progress,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.progress.is_cancelled() {
            return Err(io::Error::other("cancelled"));
        }
        let count = self.stream.read(buffer)?;
        self.progress.0.bytes_read.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}

impl<R: Seek> Seek for Counted<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.stream.seek(to)
    }
}
