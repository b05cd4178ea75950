//! A saved sample, read as a log is.

use cacheplan_sample::saved::{Header, Rows, Stored};
use cacheplan_sample::{LeftOut, Request};
use serde::{Deserialize, Serialize};

use super::hosts::Hosts;
use super::summary::{SAMPLE, Seen, Totals, Unlogged};
use super::{FoundFormat, Summary};
use crate::Error;
use crate::nodes::Activity;

/// What a saved sample keeps of a [`Summary`]: no text, since that may quote a line.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Facts {
    /// The fingerprint of the keys' salt.
    pub salt: Option<u64>,
    pub slice_bytes: Option<u64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ignore_query: Vec<String>,
    lines: u64,
    requests: u64,
    cacheable_requests: u64,
    skipped: u64,
    damaged: u64,
    upstream_times: u64,
    #[serde(default)]
    with_status: u64,
    warnings: usize,
    seen: Seen,
    totals: Totals,
    #[serde(default, skip_serializing_if = "Unlogged::is_empty")]
    pub(super) unlogged: Unlogged,
}

impl Facts {
    pub fn of(summary: &Summary) -> Self {
        let Summary { salt, slice_bytes, lines, requests, cacheable_requests, skipped, damaged, .. } = *summary;
        let Summary { upstream_times, with_status, seen, totals, .. } = *summary;
        let warnings = summary.warnings.len() - summary.harmless_warnings;
        Self {
            salt,
            slice_bytes,
            ignore_query: summary.ignore_query.clone(),
            lines,
            requests,
            cacheable_requests,
            skipped,
            damaged,
            upstream_times,
            with_status,
            warnings,
            seen,
            totals,
            unlogged: summary.unlogged,
        }
    }
}

pub(super) struct SavedSample {
    pub label: String,
    /// The name that the user gave to the site of logs that had no hosts.
    site: Option<String>,
    header: Header<Facts>,
    rows: Rows,
}

impl SavedSample {
    pub fn open(label: String, site: Option<String>, stored: Stored) -> Result<Self, Error> {
        let (header, rows) = Rows::open::<Facts>(stored).map_err(|cause| Error::Io { file: label.clone(), cause })?;
        Ok(Self { label, site: site.filter(|_| !header.logs.seen.hosts), header, rows })
    }

    pub fn facts(&self) -> Facts {
        self.header.logs.clone()
    }

    pub fn has_hosts(&self) -> bool {
        self.header.logs.seen.hosts
    }

    /// When the requests that it has no rows for came.
    pub fn left_out_activity(&self) -> Activity {
        let ((counts, minutes), mut activity) = (self.header.left_out(), Activity::default());
        counts.for_each(|counts| activity.add_tally(counts, minutes));
        activity
    }

    /// Adds the requests that it has no rows for to `all`.
    pub fn move_left_out(&mut self, all: &mut LeftOut, hosts: &mut Hosts) {
        let (own, names) = self.header.take_left_out();
        let numbers: Vec<u16> = names.iter().map(|name| hosts.named(self.site.as_ref().unwrap_or(name))).collect();
        all.merge(&own, &numbers);
    }

    /// Appends some requests to `requests`, with their hosts numbered by `hosts`. Gives false at the end.
    pub fn read(&mut self, hosts: &mut Hosts, requests: &mut Vec<Request>) -> Result<bool, Error> {
        let read = self.rows.read(requests, &mut |name| hosts.named(self.site.as_deref().unwrap_or(name)));
        read.map_err(|cause| Error::Io { file: self.label.clone(), cause })
    }

    /// The counts of the logs that it was taken from.
    pub fn finish(self) -> Summary {
        let Facts { slice_bytes, lines, requests, cacheable_requests, skipped, damaged, .. } = self.header.logs;
        let Facts { upstream_times, warnings, seen, totals, .. } = self.header.logs;
        let mut summary = Summary { files: 1, formats: vec![SAMPLE], slice_bytes, seen, totals, ..Summary::default() };
        (summary.lines, summary.skipped, summary.damaged) = (lines, skipped, damaged);
        (summary.requests, summary.cacheable_requests, summary.upstream_times) =
            (requests, cacheable_requests, upstream_times);
        (summary.with_status, summary.unlogged) = (self.header.logs.with_status, self.header.logs.unlogged);
        if warnings > 0 {
            summary.warn(format!(
                "{} was taken with warnings about its logs, which it does not keep, since they may quote a line",
                self.label
            ));
        }
        summary.layouts.push(FoundFormat {
            format: SAMPLE,
            file: self.label,
            files: 1,
            explanation: Default::default(),
        });
        summary
    }
}
