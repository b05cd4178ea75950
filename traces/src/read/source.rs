//! Where logs come from, and the site that a file stands for.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Error, limits};

const COMPRESSION_SUFFIXES: [&str; 7] = [".gz", ".gzip", ".zst", ".zstd", ".xz", ".bz2", ".zip"];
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

fn uncompressed(name: &str) -> &str {
    let ends_in = |suffix: &&str| {
        let (stem, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
        (!stem.is_empty() && end.eq_ignore_ascii_case(suffix)).then_some(stem)
    };
    COMPRESSION_SUFFIXES.iter().find_map(ends_in).unwrap_or(name)
}

/// The 2 of `access.log.2.gz`.
fn rotation_number(path: &Path) -> u16 {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    uncompressed(&name).rsplit('.').next().and_then(|number| number.parse().ok()).unwrap_or(0)
}

/// `access.log` from `access.log.2.gz`, `access.log-20240131` and `access-2024-01-31.log`.
pub(crate) fn without_suffixes(name: &str) -> String {
    let name = without_rotation(uncompressed(name));
    match name.rsplit_once('.') {
        Some((stem, extension)) => format!("{}.{extension}", without_rotation(stem)),
        None => name.to_owned(),
    }
}

/// Takes off a trailing `.N`, or a date, which has six digits or more.
fn without_rotation(name: &str) -> &str {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || "-_.:T".contains(c));
    let stem = &name[..stem.len() + name[stem.len()..].bytes().take_while(|&byte| byte == b'T').count()];
    let suffix = &name[stem.len()..];
    // In `web1-20240131` the first digit belongs to the name.
    let own_digits = suffix.bytes().take_while(u8::is_ascii_digit).count();
    let own_digits = if own_digits < 4 { own_digits } else { 0 };
    if !stem.is_empty() && suffix[own_digits..].bytes().filter(u8::is_ascii_digit).count() >= 6 {
        return &name[..stem.len() + own_digits];
    }
    match name.rsplit_once('.') {
        Some((stem, number)) if !stem.is_empty() && number.parse::<u16>().is_ok() => stem,
        _ => name,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rotated_set_is_one_site() {
        for name in ["web1.log", "web1.log.1", "web1.log.12.gz", "web1.log-20240131.zst", "web1.2.log"] {
            assert_eq!(without_suffixes(name), "web1.log", "{name}");
        }
        assert_eq!(without_suffixes("web1-2024-01-31T11-42-52.000.log.gz"), "web1.log");
        assert_eq!(without_suffixes("u_ex150113.log"), "u_ex.log");
        assert_eq!(without_suffixes("blog-2016.log.gz"), "blog-2016.log");
        assert_eq!(without_suffixes("20240131"), "20240131");
    }
}
