//! Just enough HTTP/1.1, and a client.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(60);

/// A message's first line, and its headers with their names in lower case.
#[derive(Clone, Debug)]
pub struct Head {
    pub line: String,
    headers: Vec<(String, String)>,
}

fn read_line(stream: &mut impl BufRead) -> io::Result<String> {
    let mut line = String::new();
    if stream.read_line(&mut line)? == 0 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(line.trim_end().to_owned())
}

/// Reads and drops exactly `length` bytes.
fn skip(stream: &mut impl BufRead, length: u64) -> io::Result<u64> {
    match io::copy(&mut stream.take(length), &mut io::sink())? {
        read if read == length => Ok(length),
        read => Err(io::Error::other(format!("the body was cut short at {read} of {length} bytes"))),
    }
}

impl Head {
    pub fn read(stream: &mut impl BufRead) -> io::Result<Self> {
        let mut head = Self { line: read_line(stream)?, headers: Vec::new() };
        while let Some((name, value)) = read_line(stream)?.split_once(':') {
            head.headers.push((name.to_lowercase(), value.trim().to_owned()));
        }
        Ok(head)
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.headers.iter().filter(move |(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    /// Whether any header's value has `text` in it.
    pub fn mentions(&self, text: &str) -> bool {
        self.headers.iter().any(|(_, value)| value.contains(text))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.headers.iter().map(|(name, _)| name.as_str())
    }

    /// The first header of that name, or "".
    pub fn get<'a>(&'a self, name: &'a str) -> &'a str {
        self.all(name).next().unwrap_or("")
    }

    /// The target of a request, or the status of a response.
    pub fn second_word(&self) -> &str {
        self.line.split(' ').nth(1).unwrap_or("")
    }

    /// Reads the body that follows, and returns its length.
    pub fn skip_body(&self, stream: &mut impl BufRead) -> io::Result<u64> {
        if self.get("transfer-encoding") != "chunked" {
            return skip(stream, self.get("content-length").parse().unwrap_or(0));
        }
        let mut length = 0;
        loop {
            let chunk = u64::from_str_radix(&read_line(stream)?, 16).map_err(io::Error::other)?;
            length += skip(stream, chunk)?;
            read_line(stream)?;
            if chunk == 0 {
                return Ok(length);
            }
        }
    }
}

/// A request. Its headers tell the [`Origin`](super::origin::Origin) how to answer.
#[derive(Clone)]
pub struct Request {
    head: String,
    body: usize,
}

pub fn get(host: &str, path: &str) -> Request {
    Request::new(&format!("GET {path} HTTP/1.1")).with("Host", host)
}

pub fn post(host: &str, path: &str) -> Request {
    Request::new(&format!("POST {path} HTTP/1.1")).with("Host", host)
}

impl Request {
    pub fn new(line: &str) -> Self {
        Self { head: format!("{line}\r\n"), body: 0 }
    }

    pub fn with(&self, name: &str, value: impl Display) -> Self {
        Self { head: format!("{}{name}: {value}\r\n", self.head), body: self.body }
    }

    pub fn with_body(&self, body: usize) -> Self {
        Self { body, ..self.with("Content-Length", body) }
    }

    /// Has the origin send a body of that many bytes.
    pub fn size(&self, bytes: u64) -> Self {
        self.with("X-Size", bytes)
    }

    /// Has the origin wait that many seconds.
    pub fn delay(&self, seconds: f64) -> Self {
        self.with("X-Delay", seconds)
    }

    /// Has the origin add that header.
    pub fn reply(&self, header: &str) -> Self {
        self.with("X-Reply", header)
    }
}

#[derive(Debug)]
pub struct Response {
    pub head: Head,
    pub length: u64,
}

impl Response {
    pub fn status(&self) -> u16 {
        self.head.second_word().parse().unwrap()
    }

    pub fn is_hit(&self) -> bool {
        self.head.get("x-cache") == "HIT"
    }

    pub fn node(&self) -> usize {
        self.head.get("x-cache-node").parse().unwrap_or_else(|_| panic!("no node answered: {self:?}"))
    }
}

pub struct Client {
    address: SocketAddr,
    connection: Option<BufReader<TcpStream>>,
}

impl Client {
    pub fn new(address: SocketAddr) -> Self {
        assert!(address.ip().is_loopback());
        Self { address, connection: None }
    }

    /// Sends `request`, and returns the head of the response with the connection that its body comes on.
    pub fn open(&mut self, request: &Request) -> io::Result<(Head, BufReader<TcpStream>)> {
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => {
                let stream = TcpStream::connect(self.address)?;
                stream.set_nodelay(true)?;
                stream.set_read_timeout(Some(PATIENCE))?;
                BufReader::with_capacity(1 << 16, stream)
            }
        };
        connection.get_mut().write_all(format!("{}\r\n{}", request.head, "x".repeat(request.body)).as_bytes())?;
        Ok((Head::read(&mut connection)?, connection))
    }

    pub fn try_send(&mut self, request: &Request) -> io::Result<Response> {
        let (head, mut connection) = self.open(request)?;
        let is_bodiless = request.head.starts_with("HEAD ") || head.second_word() == "304";
        let length = if is_bodiless { 0 } else { head.skip_body(&mut connection)? };
        self.connection = (head.get("connection") != "close").then_some(connection);
        Ok(Response { head, length })
    }

    /// A whole response, or a panic.
    pub fn send(&mut self, request: &Request) -> Response {
        self.try_send(request).unwrap_or_else(|error| panic!("{}{error}", request.head))
    }

    /// A whole response with status 200, or a panic.
    pub fn fetch(&mut self, request: &Request) -> Response {
        let response = self.send(request);
        assert_eq!(response.status(), 200, "{}{response:?}", request.head);
        response
    }
}
