//! The commands that the README, the guide and `--help` show.

use crate::support::{Scratch, json, repository, stdout};

const COMMANDS: [&str; 10] =
    ["plan", "eval", "sweep", "fit", "curve", "simulate", "export", "devices", "init", "completions"];

/// Runs each `sh` block of `page` that calls cacheplan, in order, beside a copy of `examples/`.
/// A `text` block right after one is the start of its output.
#[cfg(unix)]
fn run_blocks(page: &str) -> usize {
    let scratch = Scratch::new();
    std::os::unix::fs::symlink(repository().join("examples"), scratch.path("examples")).unwrap();
    let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_cacheplan")).parent().unwrap();
    let text = std::fs::read_to_string(repository().join(page)).unwrap();
    let pieces: Vec<&str> = text.split("```").collect();
    let mut blocks = 0;
    for (index, piece) in pieces.iter().enumerate() {
        let Some(script) =
            piece.strip_prefix("sh\n").map(|script| script.replace("cargo run --release --", "cacheplan"))
        else {
            continue;
        };
        if !script.starts_with("cacheplan") {
            continue;
        }
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let output = std::process::Command::new("sh")
            .args(["-ec", &script])
            .env("PATH", path)
            .current_dir(scratch.directory())
            .output()
            .unwrap();
        assert!(output.status.success(), "{script}{}", String::from_utf8_lossy(&output.stderr));
        let shown = pieces
            .get(index + 2)
            .filter(|_| pieces[index + 1].trim().is_empty())
            .and_then(|block| block.strip_prefix("text\n"));
        let printed = String::from_utf8(output.stdout).unwrap();
        assert!(printed.starts_with(shown.unwrap_or_default()), "{page} is out of date: {script}printed\n{printed}");
        blocks += 1;
    }
    blocks
}

#[cfg(unix)]
#[test]
fn the_readme_and_the_guide_run_and_print_what_they_show() {
    assert!(run_blocks("README.md") >= 1);
    assert!(run_blocks("docs/guide.md") >= 6);
}

#[test]
fn every_command_has_an_example_and_a_completion() {
    let completions = stdout(&["completions", "bash"]);
    for command in COMMANDS {
        let help = stdout(&[command, "--help"]);
        assert!(
            help.split_once("Example").is_some_and(|(_, examples)| examples.contains(&format!("cacheplan {command}"))),
            "{command}"
        );
        assert!(completions.contains(command));
    }
}

#[test]
fn the_scenario_that_init_writes_can_be_planned() {
    let scratch = Scratch::new();
    stdout(&["init", &scratch.path("fleet.toml")]);
    assert_eq!(std::fs::read_to_string(scratch.path("fleet.toml")).unwrap(), stdout(&["init"]));
    assert_eq!(json(&["plan", &scratch.path("fleet.toml")])["feasible"], true);
}
