//! Looking into a pipe without taking its first bytes from whoever reads it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Bytes, Source};

/// What has been read of each pipe, and the rest of it.
type Started = HashMap<PathBuf, (Vec<u8>, Bytes)>;

/// The pipes that have been looked into and not yet read. Its clones share one state.
#[derive(Clone, Default)]
pub struct Pipes(Arc<Mutex<Started>>);

impl Pipes {
    /// The first `bytes` of `source`, which [`open`](Self::open) gives again.
    pub fn peek(&self, source: &Source, bytes: u64) -> io::Result<Vec<u8>> {
        let (mut stream, mut head) = (self.open(source)?, Vec::new());
        stream.by_ref().take(bytes).read_to_end(&mut head)?;
        if source.is_stream() {
            // A terminal would wait for a second end.
            let rest = if (head.len() as u64) < bytes { Box::new(io::empty()) } else { stream };
            self.started().insert(source.path.clone(), (head.clone(), rest));
        }
        Ok(head)
    }

    /// The bytes of a file, a pipe or standard input, from the first.
    pub fn open(&self, source: &Source) -> io::Result<Box<dyn Read + Send>> {
        let started = self.started().remove(&source.path);
        Ok(match started {
            Some((head, rest)) => Box::new(Cursor::new(head).chain(rest)),
            None if source.is_standard_input() => Box::new(io::stdin()),
            None => Box::new(File::open(&source.path)?),
        })
    }

    fn started(&self) -> MutexGuard<'_, Started> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl std::fmt::Debug for Pipes {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_set().entries(self.started().keys()).finish()
    }
}

/// They are no option, so they make no options differ.
impl PartialEq for Pipes {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
