//! Counts the requests that follow a miss closely enough to find its object still being fetched.

use cacheplan_solver_core::internal::Followers;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8, u32x8};

use super::knots::rounded;
use crate::measure::{AHEAD, Access, CoarseHistogram, Step, prefetch};

/// A request after a longer gap than one of these, in the site's requests, stands for a miss of a
/// cache that forgets so soon. Under the first, only first requests miss.
const GAPS: [u32; CACHES] = [u32::MAX, 32_768, 4096, 512, 64];
const CACHES: usize = 5;
/// About a factor of three apart, on edges of the histogram's bins.
const WINDOWS: [u32; 10] = [1, 3, 10, 32, 96, 320, 1024, 3072, 10_240, 32_768];
/// A long log is followed in stretches of this many steps, with ever longer pauses between them.
const STEPS_IN_STRETCH: u64 = 8;

/// The bins of a [`CoarseHistogram`] up to the longest window. One for older hits and one for misses follow.
const BINS: usize = 61;
const OLDER: usize = BINS;
const MISSED: usize = BINS + 1;

/// The site's clock at an object's last miss in each cache, and then at its last request.
type Clocks = [u32; LANES];
const LANES: usize = 8;
const LAST: usize = CACHES;
/// Where the clocks have a 1 once the object has been seen.
const IS_SEEN: usize = LAST + 1;

/// For each cache, the hits by the requests since their object's miss, and the misses.
type SiteFollowers = [[f64; MISSED + 1]; CACHES];

pub struct FollowerCounts {
    objects: Vec<Clocks>,
    sites: Vec<SiteFollowers>,
    steps: u64,
}

impl FollowerCounts {
    pub fn new(objects: usize, sites: usize) -> Self {
        Self { objects: vec![[0; LANES]; objects], sites: vec![[[0.0; MISSED + 1]; CACHES]; sites], steps: 0 }
    }

    pub fn measure(&mut self, step: &Step) {
        let (stretch, is_start) = (self.steps / STEPS_IN_STRETCH, self.steps.is_multiple_of(STEPS_IN_STRETCH));
        self.steps += 1;
        // Only stretches 0, 1, 4, 9, … are followed, and each stands for those until the next.
        let root = stretch.isqrt();
        if root * root != stretch {
            return;
        }
        if is_start && stretch > 0 {
            self.objects.fill([0; LANES]);
        }
        dispatch!(Level::new(), simd => self.follow(simd, &step.accesses, (2 * root + 1) as f64));
    }

    /// Each of `accesses` stands for those of so many `stretches`.
    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, accesses: &[Access], stretches: f64) {
        let longest_gaps = u32x8::from_fn(simd, |lane| GAPS.get(lane).copied().unwrap_or(0));
        let is_clock = u32x8::from_fn(simd, |lane| lane as u32).simd_le(LAST as u32);
        let splat = |value: u32| u32x8::splat(simd, value);
        for (index, access) in accesses.iter().enumerate() {
            if let Some(far) = accesses.get(index + AHEAD) {
                prefetch(&self.objects, far.object as usize);
            }
            let clocks = &mut self.objects[access.object as usize];
            let (missed, now) = (u32x8::load_array_ref(simd, clocks), splat(access.clock));
            let is_miss = splat(access.clock.wrapping_sub(clocks[LAST])).simd_gt(longest_gaps)
                | splat(clocks[IS_SEEN]).simd_eq(0);
            is_clock.select(is_miss.select(now, missed), splat(1)).store_array(clocks);
            let ages = (now - missed).min(2 * WINDOWS[WINDOWS.len() - 1]).cast_signed().to_float::<f32x8<S>>();
            let bins = u32x8::from_fn(simd, |lane| CoarseHistogram::bin_of(ages[lane]) as u32).min(OLDER as u32);
            let (bins, weight) = (is_miss.select(splat(MISSED as u32), bins), stretches * f64::from(access.weight));
            for (cache, counts) in self.sites[usize::from(access.site)].iter_mut().enumerate() {
                counts[bins[cache] as usize] += weight;
            }
        }
    }

    /// Those of the site with this number, which has so many cacheable `requests`.
    pub fn followers(&self, site: usize, requests: u64) -> Option<Followers> {
        let site = self.sites.get(site)?;
        let followed = Some(site[0].iter().sum::<f64>()).filter(|&followed| followed > 0.0)?;
        let needed = WINDOWS.partition_point(|&window| u64::from(window) < requests) + 1;
        let windows = WINDOWS.iter().take(needed).map(|&window| f64::from(window)).collect();
        let mut followers = Followers { windows, ..Followers::default() };
        for counts in site {
            let (misses, ages) = (counts[MISSED], CoarseHistogram::from(counts[..BINS].to_vec()));
            let miss_ratio = rounded(misses / followed, 3);
            // A short log has no gaps that tell the larger caches apart.
            if followers.misses.last().is_none_or(|&before| miss_ratio > before) {
                let counts = ages.up_to_each(&followers.windows);
                followers.counts.push(counts.iter().map(|count| rounded(count / misses, 3)).collect());
                followers.misses.push(miss_ratio);
            }
        }
        Some(followers)
    }
}
