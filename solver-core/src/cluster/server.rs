//! What real cache servers cost, as measured.

use std::str::FromStr;

use crate::Error;

/// A cache server whose costs are known, and that settings can be written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Server {
    /// Varnish Cache 7.1 or later, with its objects in `malloc` storage.
    Varnish,
    /// nginx 1.22 or later, with `proxy_cache`.
    Nginx,
}

/// Why there is no export.
// It belongs to `cacheplan_export`, and is defined here because parsing a `Server` gives it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// The plan cannot be evaluated, or no server can run it. `Scenario::locate` finds its key in the file.
    #[error(transparent)]
    Plan(#[from] Error),
    /// An option is malformed, or does not fit the plan.
    #[error("{0}")]
    Option(String),
}

impl FromStr for Server {
    type Err = ExportError;

    fn from_str(text: &str) -> Result<Self, ExportError> {
        let server = [Self::Nginx, Self::Varnish].into_iter().find(|server| server.name().eq_ignore_ascii_case(text));
        server.ok_or_else(|| ExportError::Option("expected nginx or varnish".into()))
    }
}

/// What a server spends on each object beyond its body, in bytes.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Overheads {
    /// Within the size of its store.
    pub inside: f64,
    /// Elsewhere.
    pub outside: f64,
}

impl Server {
    /// nginx's cache manager looks at the size of a cache this often, in seconds.
    #[doc(hidden)]
    pub const NGINX_TRIM_PERIOD: f64 = 10.0;

    /// The keys of `[cluster]` that [`apply`](Self::apply) sets.
    #[doc(hidden)]
    pub const KEYS: &'static [&'static str] = &[
        "request_cpu",
        "byte_cpu",
        "fetch_cpu",
        "fetch_byte_cpu",
        "object_overhead",
        "coalescing",
        "duplicate_fetches",
        "stale_while_updating",
        "lock_poll",
        "clock_step",
        "grace",
    ];

    /// Its name, as its makers write it.
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Varnish => "Varnish",
            Self::Nginx => "nginx",
        }
    }

    #[doc(hidden)]
    pub fn overheads(self) -> Overheads {
        match self {
            // The store has the headers. Varnish's guide puts its other structures at about 1 kB.
            Self::Varnish => Overheads { inside: 350.0, outside: 1000.0 },
            // A file has a header and ends, on average, in half a block. 8,000 keys take a megabyte.
            Self::Nginx => Overheads { inside: 600.0 + 2048.0, outside: 131.0 },
        }
    }

    /// The bytes that a cache of `size` takes at its fullest, when `inflow` bytes a second are fetched into it.
    #[doc(hidden)]
    pub fn space(self, size: f64, inflow: f64) -> f64 {
        match self {
            // The allocator takes more than it is asked for.
            Self::Varnish => 1.25 * size,
            // Files that are being written or read are not counted, and the rest only now and then.
            Self::Nginx => 1.25 * size + Self::NGINX_TRIM_PERIOD * inflow,
        }
    }

    /// The memory of its processes, with no object stored.
    #[doc(hidden)]
    pub fn process_memory(self) -> f64 {
        match self {
            Self::Varnish => 256e6,
            Self::Nginx => 64e6,
        }
    }
}
