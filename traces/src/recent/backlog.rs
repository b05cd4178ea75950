//! Requests that are held back: in memory up to a budget, and past that in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::RangeInclusive;

use cacheplan_engines::require_memory;
use cacheplan_sample::{RECORD_BYTES, Request};

use crate::Error;
use crate::sampled::too_many_kept;

enum Place {
    Memory(Vec<Request>),
    /// From this byte on.
    File(u64),
}

struct Batch {
    place: Place,
    requests: usize,
    newest: f64,
}

pub(super) struct Backlog {
    batches: Vec<Batch>,
    /// How many more requests may be in memory.
    room: usize,
    file: Option<File>,
}

fn failed(cause: io::Error) -> Error {
    let directory = std::env::temp_dir();
    Error::Request(format!("cannot hold the requests of option `since` in a file in {}: {cause}", directory.display()))
}

impl Backlog {
    pub fn new(room: usize) -> Self {
        Self { batches: Vec::new(), room, file: None }
    }

    pub fn push(&mut self, requests: &[Request]) -> Result<(), Error> {
        let place = match self.room.checked_sub(requests.len()) {
            Some(room) => {
                require_memory(size_of_val(requests) as f64).map_err(too_many_kept)?;
                self.room = room;
                Place::Memory(requests.to_vec())
            }
            None => Place::File(self.write(requests).map_err(failed)?),
        };
        let newest = requests.iter().map(|request| request.time).fold(f64::NEG_INFINITY, f64::max);
        self.batches.push(Batch { place, requests: requests.len(), newest });
        Ok(())
    }

    fn file(file: &mut Option<File>) -> io::Result<&mut File> {
        match file {
            Some(file) => Ok(file),
            None => Ok(file.insert(tempfile::tempfile()?)),
        }
    }

    fn write(&mut self, requests: &[Request]) -> io::Result<u64> {
        let file = Self::file(&mut self.file)?;
        let start = file.seek(SeekFrom::End(0))?;
        let records: Vec<[u8; RECORD_BYTES]> = requests.iter().map(|request| request.to_record()).collect();
        file.write_all(records.as_flattened()).map(|()| start)
    }

    /// Drops the batches that have no request from `time` on.
    pub fn forget_before(&mut self, time: f64) {
        let old = self.batches.extract_if(.., |batch| batch.newest < time);
        self.room +=
            old.filter(|batch| matches!(batch.place, Place::Memory(_))).map(|batch| batch.requests).sum::<usize>();
    }

    /// Hands `take` the requests within these `times`, in the order in which they were pushed.
    pub fn for_each(
        &mut self,
        times: &RangeInclusive<f64>,
        mut take: impl FnMut(&[Request]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for batch in &self.batches {
            let mut requests = match &batch.place {
                Place::Memory(requests) => requests.clone(),
                Place::File(start) => {
                    Self::file(&mut self.file).and_then(|file| read(file, *start, batch.requests)).map_err(failed)?
                }
            };
            requests.retain(|request| times.contains(&request.time));
            take(&requests)?;
        }
        Ok(())
    }
}

fn read(file: &mut File, start: u64, requests: usize) -> io::Result<Vec<Request>> {
    let mut records = vec![[0; RECORD_BYTES]; requests];
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(records.as_flattened_mut())?;
    Ok(records.iter().map(Request::from_record).collect())
}
