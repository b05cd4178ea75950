//! What a line shows of who asked: a crawler, or a visitor with a cookie.

use std::cell::Cell;

use memchr::{memchr, memmem};
use xxhash_rust::xxh3::xxh3_64;

use super::fields::is_nothing;

/// Crawlers call themselves so, and the last few have none of the first words in their names.
pub const CRAWLER_WORDS: &str = "bot crawl spider slurp scrapy archiver externalagent externalhit mediapartners googleother \
                             google-inspectiontool bingpreview chatgpt-user claude-user perplexity-user";
/// Phones and tools that a person runs, with such a word in their names.
const OTHER_WORDS: &str = "cubot abbott botim certbot robotframework";
/// The verdicts that a thread remembers. A log has few agents, and most requests come from the commonest.
const REMEMBERED: usize = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Client {
    pub has_agent: bool,
    pub is_crawler: bool,
    /// Whether it sent a cookie or was given one, and showed no `Authorization`.
    pub has_cookie: bool,
}

impl Client {
    #[inline]
    pub fn with_agent(agent: &[u8]) -> Self {
        let has_agent = !is_nothing(agent);
        Self { has_agent, is_crawler: has_agent && is_crawler(agent), has_cookie: false }
    }

    /// From the ` "referer" "agent"` that follows a combined line's size.
    #[inline]
    pub fn of_combined(tail: &[u8]) -> Self {
        let agent = || {
            let rest = tail.strip_prefix(b" \"")?;
            let rest = match rest.strip_prefix(b"-\" \"") {
                Some(rest) => rest,
                None => &rest[memmem::find(rest, b"\" \"")? + 3..],
            };
            Some(&rest[..memchr(b'"', rest)?])
        };
        agent().map(Self::with_agent).unwrap_or_default()
    }
}

fn is_crawler(agent: &[u8]) -> bool {
    thread_local! {
        /// An agent's hash, with the verdict as its lowest bit.
        static VERDICTS: [Cell<u64>; REMEMBERED] = const { [const { Cell::new(0) }; REMEMBERED] };
    }
    let hash = xxh3_64(agent) & !1;
    VERDICTS.with(|verdicts| {
        let slot = &verdicts[(hash >> 1) as usize % REMEMBERED];
        if slot.get() & !1 != hash {
            slot.set(hash | u64::from(names_crawler(agent)));
        }
        slot.get() & 1 == 1
    })
}

#[cold]
fn names_crawler(agent: &[u8]) -> bool {
    let agent = String::from_utf8_lossy(agent).to_ascii_lowercase();
    let has_any = |words: &str| words.split(' ').any(|word| agent.contains(word));
    has_any(CRAWLER_WORDS) && !has_any(OTHER_WORDS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crawlers_are_told_from_tools_and_phones() {
        let crawlers = "Mozilla/5.0 (compatible; Googlebot/2.1)|Mozilla/5.0%20(compatible;%20GPTBot/1.2)|Bytespider|\
                        Mozilla/5.0 (compatible; Yahoo! Slurp)|meta-externalagent/1.1|Scrapy/2.11|SISTRIX Crawler";
        let others = "curl/8.5.0|Wget/1.21|Debian APT-HTTP/1.3|pip/24.0|Mozilla/5.0 (Linux; Android 9; CUBOT X19)|-";
        for (agents, is_crawler) in [(crawlers, true), (others, false), (crawlers, true)] {
            for agent in agents.split('|') {
                assert_eq!(Client::with_agent(agent.as_bytes()).is_crawler, is_crawler, "{agent}");
            }
        }
    }
}
