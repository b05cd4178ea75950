//! How logs are to be read.

use super::{Pipes, Progress, UrlNotes};

/// What a log does not say about itself.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// An nginx `log_format`, or an Apache or varnishncsa `%` string, with or without its directive.
    /// Without it the format is detected.
    pub log_format: Option<String>,
    /// Pairs of a field and where it is: the name of a column, JSON key or variable, or a position
    /// from 1, and perhaps a unit after a colon (`took:ms`). An empty name means that the field is to
    /// be ignored. The main fields are `time`, `date`, `host`, `request`, `method`, `url`, `query`,
    /// `status`, `size`, `cache`, `upstream`, `elapsed`, `range` and `ttl`.
    pub columns: Vec<(String, String)>,
    /// How to read times: a `strptime` pattern, or their unit (`s`, `ms`, `us`, `ns`, or a spreadsheet's `days`).
    pub time_format: Option<String>,
    /// The bytes of every object, for a log that records no sizes.
    pub assumed_size: Option<u64>,
    /// The bytes in a slice, or 0 to keep objects whole. Without it, slices have 1 MiB in a log
    /// with byte ranges, and other logs are not sliced.
    pub slice: Option<u64>,
    /// The lines to read: those that meet each `FIELD=VALUE` and `FIELD!=VALUE`. A field is named as in `columns`, or
    /// is one of theirs, and may equal any of several values. A `*` at the end of a value stands for any text. Without
    /// it, the lines that show themselves to be a second view of a request are left out.
    pub only: Vec<String>,
    /// The share of the requests that the logs have, if they are a sample of them. Rates are divided by it. It takes
    /// the place of any that the logs state.
    pub request_share: Option<f64>,
    /// Whether to sort the requests by time, even if no disorder is seen before they are handed over.
    pub sort: bool,
    /// A secret that keys the hashes of URLs, so that nobody can tell from a saved sample whether it has a guessed one.
    pub salt: Option<String>,
    /// The query parameters that are no part of an object's key: `NAME` for every site, or `SITE=NAME` for one. In a name,
    /// `*` stands for any text.
    pub ignore_query: Vec<String>,
    /// Where to count the bytes read, and to look for a request to stop.
    pub progress: Option<Progress>,
    /// Whether to note when each file, and each machine that the lines name, had requests.
    #[doc(hidden)]
    pub watches_nodes: bool,
    /// Whether to mark the requests that have cookies or come from crawlers.
    #[doc(hidden)]
    pub watches_clients: bool,
    /// More entries for `ignore_query`, from a scenario. `SITE=` says that a site has none.
    #[doc(hidden)]
    pub saved_ignore_query: Vec<String>,
    /// Where to note the URLs.
    #[doc(hidden)]
    pub urls: Option<UrlNotes>,
    /// The pipes among the sources that have been looked into.
    #[doc(hidden)]
    pub pipes: Pipes,
}
