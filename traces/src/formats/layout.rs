//! How to read a file's lines, once its format is known.

use std::borrow::Cow;
use std::sync::Arc;

use memchr::memmem;

use super::choice::{Exclusion, NOT_CHOSEN, Verdicts};
use super::column::{Field, Mapping, Place, Zone};
use super::fields::Values;
use super::infer::Inference;
use super::prefix::Prefixes;
use super::ranges::Range;
use super::splitter::Splitter;
use super::table::Table;
use super::target::{HostIn, NO_REQUEST};
use super::time::Clock;
use super::variants::Variants;
use super::{
    Client, Dialect, Entry, Flaw, common, content, envelopes, first_line, json, raise, triple, vendors, words,
};

/// The commonest layouts have parsers of their own, which are several times as fast.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shortcut {
    None,
    /// A file with nothing in it.
    Blank,
    /// `[host] client - user [time] "request" status size`, and then perhaps words that are used.
    Common {
        may_have_host: bool,
        has_tail: bool,
    },
    /// `time id size`.
    Triple,
}

/// How to read the lines at some point of a file.
#[derive(Clone)]
pub struct Layout {
    /// The format's name; empty for a blank file.
    pub name: &'static str,
    /// Where each line is, inside a record of a log shipper.
    pub(super) wrapper: Option<(Splitter, Place)>,
    /// Where that record names the machine, if that is looked for.
    pub(super) node_in_wrapper: Option<Place>,
    /// Where it has a time and a site, if the lines have none.
    pub(super) time_in_wrapper: Option<Place>,
    pub(super) site_in_wrapper: Option<Place>,
    pub(super) prefixes: Prefixes,
    pub(super) splitter: Splitter,
    pub(super) mapping: Mapping,
    pub(super) shortcut: Shortcut,
    pub(super) host_in: HostIn,
    /// Whether the lines have a time, beside any in their prefixes.
    pub(super) has_time: bool,
    /// A line with no value for one of these is cut short.
    needed: Vec<Field>,
    /// Whether the lines have a place for a byte range.
    pub has_range_field: bool,
    drops_queries: bool,
    exclusions: Vec<Exclusion>,
    variants: Variants,
    /// Whether the agent is wanted of a common line that has no other word to use after its size.
    pub(super) has_combined_agent: bool,
    /// Whether its times are written with no zone, and so may be those of a clock that changes.
    pub has_local_times: bool,
    dialect: Arc<Dialect>,
}

impl Layout {
    /// One in which no place has a field yet, but for the usual keys of JSON.
    pub(super) fn new(name: &'static str, splitter: Splitter, dialect: &Arc<Dialect>) -> Self {
        // A key may first come after the first lines.
        let is_json = matches!(splitter, Splitter::Json);
        Self {
            name,
            wrapper: None,
            node_in_wrapper: None,
            time_in_wrapper: None,
            site_in_wrapper: None,
            prefixes: Prefixes::None,
            splitter,
            mapping: if is_json { Mapping::of_keys(dialect.names.usual.clone()) } else { Mapping::default() },
            shortcut: Shortcut::None,
            host_in: HostIn::Nowhere,
            has_time: false,
            needed: Vec::new(),
            has_range_field: false,
            drops_queries: dialect.names.is_ignored(Field::Query),
            exclusions: Vec::new(),
            variants: Variants::default(),
            has_combined_agent: false,
            has_local_times: false,
            dialect: Arc::clone(dialect),
        }
    }

    /// Takes the columns that were `found`.
    pub(super) fn adopt(&mut self, found: &Inference<'_, '_>) {
        let head = &found.head;
        head.cells.iter().for_each(|cell| self.mapping.set(cell.place, cell.column));
        (self.host_in, self.exclusions) = (found.host_in, found.exclusions.clone());
        self.variants = found.variants.clone();
        // W3C's times are in UTC.
        self.has_local_times = !self.is_w3c() && found.has_local_times();
        self.has_time = head.has(Field::Time) || head.has(Field::Date);
        self.has_range_field = head.has(Field::Range) || head.has(Field::RangeStart);
        let is_in_all = |index: usize| head.cells[index].texts.iter().flatten().count() * 10 >= head.lines.len() * 9;
        let needed = [Field::Time, Field::Status, Field::Size, Field::Url, Field::Method];
        self.needed = needed.into_iter().filter(|&field| head.best(field).is_some_and(is_in_all)).collect();
    }

