//! The only ways in which a user's text gets into a config, a path or a command line.
//!
//! Nothing is escaped for a syntax. Each type admits only characters that mean nothing to nginx,
//! VCL or a shell.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::error::{Error, expected};

/// Older releases of Varnish cut a storage's name here.
const LONGEST_IDENTIFIER: usize = 15;
const LONGEST_HOST: usize = 253;
const LONGEST_LABEL: usize = 80;

/// A host name or IPv4 address, in lower case.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Host(String);

impl FromStr for Host {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_label = |label: &str| {
            label.starts_with(|first: char| first.is_ascii_alphanumeric() || first == '_')
                && label.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
        };
        let name = text.strip_suffix('.').unwrap_or(text);
        if name.len() <= LONGEST_HOST && name.split('.').all(is_label) {
            Ok(Self(name.to_ascii_lowercase()))
        } else {
            Err(expected("a host name, of letters, digits, dots and hyphens"))
        }
    }
}

impl Host {
    /// A name that no request has, for the site at `index`.
    pub(crate) fn placeholder(index: usize) -> Self {
        Self(format!("site-{index}.invalid"))
    }
}

impl fmt::Display for Host {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// `HOST:PORT`, or `[IPv6]:PORT`. An origin may also be `http://HOST[:PORT]` or `https://HOST[:PORT]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) is_https: bool,
}

impl Address {
    pub(crate) const HTTPS_PORT: u16 = 443;

    pub(crate) fn loopback(port: u16) -> Self {
        Self { host: "127.0.0.1".into(), port, is_https: false }
    }

    pub(crate) fn is_name(&self) -> bool {
        self.host.parse::<IpAddr>().is_err()
    }

    pub(crate) fn host_and_port(&self) -> String {
        let Self { host, port, .. } = self;
        if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
    }

    fn parse(text: &str) -> Option<Self> {
        let (is_https, default_port, text) = match text.to_ascii_lowercase().split_once("://") {
            Some(("http", rest)) => (false, Some(80), rest.trim_end_matches('/').to_owned()),
            Some(("https", rest)) => (true, Some(Self::HTTPS_PORT), rest.trim_end_matches('/').to_owned()),
            _ => (false, None, text.to_owned()),
        };
        let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok().filter(|&port| port > 0)?),
            None => (text.as_str(), default_port?),
        };
        let host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(digits) => digits.parse::<Ipv6Addr>().ok()?.to_string(),
            None => host.parse::<Host>().ok()?.0,
        };
        Some(Self { host, port, is_https })
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text).ok_or_else(|| {
            expected("HOST:PORT, such as 10.0.0.11:80, or for an origin https://HOST[:PORT] with no path")
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", if self.is_https { "https://" } else { "" }, self.host_and_port())
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A value for one site, or for all the others. Its text is `[SITE=]VALUE`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ForSite<T> {
    /// The site's name in the plan.
    pub site: Option<String>,
    /// The value.
    pub value: T,
}

impl<T: FromStr<Err = Error>> FromStr for ForSite<T> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        // A site's name may have `=` in it, and a value never does.
        let (site, value) = text.rsplit_once('=').map_or((None, text), |(site, value)| (Some(site.to_owned()), value));
        Ok(Self { site, value: value.parse()? })
    }
}

/// An absolute path that needs no quoting.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Directory(String);

impl FromStr for Directory {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_plain = text.chars().all(|letter| letter.is_ascii_alphanumeric() || "/._-".contains(letter));
        if is_plain && text.starts_with('/') {
            Ok(Self(text.trim_end_matches('/').to_owned()))
        } else {
            Err(expected("an absolute path, of letters, digits and / . _ -"))
        }
    }
}

impl fmt::Display for Directory {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// A file's absolute path that needs no quoting.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FilePath(Directory);

impl FromStr for FilePath {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text.ends_with('/') { Err(expected("a file, not a directory")) } else { text.parse().map(Self) }
    }
}

impl fmt::Display for FilePath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// `s3_shop`: the index makes it unique, and the rest only helps people.
pub fn identifier(index: usize, name: &str) -> String {
    let letters =
        name.chars().map(|letter| if letter.is_ascii_alphanumeric() { letter.to_ascii_lowercase() } else { '_' });
    let identifier: String = format!("s{index}_").chars().chain(letters).take(LONGEST_IDENTIFIER).collect();
    identifier.trim_end_matches('_').to_owned()
}

/// `name` for a comment, with `?` for all but the plainest characters.
pub fn label(name: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || " ._-".contains(letter);
    name.chars().take(LONGEST_LABEL).map(|letter| if is_plain(letter) { letter } else { '?' }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_text_passes() {
        assert_eq!("Shop.Example.com.".parse::<Host>().unwrap().to_string(), "shop.example.com");
        for text in ["", ".shop", "*.shop", "~shop", "a..b", "a b", "a;b", "a\"b", "$host", "-a", "é", "a\n"] {
            assert!(text.parse::<Host>().is_err(), "{text:?}");
        }
        assert_eq!("[::1]:80".parse::<Address>().unwrap().to_string(), "[::1]:80");
        for (text, read) in
            [("HTTPS://Shop/", "https://shop:443"), ("http://[::1]", "[::1]:80"), ("https://a:8", "https://a:8")]
        {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), read);
        }
        for text in
            ["shop", "shop:0", "shop:65536", "::1:80", "a;b:80", "[a;b]:80", "https://a/b", "ftp://a:21", "https://"]
        {
            assert!(text.parse::<Address>().is_err(), "{text:?}");
        }
        assert!("/mnt/a,b".parse::<Directory>().is_err() && "cache".parse::<Directory>().is_err());
        assert_eq!(identifier(12, "../Shop.example.com"), "s12____shop_exa");
        assert_eq!(label("a\n\"}$(b)"), "a?????b?");
    }
}
