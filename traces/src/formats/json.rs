//! JSON lines, as Caddy, Cloudflare, nginx and Traefik write them.
//!
//! The scanner takes values as they stand, and copies nothing. A strict parser would refuse what
//! nginx writes: `\x22`, and bytes that are not UTF-8.

use memchr::{memchr, memchr2, memmem};

use super::column::{Place, name_hash};

/// Keys below this depth are passed over.
const DEEPEST_KEY: usize = 6;

pub fn is_object(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [b'{', .., b'}'])
}

/// The text of a string that was handed over as it stood.
pub fn unescaped(text: &[u8]) -> Option<Vec<u8>> {
    let quoted = format!("\"{}\"", String::from_utf8_lossy(text));
    serde_json::from_str::<String>(&quoted).ok().map(String::into_bytes)
}

/// Hands each value of the object in `line` to `take`, with its place and, if it `wants_names`,
/// its keys between dots. Gives `None` if there is no whole object.
#[inline]
pub fn split<'a>(line: &'a [u8], wants_names: bool, take: &mut impl FnMut(Place, &[u8], &'a [u8])) -> Option<()> {
    // A container's name or a syslog header may come first.
    let rest = &line[memchr(b'{', line)?..];
    let rest = if rest.starts_with(b"{\"_") { source_of_hit(rest).unwrap_or(rest) } else { rest };
    Scan { rest, path: wants_names.then(Vec::new), take }.value(0, 0)
}

/// The document in a hit of Elasticsearch's, whose own keys such as `_id` say nothing of a request.
fn source_of_hit(hit: &[u8]) -> Option<&[u8]> {
    const KEY: &[u8] = b"\"_source\":";
    Some(hit[memmem::find(hit, KEY)? + KEY.len()..].trim_ascii_start()).filter(|source| source.starts_with(b"{"))
}

struct Scan<'a, 't, F> {
    rest: &'a [u8],
    /// The keys down to the current value.
    path: Option<Vec<u8>>,
    take: &'t mut F,
}

impl<'a, F: FnMut(Place, &[u8], &'a [u8])> Scan<'a, '_, F> {
    /// Takes the next byte that is not a space.
    fn next(&mut self) -> Option<u8> {
        let (first, rest) = self.rest.trim_ascii_start().split_first()?;
        self.rest = rest;
        Some(*first)
    }

    /// The text up to the closing quote.
    fn string(&mut self) -> Option<&'a [u8]> {
        let mut end = 0;
        loop {
            end += memchr2(b'"', b'\\', self.rest.get(end..)?)?;
            if self.rest[end] == b'"' {
                let text = &self.rest[..end];
                self.rest = &self.rest[end + 1..];
                return Some(text);
            }
            end += 2;
        }
    }

    fn value(&mut self, depth: usize, name: u64) -> Option<()> {
        let start = self.rest.trim_ascii_start();
        let scalar = match self.next()? {
            b'{' | b'[' if depth >= DEEPEST_KEY => return self.skip_nested(),
            b'{' => return self.items(b'}', |scan| scan.member(depth + 1, name)),
            b'[' => return self.items(b']', |scan| scan.value(depth + 1, name)),
            b'"' => self.string()?,
            _ => {
                let (scalar, rest) = start.split_at(start.iter().position(|byte| b",}]".contains(byte))?);
                self.rest = rest;
                scalar.trim_ascii_end()
            }
        };
        (self.take)(Place::Key(name), self.path.as_deref().unwrap_or_default(), scalar);
        Some(())
    }

    fn member(&mut self, depth: usize, outer: u64) -> Option<()> {
        (self.next()? == b'"').then_some(())?;
        let (key, length) = (self.string()?, self.path.as_ref().map_or(0, Vec::len));
        if let Some(path) = &mut self.path {
            path.extend((length > 0).then_some(b'.').iter().chain(key));
        }
        (self.next()? == b':').then_some(())?;
        self.value(depth, name_hash(outer, key))?;
        self.path.iter_mut().for_each(|path| path.truncate(length));
        Some(())
    }

    fn items(&mut self, closing: u8, item: impl Fn(&mut Self) -> Option<()>) -> Option<()> {
        if self.rest.trim_ascii_start().first() != Some(&closing) {
            item(self)?;
        }
        loop {
            match self.next()? {
                b',' => item(self)?,
                end => return (end == closing).then_some(()),
            }
        }
    }

    fn skip_nested(&mut self) -> Option<()> {
        let mut open = 1_usize;
        while open > 0 {
            match self.next()? {
                b'"' => _ = self.string()?,
                b'{' | b'[' => open += 1,
                b'}' | b']' => open -= 1,
                _ => {}
            }
        }
        Some(())
    }
}
