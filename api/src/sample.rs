//! Keeping the requests of logs, to be saved.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cacheplan_report::views::{Table, View};
use cacheplan_scenario::Kind;
use cacheplan_scenario::human::{count, counted, number};
use cacheplan_traces::SampledLogs;
use serde::Serialize;
use serde_json::{Value, json};

use crate::error::Result;
use crate::input::Input;
use crate::json::serialize_as_json;
use crate::output::OutputFile;
use crate::remarks::{Remarks, WarningKind};
use crate::{logs, unused};

/// With fewer requests kept, a site's hit ratio may be 2 points off even if no object is asked for often.
const FEWEST_KEPT: u64 = 2400;
/// A host with less of the requests than one in this many gets no warning of that.
const SMALLEST_PART: u64 = 1000;
const SHOWN_SITES: usize = 10;

/// What [`sample`] kept. Here a request for several slices counts once for each.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sampled {
    /// The requests of the logs.
    pub requests: u64,
    /// Those that are kept.
    pub kept_requests: u64,
    /// The share of the objects whose requests are kept.
    pub sample_rate: f64,
    /// The same for each host, the busiest first.
    pub sites: Vec<SampledSite>,
    /// What the reader should know.
    pub remarks: Remarks,
    logs: Arc<SampledLogs>,
    inputs: Vec<PathBuf>,
}

/// One host of a sample.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SampledSite {
    /// Its name.
    pub name: String,
    /// Its requests in the logs.
    pub requests: u64,
    /// Those that are kept.
    pub kept_requests: u64,
}

/// Reads the logs of `input`, and keeps their requests within `input.measuring.keep`. Saved samples are logs too, so
/// this also merges them.
///
/// ```
/// use cacheplan_api::{Input, load, sample};
///
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("monday.parquet");
/// let mut input = Input::new(["../examples/access.log.gz"]);
/// input.reading.salt = Some("a long secret".into());
/// sample(&input)?.save(&path)?;
///
/// let evaluated = load(&Input::new([path.to_str().unwrap()]))?.eval()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If a source is no log or cannot be read, or saved samples have different salts.
pub fn sample(input: &Input) -> Result<Sampled> {
    let mut watching = input.clone();
    watching.reading.watches_clients = true;
    let logs = watching.sample(&input.sources)?;
    let (sample, mut kept) = (&logs.sample, vec![0; logs.sample.hosts.len()]);
    sample.requests.iter().for_each(|request| kept[request.host()] += 1);
    let site = |(host, requests): (usize, u64)| SampledSite {
        name: sample.hosts[host].clone(),
        requests,
        kept_requests: kept[host],
    };
    let sites: Vec<SampledSite> = sample.busiest_hosts().into_iter().map(site).collect();
    let requests = sites.iter().map(|site| site.requests).sum();

    let mut remarks = logs::remarks::on_lines(&logs.summary);
    let is_thin = |site: &&SampledSite| {
        !sample.is_whole() && site.kept_requests < FEWEST_KEPT && site.requests >= requests / SMALLEST_PART
    };
    remarks.warn(
        WarningKind::Log,
        logs::remarks::on_thin_sites(sites.iter().filter(is_thin).map(|site| site.name.as_str()), logs::remarks::KEEP),
    );
    remarks.warn(WarningKind::NoEffect, unused::without_measuring(input));
    let (kept_requests, sample_rate) = (sample.requests.len() as u64, sample.rate());
    Ok(Sampled { requests, kept_requests, sample_rate, sites, remarks, logs, inputs: input.paths() })
}

/// A budget as it is typed: a count, or `all`.
pub fn parse_budget(text: &str) -> Result<usize, String> {
    if text.trim().eq_ignore_ascii_case("all") {
        return Ok(usize::MAX);
    }
    let count = Kind::Count.parse(text).map_err(|_| "expected a number of requests, such as 500000 or 2e6, or `all`");
    Ok(count? as usize)
}

impl Sampled {
    /// Writes it to `path` as a Parquet file, whole or not at all. The file holds the hosts' names, and no URL,
    /// client address, cookie or agent string.
    ///
    /// # Errors
    ///
    /// If the file cannot be written, or is one of the sources.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_into(OutputFile::create(path.as_ref(), &self.inputs)?)
    }

    #[doc(hidden)]
    pub fn save_into(&self, mut file: OutputFile) -> Result<()> {
        self.write(&mut file).map_err(|error| file.failure(&error))?;
        file.commit()
    }

    /// Writes the same bytes to `out`.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write(&self, out: impl Write + Send) -> io::Result<()> {
        self.logs.write(out)
    }

    #[doc(hidden)]
    pub fn view(&self) -> View {
        let (all, sites) = (counted(self.requests as usize, "request"), counted(self.sites.len(), "site"));
        let answer = match self.logs.sample.is_whole() {
            true => format!("All of {all}, for {sites}."),
            false => format!(
                "{} of {all}, for {sites}: those for 1 in {} of the objects. The others are counted.",
                count(self.kept_requests),
                number(1.0 / self.sample_rate)
            ),
        };
        let mut table = Table::new(["site", "requests", "kept"]);
        for site in self.sites.iter().take(SHOWN_SITES) {
            table.row([site.name.clone(), count(site.requests), count(site.kept_requests)]);
        }
        let more = (self.sites.len() > SHOWN_SITES)
            .then(|| format!("The table has the {SHOWN_SITES} busiest, and the JSON all."));
        View { answer, remarks: more.into_iter().collect(), tables: vec![(String::new(), table)] }
    }

    fn to_json(&self) -> Value {
        json!({
            "requests": self.requests,
            "kept_requests": self.kept_requests,
            "sampled": !self.logs.sample.is_whole(),
            "sample_rate": self.sample_rate,
            "sites": self.sites,
            "warnings": self.remarks.messages(),
        })
    }
}
serialize_as_json!(Sampled);
