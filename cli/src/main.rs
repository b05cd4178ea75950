//! The `cacheplan` command.

#[cfg(target_os = "linux")]
mod huge_pages;
#[cfg(target_os = "linux")]
mod out_of_memory;

use std::process::ExitCode;

/// With no desktop session, Mesa's layer for choosing a GPU prints an error of its own. Sweeps choose for themselves.
#[expect(unsafe_code, reason = "only the environment turns the layer off")]
fn quiet_mesa() {
    let is_unset = |name| std::env::var_os(name).is_none();
    if cfg!(target_os = "linux") && is_unset("XDG_RUNTIME_DIR") && is_unset("MESA_VK_DEVICE_SELECT") {
        // SAFETY: `main` calls this first, so no other thread can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

fn main() -> ExitCode {
    quiet_mesa();
    cacheplan_cli::run(std::env::args_os()).into()
}
