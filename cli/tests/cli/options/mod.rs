//! Every flag and key of every command changes the answer, is reported as unused, or is listed with the reason why not.

mod faults;
mod flags;
mod keys;

use std::path::Path;

use serde_json::Value;

use crate::support::{Scratch, cacheplan};

/// Two sites on two nodes, with nothing switched on.
const BARE: &str = "
[cluster]
nodes = 2
ram = '2 MB'
[origin]
cores = 200
[[site]]
name = 'a'
rate = '2000/s'
objects = 1000
[[site]]
name = 'b'
rate = '500/s'
objects = 1000
";

/// A short log of two hosts, with a cache status and times.
fn log() -> String {
    let line = |index: u64| {
        let hash = index.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
        let (host, object, second) = (["c", "d"][index as usize % 2], (hash % 31) * (hash % 29), index / 20);
        let (size, status) =
            (5000 + 40 * object, ["HIT 0.001 -", "MISS 0.051 0.050"][usize::from(hash.is_multiple_of(3))]);
        format!(
            "{host}.example 192.0.2.1 - - [14/Mar/2026:18:00:{second:02} +0000] \"GET /{object} HTTP/1.1\" 200 {size} \"-\" \"-\" {status}\n"
        )
    };
    (0..1200).map(line).collect()
}

/// What a run gives.
struct Outcome {
    is_refused: bool,
    /// Standard output, less its warnings and its list of assumed keys, and the files that were written.
    answer: String,
    /// Its warnings and its error.
    complaints: Vec<String>,
}

/// Runs `line`, whose arguments are separated by spaces, in a new directory that has `scenario.toml` and `access.log`.
fn run(scenario: &str, line: &str) -> Outcome {
    let scratch = Scratch::new();
    scratch.write("scenario.toml", scenario);
    scratch.write("access.log", log());
    let arguments: Vec<&str> = line.split_whitespace().collect();
    let output = cacheplan(&arguments).current_dir(scratch.directory()).output().unwrap();
    let (stdout, stderr) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
    let mut answer = serde_json::from_str(&stdout).map_or(stdout, |mut object: Value| {
        drop_remarks(&mut object);
        object.to_string()
    });
    add_files(&scratch.directory(), &mut answer);
    let complaints = stderr.lines().filter(|line| line.starts_with("warning") || line.starts_with("error"));
    Outcome {
        is_refused: output.status.code() == Some(2),
        answer: answer.replace(scratch.directory().to_str().unwrap(), ""),
        complaints: complaints.map(str::to_owned).collect(),
    }
}

fn drop_remarks(value: &mut Value) {
    if let Value::Object(object) = value {
        object.retain(|field, _| field != "warnings" && field != "assumed");
        object.values_mut().for_each(drop_remarks);
    }
}

fn add_files(directory: &Path, answer: &mut String) {
    let mut paths: Vec<_> = directory.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    for path in paths {
        match path.is_dir() {
            true => add_files(&path, answer),
            false => *answer += &String::from_utf8_lossy(&std::fs::read(path).unwrap()),
        }
    }
}

/// What an option did.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Effect {
    Changed,
    /// A warning or an error names it.
    Reported,
    /// It is said to have no effect, with no exception, and has one.
    Slandered,
    Silent,
}

fn effect(before: &Outcome, after: &Outcome, name: &str) -> Effect {
    assert!(!before.is_refused, "{:?}", before.complaints);
    let mut news = after.complaints.iter().filter(|line| !before.complaints.contains(line) && line.contains(name));
    if after.is_refused {
        assert!(news.next().is_some(), "{name}: {:?}", after.complaints);
        return Effect::Reported;
    }
    match (after.answer != before.answer, news.next()) {
        (true, Some(line)) if line.contains("has no effect") && !line.contains(" only the ") => Effect::Slandered,
        (true, _) => Effect::Changed,
        (false, Some(_)) => Effect::Reported,
        (false, None) => Effect::Silent,
    }
}
