//! Writes `examples/shop.log.gz`: twelve hours of a made-up shop whose cache has something to fix.
//!
//! ```text
//! cargo run --release --example generate_shop_log -- examples/shop.log.gz
//! ```

use std::collections::HashMap;
use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Write};

use cacheplan_engines::{Cache, Eviction, Item};
use flate2::{Compression, write::GzEncoder};
use rand::{Rng, SeedableRng};
use rand_distr::Zipf;
use rand_xoshiro::Xoshiro256PlusPlus;

const CACHE_BYTES: f64 = 20e6;
const PRODUCTS: u64 = 3000;
const DAY: u32 = 86_400;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("give the file to write, such as examples/shop.log.gz")?;
    let mut log = BufWriter::new(GzEncoder::new(File::create(path)?, Compression::best()));
    let (mut random, popularity) = (Xoshiro256PlusPlus::seed_from_u64(1), Zipf::new(PRODUCTS as f64, 1.2)?);
    // Each copy is its time of expiry.
    let (mut cache, mut ids) = (Cache::<u32>::new(CACHE_BYTES, Eviction::Lru, true, 0), HashMap::new());
    for second in (0..DAY).step_by(3) {
        let kind = random.random_range(0..20);
        let product = if kind == 0 { random.random_range(1..=PRODUCTS) } else { random.sample(popularity) as u64 };
        let (page, size) = (format!("/product/{product}"), 1000 * (12 + product * 7919 % 40));
        let (target, size, lifetime) = match (kind, random.random_range(1..=3)) {
            (1..=3, _) => (format!("{page}?fbclid=Iw{:x}", random.random::<u32>()), size, 600),
            (4..=5, mailing) => (format!("{page}?utm_source=mail&utm_campaign=spring{mailing}"), size, 600),
            (..=10, _) => (page, size, 600),
            (_, width) => (format!("/media/{product}.jpg?w={}", 400 * width), size * width / 2, 30 * DAY),
        };
        let next_id = ids.len() as u32;
        let id = *ids.entry(target.clone()).or_insert(next_id);
        let (status, expiry) = match cache.peek(id) {
            _ if kind == 6 => ("BYPASS", None),
            Some(expiry) if second < expiry => ("HIT", Some(expiry)),
            old => (if old.is_some() { "EXPIRED" } else { "MISS" }, Some(second + lifetime)),
        };
        expiry.into_iter().for_each(|expiry| _ = cache.store(Item { id, size, frequency: 1.0 }, expiry, |_| {}));
        if second >= DAY / 2 {
            let time = format!("14/Mar/2026:{}:{:02}:{:02} +0000", second / 3600, second / 60 % 60, second % 60);
            let agent = if kind == 0 { "ExampleBot/1.0" } else { "Mozilla/5.0" };
            let line =
                format!(r#"shop.example 192.0.2.1 - - [{time}] "GET {target} HTTP/2.0" 200 {size} "-" "{agent}""#);
            writeln!(log, r#"{line} cache={status} cache_control="max-age={lifetime}""#)?;
        }
    }
    log.into_inner()?.finish()?;
    Ok(())
}
