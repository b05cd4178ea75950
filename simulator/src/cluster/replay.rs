//! A log's requests through a cluster.

use cacheplan_engines::{AHEAD, Item, prefetch, relay, require_memory};
use cacheplan_sample::{Known, Numbering};
use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use cacheplan_solver_core::internal::Check;

use super::lifetimes::{Lifetimes, Shown};
use super::request::ReplayedRequest;
use super::run::{Arrival, Run};
use super::seconds::Spreader;
use crate::settings::Warmup;
use crate::{MAX_COPIES, Settings, Simulation};

/// About this many requests of each batch go through the queues. The caches see all of them.
const TIMED_PER_BATCH: u64 = 8192;
/// A log whose length is known sends at least this many through them, evenly spread.
const TIMED_IN_ALL: u64 = 1 << 18;
/// At most this many requests pass from one thread to the other at once.
const STEP: usize = 1 << 14;
const STEPS_AHEAD: usize = 24;

/// What the sites and one cache that holds it keep of a logged object.
const OBJECT_BYTES: usize = 64;

/// A request, with its object as it is known by then. An uncacheable one's has no requests.
#[derive(Clone, Copy)]
struct Numbered {
    site: u32,
    time: f64,
    sent: u64,
    stands_for: [f32; 2],
    object: Known,
    lifetime: Shown,
}

/// Replays logged requests in their order, through caches that start empty.
///
/// An object's size is the largest logged for it so far, and its lifetime the longest, unless its site has a `ttl` or
/// ignores lifetimes. In the queues the requests arrive as a Poisson stream at the sites' total rate, since a log's
/// times are too coarse and include its quiet hours. Any other sites of the cluster add their own requests in proportion.
pub struct Replay<'a> {
    player: Player<'a>,
    feeder: Feeder,
}

/// What is done to requests before they are played.
struct Feeder {
    /// `None` if fetches take no time, since whole seconds are then fine enough.
    spreader: Option<Spreader>,
    numbering: Numbering,
    lifetimes: Lifetimes,
    /// The requests so far.
    numbered: u64,
    /// The size of the largest table of objects for which there was found to be memory.
    granted: usize,
}

struct Player<'a> {
    run: Run<'a>,
    settings: Settings,
    /// The drawn sites' share of all requests.
    drawn_share: f64,
    /// A `load` of 2 plays the log twice as fast.
    time_scale: f64,
    warmup_requests: u64,
    /// Requests to let pass before the next one that enters the queues.
    untimed: u64,
    /// One request in at least this many enters the queues.
    least_stride: u64,
    /// The logged requests that the drawn sites have yet to keep up with.
    unmatched: f32,
}

impl<'a> Replay<'a> {
    /// Starts a replay in which the sites at the `logged` positions get their requests from
    /// [`feed`](Self::feed), whatever their workload.
    pub fn new(cluster: &'a Cluster, logged: &[usize], settings: &Settings) -> Result<Self, Error> {
        let run = Run::new(cluster, logged, settings)?;
        let has_rate = run.total_rate > run.sites.drawn_rate * (1.0 + 1e-9);
        let only_counts = settings.hits_only && run.sites.drawn_rate == 0.0;
        Check::within("").that(
            has_rate || only_counts,
            "load",
            "and the logged sites' rates leave no requests to replay",
        )?;
        let drawn_share = if has_rate { run.sites.drawn_rate / run.total_rate } else { 0.0 };
        let (numbering, time_scale) = (Numbering::new(run.sites.objects.len()), 1.0 / cluster.load.max(1e-9));
        let spreader = run.fetches_take_time().then(Spreader::default);
        let feeder = Feeder { spreader, numbering, lifetimes: Lifetimes::new(cluster), numbered: 0, granted: 0 };
        let player = Player {
            run,
            settings: *settings,
            drawn_share,
            time_scale,
            warmup_requests: 0,
            untimed: 0,
            least_stride: 1,
            unmatched: 0.0,
        };
        Ok(Self { player, feeder })
    }

    /// Says about how many `requests` will be fed. That makes a long replay quicker, since its
    /// first ones then need not all go through the queues.
    pub fn expect(&mut self, requests: u64) {
        let Settings { requests: wanted, warmup_requests, .. } = self.player.settings;
        let measured = requests.saturating_sub(warmup_requests.unwrap_or(0)).min(wanted.unwrap_or(u64::MAX));
        self.player.least_stride = (measured / TIMED_IN_ALL).max(1);
    }

    /// Says that the logs have only this `share` of the requests, so that they are played that much faster.
    #[doc(hidden)]
    pub fn scale_for_request_share(&mut self, share: f64) {
        self.player.time_scale *= share;
    }

    /// Whether it is known to have had all the requests that its settings ask for. More are ignored.
    pub fn is_complete(&self) -> bool {
        self.player.is_complete()
    }

    /// Replays the next `requests`, on two threads. A hundred thousand or more at a time are quickest.
    pub fn feed(&mut self, requests: &[ReplayedRequest]) -> Result<(), Error> {
        let is_logged = |request: &ReplayedRequest| matches!(self.player.run.sites.drawn.get(request.site), Some(None));
        Check::within("").that(
            requests.iter().all(is_logged),
            "site",
            "of a request is not one of the logged sites",
        )?;
        let mut parts = requests.chunks(STEP);
        self.feed_from(|next| Ok(parts.next().inspect(|part| next.extend_from_slice(part)).is_some()))
    }

    /// The most logged requests that it will play.
    #[doc(hidden)]
    pub fn most_requests(&self) -> u64 {
        let Settings { requests: wanted, warmup_requests, .. } = self.player.settings;
        wanted.map_or(u64::MAX, |wanted| wanted.saturating_add(warmup_requests.unwrap_or(0)).max(1))
    }

