//! Where an output's path really leads.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use same_file::{Handle, is_same_file};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

static CLAIMED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The end of a path's links.
pub(crate) enum Target {
    /// A file, which need not exist, by a path with no link and no `..`.
    Named(PathBuf),
    /// One that the process was started with open, by its entry in `/dev/fd`.
    Descriptor(PathBuf),
}

impl Target {
    pub fn of(path: &Path) -> io::Result<Self> {
        let mut path = std::path::absolute(path)?;
        for _ in 0..MOST_LINKS {
            // `file_name` overlooks a last slash.
            let is_last =
                |name: &&std::ffi::OsStr| path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes());
            let (name, directory) = (path.file_name().filter(is_last).zip(path.parent()))
                .ok_or_else(|| io::Error::new(ErrorKind::IsADirectory, "it names a directory"))?;
            let directory = directory.canonicalize().and_then(|directory| match directory.is_dir() {
                true => Ok(directory),
                false => Err(ErrorKind::NotFound.into()),
            });
            let directory = directory.map_err(|error| match error.kind() {
                ErrorKind::NotFound => io::Error::new(ErrorKind::NotFound, "its directory does not exist"),
                _ => error,
            })?;
            let resolved = directory.join(name);
            if directory.ends_with("fd") && (directory.starts_with("/proc") || directory == Path::new("/dev/fd")) {
                return Ok(Self::Descriptor(resolved));
            }
            match fs::read_link(&resolved) {
                Ok(next) => path = directory.join(next),
                Err(_) => return Ok(Self::Named(resolved)),
            }
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }
}

/// Whether `path` is `-`, or another name of standard output: `/dev/stdout`, or the file that it is redirected to.
pub fn is_standard_output(path: &Path) -> bool {
    path.as_os_str() == "-"
        || matches!(Target::of(path), Ok(Target::Descriptor(entry)) if entry.ends_with("1"))
        || Handle::stdout().is_ok_and(|stdout| is_file_of(&stdout, path))
}

/// Whether `path` is a regular file, and the one that `handle` has open.
pub(crate) fn is_file_of(handle: &Handle, path: &Path) -> bool {
    // Opening a pipe would wait for its writer.
    path.is_file() && Handle::from_path(path).is_ok_and(|own| own == *handle)
}

/// A file that no other output of this process may have, under any name, for as long as this lives.
pub(crate) struct Claim(pub PathBuf);

impl Claim {
    pub fn new(path: PathBuf) -> io::Result<Self> {
        let mut claimed = claimed();
        let is_same = |other: &PathBuf| other.is_file() && is_same_file(other, &path).unwrap_or(false);
        // A device such as /dev/null can take any number.
        let is_device = path.metadata().is_ok_and(|found| !found.is_file());
        if !is_device && (claimed.contains(&path) || claimed.iter().any(is_same)) {
            return Err(io::Error::new(ErrorKind::AlreadyExists, "it is named twice; give each output its own name"));
        }
        claimed.push(path.clone());
        Ok(Self(path))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        claimed().retain(|path| *path != self.0);
    }
}

fn claimed() -> MutexGuard<'static, Vec<PathBuf>> {
    CLAIMED.lock().unwrap_or_else(PoisonError::into_inner)
}
