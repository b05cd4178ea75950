//! The options for reading logs.

use cacheplan_api::Input;
use cacheplan_api::internal::parse_budget;
use cacheplan_api::scenario::Kind;
use cacheplan_api::traces::{MeasureOptions, Progress};

const HEADING: &str = "Reading logs";

/// How to read logs.
#[derive(clap::Args)]
pub struct LogOptions {
    /// Your nginx log_format, or Apache's or varnishncsa's % string, for a layout that is not detected
    #[arg(help_heading = HEADING, long, value_name = "FORMAT")]
    log_format: Option<String>,

    /// The name or position that holds a field, and its unit: url=path, size=7, upstream=took:ms. The main fields
    /// are time, host, request, method, url, query, status, size, cache, upstream, elapsed, range and ttl
    #[arg(help_heading = HEADING, long = "column", value_name = "FIELD=NAME", value_delimiter = ',', value_parser = parse_column)]
    columns: Vec<(String, String)>,

    /// For unusual times: a strptime pattern such as '%d/%m/%Y %H:%M:%S', or a unit (s, ms, us, ns, days)
    #[arg(help_heading = HEADING, long, value_name = "PATTERN")]
    time_format: Option<String>,

    /// The size of every object, for a log that records none
    #[arg(help_heading = HEADING, long, value_name = "SIZE", value_parser = parse_size)]
    assume_size: Option<f64>,

    /// Where byte ranges are logged, the size of the slices that are cached, or `off` [default: 1MiB]
    #[arg(help_heading = HEADING, long, value_name = "SIZE", value_parser = parse_slice)]
    slice: Option<u64>,

    /// Leave these query parameters out of an object's key: utm_*,fbclid. SITE=NAME does so for one site. They are saved
    /// with the sites, and `export` carries that out
    #[arg(help_heading = HEADING, long, value_name = "NAME,...", value_delimiter = ',')]
    ignore_query: Vec<String>,

    /// Read only the lines that meet each of these, so that a request which is logged twice counts once: side=c, 1!=10.0.*.
    /// A field is a name or a position, as for --column
    #[arg(help_heading = HEADING, long, value_name = "FIELD=VALUE", value_delimiter = ',')]
    only: Vec<String>,

    /// The share of the requests that a sampled log has, such as 1%. Rates are scaled, and hit ratios are then a floor
    #[arg(help_heading = HEADING, long, value_name = "SHARE", value_parser = parse_share)]
    request_share: Option<f64>,

    /// Put the requests in order of time first, however long the logs are
    #[arg(help_heading = HEADING, long)]
    sort: bool,

    /// Keep up to this many requests, or `all`. Past that, some objects are followed and every request is counted
    #[arg(help_heading = HEADING, long, value_name = "N", value_parser = parse_budget, default_value_t = MeasureOptions::default().keep)]
    keep: usize,

    /// A secret that keys the hashes of URLs, so that nobody can tell whether a saved sample has a guessed one
    #[arg(help_heading = HEADING, long, value_name = "TEXT")]
    salt: Option<String>,

    /// Past this many objects among the requests kept, measure the hottest and a part of the others
    #[arg(help_heading = HEADING, long, value_name = "N", default_value_t = MeasureOptions::default().max_objects)]
    max_objects: usize,

    /// With more hosts than this, fold the small ones into the site "other"
    #[arg(help_heading = HEADING, long, value_name = "N", default_value_t = MeasureOptions::default().max_sites)]
    max_sites: usize,

    /// The size of the cache that wrote the logs, on all its nodes. Its logged hits then anchor the hit ratio of
    /// caches that the logs are too short to fill
    #[arg(help_heading = HEADING, long, value_name = "SIZE", value_parser = parse_size)]
    logged_ram: Option<f64>,
}

fn parse_column(text: &str) -> Result<(String, String), String> {
    let (field, name) = text.split_once('=').ok_or("expected FIELD=NAME, as in size=octets")?;
    Ok((field.trim().to_owned(), name.trim().to_owned()))
}

fn parse_share(text: &str) -> Result<f64, String> {
    Kind::Share.parse(text.trim())
}

fn parse_slice(text: &str) -> Result<u64, String> {
    if text.eq_ignore_ascii_case("off") { Ok(0) } else { parse_size(text).map(|size| size.ceil() as u64) }
}

/// A finite size above zero, with its unit.
pub fn parse_size(text: &str) -> Result<f64, String> {
    Some(Kind::Size.parse(text.trim())?)
        .filter(|size| size.is_finite() && *size > 0.0)
        .ok_or_else(|| "a size must be finite and above zero".into())
}

impl LogOptions {
    /// An input of `sources` that is read with these options.
    pub fn input(&self, sources: &[String]) -> Input {
        let mut input = Input::new(sources);
        input.reading.log_format.clone_from(&self.log_format);
        input.reading.columns.clone_from(&self.columns);
        input.reading.time_format.clone_from(&self.time_format);
        input.reading.assumed_size = self.assume_size.map(|size| size as u64);
        (input.reading.slice, input.reading.sort) = (self.slice, self.sort);
        input.reading.ignore_query = self.ignore_query.iter().map(|name| name.trim().into()).collect();
        (input.reading.only, input.reading.request_share) = (self.only.clone(), self.request_share);
        input.reading.progress = Some(Progress::default());
        (input.measuring.max_objects, input.measuring.max_sites) = (self.max_objects, self.max_sites);
        (input.measuring.keep, input.reading.salt) = (self.keep, self.salt.clone());
        input.measuring.logged_ram = self.logged_ram.map(|size| size.ceil() as u64);
        input.is_for_one_call = true;
        input
    }
}
