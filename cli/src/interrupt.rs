//! Signals leave no temporary file behind, and Ctrl-C lets a search return its best so far.

use std::sync::atomic::{AtomicBool, Ordering};

use cacheplan_api::internal::exit_cleanly;

/// A shell reports this plus the signal's number for a command that a signal ended.
const SIGNALLED_STATUS: i32 = 128;
const CTRL_C: i32 = 2;

static IS_GRACEFUL: AtomicBool = AtomicBool::new(false);
static STOP_REQUESTED: AtomicBool = AtomicBool::new(false);

pub fn install() {
    // Without a handler the signal still ends the process, and only a temporary file may stay.
    let _ = ctrlc::set_handler(|| {
        if IS_GRACEFUL.load(Ordering::SeqCst) && !STOP_REQUESTED.swap(true, Ordering::SeqCst) {
            return;
        }
        exit_cleanly(SIGNALLED_STATUS + CTRL_C);
    });
    #[cfg(unix)]
    let _ = end_on_other_signals();
}

/// One that the caller ignores, as `nohup` does, or handles itself is left as it is.
#[cfg(unix)]
fn end_on_other_signals() -> std::io::Result<()> {
    use signal_hook::consts::{SIGALRM, SIGHUP, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
    use signal_hook::iterator::Signals;

    // The thread comes first: with none to hear them, the signals would be swallowed.
    let mut signals = Signals::new([0; 0])?;
    let handle = signals.handle();
    std::thread::Builder::new().name("signals".into()).spawn(move || {
        if let Some(signal) = signals.forever().next() {
            exit_cleanly(SIGNALLED_STATUS + signal);
        }
    })?;
    let ending = [SIGTERM, SIGHUP, SIGQUIT, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU];
    ending.into_iter().filter(|signal| has_default_action(*signal)).try_for_each(|signal| handle.add_signal(signal))
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "no safe call reads a signal's action without changing it")]
fn has_default_action(signal: i32) -> bool {
    // SAFETY: a `sigaction` of zeros is valid, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0 && action.sa_sigaction == libc::SIG_DFL
    }
}

/// From now on, the first Ctrl-C only raises the returned flag. A second one ends the process.
pub fn stop_flag() -> &'static AtomicBool {
    IS_GRACEFUL.store(true, Ordering::SeqCst);
    &STOP_REQUESTED
}
