//! Requests on their way through processor-sharing CPUs and links, first-come disks and the origin's delay.

use std::cmp::Reverse;

use cacheplan_solver_core::cluster::{Cluster, Origin};
use cacheplan_solver_core::internal::Hardware;

use super::path::Path;
use crate::random::Random;
use crate::servers::{Earliest, Moment, Servers};

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    NodeCpu,
    NodeDisk,
    NodeLink,
    OriginCpu,
    OriginDisk,
    OriginLink,
    Delay,
}

const MOST_STAGES: usize = 8;

/// What a request is, for those who count it when it ends.
#[derive(Clone, Copy)]
pub(super) struct Ticket {
    pub site: usize,
    pub machine: usize,
    pub path: Path,
    /// Whether it is a fetch that replaces an expired copy, with no client to wait for it.
    pub is_refresh: bool,
    /// Its position among the measured requests, and how many of them it stands for.
    pub measured: Option<(u64, f64)>,
}

/// What a request's work depends on, beside its path.
#[derive(Clone, Copy)]
pub(super) struct Errand {
    /// The bytes that go to the client.
    pub sent: f64,
    /// The bytes that come from the origin, if it goes there.
    pub fetched: f64,
    /// The seconds that it spends at the origin, or behind another's fetch.
    pub delay: f64,
}

/// The seconds of work that a request brings.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub node_cpu: f64,
    pub node_disk: f64,
    pub origin_cpu: f64,
    pub origin_disk: f64,
}

#[derive(Clone, Copy)]
struct Job {
    ticket: Ticket,
    arrival: f64,
    /// The stages still to come, last first, each with its demand.
    stages: [(Stage, f64); MOST_STAGES],
    stages_left: usize,
    /// The write of a fetched object to disk, for which the client does not wait.
    write: Option<f64>,
}

/// Cores, or one link, that all present jobs share, none getting more than one.
#[derive(Default)]
struct Shared {
    servers: f64,
    /// The service that a job present all along would have had by `updated`.
    service: f64,
    updated: f64,
    /// The jobs, by the value of `service` at which they end.
    jobs: Earliest<(Moment, u32)>,
    /// Rises with each change, so that an end that was foreseen before it is ignored.
    version: u32,
}

impl Shared {
    fn speed(&self) -> f64 {
        (self.servers / self.jobs.len() as f64).min(1.0)
    }

    fn advance(&mut self, now: f64) {
        self.service = if self.jobs.is_empty() { 0.0 } else { self.service + (now - self.updated) * self.speed() };
        self.updated = now;
        self.version = self.version.wrapping_add(1);
    }

    fn next_end(&self) -> Option<f64> {
        self.jobs.peek().map(|Reverse((end, _))| self.updated + (end.time() - self.service).max(0.0) / self.speed())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Resume { job: u32 },
    ShareEnds { station: u32, version: u32 },
}

pub(super) struct Network<'a> {
    cluster: &'a Cluster,
    /// Of the nodes of one point of presence.
    hardware: Vec<Hardware>,
    origins: Vec<Origin>,
    /// The CPUs of the nodes and then the origins, and then their links.
    shared: Vec<Shared>,
    /// Those of the nodes, then the origins.
    disks: Vec<Servers>,
    jobs: Vec<Job>,
    vacant: Vec<u32>,
    events: Earliest<(Moment, Event)>,
    random: Random,
}

impl<'a> Network<'a> {
    pub fn new(cluster: &'a Cluster, random: Random) -> Self {
        let origins: Vec<Origin> = cluster.sites.iter().map(|site| cluster.origin_of(site)).collect();
        let hardware = cluster.node_hardware();
        let nodes = (0..cluster.pops).flat_map(|_| &hardware).map(|node| (node.cores, node.disk_channels));
        let machines = nodes.chain(origins.iter().map(|origin| (origin.cores, origin.disk_channels)));
        let station = |servers: u32| Shared { servers: servers.into(), ..Shared::default() };
        let (mut shared, disks): (Vec<_>, Vec<_>) =
            machines.map(|(cores, channels)| (station(cores), Servers::new(channels, None))).unzip();
        shared.resize_with(2 * disks.len(), || station(1));
        Self {
            cluster,
            hardware,
            origins,
            shared,
            disks,
            jobs: Vec::new(),
            vacant: Vec::new(),
            events: Earliest::new(),
            random,
        }
    }

    /// The memory that it may need next, while so many `more` requests come. Only a saturated network needs much.
    pub fn growth_for(&self, more: u64) -> f64 {
        let (room, job_bytes) = (self.jobs.capacity(), size_of::<Job>() + size_of::<(Moment, Event)>());
        // A request may bring a refresh and a write to disk.
        if self.jobs.len() + 3 * more as usize > room { (room * job_bytes) as f64 } else { 0.0 }
    }

