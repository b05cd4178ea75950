//! What a site's log shows of whether URLs that differ in their queries have the same response. It shows only sizes.

use std::collections::HashSet;

use cacheplan_sample::Request;
use cacheplan_traces::NamedLogs;
use cacheplan_traces::query::{self, Rewrite};

use super::trial::Bench;

/// A name that says nothing needs so many pairs of URLs with one size,
const FEWEST_PAIRS: usize = 20;
/// and so many sizes among them. Responses that all have one size, such as pixels or slices, show nothing.
const FEWEST_SIZES: usize = 5;
/// Whatever the noise, no more than this share of its pairs may differ.
const MOST_DIFFERING: f64 = 0.05;
/// A shorter value may count something, such as parts that all have one size.
const SHORTEST_TOKEN: usize = 6;
/// A page may repeat its own URL. So under a known name, sizes are the same if they differ by less than this share.
const ECHO: f64 = 0.01;

/// One object of a site, with its URL.
pub struct Page<'a> {
    pub request: &'a Request,
    pub target: &'a [u8],
    /// How many requests its own stand for.
    pub requests: f64,
    /// The size of its first whole response, and how many it had.
    size: u64,
    whole_responses: u32,
    /// Whether they had several sizes.
    varies: bool,
}

impl Page<'_> {
    /// Those of its query.
    pub fn parameters(&self) -> impl Iterator<Item = &[u8]> {
        query::split(self.target).1.into_iter().flat_map(query::parameters)
    }

    fn parameter(&self, name: &str) -> Option<&[u8]> {
        self.parameters().find(|own| query::name_of(own) == name.as_bytes())
    }
}

/// Each site's objects whose URLs are known, in the order of their first requests.
pub fn pages_by_site<'a>(bench: &'a Bench<'_>) -> Vec<Vec<Page<'a>>> {
    let trace = &bench.trace;
    let mut pages: Vec<Option<Page<'a>>> = std::iter::repeat_with(|| None).take(trace.objects.len()).collect();
    for visit in &trace.visits {
        let (request, object, page) =
            (trace.request(visit), &trace.objects[visit.object as usize], &mut pages[visit.object as usize]);
        if visit.count == 1 && !object.is_stand_in {
            let (requests, target) = (object.stands_for(), bench.named.target(request));
            *page = target.map(|target| Page { request, target, requests, size: 0, whole_responses: 0, varies: false });
        }
        if let Some(page) = page.as_mut().filter(|_| request.is_whole() && request.size > 0) {
            page.size = if page.whole_responses == 0 { request.size } else { page.size };
            page.varies |= page.size != request.size;
            page.whole_responses += 1;
        }
    }
    let mut sites: Vec<Vec<Page<'a>>> = std::iter::repeat_with(Vec::new).take(bench.counts.len()).collect();
    pages.into_iter().zip(&trace.objects).for_each(|(page, object)| sites[usize::from(object.site)].extend(page));
    sites
}

/// The URLs that a rewrite would make one object.
pub struct Evidence<'a> {
    /// How many would be joined to another.
    pub joined: usize,
    /// Each with the one before it. A group is left out if any of its URLs had several sizes by itself.
    pairs: Vec<[&'a Page<'a>; 2]>,
    /// The share of the site's repeated URLs that had several sizes, as with compression or an edit.
    noise: f64,
}

impl<'a> Evidence<'a> {
    pub fn of(rewrite: &Rewrite, pages: &'a [Page<'a>], named: &NamedLogs) -> Self {
        let mut room = Vec::new();
        let key_of = |page: &'a Page<'a>| match rewrite.apply(page.target, &mut room) {
            target if target == page.target => (page.request.key, page),
            target => (named.key_with(page.request, target), page),
        };
        let mut keyed: Vec<(u64, &Page<'_>)> = pages.iter().map(key_of).collect();
        keyed.sort_by_key(|(key, _)| *key);
        let (mut joined, mut pairs) = (0, Vec::new());
        for group in keyed.chunk_by(|one, next| one.0 == next.0).filter(|group| group.len() > 1) {
            joined += group.len() - 1;
            let sized = || group.iter().map(|(_, page)| *page).filter(|page| page.whole_responses > 0);
            if !sized().any(|page| page.varies) {
                pairs.extend(sized().zip(sized().skip(1)).map(<[_; 2]>::from));
            }
        }
        let repeated = || pages.iter().filter(|page| page.whole_responses > 1);
        let noise = repeated().filter(|page| page.varies).count() as f64 / repeated().count().max(1) as f64;
        Self { joined, pairs, noise }
    }

    /// How many pairs have the same size, and how many there are.
    pub fn agreement(&self) -> [usize; 2] {
        [self.pairs.iter().filter(|[one, other]| one.size == other.size).count(), self.pairs.len()]
    }

    /// Whether sizes differ more often than the site's own noise explains, so that even a known name is not believed.
    pub fn contradicts(&self) -> bool {
        let differs = |[one, other]: &&[&Page<'_>; 2]| one.size.abs_diff(other.size) as f64 > ECHO * one.size as f64;
        self.pairs.iter().filter(differs).count() as f64 > 2.0 * self.noise * self.pairs.len() as f64
    }

    /// Whether the sizes alone show that the parameter with this `name` leaves the response as it is.
    pub fn clears(&self, name: &str) -> bool {
        let tells = |[one, other]: &&[&Page<'_>; 2]| match (one.parameter(name), other.parameter(name)) {
            (Some(own), Some(other)) => own != other && own.len() > name.len() + SHORTEST_TOKEN,
            (own, other) => own != other,
        };
        let agreeing: Vec<u64> = self
            .pairs
            .iter()
            .filter(tells)
            .filter(|[one, other]| one.size == other.size)
            .map(|pair| pair[0].size)
            .collect();
        let [same, all] = self.agreement();
        (all - same) as f64 <= self.noise.min(MOST_DIFFERING) * all as f64
            && agreeing.len() >= FEWEST_PAIRS
            && agreeing.into_iter().collect::<HashSet<_>>().len() >= FEWEST_SIZES
    }
}
