//! `cacheplan inspect`.

use cacheplan_api::internal::views::inspection as views;
use cacheplan_api::scenario::human::{count, safe};
use cacheplan_api::traces::{FoundFormat, Inspection, Pin};
use cacheplan_api::{Result, inspect};

use crate::log_options::LogOptions;
use crate::progress::while_reading;
use crate::terminal::{columns, print, print_json, print_remarks, strong, wrapped};

const EXAMPLE: &str = "\
Examples:
  cacheplan inspect access.log
  cacheplan inspect access.log --column upstream=12:us";

/// Show how a log is read: a line with its fields labelled, and the options that pin that reading
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Log files, directories or NAME=PATH; `-` is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<String>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    log_options: LogOptions,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let input = self.log_options.input(&self.logs);
        let found = while_reading(&input, "reading", || inspect(&input))?;
        let _notes = print_remarks(&found.remarks);
        if self.json { print_json(&found) } else { print(describe(&found.inspection)) }
    }
}

fn describe(found: &Inspection) -> String {
    let facts: Vec<String> = views::facts(found).iter().map(|fact| wrapped(fact)).collect();
    found.layouts.iter().flat_map(layout).chain([facts.join("\n")]).collect::<Vec<_>>().join("\n\n")
}

/// The paragraphs about one way in which files were read.
fn layout(found: &FoundFormat) -> Vec<String> {
    let explanation = &found.explanation;
    let others = if found.files > 1 { format!(" and {} more", count(found.files - 1)) } else { String::new() };
    let title = strong(&format!("{}{others}: {}", found.file, found.format));
    if explanation.values.is_empty() {
        return vec![title];
    }
    let passed_over = explanation.passed_over.iter().map(|what| format!("\nPassed over: {}", safe(what)));
    let opening = format!("{title}\n{}{}", safe(&explanation.line), passed_over.collect::<String>());
    vec![
        opening,
        columns(&views::values(found)),
        format!("To pin this reading:\n  {}", safe(&options(&explanation.pins))),
    ]
}

/// `pins` as they are typed in a shell.
fn options(pins: &[Pin]) -> String {
    let quoted = |text: &str| match text.chars().all(|c| c.is_ascii_alphanumeric() || "=,:._-@".contains(c)) {
        true => text.to_owned(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    };
    let given = |option: &str| {
        let values: Vec<&str> = pins.iter().filter(|pin| pin.option == option).map(|pin| pin.value.as_str()).collect();
        (!values.is_empty()).then(|| format!("--{} {}", option.replace('_', "-"), quoted(&values.join(","))))
    };
    ["log_format", "column"].into_iter().filter_map(given).collect::<Vec<_>>().join(" ")
}
