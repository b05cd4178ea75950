//! The `time id size` traces of webcachesim and LRB. Further columns are ignored.

use super::numbers::{logged_size, words};
use super::time::Clock;
use super::{Entry, Flaw};

#[inline]
pub fn parse<'a>(line: &'a [u8], clock: &Clock<'_>) -> Result<Entry<'a>, Flaw> {
    let mut words = words(line);
    match (words.next().and_then(|time| clock.read_number(time)), words.next(), words.next()) {
        (Some(time), Some(id), Some(size)) if size != b"-" => Ok(Entry::new(time, id, logged_size(size)?)),
        _ => Err(Flaw::Damaged("it is not `time id size`")),
    }
}
