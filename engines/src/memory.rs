//! Whether this process can get the memory that some work needs.

/// Less is not asked about, since asking takes some milliseconds.
const LEAST_CHECKED_BYTES: f64 = 500e6;

/// Fails if the process cannot grow by `bytes`. The error continues a sentence: "needs about 9.1 GB of memory, …".
pub fn require_memory(bytes: f64) -> Result<(), String> {
    match (bytes >= LEAST_CHECKED_BYTES).then(bytes_left).flatten() {
        Some(left) if (left as f64) < bytes => Err(format!(
            "needs about {:.1} GB of memory, and this process can get only {:.1} GB more",
            bytes / 1e9,
            left as f64 / 1e9
        )),
        _ => Ok(()),
    }
}

/// The least of what the machine, the control group and `ulimit` leave. Other processes are not counted, so that the
/// answer is the same from one run to the next.
#[cfg(target_os = "linux")]
fn bytes_left() -> Option<u64> {
    use rlimit::Resource;
    use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

    let (mut system, own) = (System::new().ok()?, sysinfo::get_current_pid().ok()?);
    system.refresh_memory();
    let memory_alone = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, memory_alone);
    let process = system.process(own)?;
    let of_group = process.cgroup_limits().map(|group| group.total_memory).filter(|cap| *cap < system.total_memory());
    let resident = of_group.unwrap_or(system.total_memory() + system.total_swap()).saturating_sub(process.memory());
    let mapped = [Resource::AS, Resource::DATA].into_iter().filter_map(|resource| resource.get_soft().ok());
    Some(mapped.map(|cap| cap.saturating_sub(process.virtual_memory())).fold(resident, u64::min))
}

/// Other systems grow their swap as it is needed.
#[cfg(not(target_os = "linux"))]
fn bytes_left() -> Option<u64> {
    None
}
