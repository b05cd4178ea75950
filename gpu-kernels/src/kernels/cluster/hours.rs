//! The worst hour of sites that have daily shapes.
//!
//! Two hours may be all but equally bad, with other mixes of sites. Then rounding chooses between them, and so the f64
//! model has to.

use fearless_simd::Simd;

use super::records::Cluster;
use super::stations::Load;
use crate::kernels::lanes::{Mask, Real, vectorized};
use crate::layout::has_tails;

/// Amounts that are closer than this share tie. An error in a site's load is in both, and so mostly cancels.
const TIE: f32 = 1e-5;

/// The worst of the hours so far.
#[derive(Clone, Copy)]
struct Worst<S: Simd> {
    amount: Real<S>,
    is_in_doubt: Mask<S>,
}

#[inline(always)]
fn ties<S: Simd>(one: Real<S>, other: Real<S>) -> Mask<S> {
    (one - other).abs().le(TIE * one.max(other))
}

impl<S: Simd> Worst<S> {
    #[inline(always)]
    fn new(zero: Real<S>) -> Self {
        Self { amount: zero - 1.0, is_in_doubt: Mask::splat(zero.simd(), false) }
    }

    /// Takes the next hour, which may have `another_mix` than the worst. Says whether it is the worst now.
    #[inline(always)]
    fn take(&mut self, amount: Real<S>, another_mix: Mask<S>) -> Mask<S> {
        let (is_worse, is_tied) = (amount.gt(self.amount), ties(amount, self.amount));
        self.is_in_doubt = (is_tied & another_mix) | (self.is_in_doubt & (is_tied | !is_worse));
        self.amount = self.amount.max(amount);
        is_worse
    }
}

/// Makes `when_busy` each site's share of its rate in the hour of most requests. Says whether that hour is in doubt.
pub(super) fn find_busy_hour<S: Simd>(cluster: Cluster<'_, S>, when_busy: &mut Vec<Real<S>>) -> Mask<S> {
    vectorized!(cluster.inputs().simd, {
        let mut worst = Worst::new(cluster.zero());
        when_busy.clear();
        when_busy.resize(cluster.sites().len(), cluster.zero());
        for hour in cluster.hours() {
            let [mut requests, mut change] = [cluster.zero(); 2];
            for (index, &share) in when_busy.iter().enumerate() {
                let site = cluster.site(index);
                requests += site.rate() * site.share_in(hour);
                change += site.rate() * (site.share_in(hour) - share).abs();
            }
            let is_worst = worst.take(requests, change.gt(0.0));
            for (index, share) in when_busy.iter_mut().enumerate() {
                *share = is_worst.pick(cluster.site(index).share_in(hour), *share);
            }
        }
        worst.is_in_doubt
    })
}

/// What some sites ask of a node.
#[derive(Clone, Copy)]
pub(super) struct NodeLoad<S: Simd> {
    pub stations: Load<S>,
    pub bandwidth: Real<S>,
}

impl<S: Simd> NodeLoad<S> {
    #[inline(always)]
    pub fn none(zero: Real<S>) -> Self {
        Self { stations: Load::none(zero), bandwidth: zero }
    }
}

/// The load on a node with each station in its own worst hour, and whether one of those is in doubt. `loads` has each
/// of its sites, and that site's load at its rate.
pub(super) fn worst_load<S: Simd>(cluster: Cluster<'_, S>, loads: &[(usize, NodeLoad<S>)]) -> (NodeLoad<S>, Mask<S>) {
    vectorized!(cluster.inputs().simd, {
        let zero = cluster.zero();
        let (mut node, mut hours) = (NodeLoad::none(zero), [Worst::new(zero); 3]);
        let reads_squared = has_tails(&cluster.inputs().program.features);
        let mut hottest = zero;
        for (_, own) in loads {
            let [cpu, disk, network] = own.stations.hot_squared;
            hottest = hottest.max(cpu + disk + network);
        }
        if !reads_squared && !hottest.gt(0.0).any() {
            // Only the amounts count, and not which hour has them. They round as they do below.
            let [cpu, disk, network, bandwidth] = greatest_sums(
                cluster,
                loads,
                #[inline(always)]
                |_, (site, own)| {
                    let [cpu, disk, network] = own.stations.offered;
                    (*site, [cpu, disk, network, own.bandwidth])
                },
            );
            (node.stations.offered, node.bandwidth) = ([cpu, disk, network], bandwidth);
            return (node, Mask::splat(zero.simd(), false));
        }
        let reads_squared = Mask::splat(zero.simd(), reads_squared);
        for hour in cluster.hours() {
            // Hours are told apart by what changes, or a large steady site would make them all tie.
            let (mut load, mut bandwidth, mut changing) = (Load::none(zero), zero, [zero; 3]);
            for (site, own) in loads {
                let share = cluster.site(*site).share_in(hour);
                load.add_scaled(share, &own.stations);
                bandwidth += share * own.bandwidth;
                for (sum, offered) in changing.iter_mut().zip(own.stations.offered) {
                    *sum += (share - cluster.site(*site).least_share()) * offered;
                }
            }
            node.bandwidth = node.bandwidth.max(bandwidth);
            let Load { offered, squared, hot_squared } = &mut node.stations;
            for (station, worst) in hours.iter_mut().enumerate() {
                let another_mix = (reads_squared & !ties(load.squared[station], squared[station]))
                    | !ties(load.hot_squared[station], hot_squared[station]);
                let is_worst = worst.take(changing[station], another_mix);
                offered[station] = offered[station].max(load.offered[station]);
                squared[station] = is_worst.pick(load.squared[station], squared[station]);
                hot_squared[station] = is_worst.pick(load.hot_squared[station], hot_squared[station]);
            }
        }
        (node, hours[0].is_in_doubt | hours[1].is_in_doubt | hours[2].is_in_doubt)
    })
}

/// The requests and the bytes that all origins get in a second, each in its worst hour, from those of each site.
pub(super) fn worst_fetches<S: Simd>(cluster: Cluster<'_, S>, fetches: &[[Real<S>; 2]]) -> [Real<S>; 2] {
    vectorized!(
        cluster.inputs().simd,
        greatest_sums(
            cluster,
            fetches,
            #[inline(always)]
            |site, own| (site, *own)
        )
    )
}

/// The most that each amount adds up to in an hour. `read` gives a site, and its amounts at its rate, for each of the
/// `entries` and its position.
#[inline(always)]
fn greatest_sums<S: Simd, Entry, const COUNT: usize>(
    cluster: Cluster<'_, S>,
    entries: &[Entry],
    read: impl Fn(usize, &Entry) -> (usize, [Real<S>; COUNT]),
) -> [Real<S>; COUNT] {
    let mut greatest = [cluster.zero(); COUNT];
    for hour in cluster.hours() {
        let mut sums = [cluster.zero(); COUNT];
        for (position, entry) in entries.iter().enumerate() {
            let (site, amounts) = read(position, entry);
            let share = cluster.site(site).share_in(hour);
            for (index, sum) in sums.iter_mut().enumerate() {
                *sum += share * amounts[index];
            }
        }
        for (index, greatest) in greatest.iter_mut().enumerate() {
            *greatest = greatest.max(sums[index]);
        }
    }
    greatest
}
