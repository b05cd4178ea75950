//! Writes `examples/access.log.gz`: half a minute of four made-up sites, in Apache's vhost form.
//!
//! ```text
//! cargo run --example generate_log -- examples/access.log.gz
//! ```

use std::collections::VecDeque;
use std::error::Error;
use std::fs::File;
use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, LogNormal, Zipf};
use rand_xoshiro::Xoshiro256PlusPlus;

const SECONDS: u32 = 30;
/// A burst repeats one of a site's last so many objects.
const RECENT_OBJECTS: usize = 400;

struct Site {
    host: &'static str,
    /// Where its objects are, and what they end in.
    path: (&'static str, &'static str),
    requests_per_second: u32,
    objects: f64,
    zipf: f64,
    /// The share of requests that repeat a recent one, which a Zipf law cannot describe.
    bursts: f64,
    uncacheable: f64,
    median_size: f64,
    /// The standard deviation of ln(size).
    size_spread: f64,
}

#[rustfmt::skip]
const SITES: [Site; 4] = [
    Site { host: "img.example", path: ("/p/", ".jpg"), requests_per_second: 600, objects: 30e3, zipf: 1.0, bursts: 0.25, uncacheable: 0.01, median_size: 90e3, size_spread: 0.9 },
    Site { host: "news.example", path: ("/story/", ""), requests_per_second: 400, objects: 4e3, zipf: 1.15, bursts: 0.45, uncacheable: 0.06, median_size: 40e3, size_spread: 0.6 },
    Site { host: "shop.example", path: ("/item/", ""), requests_per_second: 250, objects: 6e3, zipf: 0.9, bursts: 0.3, uncacheable: 0.18, median_size: 25e3, size_spread: 0.7 },
    Site { host: "video.example", path: ("/v/", ".ts"), requests_per_second: 200, objects: 2.5e3, zipf: 0.8, bursts: 0.15, uncacheable: 0.02, median_size: 1.8e6, size_spread: 0.4 },
];

impl Site {
    /// The request, the status and the size of its next line.
    fn request(&self, recent: &mut VecDeque<u64>, random: &mut impl Rng) -> Result<String, Box<dyn Error>> {
        if random.random_bool(self.uncacheable) {
            let kinds = [r#""POST /api HTTP/2.0" 200 310"#, r#""GET /account HTTP/2.0" 302 0"#];
            return Ok(kinds[random.random_range(0..kinds.len())].into());
        }
        let object = if !recent.is_empty() && random.random_bool(self.bursts) {
            // Squaring favours the latest.
            recent[(random.random::<f64>().powi(2) * recent.len() as f64) as usize]
        } else {
            Zipf::new(self.objects, self.zipf)?.sample(random) as u64
        };
        recent.truncate(RECENT_OBJECTS - 1);
        recent.push_front(object);
        let mut own_random = Xoshiro256PlusPlus::seed_from_u64(object + self.median_size as u64);
        let size = LogNormal::new(self.median_size.ln(), self.size_spread)?.sample(&mut own_random);
        // Round sizes compress better.
        let size = 1000 * (size / 1e3).ceil() as u64;
        Ok(format!(r#""GET {}{object}{} HTTP/2.0" 200 {size}"#, self.path.0, self.path.1))
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("give the file to write, such as examples/access.log.gz")?;
    let mut log = GzEncoder::new(File::create(path)?, Compression::best());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2026);
    let mut recent = SITES.map(|_| VecDeque::new());
    let turns: Vec<usize> =
        (0..SITES.len()).flat_map(|site| vec![site; SITES[site].requests_per_second as usize]).collect();
    let mut text = String::new();
    for second in 0..SECONDS {
        for _ in 0..turns.len() {
            let site = turns[random.random_range(0..turns.len())];
            let request = SITES[site].request(&mut recent[site], &mut random)?;
            text += &format!("{} 192.0.2.1 - - [14/Mar/2026:19:30:{second:02} +0000] {request}\n", SITES[site].host);
        }
    }
    log.write_all(text.as_bytes())?;
    log.finish()?;
    Ok(())
}
