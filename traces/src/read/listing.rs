//! The files that some sources name, each once.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::io::{self, Read};

use xxhash_rust::xxh3::xxh3_64;

use super::content::Content;
use super::decode;
use super::snapshot::Snapshot;
use super::{Bytes, Progress, Source, Summary};
use crate::Error;

/// Files stay open from the start until they are one in this many of those that the process may have.
const OPEN_PART: u64 = 8;
/// Files that start with the same so many bytes are compared to their ends.
const BLOCK_BYTES: u64 = 4096;

/// A file or a stream to read.
#[derive(Clone, Debug)]
pub struct Listed {
    pub(super) source: Source,
    /// `None` for a stream, which can be read only once.
    pub(super) snapshot: Option<Snapshot>,
    /// Whether it was found in a directory, and so may be no log.
    pub(super) is_guessed: bool,
    /// A hash of the start of what it holds, or 0 if it is alone or a stream.
    pub(super) fingerprint: u64,
}

pub(super) fn list(sources: &[Source], progress: &Progress, summary: &mut Summary) -> Result<Vec<Listed>, Error> {
    let (mut seen, mut files) = (HashSet::new(), Vec::new());
    for given in sources {
        let is_guessed = !given.is_standard_input() && given.path.is_dir();
        let found = if is_guessed { given.files_within()? } else { vec![given.clone()] };
        // The usual limit is far below what a process may ask for.
        let allowed = rlimit::increase_nofile_limit(OPEN_PART * (files.len() + found.len()) as u64);
        let most_open = (allowed.unwrap_or(0) / OPEN_PART) as usize;
        for source in found {
            progress.check()?;
            // One file may stand for two sites, under two names. A stream can be read only once.
            let name = source.site.clone().filter(|_| source.path.is_file());
            if !seen.insert((source.path.canonicalize().unwrap_or_else(|_| source.path.clone()), name)) {
                summary.warn_of_needless(format!("{} is given twice, and is read once", source.label()));
                continue;
            }
            let snapshot = (!source.is_stream()).then(|| Snapshot::take(&source.path, files.len() < most_open));
            match snapshot.transpose().map_err(|cause| Error::Io { file: source.label(), cause }) {
                Ok(snapshot) => files.push(Listed { source, snapshot, is_guessed, fingerprint: 0 }),
                Err(error) if is_guessed => summary.warn(format!("left out a file: {error}")),
                Err(error) => return Err(error),
            }
        }
    }
    if files.len() > 1 { without_copies(files, progress, summary) } else { Ok(files) }
}

/// Leaves out each file that holds what another does, or the start of that, however either is compressed.
fn without_copies(files: Vec<Listed>, progress: &Progress, summary: &mut Summary) -> Result<Vec<Listed>, Error> {
    let (mut kept, mut alike) = (Vec::<Listed>::new(), HashMap::<_, Vec<usize>>::new());
    for mut file in files {
        progress.check()?;
        let head = next_block(&mut content(&file));
        if head.is_empty() {
            kept.push(file);
            continue;
        }
        file.fingerprint = xxh3_64(&head);
        let others = alike.entry((file.fingerprint, file.source.site.clone())).or_default();
        let Some((other, length)) =
            others.iter().find_map(|&other| Some((other, compare(&file, &kept[other], progress)?)))
        else {
            others.push(kept.len());
            kept.push(file);
            continue;
        };
        let copy = if length.is_gt() { std::mem::replace(&mut kept[other], file) } else { file };
        summary.warn_of_needless(format!(
            "{} is a copy of {}{}, and is left out so that its requests count once",
            copy.source.label(),
            if length.is_eq() { "" } else { "the start of " },
            kept[other].source.label()
        ));
    }
    Ok(kept)
}

/// What a file holds, unpacked. It is nothing for a stream, or on an error, which the reading itself will tell of.
fn content(file: &Listed) -> Bytes {
    let unpacked = |snapshot: &Snapshot| -> io::Result<Bytes> {
        match decode::open_file(snapshot, &Progress::default())? {
            Content::Log(stream) => Ok(stream.bytes),
            Content::Archive(mut members) if members.is_single => Ok(members.next().ok_or(io::ErrorKind::Other)??.1),
            _ => Ok(Box::new(snapshot.bytes()?)),
        }
    };
    file.snapshot.as_ref().and_then(|snapshot| unpacked(snapshot).ok()).unwrap_or_else(|| Box::new(io::empty()))
}

/// A damaged file ends at its damage.
fn next_block(bytes: &mut Bytes) -> Vec<u8> {
    let mut block = Vec::with_capacity(BLOCK_BYTES as usize);
    _ = bytes.take(BLOCK_BYTES).read_to_end(&mut block);
    block
}

/// How the length of `one` compares with that of `other`, if the shorter is the start of the longer.
fn compare(one: &Listed, other: &Listed, progress: &Progress) -> Option<Ordering> {
    let mut contents = [one, other].map(content);
    while !progress.is_cancelled() {
        let [one, other] = contents.each_mut().map(next_block);
        if one != other || one.len() < BLOCK_BYTES as usize {
            return (one.starts_with(&other) || other.starts_with(&one)).then(|| one.len().cmp(&other.len()));
        }
    }
    None
}
