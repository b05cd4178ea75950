//! The error that sampling brings.

use std::fs::File;
use std::io::{BufWriter, Write};

use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, Source, curve};
use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, LogNormal, Zipf};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{Outcome, lru};

const REQUESTS: usize = 10_000_000;
const OBJECTS: usize = 1_000_000;
const SIZES: [f64; 8] = [4e6, 20e6, 100e6, 300e6, 1e9, 3e9, 10e9, 30e9];
const TOLERANCE: f64 = 0.005;

/// The hit ratio of one LRU cache of `room` bytes.
fn replay(requests: &[u32], sizes: &[u32], room: f64) -> f64 {
    let hits = lru::hits(requests.iter().map(|&object| (object, sizes[object as usize])), sizes.len(), room);
    hits.filter(|hit| *hit).count() as f64 / requests.len() as f64
}

/// Zipf 0.9, of which the share `bursts` repeats a request of the last 100,000.
fn trace(bursts: f64, random: &mut impl Rng) -> Vec<u32> {
    let (zipf, mut requests) = (Zipf::new(OBJECTS as f64, 0.9).expect("the law is valid"), Vec::new());
    for index in 0..REQUESTS {
        let earlier = index.checked_sub(1e5_f64.powf(random.random()) as usize).filter(|_| random.random_bool(bursts));
        requests.push(earlier.map_or_else(|| zipf.sample(random) as u32 - 1, |earlier| requests[earlier]));
    }
    requests
}

pub fn run() -> Outcome {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    let sizes = LogNormal::new(9.0, 1.2)?.sample_iter(&mut random).map(|size: f64| size.clamp(100.0, 2e6) as u32);
    let (sizes, directory): (Vec<u32>, _) = (sizes.take(OBJECTS).collect(), tempfile::tempdir()?);
    let path = directory.path().join("trace");
    println!(
        "{:<8}{:>12}{:>14}{:>10}{:>14}{:>12}",
        "bursts", "keep", "max objects", "1 in", "worst error", "where thin"
    );
    for bursts in [0.0, 0.4] {
        let (requests, mut file) = (trace(bursts, &mut random), BufWriter::new(File::create(&path)?));
        for (index, &id) in (0_u32..).zip(&requests) {
            let (time, size) = ((index / 2000).to_le_bytes(), sizes[id as usize].to_le_bytes());
            [&time[..], &u64::from(id).to_le_bytes(), &size, &[0xFF; 8]]
                .iter()
                .try_for_each(|field| file.write_all(field))?;
        }
        file.flush()?;
        let exact = SIZES.map(|room| replay(&requests, &sizes, room));
        let usual = MeasureOptions::default().keep;
        for (keep, max_objects) in [(REQUESTS, OBJECTS), (usual, OBJECTS), (REQUESTS, 200_000), (REQUESTS, 50_000)] {
            let mut options = MeasureOptions::default();
            (options.keep, options.max_objects) = (keep, max_objects);
            let found = curve(Reader::open(&[Source::new(&path)], &ReadOptions::default())?, &SIZES, &options)?;
            let [worst, where_thin] = [false, true].map(|is_thin| {
                let points = found.points.iter().zip(exact);
                let own = points.filter(|(point, _)| is_thin == (point.size < found.overview.thinly_sampled_below));
                own.map(|(point, exact)| (point.hit_ratio - exact).abs()).fold(0.0, f64::max)
            });
            let one_in = 1.0 / found.overview.sample_rate;
            println!("{bursts:<8}{keep:>12}{max_objects:>14}{one_in:>10.1}{worst:>14.4}{where_thin:>12.4}");
            if worst > TOLERANCE {
                return Err(format!("the error is above {TOLERANCE}").into());
            }
        }
    }
    Ok(())
}