    /// Lets a request in at `now`, which the network must have been [run](Self::run_until) to.
    pub fn admit(&mut self, ticket: Ticket, errand: Errand, now: f64, finished: &mut impl FnMut(Ticket, f64)) -> Work {
        let (cluster, origin, path) = (self.cluster, &self.origins[ticket.site], ticket.path);
        let node = &self.hardware[ticket.machine % self.hardware.len()];
        let (has_client, is_fetch) = (!ticket.is_refresh, path.reaches_origin());
        let over = |bandwidth: Option<f64>, bytes: f64| bandwidth.map_or(0.0, |bandwidth| bytes / bandwidth);
        // Whether the stage is taken, whether it is part of the trip to the origin, and its mean demand.
        let itinerary = [
            (has_client, false, Stage::NodeCpu, cluster.request_cpu + cluster.byte_cpu * errand.sent),
            (path == Path::Disk, false, Stage::NodeCpu, cluster.disk_cpu),
            (path == Path::Disk, false, Stage::NodeDisk, node.disk_time),
            (is_fetch, true, Stage::NodeCpu, cluster.fetch_cpu + cluster.fetch_byte_cpu * errand.fetched),
            (is_fetch, true, Stage::OriginCpu, origin.request_cpu),
            (path == Path::OriginDisk, true, Stage::OriginCpu, origin.disk_cpu),
            (path == Path::OriginDisk, true, Stage::OriginDisk, origin.disk_time),
            (is_fetch, true, Stage::OriginLink, over(origin.bandwidth, errand.fetched)),
            (true, false, Stage::Delay, errand.delay),
            (has_client, false, Stage::NodeLink, over(node.bandwidth, errand.sent)),
        ];
        let delay_includes_trip = cluster.sites[ticket.site].measured_delays().is_some();
        let is_stored = is_fetch && path != Path::Uncacheable && node.disk > 0.0;
        let write = is_stored.then(|| self.random.exponential(node.disk_time));
        let mut job = Job { ticket, arrival: now, stages: [(Stage::Delay, 0.0); MOST_STAGES], stages_left: 0, write };
        let mut work = Work { node_disk: write.unwrap_or(0.0), ..Work::default() };
        for (_, is_trip, stage, mean) in
            itinerary.into_iter().rev().filter(|&(is_taken, .., mean)| is_taken && mean > 0.0)
        {
            let is_exact = matches!(stage, Stage::Delay | Stage::NodeLink | Stage::OriginLink);
            let demand = if is_exact { mean } else { self.random.exponential(mean) };
            // A measured delay holds the trip's service already, so only its queueing adds to the latency.
            job.arrival += if is_trip && delay_includes_trip { demand } else { 0.0 };
            job.stages[job.stages_left] = (stage, demand);
            job.stages_left += 1;
            match stage {
                Stage::NodeCpu => work.node_cpu += demand,
                Stage::NodeDisk => work.node_disk += demand,
                Stage::OriginCpu => work.origin_cpu += demand,
                Stage::OriginDisk => work.origin_disk += demand,
                Stage::NodeLink | Stage::OriginLink | Stage::Delay => {}
            }
        }
        let number = self.vacant.pop().unwrap_or(self.jobs.len() as u32);
        match self.jobs.get_mut(number as usize) {
            Some(vacant) => *vacant = job,
            None => self.jobs.push(job),
        }
        self.proceed(number, now, finished);
        work
    }

    /// Handles every event up to `time`, and gives `finished` each request that ends, with its latency.
    pub fn run_until(&mut self, time: f64, finished: &mut impl FnMut(Ticket, f64)) {
        while let Some(&Reverse((moment, event))) = self.events.peek().filter(|next| next.0.0.time() <= time) {
            self.events.pop();
            match event {
                Event::Resume { job } => self.proceed(job, moment.time(), finished),
                Event::ShareEnds { station, version } if self.shared[station as usize].version == version => {
                    self.shared[station as usize].advance(moment.time());
                    let ended = self.shared[station as usize].jobs.pop();
                    self.foresee_end(station as usize);
                    ended.into_iter().for_each(|Reverse((_, job))| self.proceed(job, moment.time(), finished));
                }
                Event::ShareEnds { .. } => {}
            }
        }
    }

    fn foresee_end(&mut self, station: usize) {
        if let Some(time) = self.shared[station].next_end() {
            self.events.push(Reverse((
                Moment::new(time),
                Event::ShareEnds { station: station as u32, version: self.shared[station].version },
            )));
        }
    }

    fn share(&mut self, station: usize, job: u32, now: f64, demand: f64) {
        let shared = &mut self.shared[station];
        shared.advance(now);
        shared.jobs.push(Reverse((Moment::new(shared.service + demand), job)));
        self.foresee_end(station);
    }

    /// Starts a job's next stage.
    fn proceed(&mut self, number: u32, now: f64, finished: &mut impl FnMut(Ticket, f64)) {
        let job = &mut self.jobs[number as usize];
        let (node, origin) = (job.ticket.machine, self.disks.len() - self.origins.len() + job.ticket.site);
        if job.stages_left == 0 {
            job.write.and_then(|demand| self.disks[node].admit(now, demand));
            self.vacant.push(number);
            if !job.ticket.is_refresh {
                finished(job.ticket, now - job.arrival);
            }
            return;
        }
        job.stages_left -= 1;
        let (stage, demand) = job.stages[job.stages_left];
        let machine = if matches!(stage, Stage::NodeCpu | Stage::NodeDisk | Stage::NodeLink) { node } else { origin };
        let wait = match stage {
            Stage::NodeCpu | Stage::OriginCpu => return self.share(machine, number, now, demand),
            Stage::NodeLink | Stage::OriginLink => return self.share(self.disks.len() + machine, number, now, demand),
            Stage::NodeDisk | Stage::OriginDisk => self.disks[machine].admit(now, demand).unwrap_or(0.0),
            Stage::Delay => 0.0,
        };
        self.events.push(Reverse((Moment::new(now + wait + demand), Event::Resume { job: number })));
    }
}
