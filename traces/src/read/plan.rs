//! Which files to read, and in what order.

use cacheplan_sample::LeftOut;

use super::file::CHUNK_BYTES;
use super::hosts::Hosts;
use super::input::Input;
use super::listing::Listed;
use super::saved::Facts;
use super::settings::Settings;
use super::summary::SAMPLE;
use super::{LEAST_BYTES_AT_A_TIME, Summary, glance, ignored, sort_key};
use crate::{Error, Request};

/// An open source with the requests that it has parsed and not yet handed over.
pub(super) struct Open {
    pub input: Input,
    pub requests: Vec<Request>,
    pub taken: usize,
}

/// A source whose first request is not yet due.
pub(super) struct Waiting {
    /// The [`sort_key`] of that request's time.
    pub start: i64,
    pub listed: Listed,
    /// The open source, if it is not to be opened a second time.
    held: Option<Box<Open>>,
}

impl Waiting {
    pub fn open(self, settings: &Settings) -> Result<Box<Open>, Error> {
        self.held.map_or_else(|| open(&Listed { is_guessed: false, ..self.listed }, settings), Ok)
    }
}

fn open(listed: &Listed, settings: &Settings) -> Result<Box<Open>, Error> {
    Ok(Box::new(Open { input: Input::open(listed, settings)?, requests: Vec::new(), taken: 0 }))
}

/// The files of some sources, and what a first look at them showed.
pub(super) struct Plan {
    pub settings: Settings,
    /// The one that starts earliest last.
    pub waiting: Vec<Waiting>,
    pub hosts: Hosts,
    pub summary: Summary,
    /// The saved samples among the files, by their labels.
    pub samples: Vec<(String, Facts)>,
    /// The requests that those have no rows for.
    pub left_out: LeftOut,
    /// Whether a file was seen to be out of order.
    pub is_out_of_order: bool,
    /// Whether an archive may hold logs in any order.
    pub has_archives: bool,
    /// Whether a file's order can be seen only by reading it.
    pub has_streams: bool,
    /// Whether a file says that it has only some of the requests.
    pub has_sampled_logs: bool,
}

impl Plan {
    /// `summary` has what the listing of the `files` found.
    pub fn new(files: Vec<Listed>, settings: Settings, summary: Summary) -> Result<Self, Error> {
        let (waiting, hosts, samples, left_out, is_out_of_order, has_archives, has_streams, has_sampled_logs) =
            Default::default();
        let settings = Settings { is_alone: files.len() == 1, ..settings };
        let mut plan = Self {
            settings,
            waiting,
            hosts,
            summary,
            samples,
            left_out,
            is_out_of_order,
            has_archives,
            has_streams,
            has_sampled_logs,
        };
        for file in files {
            plan.settings.progress.check()?;
            let samples = plan.samples.len();
            match (file.is_guessed, plan.peek(file)) {
                // A sample's counts cannot be taken back.
                (true, Err(error)) if plan.samples.len() == samples => {
                    plan.summary.warn(format!("left out a file: {error}"))
                }
                (_, outcome) => outcome?,
            }
        }
        plan.agree_on_salt()?;
        plan.agree_on_slices()?;
        let lengths = plan.waiting.iter().map(|file| Some(file.listed.snapshot.as_ref()?.length));
        plan.settings.progress.expect(lengths.sum());
        // What files hold breaks a tie, so that neither their names nor their order change the answer.
        plan.waiting.sort_by_key(|file| (file.start, file.listed.fingerprint));
        plan.waiting.reverse();
        Ok(plan)
    }

    /// Puts the share of the requests that the user gave in place of any that the logs state, once they are read.
    pub fn settle_request_share(&mut self) {
        if let Some(share) = self.settings.request_share {
            self.summary.unlogged = Default::default();
            self.summary.unlogged.add(1.0 / share - 1.0, self.summary.requests);
        }
    }

    /// Under different salts, one URL would be two objects.
    fn agree_on_salt(&mut self) -> Result<(), Error> {
        let given = self.settings.salt.map(|salt| salt.fingerprint());
        let first = self.samples.first().filter(|_| given.is_none() && self.samples.len() == self.waiting.len());
        self.summary.salt = first.map_or(given, |(_, facts)| facts.salt);
        let Some((label, facts)) = self.samples.iter().find(|(_, facts)| facts.salt != self.summary.salt) else {
            return Ok(());
        };
        Err(Error::Request(match (first, facts.salt, given) {
            (Some((first, _)), ..) => format!(
                "{first} and {label} have different salts, so their objects cannot be matched: take both with one"
            ),
            (_, None, _) => {
                format!("{label} was taken with no salt, and cannot get one now: take it again with option `salt`")
            }
            (_, _, None) => {
                format!("{label} was taken with a salt: to read logs beside it, give the same option `salt`")
            }
            _ => format!("{label} was taken with another salt than option `salt` gives"),
        }))
    }

