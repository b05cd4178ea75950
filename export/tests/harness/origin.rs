//! An origin on loopback that answers as each request's headers tell it to.
//!
//! | Header | Meaning |
//! |---|---|
//! | `X-Size` | The bytes of the whole body |
//! | `X-Delay` | The seconds to wait first |
//! | `X-Status` | The status, if not 200 |
//! | `X-Reply` | A header to add; may be repeated |
//! | `X-Chunked` | State no length, and wait this many seconds after the first chunk |
//! | `X-Drop` | Close the connection `at once`, or `in the body` |
//!
//! It also answers ranges and conditions, accepts a WebSocket unless `X-Status` is given, and heeds `Connection: close`
//! unless `X-Stubborn` is: some real origins overlook a `close` in a list.

use std::io::{self, BufReader, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use super::http::Head;

const BLOCK: u64 = 1 << 16;
static FILLING: [u8; BLOCK as usize] = [b'x'; BLOCK as usize];

/// A request that reached the origin.
pub struct Fetch {
    pub head: Head,
    pub arrival: Instant,
    pub body: u64,
    /// The bytes of its answer's body that have been sent so far.
    pub sent: AtomicU64,
}

type Fetches = Mutex<Vec<Arc<Fetch>>>;

pub struct Origin {
    pub address: SocketAddr,
    fetches: Arc<Fetches>,
    is_stopped: Arc<AtomicBool>,
}

impl Origin {
    pub fn start() -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let origin =
            Self { address: listener.local_addr().unwrap(), fetches: Arc::default(), is_stopped: Arc::default() };
        let (fetches, is_stopped) = (Arc::clone(&origin.fetches), Arc::clone(&origin.is_stopped));
        thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !is_stopped.load(SeqCst)) {
                let fetches = Arc::clone(&fetches);
                thread::spawn(move || serve(stream, &fetches));
            }
        });
        origin
    }

    /// The requests so far whose path starts with `path`, in order.
    pub fn fetches(&self, path: &str) -> Vec<Arc<Fetch>> {
        let all = self.fetches.lock().unwrap();
        all.iter().filter(|fetch| fetch.head.second_word().starts_with(path)).cloned().collect()
    }
}

impl Drop for Origin {
    fn drop(&mut self) {
        self.is_stopped.store(true, SeqCst);
        // The listener looks at the flag when a connection wakes it.
        let _ = TcpStream::connect(self.address);
    }
}

fn serve(mut stream: TcpStream, fetches: &Fetches) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut reader = BufReader::new(stream.try_clone()?);
    loop {
        let head = Head::read(&mut reader)?;
        let body = head.skip_body(&mut reader)?;
        let fetch = Arc::new(Fetch { head, arrival: Instant::now(), body, sent: AtomicU64::new(0) });
        fetches.lock().unwrap().push(Arc::clone(&fetch));
        let asks =
            |option: &str| fetch.head.get("connection").split(',').any(|it| it.trim().eq_ignore_ascii_case(option));
        if fetch.head.get("x-drop") == "at once" {
            return Ok(());
        }
        if fetch.head.get("upgrade") == "websocket" && asks("upgrade") && fetch.head.get("x-status").is_empty() {
            stream
                .write_all(b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n")?;
            return io::copy(&mut reader, &mut stream).map(drop);
        }
        answer(&fetch, &mut stream)?;
        if asks("close") && fetch.head.get("x-stubborn").is_empty() {
            return Ok(());
        }
    }
}

fn wait(seconds: &str) {
    sleep(Duration::from_secs_f64(seconds.parse().unwrap_or(0.0)));
}

/// The first and last byte that `request` asks for, of a body of `size`. The first may be past its end.
fn range(request: &Head, size: u64) -> Option<(u64, u64)> {
    let (first, last) = request.get("range").strip_prefix("bytes=")?.split_once('-')?;
    let end = size.saturating_sub(1);
    match (first, last) {
        ("", suffix) => Some((size.saturating_sub(suffix.parse().ok()?), end)),
        (first, "") => Some((first.parse().ok()?, end)),
        (first, last) => Some((first.parse().ok()?, end.min(last.parse().ok()?))),
    }
}

fn is_unchanged(request: &Head) -> bool {
    let is_met =
        |condition, header| request.all("x-reply").any(|it| it == format!("{header}: {}", request.get(condition)));
    is_met("if-none-match", "ETag") || is_met("if-modified-since", "Last-Modified")
}

fn answer(fetch: &Fetch, stream: &mut TcpStream) -> io::Result<()> {
    let request = &fetch.head;
    wait(request.get("x-delay"));
    let mut left: u64 = request.get("x-size").parse().unwrap_or(100);
    let mut status = request.all("x-status").next().unwrap_or("200");
    let mut headers: String = request.all("x-reply").map(|header| format!("{header}\r\n")).collect();
    if !headers.contains("Content-Type") {
        headers += "Content-Type: image/png\r\n";
    }
    if is_unchanged(request) {
        return stream.write_all(format!("HTTP/1.1 304 Not Modified\r\n{headers}\r\n").as_bytes());
    }
    let pause = request.all("x-chunked").next();
    if pause.is_some() {
        headers += "Transfer-Encoding: chunked\r\n";
    } else {
        match range(request, left) {
            Some((first, _)) if first >= left => {
                headers += &format!("Content-Range: bytes */{left}\r\n");
                (status, left) = ("416", 0);
            }
            Some((first, last)) => {
                headers += &format!("Content-Range: bytes {first}-{last}/{left}\r\n");
                (status, left) = ("206", last + 1 - first);
            }
            None => {}
        }
        headers += &format!("Accept-Ranges: bytes\r\nContent-Length: {left}\r\n");
    }
    let mut bytes = format!("HTTP/1.1 {status} As Asked\r\n{headers}\r\n").into_bytes();
    if request.line.starts_with("HEAD ") {
        return stream.write_all(&bytes);
    }
    if request.get("x-drop") == "in the body" {
        return stream.write_all(&bytes).and(stream.write_all(b"x")).and(Err(io::ErrorKind::ConnectionAborted.into()));
    }
    while !bytes.is_empty() || left > 0 {
        let count = left.min(BLOCK);
        left -= count;
        bytes.extend(pause.map(|_| format!("{count:x}\r\n")).unwrap_or_default().bytes());
        bytes.extend_from_slice(&FILLING[..count as usize]);
        bytes.extend(pause.map_or("", |_| if left == 0 { "\r\n0\r\n\r\n" } else { "\r\n" }).bytes());
        stream.write_all(&bytes)?;
        bytes.clear();
        if fetch.sent.fetch_add(count, SeqCst) == 0 {
            wait(pause.unwrap_or(""));
        }
    }
    Ok(())
}
