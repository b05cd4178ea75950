//! The commands that the README, the manual and `--help` show.

use crate::support::{Scratch, json, repository, stdout};

const COMMANDS: [&str; 14] = [
    "why",
    "plan",
    "eval",
    "sweep",
    "fit",
    "curve",
    "inspect",
    "sample",
    "simulate",
    "export",
    "check",
    "devices",
    "init",
    "completions",
];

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
    assert!(run_blocks("docs/guide.md") >= 12);
}

#[cfg(unix)]
#[test]
fn the_reference_pages_run() {
    for page in ["why", "logs", "samples", "planning", "changes", "policies", "export", "simulation", "sweeps"] {
        assert!(run_blocks(&format!("docs/{page}.md")) >= 1, "{page}");
    }
}

#[test]
fn every_link_between_pages_leads_to_a_heading() {
    let docs = std::fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in
        docs.filter(|path| path.extension().is_some_and(|end| end == "md")).chain([repository().join("README.md")])
    {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in
            text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0)).filter(|link| !link.contains(':'))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            let leads_there = |line: &str| {
                let title = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
                line.starts_with('#')
                    && title.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "") == anchor
            };
            assert!(
                anchor.is_empty() || std::fs::read_to_string(target).unwrap().lines().any(leads_there),
                "{}: {link}",
                page.display()
            );
        }
    }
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
