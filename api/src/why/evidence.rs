//! What a site's log shows of whether URLs that differ in their queries have the same response. It shows only sizes.

use std::collections::HashSet;

use cacheplan_sample::{Object, Request};
use cacheplan_traces::NamedLogs;
use cacheplan_traces::query::{self, Rewrite};

use super::trial::Bench;

/// A name that says nothing needs so many pairs of URLs with one size,
const FEWEST_PAIRS: usize = 20;
/// and so many sizes among them. Responses that all have one size, such as pixels or slices, show nothing.
const FEWEST_SIZES: usize = 5;
/// So many pairs may differ for compression, an edit or a client that left: always under a known name, and at most under
/// an unknown one.
const ODD_SHARE: f64 = 0.05;
/// On one path, so many responses on each side are no such accident.
const FEWEST_WITNESSES: u32 = 5;
/// A shorter value may count something, such as parts that all have one size.
pub const SHORTEST_TOKEN: usize = 6;
/// A page may repeat its own URL. So under a known name, sizes are the same if they differ by less than this share.
const ECHO: f64 = 0.01;

/// One object of a site, with its URL.
pub struct Page<'a> {
    pub request: &'a Request,
    pub target: &'a [u8],
    /// How many requests its own stand for.
    pub requests: f64,
    /// The least and the greatest size of its whole responses, how many it had, and when the last was.
    sizes: [u64; 2],
    responses: u32,
    last_time: f64,
}

impl Page<'_> {
    /// Those of its query.
    pub fn parameters(&self) -> impl Iterator<Item = &[u8]> {
        query::split(self.target).1.into_iter().flat_map(query::parameters)
    }

    fn parameter(&self, name: &str) -> Option<&[u8]> {
        self.parameters().find(|own| query::name_of(own) == name.as_bytes())
    }

    fn varies(&self) -> bool {
        self.sizes[0] != self.sizes[1]
    }

    /// Whether all its sizes are further than this `share` from all those of `other`.
    fn is_apart(&self, other: &Self, share: f64) -> bool {
        let [above, below] = [self.sizes[0].max(other.sizes[0]), self.sizes[1].min(other.sizes[1])];
        above as f64 > (1.0 + share) * below as f64
    }

    /// Whether both were asked for over some of the same time, so that no edit tells them apart.
    fn is_alongside(&self, other: &Self) -> bool {
        self.request.time <= other.last_time && other.request.time <= self.last_time
    }
}

/// Each site's objects whose URLs are known.
pub fn pages_by_site<'a>(bench: &'a Bench<'_>) -> Vec<Vec<Page<'a>>> {
    let trace = &bench.trace;
    let mut sites: Vec<Vec<Page<'a>>> = std::iter::repeat_with(Vec::new).take(bench.counts.len()).collect();
    // Each object's site, and its position there.
    let mut places: Vec<Option<(u16, u32)>> = vec![None; trace.objects.len()];
    for visit in &trace.visits {
        let (request, place) = (trace.request(visit), &mut places[visit.object as usize]);
        if visit.count == 1
            && let object @ Object { is_stand_in: false, site, .. } = &trace.objects[visit.object as usize]
            && let Some(target) = bench.named.target(request)
        {
            let (pages, requests) = (&mut sites[usize::from(*site)], object.stands_for());
            *place = Some((*site, pages.len() as u32));
            pages.push(Page { request, target, requests, sizes: [u64::MAX, 0], responses: 0, last_time: request.time });
        }
        if let Some((site, position)) = place.filter(|_| request.is_whole() && request.size > 0) {
            let page = &mut sites[usize::from(site)][position as usize];
            page.sizes = [page.sizes[0].min(request.size), page.sizes[1].max(request.size)];
            (page.responses, page.last_time) = (page.responses + 1, request.time);
        }
    }
    sites
}

/// The URLs that a rewrite would make one object.
pub struct Evidence<'a> {
    /// How many would be joined to another.
    pub joined: usize,
    /// The most requested of those that would be one, with each of the others.
    pairs: Vec<[&'a Page<'a>; 2]>,
    /// The share of the site's repeated URLs that had several sizes.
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
            let mut sized = Vec::from_iter(group.iter().map(|(_, page)| *page).filter(|page| page.responses > 0));
            sized.sort_by_key(|page| (page.responses, page.sizes));
            // Of several with as many responses, the one of middling size is least likely to be odd.
            let most = sized.last().map(|page| page.responses);
            let middle = (sized.partition_point(|page| Some(page.responses) < most) + sized.len()) / 2;
            let others = (0..sized.len()).filter(|&other| other != middle);
            pairs.extend(others.map(|other| [sized[middle], sized[other]]));
        }
        let repeated = || pages.iter().filter(|page| page.responses > 1);
        let noise = repeated().filter(|page| page.varies()).count() as f64 / repeated().count().max(1) as f64;
        Self { joined, pairs, noise }
    }

    /// How many pairs have a size in common, and how many there are.
    pub fn agreement(&self) -> [usize; 2] {
        [self.pairs.iter().filter(|[one, other]| !one.is_apart(other, 0.0)).count(), self.pairs.len()]
    }

    /// Whether sizes differ more often than accidents explain, on the whole site or on one path. Even a known name is
    /// then not believed.
    pub fn contradicts(&self) -> bool {
        let differs = |[one, other]: &&[&Page<'_>; 2]| one.is_apart(other, ECHO);
        let is_plain_on = |pairs: &[[&Page<'_>; 2]]| {
            let alongside = || pairs.iter().filter(|[one, other]| one.is_alongside(other));
            let [differing, all] = [
                alongside().filter(differs).map(|pair| pair[1].responses).sum(),
                alongside().map(|pair| pair[1].responses).sum::<u32>(),
            ];
            differing.min(pairs[0][0].responses) >= FEWEST_WITNESSES && 2 * differing > all
        };
        self.pairs.iter().filter(differs).count() as f64 > ODD_SHARE.max(2.0 * self.noise) * self.pairs.len() as f64
            || self.pairs.chunk_by(|one, next| std::ptr::eq(one[0], next[0])).any(is_plain_on)
    }

    /// Whether the sizes alone show that the parameter with this `name` leaves the response as it is.
    pub fn clears(&self, name: &str) -> bool {
        let tells = |[one, other]: &&[&Page<'_>; 2]| match (one.parameter(name), other.parameter(name)) {
            (Some(own), Some(other)) => own != other && own.len() > name.len() + SHORTEST_TOKEN,
            (own, other) => own != other,
        };
        let equal = self.pairs.iter().filter(|[one, other]| one.sizes == other.sizes && !one.varies());
        let (sizes, [same, all]) = (Vec::from_iter(equal.filter(tells).map(|pair| pair[0].sizes[0])), self.agreement());
        (all - same) as f64 <= self.noise.min(ODD_SHARE) * all as f64
            && !self.pairs.iter().any(|[one, other]| other.responses > 1 && one.is_apart(other, 0.0))
            && sizes.len() >= FEWEST_PAIRS
            && sizes.into_iter().collect::<HashSet<_>>().len() >= FEWEST_SIZES
    }
}
