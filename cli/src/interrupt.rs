//! Ctrl-C: leave no temporary file behind, or let a search return its best so far.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What a shell reports for a command ended by Ctrl-C.
const INTERRUPTED_STATUS: i32 = 130;

static IS_GRACEFUL: AtomicBool = AtomicBool::new(false);
static STOP_REQUESTED: AtomicBool = AtomicBool::new(false);
static TEMPORARY_PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn install() {
    // Without a handler the signal still ends the process, and only a temporary file may stay.
    let _ = ctrlc::set_handler(|| {
        if IS_GRACEFUL.load(Ordering::SeqCst) && !STOP_REQUESTED.swap(true, Ordering::SeqCst) {
            return;
        }
        exit(INTERRUPTED_STATUS);
    });
}

/// From now on, the first Ctrl-C only raises the returned flag. A second one ends the process.
pub fn stop_flag() -> &'static AtomicBool {
    IS_GRACEFUL.store(true, Ordering::SeqCst);
    &STOP_REQUESTED
}

/// Has the file or directory at `path` removed if the process is ended early.
pub fn remove_on_exit(path: &Path) {
    temporary_paths().push(path.to_owned());
}

/// Ends the process without running destructors, but removes the temporary files.
pub fn exit(status: i32) -> ! {
    let paths = temporary_paths();
    for path in paths.iter() {
        // One that was renamed into place is no longer there.
        let _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path));
    }
    std::process::exit(status)
}

fn temporary_paths() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARY_PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}
