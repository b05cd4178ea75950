//! What all the files of a reading share.

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex};

use cacheplan_sample::Salt;

use super::clock_change::KnownChanges;
use super::ignored::Ignored;
use super::overlaps::Overlaps;
use super::{Pipes, Progress, ReadOptions, UrlNotes, unkeyed};
use crate::formats::Dialect;
use crate::{Error, limits};

#[derive(Clone)]
pub(super) struct Settings {
    pub dialect: Arc<Dialect>,
    pub progress: Progress,
    pub pipes: Pipes,
    /// The slice that the user gave, or that a saved sample has.
    pub slice: Option<u64>,
    /// Whether some file starts with requests for byte ranges.
    pub has_ranges: bool,
    pub salt: Option<Salt>,
    pub ignored: Arc<Ignored>,
    pub urls: Option<UrlNotes>,
    /// Whether there is one file or stream.
    pub is_alone: bool,
    pub watches_nodes: bool,
    pub request_share: Option<f64>,
    /// `None` if times are to be taken as they stand.
    pub clock_changes: Option<KnownChanges>,
    /// How many more files may be searched for parameters that their cache ignores. That is slow, and a few tell.
    pub searches_left: Arc<AtomicUsize>,
    pub overlaps: Arc<Mutex<Overlaps>>,
}

impl Settings {
    pub fn new(options: &ReadOptions) -> Result<Self, Error> {
        if let Some(slice) = options.slice.filter(|slice| *slice > 0 && !limits::SLICE_BYTES.contains(slice)) {
            return Err(Error::Request(format!("option `slice` must be from 4 KiB to 1 GiB, but is {slice} bytes")));
        } else if options.salt.as_deref() == Some("") {
            return Err(Error::Request("option `salt` is empty, which would hide nothing".into()));
        }
        if let Some(share) = options.request_share.filter(|share| !(limits::LEAST_REQUEST_SHARE..=1.0).contains(share))
        {
            let problem = "must be from a billionth to all, as in 1% or 0.01";
            return Err(Error::Request(format!("option `request_share` {problem}, but is {share}")));
        }
        let progress = options.progress.clone().unwrap_or_default();
        progress.restart();
        Ok(Self {
            dialect: Arc::new(Dialect::new(options)?),
            progress,
            pipes: options.pipes.clone(),
            slice: options.slice,
            has_ranges: false,
            salt: options.salt.as_deref().map(Salt::new),
            ignored: Arc::new(Ignored::new(options)?),
            urls: options.urls.clone(),
            is_alone: true,
            watches_nodes: options.watches_nodes,
            request_share: options.request_share,
            clock_changes: (!options.sort).then(KnownChanges::default),
            searches_left: Arc::new(unkeyed::FILES.into()),
            overlaps: Arc::default(),
        })
    }
}
