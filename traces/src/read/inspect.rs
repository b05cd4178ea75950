//! What is understood of some logs, without measuring them.

use serde::Serialize;

use super::{FoundFormat, ReadOptions, Reader, Source, Summary};
use crate::Error;

/// The requests that an inspection reads, about.
const INSPECTED_REQUESTS: usize = 500_000;
const SHOWN_SITES: usize = 10;

/// What [`inspect`] found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// Each way in which files were read, up to 20.
    pub layouts: Vec<FoundFormat>,
    /// The counts, the fields found and lacked, and the warnings, of the part that was read.
    pub summary: Summary,
    /// Whether that part is all there is.
    pub is_whole: bool,
    /// The busiest sites of that part, up to 10.
    pub sites: Vec<String>,
    /// How many sites it has.
    pub site_count: usize,
}

/// Reads the start of some logs, about half a million requests, and tells how.
///
/// ```
/// use cacheplan_traces::{FoundFormat, ReadOptions, Source, inspect};
///
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("access.log");
/// std::fs::write(&path, r#"::1 - - [20/Feb/2026:00:00:45 +0000] "GET / HTTP/2.0" 200 187 "-" "curl" MISS"#)?;
///
/// let found = inspect(&[Source::new(&path)], &ReadOptions::default())?;
/// let last = found.layouts[0].explanation.values.last().unwrap();
/// assert_eq!((last.position, last.value.as_str(), last.field), (10, "MISS", Some("cache")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// Those of [`Reader::open`] and [`Reader::next_batch`].
pub fn inspect(sources: &[Source], options: &ReadOptions) -> Result<Inspection, Error> {
    let mut reader = Reader::open_for(sources, options, Some(INSPECTED_REQUESTS))?;
    let mut requests = Vec::new();
    while let Some(batch) = reader.next_batch()? {
        requests.resize(batch.hosts.len(), 0_u64);
        batch.requests.iter().for_each(|request| requests[request.host()] += 1);
    }
    let mut sites: Vec<(u64, &String)> =
        requests.into_iter().zip(reader.hosts()).filter(|(count, _)| *count > 0).collect();
    sites.sort_by_key(|&(count, name)| (std::cmp::Reverse(count), name));
    let summary = reader.summary().clone();
    Ok(Inspection {
        layouts: summary.layouts.clone(),
        summary,
        is_whole: !reader.merge.is_cut_short,
        sites: sites.iter().take(SHOWN_SITES).map(|(_, name)| (*name).clone()).collect(),
        site_count: sites.len(),
    })
}
