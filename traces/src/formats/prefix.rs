//! What syslog, journalctl, Docker, kubectl and logcli put before a line.

use super::kinds;

/// The prefixes that a file's lines have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefixes {
    None,
    /// Those that cannot be part of the line itself.
    Headers,
    /// Those, and a time that stands alone, as `kubectl logs --timestamps` writes it.
    HeadersAndTimes,
}

/// What the prefixes of a line say.
#[derive(Clone, Copy, Default)]
pub struct Prefix<'a> {
    /// The time, if one has a date with its year.
    pub time: Option<&'a [u8]>,
    /// The machine, pod or container that wrote the line.
    pub machine: Option<&'a [u8]>,
}

/// A prefix, and what follows it.
type Stripped<'a> = (Prefix<'a>, &'a [u8]);

fn from_machine<'a>(machine: Option<&'a [u8]>, rest: &'a [u8]) -> Stripped<'a> {
    (Prefix { time: None, machine }, rest)
}

/// The most prefixes before one line.
const LAYERS: usize = 3;

fn next_word(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let end = memchr::memchr(b' ', text)?;
    Some((&text[..end], text[end + 1..].trim_ascii_start()))
}

fn is_iso_time(word: &[u8]) -> bool {
    word.get(10) == Some(&b'T') && kinds::is_written_time(word)
}

/// `nginx:` or `haproxy[1438]:`.
fn is_tag(word: &[u8]) -> bool {
    word.ends_with(b":") && word[0].is_ascii_alphanumeric()
}

impl Prefixes {
    /// What the prefixes of `line` say, and the rest of the line.
    pub fn strip(self, mut line: &[u8]) -> Stripped<'_> {
        let mut all = Prefix::default();
        for _ in (0..LAYERS).filter(|_| self != Self::None) {
            let Some((own, rest)) = self.strip_one(line) else { break };
            (all, line) = (Prefix { time: own.time.or(all.time), machine: own.machine.or(all.machine) }, rest);
        }
        (all, line)
    }

    fn strip_one(self, line: &[u8]) -> Option<Stripped<'_>> {
        let priority = line.strip_prefix(b"<").and_then(|rest| rest.iter().take(4).position(|&byte| byte == b'>'));
        let line = &line[priority.map_or(0, |end| end + 2)..];
        let (first, rest) = next_word(line)?;
        if priority.is_some() && first == b"1" {
            return structured_syslog(rest);
        }
        if is_iso_time(first) {
            let is_bare = self == Self::HeadersAndTimes;
            return (container_stream(rest).or(after_labels(rest)).map(|rest| from_machine(None, rest)))
                .or(after_tag(rest))
                .or(is_bare.then_some(from_machine(None, rest)))
                .map(|(prefix, rest)| (Prefix { time: Some(first), ..prefix }, rest));
        }
        let rest = match first {
            // `Jan  1 12:00:09 lb1 haproxy[1438]: `.
            [b'A'..=b'Z', b'a'..=b'z', b'a'..=b'z'] => {
                after_tag(next_word(next_word(rest)?.1).filter(|(hour, _)| kinds::is_hour(hour))?.1)
            }
            [b'[', b'p', b'o', b'd', b'/', pod @ .., b']'] => {
                Some(from_machine(pod.split(|&byte| byte == b'/').next(), rest))
            }
            // Compose pads a container's name. A line whose fields are between bars has more of them.
            [b'a'..=b'z', ..] if rest.starts_with(b"| ") && memchr::memmem::find(rest, b" | ").is_none() => {
                Some(from_machine(Some(first), &rest[2..]))
            }
            _ => Some(from_machine(None, rest)).filter(|_| is_tag(first) && first.ends_with(b"]:")),
        };
        rest.or(priority.map(|_| from_machine(None, line)))
    }
}

/// What follows `machine tag: `, or `tag: `.
fn after_tag(text: &[u8]) -> Option<Stripped<'_>> {
    let (first, rest) = next_word(text)?;
    if is_tag(first) {
        return Some(from_machine(None, rest));
    }
    next_word(rest).filter(|(word, _)| is_tag(word)).map(|(_, rest)| from_machine(Some(first), rest))
}

/// What follows the `stdout F ` of a container runtime's log.
fn container_stream(text: &[u8]) -> Option<&[u8]> {
    text.strip_prefix(b"stdout F ").or(text.strip_prefix(b"stderr F "))
}

/// What follows Loki's `{job="nginx", pod="web-1"} `.
fn after_labels(text: &[u8]) -> Option<&[u8]> {
    let labels = text.strip_prefix(b"{")?;
    let name = labels.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count();
    let end = match labels[name..] {
        [b'}', ..] if name == 0 => 1,
        [b'=', b'"', ..] => memchr::memmem::find(labels, b"\"}")? + 2,
        _ => return None,
    };
    Some(labels[end..].trim_ascii_start())
}

/// The time, the machine and the message of `time machine program process kind data message` (RFC 5424).
fn structured_syslog(text: &[u8]) -> Option<Stripped<'_>> {
    let (time, rest) = next_word(text)?;
    let (machine, mut rest) = next_word(rest)?;
    for _ in 0..3 {
        rest = next_word(rest)?.1;
    }
    let message = match rest.first()? {
        b'[' => &rest[memchr::memmem::find(rest, b"] ")? + 2..],
        _ => next_word(rest)?.1,
    };
    Some((Prefix { time: Some(time), machine: Some(machine) }, message))
}
