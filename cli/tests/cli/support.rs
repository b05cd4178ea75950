//! Running the binary, and scratch files for it.

use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::Value;

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The binary, in the repository's root.
pub fn cacheplan(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cacheplan"));
    command.current_dir(repository()).args(arguments);
    command
}

/// Standard output of a run that succeeds.
pub fn stdout(arguments: &[&str]) -> String {
    String::from_utf8(cacheplan(arguments).assert().success().get_output().stdout.clone()).unwrap()
}

/// The object that a run prints with `--json`.
pub fn json(arguments: &[&str]) -> Value {
    serde_json::from_str(&stdout(&[arguments, &["--json"]].concat())).unwrap()
}

/// Standard error of a run that refuses its input.
pub fn refusal(arguments: &[&str]) -> String {
    String::from_utf8(cacheplan(arguments).assert().code(2).stdout("").get_output().stderr.clone()).unwrap()
}

/// A real log, from a folder beside the repository that only ignored tests may use.
pub fn shared_log(name: &str) -> String {
    let path = repository().join("../shared/logs").join(name);
    assert!(path.exists(), "this test needs {}", path.display());
    path.to_str().unwrap().to_owned()
}

/// A directory that is removed with its files.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn directory(&self) -> PathBuf {
        self.0.path().to_owned()
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }
}
