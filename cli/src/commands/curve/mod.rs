//! `cacheplan curve`.

mod plot;
mod text;

use cacheplan_api::{CurveOptions, Result, curve};

use crate::log_options::{LogOptions, parse_size};
use crate::outputs::Outputs;
use crate::policy_option::{Policies, parse_policies};
use crate::progress::while_reading;
use crate::report_option::ReportOption;
use crate::terminal::{print_json, print_remarks};

const EXAMPLE: &str = "\
Examples:
  cacheplan curve access.log.gz --sizes 64MB,256MB,1GB
  cacheplan curve access.log.gz --policy lru,s3-fifo,sieve";

/// Show the hit ratio of one cache at each size, by a replay of logs
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Log files, directories or NAME=PATH; `-` is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<String>,

    /// The cache sizes: 1MB,4MB,16MB. By default they rise until every object fits
    #[arg(long, value_name = "SIZE,...", value_delimiter = ',', value_parser = parse_size)]
    sizes: Vec<f64>,

    /// Compare eviction policies: lru, lfu, fifo, random, s3-fifo, sieve, w-tinylfu, gdsp
    #[arg(long, value_name = "POLICY,...", value_parser = parse_policies)]
    policy: Option<Policies>,

    #[command(flatten)]
    report: ReportOption,

    /// Print one JSON object, with sizes in bytes
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    log_options: LogOptions,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let input = self.log_options.input(&self.logs);
        let mut outputs = Outputs::new(&input, self.json);
        let report = self.report.create(&mut outputs)?;
        let mut options = CurveOptions::default();
        options.policies = self.policy.clone().unwrap_or_default().0;
        options.sizes = self.sizes;
        let found = while_reading(&input, "measuring", || curve(&input, &options))?;
        let _notes = print_remarks(&found.remarks);
        report.write(|| Ok(found.report()))?;
        if self.json { print_json(&found) } else { outputs.print(text::describe(&found.curve)) }
    }
}
