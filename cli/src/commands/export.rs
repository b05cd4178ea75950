//! `cacheplan export`.

use std::path::PathBuf;

use cacheplan_api::scenario::Kind;
use cacheplan_api::servers::{Address, Directory, FilePath, ForSite, Host, Options, Server};
use cacheplan_api::{Error, Result, load};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::flags::with_flags;
use crate::input::InputArgs;
use crate::progress::while_reading;
use crate::terminal::{print, print_json, print_remarks, strong};

const EXAMPLES: &str = "\
Examples:
  cacheplan export plan.toml --to nginx --out fragments --fragment
  cacheplan export plan.toml --to varnish --out deploy
  cacheplan export plan.toml --to nginx --out deploy --cache-dir /mnt/cache \\
      --listen 10.0.0.1:80 --node 10.0.0.11:80 --node 10.0.0.12:80 --origin 10.0.1.1:80 --origin shop=10.0.1.2:80

Without addresses, everything is on 127.0.0.1, so that the fleet can be tried on one machine.";

fn server() -> impl TypedValueParser<Value = Server> {
    PossibleValuesParser::new(["nginx", "varnish"]).try_map(|name| name.parse::<Server>())
}

/// Write a plan as settings for Varnish or nginx: each node's caches, and the front tier's routing
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    input: InputArgs,

    /// The server to configure
    #[arg(long, value_name = "SERVER", value_parser = server())]
    to: Server,

    /// The directory for the files; it is created if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Write only what the plan decides (stores, admission and routing), to include in your own configuration
    #[arg(long)]
    fragment: bool,

    /// Where the front tier listens
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8000")]
    listen: Address,

    /// Where a node listens; once for each, from node 0 up [default: 127.0.0.1:8100 and up]
    #[arg(long = "node", value_name = "HOST:PORT")]
    nodes: Vec<Address>,

    /// The origin of one site, or of all the others; for nginx also https://NAME[:PORT] [default: 127.0.0.1:8080]
    #[arg(long = "origin", value_name = "[SITE=]HOST:PORT")]
    origins: Vec<ForSite<Address>>,

    /// The authorities that an HTTPS origin's certificate must come from, as a file on each node
    /// [default: /etc/ssl/certs/ca-certificates.crt]
    #[arg(long, value_name = "FILE")]
    origin_ca: Option<FilePath>,

    /// A Host header that means a site; may be repeated [default: the site's name]
    #[arg(long = "host", value_name = "SITE=HOST")]
    hosts: Vec<ForSite<Host>>,

    /// Where nodes keep cache files: for nginx a tmpfs, unless the plan has a disk [default: beside the settings]
    #[arg(long, value_name = "DIR")]
    cache_dir: Option<Directory>,

    /// How long to keep a response that gives no lifetime, for a site with no `ttl`
    #[arg(long, value_name = "TIME", default_value = "1d", value_parser = |text: &str| Kind::Time.parse(text))]
    default_ttl: f64,

    /// A site whose pages do not depend on cookies: its GETs lose them, and can be cached; may be repeated
    #[arg(long, value_name = "SITE")]
    ignore_cookies: Vec<String>,

    /// Print one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,
}

impl Args {
    fn options(&self) -> Options {
        let mut options = Options::new(self.to);
        options.fragment = self.fragment;
        options.listen = self.listen.clone();
        options.nodes = self.nodes.clone();
        options.origins = self.origins.clone();
        options.origin_ca = self.origin_ca.clone();
        options.hosts = self.hosts.clone();
        options.cache_dir = self.cache_dir.clone();
        options.default_ttl = self.default_ttl;
        options.ignore_cookies = self.ignore_cookies.clone();
        options.destination = Some(self.out.clone());
        options
    }

    pub fn run(self) -> Result<()> {
        if self.out.as_os_str() == "-" {
            return Err(Error::input(
                "`--out -`: an export is several files, and cannot go to standard output: name a directory",
            ));
        }
        let input = self.input.input();
        let exported =
            while_reading(&input, "measuring", || load(&input))?.export(&self.options())?.write(&self.out)?;
        let _notes = print_remarks(&exported.remarks);
        if self.json { print_json(&exported) } else { print(with_flags(&exported.export.summary(&self.out, strong))) }
    }
}
