//! Logs as a command's input.

pub mod facts;
pub mod remarks;
pub mod spool;

use cacheplan_scenario::{Document, Kind};
use cacheplan_traces::{Fit, MeasureOptions, ReadOptions, Reader, Source};
use miette::{Report, Result, miette};

use crate::terminal::warn;

const HEADING: &str = "Reading logs";

/// How to read logs.
#[derive(clap::Args)]
pub struct LogOptions {
    /// Your nginx log_format string, for a layout that is not detected
    #[arg(help_heading = HEADING, long, value_name = "FORMAT")]
    log_format: Option<String>,

    /// The column, JSON key or nginx variable that holds a field: url=path, size=octets. The fields
    /// are time, date, host, request, method, url, query, status, size, cache and upstream
    #[arg(help_heading = HEADING, long = "column", value_name = "FIELD=NAME", value_delimiter = ',', value_parser = parse_column)]
    columns: Vec<(String, String)>,

    /// For unusual times: a strptime pattern such as '%d/%m/%Y %H:%M:%S', or a unit (s, ms, us, ns, days)
    #[arg(help_heading = HEADING, long, value_name = "PATTERN")]
    time_format: Option<String>,

    /// The size of every object, for a log that records none
    #[arg(help_heading = HEADING, long, value_name = "SIZE", value_parser = parse_size)]
    assume_size: Option<f64>,

    /// Past this many objects, track the hottest and a sample of the others
    #[arg(help_heading = HEADING, long, value_name = "N", default_value_t = MeasureOptions::default().max_objects)]
    max_objects: usize,

    /// With more hosts than this, fold the small ones into the site "other"
    #[arg(help_heading = HEADING, long, value_name = "N", default_value_t = MeasureOptions::default().max_sites)]
    max_sites: usize,
}

fn parse_column(text: &str) -> Result<(String, String), String> {
    let (field, name) = text.split_once('=').ok_or("expected FIELD=NAME, as in size=octets")?;
    Ok((field.trim().to_owned(), name.trim().to_owned()))
}

/// A finite size above zero, with its unit.
pub fn parse_size(text: &str) -> Result<f64, String> {
    Some(Kind::Size.parse(text.trim())?)
        .filter(|size| size.is_finite() && *size > 0.0)
        .ok_or_else(|| "a size must be finite and above zero".into())
}

/// The failure to report for a log's `error`.
pub fn failure(error: cacheplan_traces::Error) -> Report {
    miette!("{error}")
}

impl LogOptions {
    /// The requests of the logs that `arguments` name: `PATH`, `NAME=PATH` or `-`.
    pub fn reader(&self, arguments: &[String]) -> Result<Reader> {
        let mut options = ReadOptions::default();
        options.log_format.clone_from(&self.log_format);
        options.columns.clone_from(&self.columns);
        options.time_format.clone_from(&self.time_format);
        options.assumed_size = self.assume_size.map(|size| size as u64);
        let sources: Vec<Source> = arguments.iter().map(|argument| Source::parse(argument)).collect();
        Reader::open(&sources, &options).map_err(failure)
    }

    pub fn bounds(&self) -> MeasureOptions {
        let mut options = MeasureOptions::default();
        (options.max_objects, options.max_sites) = (self.max_objects, self.max_sites);
        options
    }

    /// Measures the logs that `arguments` name, adds each site to `document`, prints the warnings,
    /// and returns what a reader of the result should know about the measurement.
    ///
    /// `overrides` are the `--set` arguments, which are applied afterwards.
    pub fn add_sites(
        &self,
        arguments: &[String],
        overrides: &[String],
        document: &mut Document,
    ) -> Result<Vec<String>> {
        let fit = self.fit_into(arguments, overrides, document)?;
        Ok([remarks::on_reading(&fit.overview), remarks::on_sites(&fit)].concat())
    }

    /// [`add_sites`](Self::add_sites), which returns the sites as they were added.
    pub fn fit_into(&self, arguments: &[String], overrides: &[String], document: &mut Document) -> Result<Fit> {
        let mut fit = cacheplan_traces::fit(self.reader(arguments)?, &self.bounds()).map_err(failure)?;
        remarks::warnings(&fit.overview).iter().for_each(warn);
        if !fit.overview.is_concurrent {
            warn("the logs cover different periods; their sites are taken to run side by side, each at its own pace");
        }
        // A delay for all origins would otherwise lose to each site's measured one.
        let sets_delay = |assignment: &String| {
            assignment.split_once('=').is_some_and(|(key, _)| key.trim().eq_ignore_ascii_case("origin.delay"))
        };
        let is_delay_given = document.gives("origin.delay") || overrides.iter().any(sets_delay);
        for fitted in &mut fit.sites {
            if is_delay_given {
                (fitted.site.origin.delay, fitted.delay_source) = (None, None);
            }
            document.add_site(&fitted.site)?;
        }
        Ok(fit)
    }
}
