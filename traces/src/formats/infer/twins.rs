//! Pairs lines that have the same request at about the same time, and tells that from chance.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Inference;
use crate::formats::column::Field;

/// Two views of one request are logged within so many seconds.
const SAME_REQUEST: f64 = 5.0;
/// Fewer lines with a twin may have it by chance.
pub const ENOUGH_TWINS: usize = 8;
/// Twins over fewer URLs are those of health checks.
const ENOUGH_URLS: usize = 5;

#[derive(Clone, Copy)]
struct Line {
    /// A hash of what it asked for. Tiers may differ in the host.
    request: u64,
    time: f64,
    is_hit: Option<bool>,
    /// Its place in the head.
    number: usize,
}

/// The first lines of a log, by their requests and times.
pub struct Twins {
    lines: Vec<Line>,
    /// Those with a time, in order of request and then of time.
    sorted: Vec<Line>,
    /// Whether each has any other line with its request nearby.
    has_near: Vec<bool>,
    is_newest_first: bool,
}

/// One line, the other that it repeats, and the seconds between them.
#[derive(Clone, Copy)]
pub struct Pair {
    pub line: usize,
    pub twin: usize,
    gap: f64,
}

impl Twins {
    pub fn new(found: &Inference<'_, '_>) -> Self {
        let same = [Field::Request, Field::Status, Field::Method, Field::Url, Field::Query]
            .map(|field| found.head.cell(field));
        let line = |(number, time)| {
            let mut key = same.map(|cell| cell.and_then(|cell| cell.value(number)));
            // Tiers speak different versions of HTTP.
            key[0] = key[0].map(|text| match text.len().checked_sub(9).map(|end| text.split_at(end)) {
                Some((start, [b' ', b'H', b'T', b'T', b'P', ..])) => start,
                _ => text.strip_suffix(b" HTTP/2").or(text.strip_suffix(b" HTTP/3")).unwrap_or(text),
            });
            // One may revalidate what another sends whole. A redirect and its sequel are two requests.
            key[1] = key[1].map(|status| if matches!(status, b"206" | b"304") { b"200" } else { status });
            let request = key.iter().flatten().fold(0, |hash, text| xxh3_64_with_seed(text, hash));
            Line { request, time, is_hit: None, number }
        };
        let lines: Vec<Line> = found.line_times().into_iter().enumerate().map(line).collect();
        let mut sorted: Vec<Line> = lines.iter().copied().filter(|line| !line.time.is_nan()).collect();
        sorted.sort_unstable_by(|a, b| {
            a.request.cmp(&b.request).then_with(|| a.time.total_cmp(&b.time).then(a.number.cmp(&b.number)))
        });
        let is_newest_first = lines.first().zip(lines.last()).is_some_and(|(first, last)| first.time > last.time);
        let mut twins = Self { has_near: vec![false; lines.len()], lines, sorted, is_newest_first };
        for pair in twins.sorted.windows(2) {
            if pair[0].request == pair[1].request && pair[1].time - pair[0].time <= SAME_REQUEST {
                (twins.has_near[pair[0].number], twins.has_near[pair[1].number]) = (true, true);
            }
        }
        for line in twins.sorted.iter_mut().filter(|line| twins.has_near[line.number]) {
            line.is_hit = found.is_hit(line.number);
            twins.lines[line.number].is_hit = line.is_hit;
        }
        twins
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn has_near(&self, line: usize) -> bool {
        self.has_near[line]
    }

    /// The other lines with the request of `line`, at about its time.
    pub fn near(&self, line: usize) -> impl Iterator<Item = usize> {
        self.within(self.lines[line], SAME_REQUEST).map(|other| other.number).filter(move |&other| other != line)
    }

    fn within(&self, line: Line, seconds: f64) -> impl Iterator<Item = &Line> {
        let start =
            self.sorted.partition_point(|other| (other.request, other.time) < (line.request, line.time - seconds));
        self.sorted[start..]
            .iter()
            .take_while(move |other| other.request == line.request && other.time - line.time <= seconds)
    }

    /// Whether `inner` could be what another tier logged of the client's request `outer`.
    fn may_repeat(&self, inner: &Line, outer: &Line) -> bool {
        match (inner.is_hit, outer.is_hit) {
            (Some(false), Some(true)) => false,
            // An inner tier finishes first. A hit that follows a miss is the next client's.
            (Some(true), Some(false)) => (inner.number < outer.number) != self.is_newest_first,
            _ => true,
        }
    }

    /// Gives each of `inner` the nearest line within so many `seconds` that is not yet `taken`.
    fn pair(&self, inner: impl Iterator<Item = Line>, seconds: f64, taken: &mut [bool]) -> Vec<Pair> {
        let nearest = |line: Line| {
            let free = self.within(line, seconds).filter(|other| !taken[other.number] && self.may_repeat(&line, other));
            let pairs =
                free.map(|other| Pair { line: line.number, twin: other.number, gap: (other.time - line.time).abs() });
            let pair = pairs.min_by(|a, b| a.gap.total_cmp(&b.gap))?;
            taken[pair.twin] = true;
            Some(pair)
        };
        inner.filter_map(nearest).collect()
    }

    /// Whether enough of the `lines` have another nearby, and over enough URLs, to be worth pairing.
    pub fn may_be_second_views(&self, lines: &[usize]) -> bool {
        let near = || lines.iter().filter(|&&line| self.has_near[line]);
        let mut requests = Vec::new();
        let is_last_needed = |line: &usize| {
            let request = self.lines[*line].request;
            requests.extend((!requests.contains(&request)).then_some(request));
            requests.len() == ENOUGH_URLS
        };
        lines.len() >= ENOUGH_TWINS && 10 * near().count() >= 9 * lines.len() && near().any(is_last_needed)
    }

    /// The twins of the `lines` among the others, one to one, if nearly all have one and chance does not explain it.
    pub fn of(&self, lines: &[usize]) -> Option<Vec<Pair>> {
        self.may_be_second_views(lines).then_some(())?;
        let mut own = vec![false; self.len()];
        lines.iter().for_each(|&line| own[line] = true);
        let (inner, mut taken) = (|| lines.iter().map(|&line| self.lines[line]), own.clone());
        let pairs =
            Some(self.pair(inner(), SAME_REQUEST, &mut taken)).filter(|all| 10 * all.len() >= 9 * lines.len())?;
        let mut gaps: Vec<f64> = pairs.iter().map(|pair| pair.gap).collect();
        gaps.sort_by(f64::total_cmp);
        let usual_gap = gaps[gaps.len() * 9 / 10];
        let close = gaps.partition_point(|&gap| gap <= usual_gap) as f64;
        // A popular URL has twins at any other time too, and one that all want at once has more than one.
        let other_times = inner().cycle().skip(lines.len() / 2);
        let moved = inner().zip(other_times).map(|(line, other)| Line { time: other.time, ..line });
        let by_chance =
            self.pair(moved, usual_gap, &mut own).len().max(self.pair(inner(), usual_gap, &mut taken).len());
        let (by_chance, all) = (by_chance as f64, lines.len() as f64);
        let needed = (0.5 * (all - by_chance)).max(3.0 * by_chance.sqrt()).max(ENOUGH_TWINS as f64);
        (close - by_chance >= needed).then_some(pairs)
    }
}
