//! From a file's bytes to its text.

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";
/// A first line with a longer word or number is damage at the start of a log.
const LONGEST_SINGLE_VALUE: usize = 4096;

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and gives every line a plain ending.
/// The error is the text up to the first byte that is neither.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => decode_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => decode_utf16(rest, u16::from_be_bytes),
        [1..=255, 0, ..] => decode_utf16(bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => decode_utf16(bytes, u16::from_be_bytes),
        _ => {
            let bytes = bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes);
            String::from_utf8(bytes.to_vec())
                .map_err(|error| String::from_utf8_lossy(&bytes[..error.utf8_error().valid_up_to()]).into_owned())
        }
    };
    // DOS editors end a file with Ctrl-Z.
    let tidy = |mut text: String| {
        text.truncate(text.trim_end_matches('\x1A').len());
        if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
    };
    text.map(tidy).map_err(tidy)
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd_byte) = bytes.as_chunks::<2>();
    let mut text = String::with_capacity(pairs.len());
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match decoded {
            Ok(character) => text.push(character),
            Err(_) => return Err(text),
        }
    }
    if odd_byte.is_empty() { Ok(text) } else { Err(text) }
}

/// Whether a file that starts with `head` is a scenario, as opposed to a log: its first line that
/// is no comment is `key = …` or a table's header.
pub fn looks_like_scenario(head: &[u8]) -> bool {
    let text = decode(head).unwrap_or_else(|readable| readable);
    let mut lines = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    let Some(line) = lines.find(|line| !line.is_empty()) else { return false };
    let is_key = |key: &str| !key.is_empty() && key.chars().all(|c| c.is_ascii_alphabetic() || "_.".contains(c));
    if line.starts_with('[') && line.ends_with(']') {
        return is_key(line.trim_matches(['[', ']']).trim());
    }
    // A spreadsheet's CSV may start by naming its separator.
    if line.len() <= "sep=,".len() && line.to_ascii_lowercase().starts_with("sep=") {
        return false;
    }
    // Logs of `key=value` pairs have many on a line.
    line.split_once('=').is_some_and(|(key, value)| {
        let is_single = !value.contains('=') && value.len() <= LONGEST_SINGLE_VALUE;
        is_key(key.trim()) && (is_single || value.trim_start().starts_with(['{', '[']))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_scenarios_from_logs() {
        for scenario in ["version = 1", "# plan\n\n[[site]] # shop", "\u{FEFF}model=\"queue\""] {
            assert!(looks_like_scenario(scenario.as_bytes()), "{scenario}");
        }
        for log in [
            "",
            "1 2 300",
            "[cdn] 192.0.2.1 - - [x]",
            "#Fields: date\n2020-01-01",
            "time=1 uri=/",
            &format!("data={}", "x".repeat(60_000)),
            "sep=,\ntime,url",
            "{\"a\":\"b=c\"}",
        ] {
            assert!(!looks_like_scenario(log.as_bytes()), "{log}");
        }
    }
}
