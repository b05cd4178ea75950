//! The end of a run that the system refuses memory, where no estimate foresaw it.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use cacheplan_api::internal::exit_cleanly;

/// How long a second failure waits for the first to end the process. If it came of the clean-up itself, Rust then aborts.
const PATIENCE: Duration = Duration::from_secs(2);

/// Ends the process as bad input does, and not by an abort that leaves temporary files. The message allocates nothing.
#[cold]
pub fn exit(bytes: usize) {
    static HAS_FAILED: AtomicBool = AtomicBool::new(false);
    if HAS_FAILED.swap(true, Ordering::SeqCst) {
        return std::thread::sleep(PATIENCE);
    }
    let _ = writeln!(
        io::stderr(),
        "error: out of memory: the system refused {bytes} more bytes; allow more (`ulimit -v`), or make the input smaller"
    );
    exit_cleanly(2)
}