    /// A table's layout by its usual names alone, for want of rows to check them on.
    pub(super) fn by_names(&self) -> Self {
        let mut layout = self.clone();
        if let Splitter::Table(table) = &self.splitter {
            for (index, name) in table.names.iter().enumerate() {
                layout.mapping.set(Place::At(Zone::Fixed, index), self.dialect.names.get(name));
            }
        }
        layout
    }

    pub fn is_squid(&self) -> bool {
        self.name == vendors::SQUID
    }

    pub fn parser(&self) -> Parser<'_> {
        let is_bare = matches!(self.shortcut, Shortcut::Common { has_tail: false, .. } | Shortcut::Triple)
            && (self.wrapper.is_none() && self.prefixes == Prefixes::None)
            && (self.host_in == HostIn::Nowhere && !self.drops_queries)
            && (self.exclusions.is_empty() && self.variants.headers.is_empty() && !self.has_combined_agent);
        Parser { layout: Cow::Borrowed(self), clocks: [self.dialect.clock(), self.dialect.clock()], is_bare }
    }

    fn is_w3c(&self) -> bool {
        matches!(self.splitter, Splitter::Table(Table { is_w3c: true, .. }))
    }

    /// The layout after `chunk`, if a W3C directive in it changes the columns.
    pub fn after(&self, chunk: &[u8]) -> Option<Self> {
        self.is_w3c().then_some(())?;
        let starts = memmem::find_iter(chunk, b"#Fields:").filter(|&at| at == 0 || chunk[at - 1] == b'\n');
        self.under_directive(first_line(&chunk[starts.last()?..]).0)
    }

    /// The layout under another `#Fields:` line. A column keeps what its name was found to hold.
    fn under_directive(&self, line: &[u8]) -> Option<Self> {
        let (Splitter::Table(old), Some(new)) = (&self.splitter, Table::from_directive(line)) else { return None };
        (old.names != new.names).then_some(())?;
        let mut mapping = Mapping::default();
        for (index, name) in new.names.iter().enumerate() {
            let column = match old.names.iter().position(|old| old == name) {
                Some(old) => self.mapping.get(Place::At(Zone::Fixed, old)).copied(),
                None => self.dialect.names.get(name),
            };
            mapping.set(Place::At(Zone::Fixed, index), column);
        }
        let has = |field: &Field| mapping.zone(Zone::Fixed).iter().flatten().any(|column| column.field == *field);
        let (needed, has_range_field) = (self.needed.iter().copied().filter(has).collect(), has(&Field::RangeStart));
        let mut layout = Self { mapping, needed, has_range_field, ..self.clone() };
        let tests = layout.exclusions.iter_mut().flat_map(|own| &mut own.tests).map(|test| &mut test.place);
        let Variants { vary, headers } = &mut layout.variants;
        for place in tests.chain(vary).chain(headers.iter_mut().map(|(_, place)| place)) {
            if let Place::At(_, index) = place {
                *index = new.names.iter().position(|name| Some(name) == old.names.get(*index)).unwrap_or(usize::MAX);
            }
        }
        Some(Self { splitter: Splitter::Table(new), ..layout })
    }

    /// The first record of `text`, the lines that it takes, and the rest.
    #[inline]
    pub fn next_record<'a>(&self, text: &'a [u8]) -> (&'a [u8], u64, &'a [u8]) {
        let (line, rest) = first_line(text);
        match self.wrapper.as_ref().map_or(&self.splitter, |(outer, _)| outer) {
            Splitter::Table(table) => table.whole_row(text, line).unwrap_or((line, 1, rest)),
            _ => (line, 1, rest),
        }
    }

    #[inline]
    fn entry<'a>(&self, line: &'a [u8], [clock, tail_clock]: &mut [Clock<'_>; 2]) -> Result<Entry<'a>, Flaw> {
        match self.shortcut {
            Shortcut::Common { may_have_host, has_tail } => {
                let (mut entry, tail) = common::parse(line, may_have_host, clock)?;
                if has_tail {
                    self.add_tail(&mut entry, tail, tail_clock);
                } else if self.has_combined_agent {
                    entry.client = Client::of_combined(tail);
                }
                Ok(entry)
            }
            Shortcut::Triple => triple::parse(line, clock),
            Shortcut::Blank => Err(Flaw::Damaged("the file starts with nothing but blank lines and comments")),
            Shortcut::None => self.entry_by_places(line, clock),
        }
    }

    fn heed(&self, verdicts: Verdicts<'_>) -> Result<(), Flaw> {
        let Some(reason) = verdicts.reason() else { return Ok(()) };
        (reason == NOT_CHOSEN).then(|| raise(&self.dialect.met_unwanted));
        Err(reason)
    }

    fn add_words<'a, 'c>(&'c self, text: &'a [u8], start: (Zone, usize), values: &mut Values<'a, 'c>) {
        let counts_back = !self.mapping.zone(Zone::End).is_empty();
        words::split(text, start, counts_back, &mut |place, _, text| self.add(place, text, values));
    }

    #[inline]
    fn add<'a, 'c>(&'c self, place: Place, text: &'a [u8], values: &mut Values<'a, 'c>) {
        if let Some(column) = self.mapping.get(place) {
            values.set(column, text);
        }
    }

    /// Completes a common `entry` from the words after its size.
    fn add_tail<'a>(&self, entry: &mut Entry<'a>, tail: &'a [u8], tail_clock: &mut Clock<'_>) {
        let mut values = Values::default();
        self.add_words(tail, (Zone::Request, 3), &mut values);
        // A finer time would push the bracketed one out of the clock's memory, so it has a clock of its own.
        if values.is_logged(Field::Time) {
            entry.time = values.time(tail_clock).unwrap_or(entry.time);
        }
        values.complete(entry);
    }

    fn entry_by_places<'a>(&self, line: &'a [u8], clock: &mut Clock<'_>) -> Result<Entry<'a>, Flaw> {
        let mut values = Values::default();
        let mut take = |place, _: &[u8], text| self.add(place, text, &mut values);
        let assumed_size = self.dialect.assumed_size;
        let is_whole = |values: &Values<'_, '_>| self.needed.iter().all(|&field| values.is_logged(field));
        let has_target = |values: &Values<'_, '_>| values.is_logged(Field::Url) || values.is_logged(Field::Request);
        match &self.splitter {
            Splitter::Table(table) if table.is_filler(line) => return Err(Flaw::NotData),
            Splitter::Table(table) => {
                table.split(line, self.mapping.zone(Zone::Fixed).len(), &mut take);
                if !is_whole(&values) || !has_target(&values) {
                    return Err(Flaw::Damaged("it has fewer columns than the others"));
                }
            }
            Splitter::Json => {
                let mut verdicts = Verdicts::new(&self.exclusions);
                let mut take = |place, name: &[u8], text| {
                    verdicts.see(place, text);
                    take(place, name, text);
                };
                let is_broken = json::split(line, false, &mut take).is_none();
                let has = |field| values.is_logged(field);
                // Some services leave out a size of 0.
                let has_size = has(Field::Size) || has(Field::ObjectSize);
                if is_broken {
                    return Err(Flaw::Damaged(if line.contains(&b'{') {
                        "its JSON is broken or cut short"
                    } else {
                        "it is not JSON"
                    }));
                } else if !has_target(&values) || !(has_size || assumed_size.is_some() || values.is_bodiless()) {
                    return Err(Flaw::NoRequest("it has no URL and size under known keys (see option `column`)"));
                } else if self.needed.contains(&Field::Time) && !has(Field::Time) && !has(Field::Date) {
                    return Err(Flaw::Damaged("it has no time"));
                }
                self.heed(verdicts)?;
                return values.entry(self.dialect.assumed_size(&values).or(Some(0)), clock);
            }
            Splitter::Template(template) => {
                let rest =
                    template.split(line, &mut take).ok_or(Flaw::Damaged("it lacks some of the format's text"))?;
                if self.mapping.goes_beyond_fixed() {
                    self.add_words(rest, (Zone::Start, 0), &mut values);
                }
            }
            Splitter::Words => {
                self.add_words(line, (Zone::Start, 0), &mut values);
                if !has_target(&values) && values.is_logged(Field::Time) {
                    return Err(NO_REQUEST);
                } else if !is_whole(&values) || !has_target(&values) {
                    return Err(Flaw::Damaged("it does not have the fields of the other lines"));
                }
            }
        }
        values.entry(self.dialect.assumed_size(&values), clock)
    }
}

