//! Time and memory against the length of a log. The work runs in a process of its own, to be measured alone.

use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};
use std::time::Instant;

use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, SampledLogs, Source, fit};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Outcome;

pub const CHILD: &str = "read-standard-input";
const MOST_MEGABYTES: f64 = 500.0;
/// One request in this many is for a new object.
const REQUESTS_PER_OBJECT: u64 = 5;

/// Does the `work`, and prints the peak memory in MB, which only Linux tells, and what it found.
pub fn read_standard_input(work: &str) -> Outcome {
    let (reader, options) = (Reader::open(&[Source::new("-")], &ReadOptions::default())?, MeasureOptions::default());
    let found = if work == "fit" {
        let traffic = fit(reader, &options)?.overview.traffic;
        format!("{} objects, of {}", traffic.objects, traffic.requests / REQUESTS_PER_OBJECT)
    } else {
        let (logs, file) = (SampledLogs::read(reader, &options)?, tempfile::tempfile()?);
        logs.write(&file)?;
        let kept = logs.sample.requests.len();
        format!("{kept} requests kept, in {:.1} bytes each", file.metadata()?.len() as f64 / kept as f64)
    };
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    println!("{} {found}", peak.ok_or("no VmHWM")?.parse::<f64>()? * 1024.0 / 1e6);
    Ok(())
}

/// Ten sites whose objects keep coming. A repeat goes to an old favourite or to something recent.
fn write_log(requests: u64, out: impl Write) -> std::io::Result<()> {
    let (mut out, mut random) = (BufWriter::with_capacity(1 << 16, out), Xoshiro256PlusPlus::seed_from_u64(3));
    let mut time = String::new();
    for index in 0..requests {
        if index % 2000 == 0 {
            let second = index / 2000;
            time = format!("14/Mar/2026:{:02}:{:02}:{:02} +0000", second / 3600, second / 60 % 60, second % 60);
        }
        let newest = index / REQUESTS_PER_OBJECT;
        let rank = (newest as f32 * random.random::<f32>().powi(6)) as u64;
        let id = match index % REQUESTS_PER_OBJECT {
            0 => newest,
            1 | 2 => rank,
            _ => newest.saturating_sub(rank),
        };
        let size = (200 + id % 199) << (id % 13);
        writeln!(out, "s{}.example ::1 - - [{time}] \"GET /{id}\" 200 {size}", id % 10)?;
    }
    out.flush()
}

pub fn run() -> Outcome {
    println!("{:<8}{:>12}{:>10}{:>10}  found", "work", "requests", "seconds", "peak MB");
    for (work, requests) in ["sample", "fit"].into_iter().flat_map(|work| [(work, 10_000_000), (work, 100_000_000)]) {
        let (start, mut command) = (Instant::now(), Command::new(std::env::current_exe()?));
        let mut child = command.args([CHILD, work]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        write_log(requests, child.stdin.take().ok_or("no pipe")?)?;
        let output = String::from_utf8(child.wait_with_output()?.stdout)?;
        let (megabytes, found) = output.trim().split_once(' ').ok_or("the work failed")?;
        let (seconds, megabytes): (_, f64) = (start.elapsed().as_secs_f64(), megabytes.parse()?);
        println!("{work:<8}{requests:>12}{seconds:>10.1}{megabytes:>10.0}  {found}");
        if megabytes > MOST_MEGABYTES {
            return Err(format!("the peak memory is above {MOST_MEGABYTES} MB").into());
        }
    }
    Ok(())
}
