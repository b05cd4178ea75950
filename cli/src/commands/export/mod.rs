//! `cacheplan export`.

mod deployment;
mod directory;
mod names;
mod nginx;
mod stores;
mod summary;
mod varnish;

use std::path::PathBuf;

use cacheplan_scenario::Kind;
use miette::Result;

use self::deployment::Deployment;
use self::names::{Address, Host, for_site, plain_path};
use super::Status;
use crate::input::Input;
use crate::terminal::{print, print_json, warn};

const EXAMPLES: &str = "\
Examples:
  cacheplan export plan.toml --to varnish --out deploy
  cacheplan export plan.toml --to nginx --out deploy --cache-dir /mnt/cache \\
      --listen 10.0.0.1:80 --node 10.0.0.11:80 --node 10.0.0.12:80 --origin 10.0.1.1:80 --origin shop=10.0.1.2:80

Without addresses, everything is on 127.0.0.1, so that the fleet can be tried on one machine.";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Server {
    Nginx,
    Varnish,
}

/// Write a plan as settings for Varnish or nginx: each node's caches, and the front tier's routing
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    /// The server to configure
    #[arg(long, value_name = "SERVER")]
    to: Server,

    /// The directory for the files; it is created if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Where the front tier listens
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8000")]
    listen: Address,

    /// Where a node listens; once for each, from node 0 up [default: 127.0.0.1:8100 and up]
    #[arg(long = "node", value_name = "HOST:PORT")]
    nodes: Vec<Address>,

    /// The origin of one site, or of all the others [default: 127.0.0.1:8080]
    #[arg(long = "origin", value_name = "[SITE=]HOST:PORT", value_parser = for_site::<Address>)]
    origins: Vec<(Option<String>, Address)>,

    /// A Host header that means a site; may be repeated [default: the site's name]
    #[arg(long = "host", value_name = "SITE=HOST", value_parser = for_site::<Host>)]
    hosts: Vec<(Option<String>, Host)>,

    /// Where nodes keep cache files: for nginx a tmpfs, unless the plan has a disk [default: beside the settings]
    #[arg(long, value_name = "DIR", value_parser = plain_path)]
    cache_dir: Option<String>,

    /// How long to keep a response that gives no lifetime, for a site with no `ttl`
    #[arg(long, value_name = "TIME", default_value = "1d", value_parser = |text: &str| Kind::Time.parse(text))]
    default_ttl: f64,

    /// Print one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,
}

/// One file of an export.
struct File {
    /// Relative to the output directory. It never holds a user's text.
    path: String,
    text: String,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let loaded = self.input.load()?;
        let deployment = Deployment::new(&self, &loaded)?;
        let mut files = match self.to {
            Server::Nginx => nginx::files(&deployment),
            Server::Varnish => varnish::files(&deployment),
        };
        files.push(File { path: "README.txt".into(), text: summary::readme(&deployment) });
        directory::write(&self.out, &files, &self.input.paths())?;

        deployment.warnings.iter().for_each(warn);
        if self.out.join(format!("node-{}", deployment.nodes.len())).exists() {
            warn(format!(
                "node-{} and up are left from an earlier export, and not in this plan",
                deployment.nodes.len()
            ));
        }
        if self.json {
            print_json(&summary::json(&deployment, &files))?;
        } else {
            print(summary::text(&deployment, &self.out))?;
        }
        Ok(Status::Done)
    }
}
