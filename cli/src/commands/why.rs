//! `cacheplan why`.

use cacheplan_api::{Explained, Result, why};

use crate::flags::with_flags;
use crate::input::InputArgs;
use crate::outputs::Outputs;
use crate::progress::while_reading;
use crate::report_option::ReportOption;
use crate::terminal::{print_json, print_remarks, render, safe, strong, wrapped};
use crate::usual_keys::UsualKeys;

const EXAMPLES: &str = "\
Examples:
  cacheplan why /var/log/nginx --ram 2GB --server nginx
  cacheplan why access.log --ram 8GB --nodes 3 --report why.html

Give the size and the number of the caches that wrote the logs.";

/// So many fixes have their lines shown, unless all are asked for.
const FIXES_WITH_LINES: usize = 2;

/// Tell why a cache misses, and rank the changes that would help
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    keys: UsualKeys,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    report: ReportOption,

    /// Print one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,

    /// List every site, and show the lines of every fix
    #[arg(long)]
    all: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let input = self.keys.added_to(self.input.input());
        let mut outputs = Outputs::new(&input, self.json);
        let report = self.report.create(&mut outputs)?;
        let explained = while_reading(&input, "replaying", || why(&input))?;
        let _notes = print_remarks(&explained.remarks);
        report.write(|| Ok(explained.report()))?;
        if self.json { print_json(&explained) } else { outputs.print(text(&explained, self.all)) }
    }
}

fn text(explained: &Explained, shows_all: bool) -> String {
    let mut parts = vec![render(&explained.view(), shows_all)];
    let all = explained.advice();
    let shown = Vec::from_iter(all.iter().filter(|own| shows_all || !own.is_comparison));
    for (position, advice) in shown.into_iter().enumerate() {
        parts.push(format!("{}\n{}", strong(&advice.title), wrapped(&with_flags(&advice.risk))));
        for (server, lines) in advice.lines.iter().filter(|_| shows_all || position < FIXES_WITH_LINES) {
            parts.push(format!(
                "  For {server}:{}",
                String::from_iter(lines.lines().map(|line| format!("\n    {}", safe(line))))
            ));
        }
    }
    let has_more = !shows_all && !all.is_empty();
    parts.extend(has_more.then(|| "--all and --report show the lines of every fix.".into()));
    parts.join("\n\n")
}
