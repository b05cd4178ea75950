//! Tells a site's name from those of the client, the origin and the machine that wrote the log.

use super::head::Cell;
use super::{Inference, two_candidates};
use crate::formats::column::{Column, Field, Place, Zone};
use crate::formats::target::{HostIn, split_request};
use crate::formats::{domain, kinds};

/// Absolute URLs name the sites if at least this share of the targets are such.
const PROXY_SHARE: f64 = 0.2;
/// Scanners ask for addresses and for nothing at all, so fewer of a host's values look like names.
const NAMED_SHARE: f64 = 0.6;

pub(super) fn names_machines(cell: &Cell<'_>) -> bool {
    cell.share(0.9, kinds::is_machine).is_some()
}

impl Inference<'_, '_> {
    pub(super) fn find_host(&mut self) {
        if self.dialect.names.is_ignored(Field::Host) {
            return;
        }
        let is_always_in_url = self.find_host_in_targets();
        if self.dialect.names.is_settled(Field::Host) || self.is_trace {
            return;
        }
        let machine = self.drop_false_host();
        self.prefer_host_that_varies();
        if self.head.cells.iter().any(|cell| cell.holds(Field::Host) && !cell.is_blank()) || is_always_in_url {
            return;
        }
        let is_candidate = |(index, cell): &(usize, &Cell<'_>)| {
            cell.presence() > 0.5
                && cell.share(NAMED_SHARE, domain::is_domain).is_some()
                && !self.is_client_or_user(*index)
        };
        let (machines, mut hosts): (Vec<_>, Vec<_>) =
            self.head.free_for(Field::Host).filter(is_candidate).partition(|(_, cell)| {
                names_machines(cell)
                    || (cell.hints.has("hostname")
                        && cell.is(|name| {
                            name.split(|&byte| byte == b'.')
                                .next()
                                .is_some_and(|first| first.iter().any(u8::is_ascii_digit))
                        }))
            });
        // An origin's name is missing for a hit, and a server's own name stands for several hosts.
        hosts.sort_by_cached_key(|(_, cell)| {
            (
                std::cmp::Reverse(
                    (20.0 * cell.presence() * cell.share(0.0, domain::is_domain).unwrap_or(0.0)).round() as u32
                ),
                std::cmp::Reverse(cell.distinct()),
            )
        });
        if let Some(&(index, own)) = hosts.first() {
            let is_rival = |cell: &Cell<'_>| {
                cell.presence() > 0.95 && cell.distinct() > 1 && !cell.repeats(own) && !are_paired(own, cell)
            };
            if let Some((_, rival)) = hosts[1..].iter().find(|(_, cell)| is_rival(cell)) {
                self.warnings.push(two_candidates("host", Field::Host, own, rival));
            }
            self.head.cells[index].column = Some(Column::inferred(Field::Host));
            return;
        }
        let first = self.head.at(Place::At(Zone::Start, 0)).filter(|&index| names_machines(&self.head.cells[index]));
        let Some(index) = machine.or(first).or(machines.first().map(|(index, _)| *index)) else { return };
        let cell = &self.head.cells[index];
        if cell.distinct() > 1 && !cell.hints.has("hostname") {
            self.warnings.push(format!(
                "{} seems to name machines and not sites, and is not used: if they are sites, give option `column` host={}",
                cell.label(),
                cell.selector()
            ));
        } else if machine.or(first).is_some() && cell.is(domain::is_domain) {
            // One name splits no object in two, and may well be the site's.
            self.head.cells[index].column = Some(Column::inferred(Field::Host));
        }
    }

    /// One name for all the lines may be a distribution's or a server's, where another column named for a host has several.
    fn prefer_host_that_varies(&mut self) {
        let is_single = self.head.cell(Field::Host).is_some_and(|cell| cell.distinct() == 1);
        let is_better = |cell: &Cell<'_>| {
            cell.hints.has("host vhost authority")
                && !cell.hints.has("name hostname")
                && cell.presence() > 0.95
                && cell.is(domain::is_domain)
                && cell.distinct() > 1
                && !names_machines(cell)
        };
        let named = self.head.cells.iter().enumerate().filter(|(_, cell)| cell.holds(Field::Host));
        let others = named.chain(self.head.free_for(Field::Host));
        let better = others.filter(|(_, cell)| is_single && is_better(cell)).map(|(index, _)| index).min();
        if let Some(index) = better {
            self.head.assign(index, Field::Host);
        }
    }

    /// Drops a column named `host` that holds clients or machines, and gives it in the second case.
    fn drop_false_host(&mut self) -> Option<usize> {
        let cells = &self.head.cells;
        let is_vague = |cell: &Cell<'_>| domain::is_among(cell.name.as_bytes(), "host server.address");
        let index = cells.iter().position(|cell| cell.holds(Field::Host) && is_vague(cell))?;
        // Beside the common format's other columns, `host` is the client.
        let is_client = cells.iter().any(|cell| cell.hints.has("logname ident rfc931 authuser"));
        let has_domains = |cell: &Cell<'_>| cell.share(NAMED_SHARE, domain::is_domain).is_some();
        let has_better = cells.iter().any(|cell| {
            cell.holds(Field::Host)
                && has_domains(cell)
                && (!has_domains(&cells[index]) || (cells[index].distinct() == 1 && cell.distinct() > 1))
        });
        let is_machine = names_machines(&cells[index]);
        let cell = &mut self.head.cells[index];
        cell.column = cell.column.filter(|_| !is_client && !is_machine && !has_better);
        if is_client {
            cell.name.insert(0, '_');
        }
        (is_machine && !is_client).then_some(index)
    }

    /// Sets where the targets have their hosts, and says whether nearly all have one.
    fn find_host_in_targets(&mut self) -> bool {
        let Some(cell) = self.target().map(|index| &self.head.cells[index]) else { return false };
        let targets: Vec<&[u8]> =
            cell.values().map(|value| split_request(value).map_or(value, |(_, target)| target)).collect();
        let count = |form: HostIn| targets.iter().filter(|target| form.split(target).is_some()).count() as f64;
        let (paths, urls) = (targets.iter().filter(|target| kinds::is_path(target)).count() as f64, count(HostIn::Url));
        let is_usual = |form| count(form) > 0.9 * targets.len() as f64;
        self.host_in = if self.vendor.is_some_and(|vendor| vendor.has_host_in_path) && is_usual(HostIn::Path) {
            HostIn::Path
        } else if paths == 0.0 && is_usual(HostIn::Start) {
            HostIn::Start
        } else if urls >= PROXY_SHARE * (urls + paths) || (urls > 0.0 && self.head.has(Field::Host)) {
            HostIn::Url
        } else {
            HostIn::Nowhere
        };
        self.host_in != HostIn::Nowhere && is_usual(self.host_in)
    }

    /// Whether cell `index` is the first or the last of the common format's `client - user`.
    pub(super) fn is_client_or_user(&self, index: usize) -> bool {
        let (head, own) = (&self.head, &self.head.cells[index]);
        let beside =
            |steps| head.beside(index, steps).map(|index| &head.cells[index]).filter(|cell| cell.position.is_some());
        let is_ident = |steps| beside(steps).is_some_and(|cell| cell.presence() < 0.1);
        let is_client = is_ident(1) && beside(2).is_some_and(|user| !user.is(kinds::is_address));
        let is_user = is_ident(-1) && beside(1).is_none() && !own.is(domain::is_usual_domain);
        // Names and addresses are mixed where a server looks up its clients.
        let is_looked_up = own.distinct() > 20 && own.share(0.1, kinds::is_address).is_some();
        is_looked_up || (matches!(own.place, Place::At(Zone::Start, _)) && (is_client || is_user))
    }

    /// Whether the first word of a common line may be its host.
    pub fn may_start_with_host(&self) -> bool {
        let first = self.head.at(Place::At(Zone::Start, 0)).map(|index| &self.head.cells[index]);
        first.is_some_and(|cell| cell.holds(Field::Host))
            || (self.wants(Field::Host)
                && !first.is_some_and(|cell| {
                    names_machines(cell) || cell.is(kinds::is_written_time) || cell.is(kinds::is_cache_word)
                }))
    }
}

/// Whether each value of `one` always comes with the same value of `other`.
fn are_paired(one: &Cell<'_>, other: &Cell<'_>) -> bool {
    let mut pairs: Vec<_> = one.texts.iter().zip(&other.texts).collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs.len() <= one.distinct() + 1
}
