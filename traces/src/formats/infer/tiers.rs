//! Finds a second tier that no known name marks, by the values that its lines have in common.

use std::cmp::Reverse;
use std::collections::HashSet;

use xxhash_rust::xxh3::xxh3_64;

use super::Inference;
use super::head::Cell;
use super::twins::{ENOUGH_TWINS, Pair, Twins};
use crate::error::shown;
use crate::formats::cache_status::flag;
use crate::formats::choice::Test;
use crate::formats::column::{Field, Place, Zone};
use crate::formats::domain::is_among;
use crate::hashed::ByHash;

const INNER_TIERS: &str = "shield parent mid midgress backend origin upstream bereq fetch";

/// Whether `value` in `cell` says that a line is not a client's.
fn is_inner(cell: &Cell<'_>, value: &[u8]) -> bool {
    let address = value.strip_prefix(b"::ffff:").unwrap_or(value);
    match flag(value) {
        Some(is_set) => cell.hints.has(if is_set { "shield parent subrequest" } else { "edge" }),
        None if address.starts_with(b"127.0.") || matches!(value, b"::1" | b"unix:") => true,
        None => value.split(|byte| !byte.is_ascii_alphabetic()).any(|word| is_among(word, INNER_TIERS)),
    }
}

/// Whether the values of `cell` could tell tiers apart. An agent's or a referer's are the client's own words.
fn may_tell(cell: &Cell<'_>) -> bool {
    cell.column.is_none_or(|own| matches!(own.field, Field::Node | Field::Service | Field::Host))
        && !matches!(cell.place, Place::At(Zone::End, _))
        && !cell.hints.has("referer referrer agent useragent ua")
        && !cell.selector().is_empty()
        && cell.texts.iter().any(|text| *text != cell.texts[0])
        && (!cell.name.is_empty() || cell.share(0.5, |value| value.contains(&b'/')).is_none())
}

/// What the members of a pool have in common: `10.0.0.` or `shield-`.
fn stem(value: &[u8]) -> &[u8] {
    &value[..value.len() - value.iter().rev().take_while(|byte| byte.is_ascii_digit()).count()]
}

/// The lines of `cell` under each text that `part` gives, if they may be second views; the most numerous first.
fn classes<'a>(cell: &Cell<'a>, twins: &Twins, part: fn(&[u8]) -> &[u8]) -> Vec<(&'a [u8], Vec<usize>)> {
    let text = |line: usize| part(cell.texts[line].unwrap_or_default());
    let hashes: Vec<u64> = (0..twins.len()).map(|line| xxh3_64(text(line))).collect();
    // Counting first spares a list for each of the many values that have few lines.
    let mut counts = ByHash::<(usize, usize)>::default();
    for (line, &hash) in hashes.iter().enumerate() {
        let (all, near) = counts.entry(hash).or_default();
        (*all, *near) = (*all + 1, *near + usize::from(twins.has_near(line)));
    }
    let likely = counts.into_iter().filter(|&(_, (all, near))| near >= ENOUGH_TWINS && 10 * near >= 9 * all);
    let lines = likely.map(|(hash, _)| (0..twins.len()).filter(|&line| hashes[line] == hash).collect::<Vec<_>>());
    // Two visitors of one page have twins for a moment.
    let lasting = lines.filter(|lines| 2 * (lines[lines.len() - 1] - lines[0]) > twins.len());
    let mut classes: Vec<_> = lasting.map(|lines| (text(lines[0]), lines)).collect();
    classes.sort_by_key(|(text, lines)| (!is_inner(cell, text), Reverse(lines.len()), *text));
    classes
}

/// Lines that repeat others, and the values of one cell that mark them.
struct Tier<'c, 'a> {
    cell: &'c Cell<'a>,
    /// As option `only` takes them.
    values: Vec<Vec<u8>>,
    lines: Vec<usize>,
    pairs: Vec<Pair>,
}

impl<'c, 'a> Tier<'c, 'a> {
    /// Of those `classes` that each bring twins of their own. Their texts get the `ending`.
    fn of(cell: &'c Cell<'a>, twins: &Twins, classes: Vec<(&[u8], Vec<usize>)>, ending: &[u8]) -> Option<Self> {
        let mut tier = Self { cell, values: Vec::new(), lines: Vec::new(), pairs: Vec::new() };
        for (text, own) in classes.into_iter().filter(|(_, own)| twins.of(own).is_some()) {
            let lines = [&tier.lines[..], &own].concat();
            // Where every request has both views, the other half brings none.
            if let Some(pairs) = twins.of(&lines).filter(|pairs| 2 * pairs.len() > 2 * tier.pairs.len() + own.len()) {
                tier.values.push([text, ending].concat());
                (tier.lines, tier.pairs) = (lines, pairs);
            }
        }
        (!tier.values.is_empty()).then_some(tier)
    }

    fn is_inner(&self) -> bool {
        self.values.iter().all(|value| is_inner(self.cell, value))
    }

    /// Greater for one that explains more lines, and then for one that is simpler to name.
    fn merit(&self) -> impl Ord + use<> {
        (self.pairs.len(), self.is_inner(), !self.values[0].ends_with(b"*"), Reverse(self.values.len()))
    }
}