    /// A sample's keys cannot be made anew, so all that is read must leave the same parameters out of them. The
    /// hosts are known only at the end.
    pub fn agree_on_ignored_query(&mut self) -> Result<(), Error> {
        let Self { summary, settings, samples, hosts, .. } = self;
        let has_lines = summary.formats.iter().any(|format| *format != SAMPLE);
        summary.ignore_query = match samples.first() {
            Some((_, facts)) if settings.ignored.entries.is_empty() && !has_lines => facts.ignore_query.clone(),
            _ => settings.ignored.entries.clone(),
        };
        for ((label, facts), host) in
            samples.iter().flat_map(|sample| hosts.names.iter().map(move |host| (sample, host)))
        {
            let lists = [&facts.ignore_query, &summary.ignore_query].map(|entries| ignored::patterns_of(entries, host));
            if lists[0] != lists[1] {
                let [own, wanted] =
                    lists.map(|list| if list.is_empty() { "no parameter".into() } else { list.join(",") });
                return Err(Error::Request(format!(
                    "{label} was taken ignoring {own} for {host}, and has no URLs with which to ignore {wanted} now: \
                     option `ignore_query` must be the same for a sample and for all that reads it"
                )));
            }
        }
        let unmatched = settings.ignored.unmatched().join(",");
        if samples.is_empty() && !unmatched.is_empty() {
            summary.warn_of_needless(format!(
                "option `ignore_query` {unmatched} matches nothing in the logs: check the names of the site and the parameter"
            ));
        }
        Ok(())
    }

    /// A sample's objects cannot be sliced anew, so the logs beside it follow.
    fn agree_on_slices(&mut self) -> Result<(), Error> {
        self.settings.slice = self.settings.slice.or(self.samples.iter().find_map(|(_, facts)| facts.slice_bytes));
        let is_sliced = self.settings.slice.map_or(self.settings.has_ranges, |slice| slice > 0);
        for (label, facts) in &self.samples {
            match facts.slice_bytes {
                Some(own) if Some(own) != self.settings.slice => {
                    return Err(Error::Request(format!(
                        "{label} has slices of {own} bytes, unlike the rest: take all samples with the same option `slice`"
                    )));
                }
                None if is_sliced => self.summary.warn(format!(
                    "{label} keeps its objects whole, and they cannot be sliced now: take it again with option `slice`"
                )),
                _ => {}
            }
        }
        Ok(())
    }

    /// Reads a file as far as its first request.
    fn peek(&mut self, listed: Listed) -> Result<(), Error> {
        let (source, is_held) = (&listed.source, listed.snapshot.is_none() || self.settings.is_alone);
        let (progress, searches_left) = Default::default();
        let unseen = Settings { progress, searches_left, is_alone: true, ..self.settings.clone() };
        let mut first = open(&listed, if is_held { &self.settings } else { &unseen })?;
        let input = &mut first.input;
        if let Some(saved) = &mut input.saved {
            saved.move_left_out(&mut self.left_out, &mut self.hosts);
            self.has_sampled_logs |= !saved.facts().unlogged.is_empty();
            self.samples.push((saved.label.clone(), saved.facts()));
            self.has_streams = true;
        }
        if let Some(file) = &input.file {
            self.settings.has_ranges |= file.has_ranges;
            self.has_sampled_logs |= file.is_sampled;
            match (file.plain_layout(), &listed.snapshot) {
                (Some(layout), Some(snapshot)) if snapshot.length > CHUNK_BYTES as u64 / 8 => {
                    let (is_out_of_order, end) =
                        glance::glance(snapshot, layout).map_err(|cause| Error::Io { file: source.label(), cause })?;
                    self.is_out_of_order |= is_out_of_order;
                    file.doubt_format(&end).into_iter().for_each(|warning| self.summary.warn(warning));
                }
                _ => self.has_streams = true,
            }
        }
        let mut unused = Hosts::default();
        let hosts = if is_held { &mut self.hosts } else { &mut unused };
        while first.requests.is_empty() && !input.is_done() && !input.may_hold_several {
            input.read(LEAST_BYTES_AT_A_TIME, hosts, &mut first.requests)?;
        }
        self.has_archives |= input.may_hold_several;
        let start = first.requests.first().map_or(i64::MIN, |request| sort_key(request.time));
        self.waiting.push(Waiting { start, listed, held: is_held.then_some(first) });
        Ok(())
    }
}
