//! The members of a zip or tar archive, one after the other. None is written to disk.
//!
//! The archive is unpacked on a thread of its own, a few blocks ahead of the parsing. That thread
//! ends with the archive, or when its [`Members`] are dropped.

use std::cell::Cell;
use std::io::{self, BufRead, Cursor, Read, Seek};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use super::Bytes;
use crate::error::shown;
use crate::limits::TAR_HEADER_BYTES;

const BLOCK_BYTES: u64 = 256 * 1024;
const BLOCKS_AHEAD: usize = 8;

/// A file's path in its archive, and its bytes.
type Member = (String, Bytes);

pub(super) struct Members {
    members: Receiver<io::Result<Member>>,
    /// Whether it is known to have only one.
    pub is_single: bool,
}

impl Members {
    pub fn of_tar(stream: Bytes) -> io::Result<Self> {
        Self::walking(false, |outlet| {
            // The crate reads a long name or a PAX header into memory, whatever length it claims.
            let end = Cell::new(TAR_HEADER_BYTES);
            for entry in tar::Archive::new(Fenced { stream, position: 0, end: &end }).entries()? {
                let entry = entry?;
                let is_sparse = entry.header().entry_type().is_gnu_sparse();
                let stored = if is_sparse { entry.header().entry_size()? } else { entry.size() };
                end.set(entry.raw_file_position().saturating_add(stored).saturating_add(TAR_HEADER_BYTES));
                if entry.header().entry_type().is_file() {
                    outlet.send(shown(&entry.path_bytes()), entry)?;
                }
            }
            Ok(())
        })
    }

    /// Of a zip archive that has its list of members at hand.
    pub fn of_zip_file(file: impl Read + Seek + Send + 'static) -> io::Result<Self> {
        let mut archive = zip::ZipArchive::new(io::BufReader::new(file))?;
        if archive.index_for_name("[Content_Types].xml").or(archive.index_for_name("mimetype")).is_some() {
            return Err(io::Error::other("it is a workbook: save it as CSV"));
        }
        let files = archive.file_names().flatten().filter(|name| !name.ends_with('/') && !is_hidden(name)).count();
        Self::walking(files == 1, move |outlet| {
            for index in 0..archive.len() {
                let member = archive.by_index(index)?;
                if member.is_file() {
                    outlet.send(shown(member.name()?.as_bytes()), member)?;
                }
            }
            Ok(())
        })
    }

    pub fn of_zip_stream(mut stream: Bytes) -> io::Result<Self> {
        Self::walking(false, move |outlet| {
            while let Some(member) = zip::read::read_zipfile_from_stream(&mut stream)? {
                if member.is_file() {
                    outlet.send(shown(member.name()?.as_bytes()), member)?;
                }
            }
            Ok(())
        })
    }

    fn walking(is_single: bool, walk: impl FnOnce(&Outlet) -> io::Result<()> + Send + 'static) -> io::Result<Self> {
        let (sender, members) = sync_channel(0);
        std::thread::Builder::new().name("unpack".into()).spawn(move || {
            let outlet = Outlet(sender);
            if let Err(error) = walk(&outlet) {
                _ = outlet.0.send(Err(error));
            }
        })?;
        Ok(Self { members, is_single })
    }

    /// The next member. The one before must have been dropped or read to its end.
    pub fn next(&mut self) -> Option<io::Result<Member>> {
        self.members.recv().ok()
    }
}

/// A tar archive that may be read as far as `end`, which each member moves on.
struct Fenced<'a> {
    stream: Bytes,
    position: u64,
    end: &'a Cell<u64>,
}

impl Read for Fenced<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position > self.end.get() {
            let limit = TAR_HEADER_BYTES >> 20;
            return Err(io::Error::other(format!("a member's name or header is above the limit of {limit} MiB")));
        }
        self.stream.read(buffer).inspect(|count| self.position += *count as u64)
    }
}

/// Whether a path has a part that starts with a dot, or is one of those that macOS adds.
fn is_hidden(path: &str) -> bool {
    path.split('/').any(|part| (part.starts_with('.') && part != "." && part != "..") || part == "__MACOSX")
}

struct Outlet(SyncSender<io::Result<Member>>);

impl Outlet {
    fn send(&self, path: String, mut content: impl Read) -> io::Result<()> {
        if is_hidden(&path) {
            return Ok(());
        }
        let (blocks, receiver) = sync_channel(BLOCKS_AHEAD);
        let member: Member = (path, Box::new(Pipe { blocks: receiver, block: Cursor::default() }));
        self.0.send(Ok(member)).map_err(|_| io::ErrorKind::BrokenPipe)?;
        loop {
            let mut block = Vec::new();
            let outcome = content.by_ref().take(BLOCK_BYTES).read_to_end(&mut block);
            // The reader drops a member that is no log.
            let is_wanted = blocks.send(Ok(block)).is_ok();
            match outcome {
                Ok(1..) if is_wanted => {}
                Ok(_) => return Ok(()),
                Err(error) => return blocks.send(Err(error)).or(Ok(())),
            }
        }
    }
}

struct Pipe {
    blocks: Receiver<io::Result<Vec<u8>>>,
    block: Cursor<Vec<u8>>,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.block.fill_buf()?.is_empty() {
            let Ok(block) = self.blocks.recv() else { return Ok(0) };
            self.block = Cursor::new(block?);
        }
        self.block.read(buffer)
    }
}
