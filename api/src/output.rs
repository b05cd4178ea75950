//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use same_file::Handle;
use tempfile::TempPath;

use crate::destination::{Claim, Target, is_file_of};
use crate::error::{Error, Result, refuse};
use crate::temporary::Listed;

const BUFFER_BYTES: usize = 64 * 1024;
/// A file is sent to its disk after about this many bytes, so that little is left to wait for at the end.
const SYNC_BYTES: usize = 16 << 20;

/// A file being written. Until [`commit`](Self::commit), whatever was at its path stays as it is.
///
/// Create it before the work that fills it, so that a bad path fails at once.
pub struct OutputFile {
    writer: BufWriter<File>,
    destination: Claim,
    /// `None` for a device, a pipe or a file that the shell opened, which is written directly.
    pending: Option<Pending>,
    path: PathBuf,
}

struct Pending {
    temporary: TempPath,
    _listed: Listed,
    early_sync: EarlySync,
}

/// Syncs a file while it is still being written.
#[derive(Default)]
struct EarlySync {
    unsynced: usize,
    running: Option<JoinHandle<io::Result<()>>>,
}

impl EarlySync {
    fn count(&mut self, bytes: usize, file: &File) -> io::Result<()> {
        self.unsynced += bytes;
        if self.unsynced >= SYNC_BYTES && self.running.as_ref().is_none_or(JoinHandle::is_finished) {
            self.finish()?;
            // With no handle or thread to spare, the last sync does it all.
            let running = file.try_clone().and_then(|file| thread::Builder::new().spawn(move || file.sync_data()));
            (self.unsynced, self.running) = (0, running.ok());
        }
        Ok(())
    }

    /// A failure is reported to one sync only, so none may be dropped.
    fn finish(&mut self) -> io::Result<()> {
        self.running
            .take()
            .map_or(Ok(()), |running| running.join().unwrap_or_else(|_| Err(io::Error::other("its sync failed"))))
    }
}

impl OutputFile {
    /// Fails if `path` is one of `inputs`, or an existing file in one of them.
    pub fn create(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        Self::check_is_no_input(path, inputs)?;
        let (file, destination, pending) = open(path).map_err(|error| cannot_write(path, &error))?;
        Ok(Self { writer: BufWriter::with_capacity(BUFFER_BYTES, file), destination, pending, path: path.to_owned() })
    }

    /// The check that [`create`](Self::create) starts with.
    pub fn check_is_no_input(path: &Path, inputs: &[PathBuf]) -> Result<()> {
        if path.is_file() && is_input(path, inputs) {
            refuse!("will not write {}: it is also an input; choose another name", path.display());
        }
        Ok(())
    }

    /// The failure to report for an `error` in writing.
    pub(crate) fn failure(&self, error: &io::Error) -> Error {
        cannot_write(&self.path, error)
    }

    /// Writes `text` as the whole file.
    pub fn write_whole(mut self, text: &str) -> Result<()> {
        self.write_all(text.as_bytes()).map_err(|error| self.failure(&error))?;
        self.commit()
    }

    /// Puts the finished file in place.
    pub fn commit(mut self) -> Result<()> {
        let finished = self.writer.flush().and_then(|()| match self.pending.take() {
            Some(Pending { temporary, _listed, mut early_sync }) => {
                early_sync.finish()?;
                // A full disk may only show when the data is synced.
                self.writer.get_ref().sync_all()?;
                temporary.persist(&self.destination.0).map_err(|failed| failed.error)
            }
            None => Ok(()),
        });
        finished.map_err(|error| self.failure(&error))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.writer.write(bytes)?;
        if let Some(pending) = &mut self.pending {
            pending.early_sync.count(written, self.writer.get_ref())?;
        }
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::io(format_args!("cannot write {}", path.display()), error)
}

fn is_input(path: &Path, inputs: &[PathBuf]) -> bool {
    let (Ok(output), Ok(resolved)) = (Handle::from_path(path), path.canonicalize()) else { return false };
    inputs.iter().any(|input| {
        if input.as_os_str() == "-" {
            Handle::stdin().is_ok_and(|stdin| stdin == output)
        } else if input.is_dir() {
            input.canonicalize().is_ok_and(|directory| resolved.starts_with(directory))
        } else {
            input.is_file() && Handle::from_path(input).is_ok_and(|input| input == output)
        }
    })
}

fn open(path: &Path) -> io::Result<(File, Claim, Option<Pending>)> {
    // Renaming over a symbolic link would replace the link and not the file.
    let (target, existing) = (Target::of(path)?, fs::metadata(path).ok());
    let (Target::Named(resolved) | Target::Descriptor(resolved)) = &target;
    let claim = Claim::new(resolved.clone())?;
    // What the shell has opened keeps what it holds, and is written at the shell's place in it.
    let streams = [Handle::stdout(), Handle::stderr()];
    if let Some(stream) = streams.iter().flatten().find(|stream| is_file_of(stream, path)) {
        return Ok((stream.as_file().try_clone()?, claim, None));
    }
    if let Target::Descriptor(entry) = &target {
        // The entry's own permissions are those that it was opened with.
        if entry.symlink_metadata()?.permissions().readonly() {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is open only for reading"));
        }
        return Ok((File::options().append(true).open(entry)?, claim, None));
    }
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return Ok((File::options().write(true).open(path)?, claim, None));
    }
    let directory = resolved.parent().unwrap_or(resolved);
    // The crate's own way to open it would make the file private to its owner.
    let temporary = tempfile::Builder::new()
        .prefix(".cacheplan-")
        .suffix(".tmp")
        .make_in(directory, |path| File::create_new(path))?;
    let listed = Listed::new(temporary.path());
    if let Some(metadata) = existing {
        temporary.as_file().set_permissions(metadata.permissions())?;
    }
    let (file, temporary) = temporary.into_parts();
    Ok((file, claim, Some(Pending { temporary, _listed: listed, early_sync: EarlySync::default() })))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_is_synced_early_still_appears_only_when_it_is_whole() {
        let directory = tempfile::tempdir().unwrap();
        let (path, block) = (directory.path().join("rows.csv"), vec![b'7'; SYNC_BYTES / 2 + 1]);
        for is_committed in [false, true] {
            let mut file = OutputFile::create(&path, &[]).unwrap();
            (0..3).for_each(|_| file.write_all(&block).unwrap());
            assert!(file.pending.as_ref().unwrap().early_sync.running.is_some() && !path.exists());
            if is_committed {
                file.commit().unwrap()
            } else {
                drop(file)
            }
            assert_eq!(fs::read_dir(directory.path()).unwrap().count(), usize::from(is_committed));
        }
        assert_eq!(fs::metadata(&path).unwrap().len(), 3 * block.len() as u64);
    }
}
