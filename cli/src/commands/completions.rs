//! `cacheplan completions`.

use clap_complete::Shell;

use crate::terminal::print;

const EXAMPLES: &str = "\
Examples:
  cacheplan completions bash > ~/.local/share/bash-completion/completions/cacheplan
  cacheplan completions fish > ~/.config/fish/completions/cacheplan.fish";

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    shell: Shell,
}

impl Args {
    pub fn run(self, mut whole: clap::Command) -> cacheplan_api::Result<()> {
        // The generator panics if it cannot write, so it gets a buffer and not the pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut whole, "cacheplan", &mut script);
        print(String::from_utf8_lossy(&script).trim_end())
    }
}