    /// Replays the requests that `source` adds to an empty list, until it gives false or the replay is complete.
    /// They must be for logged sites. It is called on one thread while another plays.
    #[doc(hidden)]
    pub fn feed_from<E: From<Error> + Send>(
        &mut self,
        mut source: impl FnMut(&mut Vec<ReplayedRequest>) -> Result<bool, E> + Send,
    ) -> Result<(), E> {
        // The end is told by a count, since asking the player would make it depend on the threads.
        let (most, feeder, mut ready, mut taken) = (self.most_requests(), &mut self.feeder, Vec::new(), 0);
        let fill = |numbered: &mut Vec<Numbered>| {
            numbered.clear();
            while numbered.len() < STEP {
                if feeder.numbered >= most {
                    return Ok(false);
                }
                if taken == ready.len() {
                    ready.clear();
                    taken = 0;
                    if !source(&mut ready)? {
                        return Ok(false);
                    }
                    feeder.spreader.iter_mut().for_each(|spreader| ready = spreader.spread(&ready));
                }
                let count = (ready.len() - taken).min(STEP - numbered.len());
                feeder.number(&ready[taken..][..count], numbered)?;
                taken += count;
            }
            Ok(true)
        };
        relay(STEPS_AHEAD, fill, |numbered| self.player.play(numbered))
    }

    /// Ends the replay.
    pub fn finish(mut self) -> Result<Simulation<ClusterMetrics>, Error> {
        let held_back: Vec<_> = self.feeder.spreader.iter_mut().flat_map(Spreader::release).collect();
        let mut numbered = Vec::new();
        self.feeder.number(&held_back, &mut numbered)?;
        self.player.play(&numbered);
        let Player { run, warmup_requests, .. } = self.player;
        let problem = format!("leaves none to measure: the log has only {warmup_requests} requests to replay");
        Check::within("").that(run.batches.requests() > 0, "warmup", problem)?;
        Ok(run.finish(Warmup { requests: warmup_requests, is_cut_short: false }))
    }
}

impl Feeder {
    fn number(&mut self, requests: &[ReplayedRequest], numbered: &mut Vec<Numbered>) -> Result<(), Error> {
        Check::within("").count("objects", self.numbering.next_id() as u64, 0, MAX_COPIES)?;
        if let Some((places, table)) = self.numbering.growth_for(requests.len()).filter(|grown| grown.1 > self.granted)
        {
            // The lists that have an entry for each object double once before the table does again.
            require_memory((table + places * OBJECT_BYTES) as f64).map_err(|lack| {
                let (objects, played) = (self.numbering.next_id(), self.numbered);
                let problem =
                    format!("must end the replay by {played}: to go beyond the log's first {objects} objects {lack}");
                Check::within("").error("requests", problem)
            })?;
            self.granted = table;
        }
        numbered.extend(requests.iter().enumerate().map(|(index, request)| {
            if let Some((far, _)) = requests.get(index + AHEAD).and_then(|far| far.object) {
                self.numbering.prefetch(far);
            }
            let ReplayedRequest { site, time, object, bytes_sent: sent, stands_for, lifetime } = *request;
            let object = object.map(|(key, size)| self.numbering.note(key, size).0);
            let lifetime = object.map(|object| self.lifetimes.note(site, object, lifetime)).unwrap_or_default();
            Numbered { site: site as u32, time, sent, stands_for, object: object.unwrap_or_default(), lifetime }
        }));
        self.numbered += requests.len() as u64;
        Ok(())
    }
}

impl Player<'_> {
    fn is_complete(&self) -> bool {
        self.settings.requests.is_some_and(|requests| self.run.batches.requests() >= requests)
    }

    fn play(&mut self, requests: &[Numbered]) {
        for (index, request) in requests.iter().enumerate() {
            if let Some(far) = requests.get(index + AHEAD) {
                self.run.tier.prefetch(requests[index + AHEAD / 2].object.id, far.object.id);
                prefetch(requests, index + 2 * AHEAD);
            }
            let Numbered { site, time, sent, stands_for, object: Known { key, size, id, requests }, lifetime } =
                *request;
            if self.drawn_share > 0.0 {
                self.draw_beside(stands_for[1]);
            }
            if self.is_complete() {
                return;
            }
            let object = (requests > 0).then_some((Item { id, size, frequency: requests.into() }, key));
            if requests == 1 {
                self.run.sites.add_logged(site as usize, key);
            }
            let (time, stride) = (time * self.time_scale, self.next_stride());
            self.run.serve(&Arrival { site: site as usize, object, lifetime, sent, time, stands_for, stride });
        }
    }

    /// Serves the drawn sites' share beside so many logged `requests`.
    fn draw_beside(&mut self, requests: f32) {
        self.unmatched += requests;
        while self.unmatched >= 1.0 {
            self.unmatched -= 1.0;
            while self.run.random.uniform() < self.drawn_share && !self.is_complete() {
                let stride = self.next_stride();
                self.run.draw_at_stride(stride);
            }
        }
    }

    /// Moves on by one request, and says how many it stands for in the queues.
    #[inline]
    fn next_stride(&mut self) -> f64 {
        self.run.is_measuring = self.warmup_requests >= self.settings.warmup_requests.unwrap_or(0);
        self.warmup_requests += u64::from(!self.run.is_measuring);
        if self.settings.hits_only || !self.run.is_measuring {
            return 0.0;
        }
        if self.untimed > 0 {
            self.untimed -= 1;
            return 0.0;
        }
        // A fixed stride could fall in step with a pattern in the log.
        let stride = (self.run.batches.length() / TIMED_PER_BATCH).max(self.least_stride);
        self.untimed = self.run.random.below(2 * stride as usize - 1) as u64;
        stride as f64
    }
}
