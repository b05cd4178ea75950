//! The one reading of some logs, which all that is measured or replayed then works from.

use std::io::{self, Write};

use cacheplan_engines::relay;
use cacheplan_sample::{Request, Sample, Sampler, saved};

use crate::nodes::Writers;
use crate::read::{Facts, Listed};
use crate::{Error, MeasureOptions, Progress, ReadOptions, Reader, Summary, limits};

const BATCHES_AHEAD: usize = 3;

/// The sample of some logs, and what their reading found.
pub struct SampledLogs {
    /// The requests.
    pub sample: Sample,
    /// The lines, and the warnings.
    pub summary: Summary,
    /// When each file and machine had requests, under [`ReadOptions::watches_nodes`].
    pub writers: Writers,
    /// The files, if they have requests that the sample lacks and can be read again.
    files: Option<Vec<Listed>>,
}

impl std::fmt::Debug for SampledLogs {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("SampledLogs").field("summary", &self.summary).finish_non_exhaustive()
    }
}

impl SampledLogs {
    /// Reads to the end, and keeps as many requests as `options` allow.
    ///
    /// # Errors
    ///
    /// If a log cannot be read, or `options` are out of range or leave no request.
    pub fn read(mut reader: Reader, options: &MeasureOptions) -> Result<Self, Error> {
        options.validate()?;
        let (files, budget) = (reader.files_to_read_again(), options.keep.min(limits::KEPT_REQUESTS));
        let mut sampler = Sampler::new(budget, reader.take_left_out());
        for_each_batch(&mut reader, |batch, hosts| sampler.add(batch, hosts).map_err(too_many_kept))?;
        let mut logs = Self::of(sampler, &mut reader, budget)?;
        logs.files = files.filter(|_| !logs.sample.is_whole());
        Ok(logs)
    }

    /// What `sampler` kept within `budget`, of a `reader` that has come to its end.
    pub(crate) fn of(sampler: Sampler, reader: &mut Reader, budget: usize) -> Result<Self, Error> {
        let mut sample = sampler.finish(reader.hosts().to_vec());
        if sample.requests.is_empty() {
            let problem = "the first object to keep has more requests than that by itself";
            return Err(Error::Request(format!("option `keep` of {budget} is too low for these logs: {problem}")));
        }
        let (strays, mut summary) = (sample.gather_strays(), reader.summary().clone());
        if strays > 0 {
            let which = if strays == 1 { "1 request is".into() } else { format!("{strays} requests are") };
            summary.warn(format!(
                "{which} dated far from all the others, and taken to have come at the nearer end of the logs"
            ));
        }
        if let Some(seconds) = sample.lone_gap() {
            summary.warn(format!(
                "one gap of {:.0} days between requests is nearly the logs' whole span, which mean rates and lifetimes \
                 follow. If some times are wrong or misread, see option `only` and option `time_format`; if not, read \
                 the two parts apart",
                seconds / 86_400.0
            ));
        }
        Ok(Self { files: None, sample, writers: reader.take_writers(), summary })
    }

    /// A reader of every request, if the sample lacks some and the logs are files that have them all.
    ///
    /// # Errors
    ///
    /// If one can no longer be read.
    pub fn read_again(&self, options: &ReadOptions) -> Result<Option<Reader>, Error> {
        self.files.clone().map(|files| Reader::open_again(files, options)).transpose()
    }

    /// Writes the sample as a Parquet file.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write(&self, out: impl Write + Send) -> io::Result<()> {
        saved::write(&self.sample, Facts::of(&self.summary), out)
    }

    /// Gives `measure` the sample of the logs of `reader`, and the reader's way to be stopped.
    pub(crate) fn with<T>(
        reader: Reader,
        options: &MeasureOptions,
        measure: impl FnOnce(&Self, &Progress) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let progress = reader.progress().clone();
        measure(&Self::read(reader, options)?, &progress)
    }
}

/// Hands `take` each batch and the hosts so far, while the next are read.
pub(crate) fn for_each_batch(
    reader: &mut Reader,
    mut take: impl FnMut(&[Request], &[String]) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    let mut failure = std::sync::OnceLock::new();
    let fill = |(batch, hosts): &mut (Vec<Request>, Vec<String>)| -> Result<bool, Error> {
        reader.swap_batch(batch)?;
        hosts.extend_from_slice(&reader.hosts()[hosts.len()..]);
        Ok(!batch.is_empty() && failure.get().is_none())
    };
    // A batch that failed is empty, and may lack the hosts.
    relay(BATCHES_AHEAD, fill, |(batch, hosts)| {
        _ = (!batch.is_empty()).then(|| take(batch, hosts).map_err(|error| failure.set(error)))
    })?;
    failure.take().map_or(Ok(()), Err)
}

pub(crate) fn too_many_kept(lack: String) -> Error {
    Error::Request(format!("option `keep` is too high for these logs: keeping more requests {lack}"))
}
