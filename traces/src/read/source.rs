//! Where logs come from, and the site that a file stands for.

use std::fs;
use std::path::{Path, PathBuf};

use crate::file_names::{rotation_number, without_suffixes};
use crate::{Error, limits};

/// Deeper directories are taken for a loop of links.
const DEEPEST_DIRECTORY: usize = 16;

/// A log file, a directory of them, or standard input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Source {
    /// The file or directory; `-` is standard input.
    pub path: PathBuf,
    /// The site of the requests that name no host. By default it is the file's name without
    /// rotation and compression suffixes.
    pub site: Option<String>,
}

impl Source {
    /// The log at `path`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), site: None }
    }

    /// From a command's argument: `PATH`, `NAME=PATH` or `-`. A file whose own name has a `=` wins.
    pub fn parse(argument: &str) -> Self {
        // A name may have a `=` as well, so it ends where a file's begins.
        let mut splits = argument.match_indices('=').map(|(at, _)| (&argument[..at], &argument[at + 1..]));
        match splits.find(|(_, path)| *path == "-" || Path::new(path).exists()).or(argument.split_once('=')) {
            Some((site, path)) if !site.is_empty() && !Path::new(argument).exists() => {
                Self { path: path.into(), site: Some(site.to_owned()) }
            }
            _ => Self::new(argument),
        }
    }

    /// Whether it is standard input.
    pub fn is_standard_input(&self) -> bool {
        self.path.as_os_str() == "-"
    }

    /// Whether it can be read only once: standard input, a pipe or a device.
    #[doc(hidden)]
    pub fn is_stream(&self) -> bool {
        self.is_standard_input() || self.path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
    }

    /// Its name in messages.
    #[doc(hidden)]
    pub fn label(&self) -> String {
        if self.is_standard_input() { "standard input".into() } else { self.path.display().to_string() }
    }

    /// The site of its requests that name no host.
    pub(crate) fn default_site(&self) -> String {
        match (&self.site, self.path.file_name()) {
            (Some(site), _) => site.clone(),
            (None, Some(name)) if !self.is_standard_input() => without_suffixes(&name.to_string_lossy()),
            _ => "stdin".into(),
        }
    }

    /// The files under a directory, but not the hidden ones, the oldest of a rotated set first.
    pub(crate) fn files_within(&self) -> Result<Vec<Self>, Error> {
        let mut paths = Vec::new();
        collect_files(&self.path, 0, &mut paths)?;
        paths.sort_by_cached_key(|path| (std::cmp::Reverse(rotation_number(path)), path.clone()));
        Ok(paths.into_iter().map(|path| Self { path, site: self.site.clone() }).collect())
    }
}

fn collect_files(directory: &Path, depth: usize, paths: &mut Vec<PathBuf>) -> Result<(), Error> {
    let failed = |cause| Error::Io { file: directory.display().to_string(), cause };
    for entry in fs::read_dir(directory).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        let path = entry.path();
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        }
        if entry.file_type().map_err(failed)?.is_dir() && depth < DEEPEST_DIRECTORY {
            collect_files(&path, depth + 1, paths)?;
        } else if path.is_file() {
            paths.push(path);
        }
        if paths.len() > limits::FILES {
            return Err(Error::Request(format!("{} has more than {} files", directory.display(), limits::FILES)));
        }
    }
    Ok(())
}