/// Reads consecutive lines.
pub struct Parser<'a> {
    layout: Cow<'a, Layout>,
    /// For the line's time, and for a finer one after it.
    clocks: [Clock<'a>; 2],
    /// Whether a shortcut reads a line as it stands, and gives all there is.
    is_bare: bool,
}

impl Parser<'_> {
    /// Hands the request of `line` to `take`.
    #[inline]
    pub fn parse(&mut self, line: &[u8], take: &mut impl FnMut(&Entry<'_>)) -> Result<(), Flaw> {
        // Most logs need none of the steps below. A range does, and so does a line that starts oddly.
        if self.is_bare && line.first().is_some_and(u8::is_ascii_alphanumeric) {
            let line = line.strip_suffix(b"\r").unwrap_or(line);
            let entry = match self.layout.shortcut {
                Shortcut::Common { may_have_host, .. } => common::parse(line, may_have_host, &mut self.clocks[0])?.0,
                _ => triple::parse(line, &self.clocks[0])?,
            };
            if entry.status != 206 {
                take(&entry);
                return Ok(());
            }
        }
        self.parse_in_full(line, take)
    }

    #[inline(never)]
    fn parse_in_full(&mut self, line: &[u8], take: &mut impl FnMut(&Entry<'_>)) -> Result<(), Flaw> {
        let line = content(line).ok_or(Flaw::NotData)?;
        if line[0] == b'#' && self.layout.is_w3c() {
            if let Some(changed) = self.layout.under_directive(line) {
                self.layout = Cow::Owned(changed);
            }
            return Err(Flaw::NotData);
        }
        let layout = &*self.layout;
        let opened = envelopes::opened(line);
        let record = opened.as_ref().map_or(line, |opened| &opened.line);
        let unwrapped = match &layout.wrapper {
            Some((Splitter::Table(table), _)) if table.is_filler(line) => return Err(Flaw::NotData),
            Some((outer, place)) => {
                Some(outer.inner_line(record, *place).ok_or(Flaw::NoRequest("it holds no message"))?)
            }
            None => None,
        };
        let inner = unwrapped
            .as_ref()
            .or(opened.as_ref().map(|opened| &opened.line))
            .map_or(Some(line), |text| content(text))
            .ok_or(Flaw::NotData)?;
        let (prefix, inner) = layout.prefixes.strip(inner);
        let mut entry =
            layout.entry(inner, &mut self.clocks).map_err(|flaw| if line[0] == b'#' { Flaw::NotData } else { flaw })?;
        // JSON is slow to split, so its lines are chosen as they are read.
        if !layout.exclusions.is_empty() && !matches!(layout.splitter, Splitter::Json) {
            let mut verdicts = Verdicts::new(&layout.exclusions);
            layout.splitter.split_without_names(inner, &mut |place, _, text| verdicts.see(place, text));
            layout.heed(verdicts)?;
        }
        if let Some(time) = prefix.time.filter(|_| !layout.has_time) {
            entry.time = self.clocks[0].read(time)?;
        }
        let in_wrapper = |place: Option<Place>| layout.wrapper.as_ref()?.0.inner_line(record, place?);
        let names = &layout.dialect.names;
        if entry.time.is_nan()
            && !names.is_settled(Field::Time)
            && let Some(time) = in_wrapper(layout.time_in_wrapper).as_deref().or_else(|| opened.as_ref()?.time())
        {
            entry.time = self.clocks[0].read(time)?;
        }
        entry.split_host(layout.host_in);
        let label = in_wrapper(layout.site_in_wrapper);
        if let Some(site) = label.as_deref().or_else(|| opened.as_ref()?.site())
            && entry.host.is_empty()
            && !names.is_settled(Field::Host)
        {
            entry.host = site;
        }
        if let Some(extras) = entry.extras.as_ref().filter(|_| entry.host.is_empty()) {
            entry.host = extras.service;
        }
        if let Some(extras) = entry.extras.as_ref().filter(|extras| !extras.cache_key.is_empty()) {
            (entry.target, entry.query) = (extras.cache_key, b"");
        }
        if !layout.variants.headers.is_empty() {
            entry.extras.get_or_insert_default().variant = layout.variants.of(inner, &layout.splitter);
        }
        if layout.drops_queries {
            entry.target = crate::query::split(entry.target).0;
        }
        // A range's place is not known if the first lines had no range.
        if entry.status == 206 && !layout.has_range_field && !layout.dialect.names.is_settled(Field::Range) {
            let extras = entry.extras.get_or_insert_default();
            extras.range = extras.range.or_else(|| Range::find(inner));
        }
        let machine = in_wrapper(layout.node_in_wrapper);
        if let Some(node) = prefix.machine.filter(|_| layout.dialect.looks_for_node()).or(machine.as_deref()) {
            let extras = entry.extras.get_or_insert_default();
            extras.node = if extras.node.is_empty() { node } else { extras.node };
        }
        take(&entry);
        Ok(())
    }
}