impl<'a> Inference<'a, '_> {
    /// The tier that explains the most lines. One that a word marks wins if it explains nearly as many.
    fn likeliest_tier(&self, twins: &Twins) -> Option<Tier<'_, 'a>> {
        let near: Vec<usize> = (0..twins.len()).filter(|&line| twins.has_near(line)).collect();
        (near.len() >= 2 * ENOUGH_TWINS && twins.may_be_second_views(&near)).then_some(())?;
        let mut tiers = Vec::new();
        for cell in self.head.cells.iter().filter(|cell| may_tell(cell)) {
            tiers.extend(Tier::of(cell, twins, classes(cell, twins, |value| value), b""));
            if cell.values().any(|value| (1..value.len()).contains(&stem(value).len())) {
                let mut pools = classes(cell, twins, stem);
                pools.retain(|(stem, _)| !stem.is_empty());
                tiers.extend(Tier::of(cell, twins, pools, b"*"));
            }
        }
        let most = tiers.iter().map(|tier| tier.pairs.len()).max()?;
        tiers.into_iter().rev().max_by_key(|tier| (tier.is_inner() && 10 * tier.pairs.len() >= 9 * most, tier.merit()))
    }

    /// Lines that come in pairs are left out only if a value says which of the two is not the client's.
    pub(super) fn by_twins(&mut self, twins: &Twins) -> Option<Test> {
        let Some(tier) = self.likeliest_tier(twins) else {
            let doubt = self.doubt_named_tiers().or_else(|| self.doubt_repeated_ids(twins));
            self.warnings.extend(doubt);
            return None;
        };
        let has_status = |line: fn(&Pair) -> usize| {
            2 * tier.pairs.iter().filter(|pair| self.is_hit(line(pair)).is_some()).count() > tier.pairs.len()
        };
        // What stands in front of a cache, as for TLS, passes on every request and knows nothing of hits.
        let is_the_cache = has_status(|pair| pair.line) && !has_status(|pair| pair.twin);
        let has_all = 10 * tier.pairs.len() >= 8 * (twins.len() - tier.lines.len());
        let (label, name, is_negated) = (tier.cell.label(), tier.cell.selector(), is_the_cache && has_all);
        if tier.is_inner() && is_the_cache == is_negated {
            let values = shown(&tier.values.join(&b"` or `"[..]));
            let test = Test { place: tier.cell.place, values: tier.values, is_negated };
            let which = format!("the lines in which {label} is {}`{values}`", if is_negated { "not " } else { "" });
            self.note_left_out(&which, std::slice::from_ref(&test));
            return Some(test);
        }
        let sign = if is_negated { "=" } else { "!=" };
        let mut conditions: Vec<_> = tier.values.iter().map(|value| format!("{name}{sign}{}", shown(value))).collect();
        conditions.sort();
        let warning = format!(
            "many requests seem to be logged twice, as by a second tier or for a backend: {} of the first {} lines, in \
             which {label} is such as `{}`, repeat another. To count them once, give option `only` {}; to keep all, \
             {name}=*",
            tier.pairs.len(),
            twins.len(),
            shown(&tier.values[0]),
            conditions.join(",")
        );
        self.warnings.push(warning);
        None
    }

    /// The warning, if a field that is named for tiers has an inner one beside another.
    fn doubt_named_tiers(&self) -> Option<String> {
        self.head.cells.iter().filter(|cell| cell.hints.has("tier layer side")).find_map(|cell| {
            let value = cell.values().find(|value| is_inner(cell, value))?;
            cell.texts.iter().any(|text| !is_inner(cell, text.unwrap_or_default())).then(|| unproven_tier(cell, value))
        })
    }

    /// The warning, if lines with the same request have the same request id too.
    fn doubt_repeated_ids(&self, twins: &Twins) -> Option<String> {
        let is_id = |cell: &&Cell<'_>| {
            let has_name =
                (cell.hints.has("request req ray") && cell.hints.has("id")) || cell.hints.has("requestid rid");
            has_name && 10 * cell.distinct() > twins.len()
        };
        let repeated = |cell: &Cell<'_>| {
            let has_twin = |&line: &usize| {
                twins.has_near(line) && twins.near(line).any(|twin| cell.value(twin) == cell.value(line))
            };
            (0..twins.len()).filter(has_twin).filter_map(|line| cell.value(line)).collect::<HashSet<_>>().len()
        };
        let is_common = |cell: &&Cell<'_>| repeated(cell) >= ENOUGH_TWINS.max(twins.len() / 50);
        self.head.cells.iter().filter(is_id).find(is_common).map(|cell| {
            format!(
                "many requests are on several lines, with the same {}, and count more than once: choose one kind of \
                 line with option `only` FIELD=VALUE",
                cell.label()
            )
        })
    }
}

/// The warning that `value` in `cell` may mark a second tier, although no twins show it.
pub(super) fn unproven_tier(cell: &Cell<'_>, value: &[u8]) -> String {
    format!(
        "the lines in which {} is `{value}` may be a second tier's, but were not seen to repeat others, and are read. \
         If they count a request twice, give option `only` {name}!={value}; to keep all, {name}=*",
        cell.label(),
        name = cell.selector(),
        value = shown(value)
    )
}
