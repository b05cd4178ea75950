//! Where nginx's workers can write.

use std::path::Path;

/// The start of the paths for nginx's cache and temporary files, if they cannot be in `destination`.
///
/// Below a directory that only root may enter, only root can start nginx, and its workers then run as a user
/// who may not. `nginx -t` passes, and every request fails.
#[cfg(unix)]
pub fn prefix_outside(destination: &Path) -> Option<String> {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::MetadataExt;

    let destination = std::path::absolute(destination).ok()?;
    let existing = destination.ancestors().find_map(|directory| directory.canonicalize().ok())?;
    let is_closed = |directory: &Path| directory.metadata().is_ok_and(|it| it.uid() == 0 && it.mode() & 0o011 == 0);
    // Each destination gets paths of its own.
    let own = crate::fingerprint::fingerprint(destination.as_os_str().as_bytes());
    existing.ancestors().any(is_closed).then(|| format!("/var/cache/cacheplan-{own}"))
}

#[cfg(not(unix))]
pub fn prefix_outside(_: &Path) -> Option<String> {
    None
}
