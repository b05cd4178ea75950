//! What to say when a file stands where the command should.

use std::ffi::OsString;
use std::path::Path;

use cacheplan_api::Error;

/// The commands to try, if the first of the `arguments` after the program's name is a file or a directory.
pub fn for_file(arguments: &[OsString]) -> Option<Error> {
    let (first, words) = (Path::new(arguments.get(1)?), arguments[1..].iter().map(|word| word.to_string_lossy()));
    // No command has a dot or a slash, so such a word is meant as a file even if there is none.
    if !first.exists() && !first.to_string_lossy().contains(['.', '/']) {
        return None;
    }
    let words: Vec<String> = words.map(|word| quoted(&word)).collect();
    let files = words.iter().take_while(|word| !word.starts_with("--")).cloned().collect::<Vec<_>>().join(" ");
    let is_scenario = first.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let last = match is_scenario {
        true => format!("`cacheplan check {} LOG` to set it beside a later log", words[0]),
        false => format!("`cacheplan curve {files}` for the hit ratio at each cache size"),
    };
    Some(Error::input(format!(
        "{} is not a command. Try `cacheplan plan {}` to choose nodes and RAM, `cacheplan eval {files}` to predict the \
         fleet as it is, or {last}",
        words[0],
        words.join(" ")
    )))
}

/// `word` as a shell would take it back.
fn quoted(word: &str) -> String {
    match word.chars().all(|letter| letter.is_alphanumeric() || "-_./=:,%+@".contains(letter)) {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
