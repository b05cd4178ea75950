//! What compression and rotation add to the name of a log.

use std::path::Path;

const COMPRESSION_SUFFIXES: [&str; 7] = [".gz", ".gzip", ".zst", ".zstd", ".xz", ".bz2", ".zip"];

fn uncompressed(name: &str) -> &str {
    let ends_in = |suffix: &&str| {
        let (stem, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
        (!stem.is_empty() && end.eq_ignore_ascii_case(suffix)).then_some(stem)
    };
    COMPRESSION_SUFFIXES.iter().find_map(ends_in).unwrap_or(name)
}

/// The 2 of `access.log.2.gz`.
pub fn rotation_number(path: &Path) -> u16 {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    uncompressed(&name).rsplit('.').next().and_then(|number| number.parse().ok()).unwrap_or(0)
}

/// `access.log` from `access.log.2.gz`, `access.log-20240131` and `access-2024-01-31.log`.
pub fn without_suffixes(name: &str) -> String {
    let name = without_rotation(uncompressed(name));
    match name.rsplit_once('.') {
        Some((stem, extension)) => format!("{}.{extension}", without_rotation(stem)),
        None => name.to_owned(),
    }
}

/// Takes off a trailing `.N`, or a date, which has six digits or more.
fn without_rotation(name: &str) -> &str {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || "-_.:T".contains(c));
    let stem = &name[..stem.len() + name[stem.len()..].bytes().take_while(|&byte| byte == b'T').count()];
    let suffix = &name[stem.len()..];
    // In `web1-20240131` the first digit belongs to the name.
    let own_digits = suffix.bytes().take_while(u8::is_ascii_digit).count();
    let own_digits = if own_digits < 4 { own_digits } else { 0 };
    if !stem.is_empty() && suffix[own_digits..].bytes().filter(u8::is_ascii_digit).count() >= 6 {
        return &name[..stem.len() + own_digits];
    }
    match name.rsplit_once('.') {
        Some((stem, number)) if !stem.is_empty() && number.parse::<u16>().is_ok() => stem,
        _ => name,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rotated_set_is_one_site() {
        for name in ["web1.log", "web1.log.1", "web1.log.12.gz", "web1.log-20240131.zst", "web1.2.log"] {
            assert_eq!(without_suffixes(name), "web1.log", "{name}");
        }
        assert_eq!(without_suffixes("web1-2024-01-31T11-42-52.000.log.gz"), "web1.log");
        assert_eq!(without_suffixes("u_ex150113.log"), "u_ex.log");
        assert_eq!(without_suffixes("blog-2016.log.gz"), "blog-2016.log");
        assert_eq!(without_suffixes("20240131"), "20240131");
    }
}
