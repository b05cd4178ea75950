use std::collections::HashSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_traces::{Error, Fit, MeasureOptions, ReadOptions, Reader, Request, Source, Summary, fit};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tempfile::TempDir;

/// Files that are removed with it.
pub struct Files(TempDir);

impl Files {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn directory(&self) -> Source {
        Source::new(self.0.path())
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Source {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        Source::new(path)
    }
}

/// A file or folder of `fixtures/logs`.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/logs").join(name)
}

/// A real log, from a folder beside the repository that only ignored tests may use.
pub fn shared_log(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/logs").join(name);
    assert!(path.exists(), "this test needs {}", path.display());
    path
}

/// All that a reading gives.
#[derive(Debug)]
pub struct Read {
    pub requests: Vec<Request>,
    /// The site of each.
    pub sites: Vec<String>,
    pub summary: Summary,
}

impl Read {
    /// Each request as `site size`, with a `!` if it is uncacheable.
    pub fn brief(&self) -> Vec<String> {
        let brief = |(request, site): (&Request, _)| {
            format!("{site} {}{}", request.size, if request.cacheable { "" } else { "!" })
        };
        self.requests.iter().zip(&self.sites).map(brief).collect()
    }

    #[track_caller]
    pub fn assert_warns(&self, text: &str) {
        assert!(self.summary.warnings.iter().any(|warning| warning.contains(text)), "{:?}", self.summary.warnings);
    }

    /// How many objects the requests are for.
    pub fn distinct(&self) -> usize {
        self.requests.iter().map(|request| request.key).collect::<HashSet<_>>().len()
    }

    pub fn hits(&self) -> usize {
        self.requests.iter().filter(|request| request.cache_status.is_hit()).count()
    }

    pub fn times(&self) -> Vec<f64> {
        self.requests.iter().map(|request| request.time).collect()
    }

    /// For each request, the first request for the same object.
    pub fn objects(&self) -> Vec<usize> {
        let first = |own: &Request| self.requests.iter().position(|other| other.key == own.key).unwrap();
        self.requests.iter().map(first).collect()
    }
}

pub fn read_sources(sources: &[Source], options: &ReadOptions) -> Result<Read, Error> {
    let (mut reader, mut requests, mut sites) = (Reader::open(sources, options)?, Vec::new(), Vec::new());
    while let Some(batch) = reader.next_batch()? {
        requests.extend_from_slice(batch.requests);
        sites.extend(batch.requests.iter().map(|request| batch.hosts[request.host()].clone()));
    }
    Ok(Read { requests, sites, summary: reader.summary().clone() })
}

/// Reads `contents` as a file named `file`.
pub fn read_with(contents: impl AsRef<[u8]>, change: impl FnOnce(&mut ReadOptions)) -> Result<Read, Error> {
    let (files, mut options) = (Files::new(), ReadOptions::default());
    change(&mut options);
    read_sources(&[files.write("file", contents)], &options)
}

#[track_caller]
pub fn read(contents: impl AsRef<[u8]>) -> Read {
    read_with(contents, |_| ()).unwrap()
}

#[track_caller]
pub fn refusal(contents: impl AsRef<[u8]>) -> String {
    read_with(contents, |_| ()).unwrap_err().to_string()
}

pub fn with_reader<T>(contents: impl AsRef<[u8]>, work: impl FnOnce(Reader) -> Result<T, Error>) -> T {
    let files = Files::new();
    work(Reader::open(&[files.write("file", contents)], &ReadOptions::default()).unwrap()).unwrap()
}

pub fn fit_text(contents: impl AsRef<[u8]>) -> Fit {
    with_reader(contents, |reader| fit(reader, &MeasureOptions::default()))
}

/// A cacheable request, with its site and object numbered from 0.
#[derive(Clone, Copy)]
pub struct Line {
    pub time: f64,
    pub site: usize,
    pub object: usize,
    pub size: u64,
}

/// The requests of [`visits`], its objects, and so its misses.
pub const VISITS: usize = 300;
pub const OBJECTS: usize = 60;

/// One request to a cache that starts empty and keeps all.
#[derive(Clone, Copy)]
pub struct Visit {
    pub index: usize,
    /// Five seconds after the one before.
    pub time: i64,
    pub object: usize,
    pub size: usize,
    pub is_hit: bool,
}

impl Visit {
    pub fn cache(&self) -> &'static str {
        if self.is_hit { "HIT" } else { "MISS" }
    }

    pub fn stamp(&self, pattern: &str) -> String {
        jiff::Timestamp::from_second(self.time).unwrap().strftime(pattern).to_string()
    }

    /// A common line from `client`, for its path with `query`.
    pub fn common(&self, client: &str, query: &str) -> String {
        let (time, Self { object, size, .. }) = (self.stamp("%d/%b/%Y:%T +0000"), self);
        format!(r#"{client} - - [{time}] "GET /{object}{query} HTTP/1.1" 200 {size}"#)
    }

    /// A JSON line with the usual keys, and `more`.
    pub fn json(&self, more: &str) -> String {
        let Self { time, object, size, .. } = self;
        format!(r#"{{"time":{time},"method":"GET","url":"/{object}","status":200,"bytes":{size},{more}}}"#)
    }
}

/// The text that `line` gives for each visit, with a line feed after it.
pub fn visits(mut line: impl FnMut(Visit) -> String) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    let visit = |index: usize| {
        let (newest, is_hit) = (index * OBJECTS / VISITS, !index.is_multiple_of(VISITS / OBJECTS));
        let object = if is_hit { random.random_range(0..=newest) } else { newest };
        Visit { index, time: 1_767_268_800 + 5 * index as i64, object, size: 5000 + object * object * 97, is_hit }
    };
    (0..VISITS).map(visit).map(|visit| line(visit) + "\n").collect()
}

/// `lines` as a TSV file, in which site k is named k.
pub fn as_table(lines: &[Line]) -> String {
    let mut text = String::from("time\tsite\tid\tsize\n");
    for line in lines {
        writeln!(text, "{:.3}\t{}\t{}\t{}", line.time, line.site, line.object, line.size).unwrap();
    }
    text
}

/// A cluster with the fitted sites of `lines`, in the order of their numbers. It starts empty, as a replay does.
pub fn cluster_for(lines: &[Line]) -> Cluster {
    let mut cluster = Cluster::default();
    cluster.sites.extend(fit_text(as_table(lines)).sites.into_iter().map(|fitted| fitted.site));
    cluster.start = cacheplan_solver_core::cluster::Start::Cold;
    cluster.sites.sort_by_key(|site| site.name.clone());
    cluster
}

/// Ten requests a second for `sites`, with skewed popularity, bursts, and sizes from 1 kB to 250 kB.
pub fn bursty_log(requests: usize, sites: usize, objects: usize) -> Vec<Line> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    let sizes: Vec<u64> = (0..objects).map(|_| (1e3 * 250f64.powf(random.random::<f64>().powi(2))) as u64).collect();
    let mut lines: Vec<Line> = Vec::new();
    for index in 0..requests {
        let object = if index > 500 && random.random_bool(0.3) {
            lines[index - 500f64.powf(random.random()) as usize].object
        } else {
            (objects as f64 * random.random::<f64>().powi(4)) as usize
        };
        lines.push(Line { time: (index / 10) as f64, site: object % sites, object, size: sizes[object] });
    }
    lines
}
