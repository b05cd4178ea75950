//! A file as it was when a reading began. A live log grows, and may be rotated or truncated at any time.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use xxhash_rust::xxh3::xxh3_64;

/// So many of a file's first bytes tell whether it is still the same.
const HEAD_BYTES: u64 = 4096;

#[derive(Clone, Debug)]
pub(super) struct Snapshot {
    path: PathBuf,
    /// An open file stays the same, whatever becomes of its name.
    open: Option<Arc<Mutex<File>>>,
    pub length: u64,
    head: u64,
}

impl Snapshot {
    /// A process may have only so many files open. One that does not `stay_open` is found again by its name.
    pub fn take(path: &Path, stay_open: bool) -> io::Result<Self> {
        let file = File::open(path)?;
        let (length, open) = (file.metadata()?.len(), Some(Arc::new(Mutex::new(file))));
        let snapshot = Self { path: path.to_owned(), open, length, head: 0 };
        Ok(Self { head: snapshot.read_head()?, open: snapshot.open.filter(|_| stay_open), ..snapshot })
    }

    fn read_head(&self) -> io::Result<u64> {
        let mut head = Vec::new();
        self.bytes()?.take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(xxh3_64(&head))
    }

    fn shared(&self) -> io::Result<Arc<Mutex<File>>> {
        self.open.clone().map_or_else(|| Ok(Arc::new(Mutex::new(File::open(&self.path)?))), Ok)
    }

    /// The same, open from now on.
    pub fn opened(&self) -> io::Result<Self> {
        Ok(Self { open: Some(self.shared()?), ..self.clone() })
    }

    pub fn file(&self) -> io::Result<File> {
        self.shared()?.lock().unwrap_or_else(PoisonError::into_inner).try_clone()
    }

    /// Its bytes, without any that came later.
    pub fn bytes(&self) -> io::Result<Cursor> {
        Ok(Cursor { file: self.shared()?, position: 0, length: self.length })
    }

    /// Whether it has been truncated or replaced.
    pub fn has_changed(&self) -> bool {
        let length = self.file().and_then(|file| file.metadata()).map_or(0, |now| now.len());
        length < self.length || self.read_head().ok() != Some(self.head)
    }
}

/// A place of its own in a file that others read too.
pub(super) struct Cursor {
    file: Arc<Mutex<File>>,
    position: u64,
    length: u64,
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        let count = (&*file).take(self.length.saturating_sub(self.position)).read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
