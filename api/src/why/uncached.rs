//! The query parameters of the pages that are not cached. A site that ignores one would take it from those too.

use std::collections::{HashMap, HashSet};

use cacheplan_sample::{Bar, Request};
use cacheplan_traces::query;

use super::evidence::Page;
use super::trial::Bench;

/// A path that is asked for less often may be uncached by accident.
const FEWEST_REQUESTS: usize = 3;

/// Those of one site.
#[derive(Default)]
pub struct UncachedNames<'a> {
    /// Of the pages that may not be stored, and of the paths that always bypass the cache.
    pub private: HashSet<&'a [u8]>,
    /// Of the paths that only ever redirect or fail.
    pub redirected: HashSet<&'a [u8]>,
}

/// Each site's. Its `pages` are those that are cached.
pub fn by_site<'a>(bench: &'a Bench<'_>, pages: &[Vec<Page<'_>>]) -> Vec<UncachedNames<'a>> {
    type Queries<'a> = Vec<(&'a Request, &'a [u8])>;
    let mut paths: Vec<HashMap<&[u8], Queries<'a>>> = vec![HashMap::new(); pages.len()];
    for request in bench.trace.sample.requests.iter().filter(|own| !own.cacheable && own.bar() != Some(Bar::Method)) {
        if let Some(site) = bench.site_of(request.host())
            && let Some((path, Some(query))) = bench.named.target(request).map(query::split)
        {
            paths[site].entry(path).or_default().push((request, query));
        }
    }
    let of_site = |(paths, pages): (HashMap<&[u8], Queries<'a>>, &Vec<Page<'_>>)| {
        let cached = pages.iter().take_while(|_| !paths.is_empty()).map(|page| query::split(page.target).0);
        let (cached, mut names) =
            (HashSet::<&[u8]>::from_iter(cached.filter(|path| paths.contains_key(path))), UncachedNames::default());
        for (path, queries) in &paths {
            let is_never_cached = queries.len() >= FEWEST_REQUESTS && !cached.contains(path);
            for (request, query) in queries.iter().filter(|(own, _)| is_never_cached || own.bar() == Some(Bar::NoStore))
            {
                let own = if request.bar() == Some(Bar::Status) { &mut names.redirected } else { &mut names.private };
                own.extend(query::parameters(query).map(query::name_of));
            }
        }
        names
    };
    paths.into_iter().zip(pages).map(of_site).collect()
}
