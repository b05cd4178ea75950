//! The time that is left, and the ways in which a run ends early.
//!
//! A time limit covers the whole run. Half a verdict is worth nothing, so the clock learns
//! how long verdicts take, ends the search in time for the last ones, and refuses those that would be late.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use cacheplan_solver_core::Error;
use cacheplan_solver_core::internal::Check;

use crate::settings::Settings;

/// The figures of the final plan, with percentiles and ranges, take as long as this many evaluations.
const FIGURES: f64 = 6.0;
/// The other steps after the search take as long as this many evaluations, and this many verdicts.
const CLOSING: (f64, f64) = (40.0, 2.0);
/// The range of the share of a time limit that is kept for all those.
const RESERVE: (f64, f64) = (0.05, 0.4);

/// The seconds that are left once the user has asked to stop.
const AFTER_STOP: f64 = 1.0;

/// How much the model has to do for a cluster, in tenants solved.
#[derive(Clone, Copy)]
pub(crate) struct ModelWork {
    /// To evaluate it in one condition.
    pub evaluation: f64,
    /// To judge it in all.
    pub verdict: f64,
}

#[derive(Default)]
struct SharedNumber(AtomicU64);

impl SharedNumber {
    fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }
}

pub(crate) struct Clock<'a> {
    began: Instant,
    /// In seconds; infinite if there is none.
    limit: f64,
    /// The limit that a stop sets, from when it was first seen.
    stop_limit: OnceLock<f64>,
    stop: Option<&'a AtomicBool>,
    cancel: Option<&'a AtomicBool>,
    was_stopped: AtomicBool,
    /// From the last verdict: the seconds for one tenant, for a plan's figures, and for all the closing steps.
    pace: SharedNumber,
    figures: SharedNumber,
    closing: SharedNumber,
}

fn is_set(flag: Option<&AtomicBool>) -> bool {
    flag.is_some_and(|flag| flag.load(Relaxed))
}

impl<'a> Clock<'a> {
    pub fn start(settings: &Settings<'a>) -> Self {
        Self {
            began: Instant::now(),
            limit: settings.time_limit.map_or(f64::INFINITY, |limit| limit.as_secs_f64()),
            stop_limit: OnceLock::new(),
            stop: settings.stop,
            cancel: settings.cancel,
            was_stopped: AtomicBool::new(false),
            pace: SharedNumber::default(),
            figures: SharedNumber::default(),
            closing: SharedNumber::default(),
        }
    }

    /// Learns from a verdict that took `time`.
    pub fn record(&self, work: ModelWork, time: Duration) {
        let pace = time.as_secs_f64() / work.verdict;
        self.pace.set(pace);
        self.figures.set(pace * FIGURES * work.evaluation);
        self.closing.set(pace * ((FIGURES + CLOSING.0) * work.evaluation + CLOSING.1 * work.verdict));
    }

    /// The seconds that the model takes for `work`.
    pub fn time_for(&self, work: f64) -> f64 {
        self.pace.get() * work
    }

    /// The seconds until the search must end; infinite with no limit.
    pub fn search_time(&self) -> f64 {
        if self.limit.is_infinite() {
            return f64::INFINITY;
        }
        let reserve = self.closing.get().clamp(RESERVE.0 * self.limit, RESERVE.1 * self.limit);
        (self.limit - reserve.max(self.figures.get()) - self.began.elapsed().as_secs_f64()).max(0.0)
    }

    /// Whether the search must end: its time is up, or the user has asked.
    pub fn must_stop(&self) -> bool {
        let must = is_set(self.stop) || is_set(self.cancel) || self.search_time() == 0.0;
        if must {
            self.note_stop();
        }
        must
    }

    /// The seconds for which any step can still run, so that the plan's figures are in time.
    pub fn spare_time(&self) -> f64 {
        let (now, mut limit) = (self.began.elapsed().as_secs_f64(), self.limit);
        if is_set(self.stop) {
            // Until there is a plan to give, all the time goes to finding one.
            limit =
                if self.pace.get() > 0.0 { limit.min(*self.stop_limit.get_or_init(|| now + AFTER_STOP)) } else { 0.0 };
        }
        if is_set(self.cancel) { 0.0 } else { (limit - self.figures.get() - now).max(0.0) }
    }

    /// Whether the user has asked to stop, the time for that is up, and some plan has been judged already.
    pub fn is_overdue(&self) -> bool {
        is_set(self.stop) && self.pace.get() > 0.0 && self.spare_time() == 0.0
    }

    /// Whether the model can do `work` in the [spare time](Self::spare_time).
    pub fn has_time_for(&self, work: f64) -> bool {
        self.time_for(work) < self.spare_time()
    }

    /// The same for a step of the search, which is then noted as cut short.
    pub fn allows_search(&self, work: f64) -> bool {
        let allows = self.has_time_for(work);
        if !allows {
            self.note_stop();
        }
        allows
    }

    /// Fails if the user wants no plan any more.
    pub fn check_cancel(&self) -> Result<(), Error> {
        Check::within("").that(!is_set(self.cancel), "cancel", "was set, so there is no plan")
    }

    /// Records that some search did less than it would have.
    pub fn note_stop(&self) {
        self.was_stopped.store(true, Relaxed);
    }

    pub fn was_stopped(&self) -> bool {
        self.was_stopped.load(Relaxed)
    }
}
