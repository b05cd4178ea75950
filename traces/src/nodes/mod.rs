//! Who wrote some logs, and when: their files, and the machines that their lines name.

mod activity;

use std::collections::BTreeMap;
use std::path::Path;

pub use activity::Activity;
pub(crate) use activity::{MOST_STRAYS, Stretch};
use xxhash_rust::xxh3::xxh3_64;

use crate::error::shown;
use crate::file_names::without_suffixes;
use crate::hashed::ByHash;

/// A field with more values than this names something else than machines, and the further ones are left out.
const MOST_MACHINES: usize = 10_000;

/// The files and the machines of some logs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Writers {
    /// Each log that was read, if only to find it empty.
    pub files: Vec<LoggedFile>,
    /// By their names.
    pub machines: BTreeMap<String, Activity>,
}

/// A file, a pipe, a saved sample or a member of an archive.
#[derive(Clone, Debug, PartialEq)]
pub struct LoggedFile {
    /// Its name in messages.
    pub label: String,
    /// Whether it was found in a directory or an archive, and not named by the user.
    pub is_guessed: bool,
    /// Whether its lines name machines.
    pub names_machines: bool,
    /// When it had requests.
    pub activity: Activity,
}

impl LoggedFile {
    pub(crate) fn new(label: String, is_guessed: bool) -> Self {
        Self { label, is_guessed, names_machines: false, activity: Activity::default() }
    }

    /// Its path without rotation and compression suffixes.
    pub fn unrotated(&self) -> String {
        let path = Path::new(&self.label);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        path.with_file_name(without_suffixes(&name)).display().to_string()
    }
}

impl Writers {
    pub(crate) fn add(&mut self, other: Self) {
        self.files.extend(other.files);
        for (name, activity) in other.machines {
            if self.machines.len() < MOST_MACHINES || self.machines.contains_key(&name) {
                self.machines.entry(name).or_default().add(&activity);
            }
        }
    }

    /// The [end](Activity::end) of all the logs; `None` if they have no request, or one has no clock.
    pub fn end(&self) -> Option<f64> {
        self.together().end().filter(|_| !self.files.iter().any(|file| file.activity.is_counter()))
    }

    /// When any had requests.
    pub fn together(&self) -> Activity {
        let mut all = Activity::default();
        self.files.iter().for_each(|file| all.add(&file.activity));
        all
    }
}

/// The machines of one chunk, by the hashes of their names.
#[derive(Default)]
pub(crate) struct Machines(ByHash<(String, Activity)>);

impl Machines {
    pub fn count(&mut self, name: &[u8], time: f64, requests: u64) {
        // Every machine may call itself so.
        if !matches!(name, b"-" | b"localhost" | b"localhost.localdomain") {
            let (_, activity) = self.0.entry(xxh3_64(name)).or_insert_with(|| (shown(name), Activity::default()));
            activity.count(time, requests);
        }
    }
}

impl From<Machines> for Writers {
    fn from(machines: Machines) -> Self {
        let timed = machines.0.into_values().filter(|(_, activity)| activity.span().is_some());
        Self { files: Vec::new(), machines: timed.collect() }
    }
}
