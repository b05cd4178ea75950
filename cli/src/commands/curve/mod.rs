//! `cacheplan curve`.

mod plot;
pub mod text;

use cacheplan_traces::{HitCurve, Point, SiteCurve};
use miette::Result;
use serde_json::{Value, json};

use super::Status;
use crate::input::paths_of;
use crate::logs::{LogOptions, facts, failure, parse_size, remarks};
use crate::report::{self, ReportOption};
use crate::terminal::{note, print, print_json, warn};

const EXAMPLE: &str = "\
Example:
  cacheplan curve access.log.gz --sizes 64MB,256MB,1GB";

/// Show the hit ratio of one LRU cache at each size, by a replay of logs
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Log files, directories or NAME=PATH; `-` is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<String>,

    /// The cache sizes: 1MB,4MB,16MB. By default they rise until every object fits
    #[arg(long, value_name = "SIZE,...", value_delimiter = ',', value_parser = parse_size)]
    sizes: Vec<f64>,

    #[command(flatten)]
    report: ReportOption,

    /// Print one JSON object, with sizes in bytes
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    log_options: LogOptions,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let report = self.report.create(&paths_of(&self.logs))?;
        let reader = self.log_options.reader(&self.logs)?;
        let curve = cacheplan_traces::curve(reader, &self.sizes, &self.log_options.bounds()).map_err(failure)?;
        let warnings = self.warnings(&curve);
        warnings.iter().for_each(warn);
        remarks::on_reading(&curve.overview).iter().for_each(note);
        if let Some(file) = report {
            file.write_whole(&report::curve(&curve, &warnings))?;
        }
        if self.json {
            print_json(&to_json(&curve, &warnings))?;
        } else {
            print(text::describe(&curve))?;
        }
        Ok(Status::Done)
    }

    fn warnings(&self, curve: &HitCurve) -> Vec<String> {
        let traffic = &curve.overview.traffic;
        let mut sizes = self.sizes.clone();
        sizes.sort_by(f64::total_cmp);
        let mut warnings = remarks::warnings(&curve.overview);
        warnings.extend(sizes.iter().find_map(|&size| remarks::too_short(traffic.bytes, size)));
        let mut full = sizes.iter().rev().filter(|&&size| size < traffic.bytes);
        warnings.extend(full.find_map(|&size| remarks::too_large(traffic.largest_object as f64, size)));
        warnings
    }
}

fn to_json(curve: &HitCurve, warnings: &[String]) -> Value {
    let point = |point: &Point| json!({ "size": point.size as u64, "hit_ratio": point.hit_ratio, "byte_hit_ratio": point.byte_hit_ratio });
    let points = |points: &[Point]| points.iter().map(point).collect::<Value>();
    let site = |site: &SiteCurve| {
        facts::joined([
            json!({ "name": site.name }),
            facts::traffic_json(&site.traffic),
            json!({ "curve": points(&site.points) }),
        ])
    };
    let own = json!({
        "knee": curve.knee.round(),
        "zipf": facts::zipf_json(curve.zipf),
        "curve": points(&curve.points),
        "sites": curve.sites.iter().map(site).collect::<Value>(),
        "warnings": warnings,
    });
    facts::joined([facts::overview_json(&curve.overview), own])
}
