//! What makes saved curves sound. A user may have edited them.

use super::reach::FURTHEST_ANCHOR;
use super::{Day, Followers, HOURS, Lifetimes, LongGaps, Measured, Reach, gap_lengths};
use crate::error::Check;
use crate::fitted::LONGEST_LENGTH;
use crate::{Error, Policy};

/// The most entries in any list of a measured site.
const LONGEST_LIST: usize = 4096;
/// The most bands, and the most thinned levels.
const MOST_CURVES: usize = 64;

/// How a list runs.
#[derive(Clone, Copy)]
enum Shape {
    /// Quantities in any order.
    Amounts,
    /// Quantities that never fall.
    Growing,
    /// Positive quantities, each above the last.
    Knots,
    /// Shares in any order.
    Shares,
    /// Shares that never rise.
    Misses,
}

/// Checks a list that must have `length` entries.
fn list(check: &Check, key: &str, values: &[f64], length: usize, shape: Shape) -> Result<(), Error> {
    check.that(!values.is_empty(), key, "is missing or empty: fit the log again")?;
    check.that(values.len() <= LONGEST_LIST, key, format_args!("has more than the limit of {LONGEST_LIST} entries"))?;
    check.that(values.len() == length, key, format_args!("has {} entries, but needs {length}", values.len()))?;
    for &value in values {
        match shape {
            Shape::Amounts | Shape::Growing => check.non_negative(key, value)?,
            Shape::Knots => check.positive(key, value)?,
            Shape::Shares | Shape::Misses => check.share(key, value)?,
        }
    }
    let (in_order, rule): (fn(f64, f64) -> bool, _) = match shape {
        Shape::Amounts | Shape::Shares => return Ok(()),
        Shape::Growing => (|before, after| before <= after, "never fall"),
        Shape::Knots => (|before, after| before < after, "rise"),
        Shape::Misses => (|before, after| before >= after, "never rise"),
    };
    match values.windows(2).find(|pair| !in_order(pair[0], pair[1])) {
        Some(pair) => Err(check.error(key, format!("must {rule}, but {} is followed by {}", pair[0], pair[1]))),
        None => Ok(()),
    }
}

impl Followers {
    fn validate(&self, check: &Check) -> Result<(), Error> {
        list(check, "windows", &self.windows, self.windows.len(), Shape::Knots)?;
        list(check, "misses", &self.misses, self.counts.len(), Shape::Growing)?;
        self.counts.iter().try_for_each(|counts| list(check, "counts", counts, self.windows.len(), Shape::Growing))
    }
}

fn within(check: &Check, key: &str, value: f64, [least, most]: [f64; 2]) -> Result<(), Error> {
    check.that((least..=most).contains(&value), key, format_args!("must be from {least} to {most}, but is {value}"))
}

impl Day {
    fn validate(&self, check: &Check) -> Result<(), Error> {
        let hours = self.peaks.len().min(HOURS);
        list(check, "peaks", &self.peaks, hours, Shape::Shares)?;
        list(check, "rates", &self.rates, hours, Shape::Shares)?;
        list(check, "sizes", &self.sizes, hours, Shape::Amounts)?;
        [("uncacheable", &self.uncacheable), ("hits", &self.hits)].into_iter().try_for_each(|(key, changes)| {
            check.that(
                changes.len() == hours,
                key,
                format_args!("has {} entries, but needs {hours}", changes.len()),
            )?;
            changes.iter().try_for_each(|&change| within(check, key, change, [-2.0, 2.0]))
        })
    }
}

impl Reach {
    fn validate(self, check: &Check) -> Result<(), Error> {
        within(check, "anchor", self.anchor, [1.0, FURTHEST_ANCHOR])?;
        within(check, "longest", self.longest, [self.anchor.max(LONGEST_LENGTH), LONGEST_LENGTH * FURTHEST_ANCHOR])?;
        within(check, "steepening", self.steepening, [-2.0, 100.0])
    }
}

impl Lifetimes {
    fn validate(self, check: &Check) -> Result<(), Error> {
        check.non_negative("ttl", self.ttl)?;
        check.share("share", self.share)
    }
}

/// Checks the columns of a shared cache, which a site has both or neither of.
fn sharing(check: &Check, others: &[f64], shared_misses: &[f64], knots: usize) -> Result<(), Error> {
    if others.is_empty() && shared_misses.is_empty() {
        return Ok(());
    }
    list(check, "others", others, knots, Shape::Shares)?;
    others.iter().try_for_each(|&share| check.positive("others", share))?;
    list(check, "shared_misses", shared_misses, knots, Shape::Misses)
}

impl Measured {
    pub(in crate::cluster) fn validate(&self, check: &Check) -> Result<(), Error> {
        let knots = self.windows.len();
        list(check, "windows", &self.windows, knots, Shape::Knots)?;
        list(check, "objects", &self.objects, knots, Shape::Growing)?;
        check.positive("pace", self.pace)?;
        check.share("changing", self.changing)?;
        check.non_negative("update_rate", self.update_rate)?;
        sharing(check, &self.others, &self.shared_misses, knots)?;
        self.delays.as_ref().map_or(Ok(()), |delays| delays.validate(&check.child("delays")))?;
        self.followers.as_ref().map_or(Ok(()), |followers| followers.validate(&check.child("followers")))?;
        self.size_p99.map_or(Ok(()), |size| check.non_negative("size_p99", size))?;
        self.slice.map_or(Ok(()), |slice| check.positive("slice", slice))?;
        if let Some(sizes) = self.mean_sizes {
            let check = check.child("mean_sizes");
            [("object", sizes.object), ("response", sizes.response), ("uncacheable", sizes.uncacheable)]
                .into_iter()
                .try_for_each(|(key, size)| check.non_negative(key, size))?;
        }
        self.sampling_error.map_or(Ok(()), |error| check.share("sampling_error", error))?;
        self.variation.map_or(Ok(()), |variation| check.share("variation", variation))?;
        self.swing.map_or(Ok(()), |swing| check.share("swing", swing))?;
        self.lifetimes.map_or(Ok(()), |lifetimes| lifetimes.validate(&check.child("lifetimes")))?;
        self.reach.map_or(Ok(()), |reach| reach.validate(&check.child("reach")))?;
        self.day.as_ref().map_or(Ok(()), |day| day.validate(&check.child("day")))?;
        self.validate_bands(check)?;
        self.validate_thinned(check)?;
        self.validate_admissions(check)?;
        self.validate_policies(check)?;
        self.validate_popularity(&check.child("popularity"))?;

        let (check, expiry) = (check.child("expiry"), &self.expiry);
        list(&check, "ttls", &expiry.ttls, expiry.ttls.len(), Shape::Knots)?;
        list(&check, "misses", &expiry.misses, expiry.ttls.len(), Shape::Misses)?;
        list(&check, "ages", &expiry.ages, expiry.ttls.len(), Shape::Shares)
    }

    fn validate_bands(&self, check: &Check) -> Result<(), Error> {
        let count = self.bands.len();
        check.that((1..=MOST_CURVES).contains(&count), "bands", format_args!("needs 1 to {MOST_CURVES} entries"))?;
        let mut largest = 0.0;
        for (index, band) in self.bands.iter().enumerate() {
            let check = check.child("bands").child(index);
            list(&check, "sizes", &band.sizes, band.sizes.len().max(2), Shape::Growing)?;
            check.that(band.sizes[0] >= largest, "sizes", "must not start below those of the band before")?;
            largest = band.sizes[band.sizes.len() - 1];
            check.share("admitted", band.admitted)?;
            list(&check, "bytes", &band.bytes, self.windows.len(), Shape::Growing)?;
            list(&check, "misses", &band.misses, self.windows.len(), Shape::Misses)?;
            self.validate_byte_misses(&check, &band.byte_misses)?;
            self.validate_long_gaps(&check, band.long_gaps.as_ref())?;
        }
        Ok(())
    }

    fn validate_thinned(&self, check: &Check) -> Result<(), Error> {
        check.count("thinned", self.thinned.len(), 0, MOST_CURVES)?;
        let mut before = 1.0;
        for (index, level) in self.thinned.iter().enumerate() {
            let check = check.child("thinned").child(index);
            check.positive("one_in", level.one_in)?;
            check.that(level.one_in > before, "one_in", format_args!("must be above {before}"))?;
            before = level.one_in;
            list(&check, "bytes", &level.bytes, self.windows.len(), Shape::Growing)?;
            list(&check, "misses", &level.misses, self.windows.len(), Shape::Misses)?;
            self.validate_byte_misses(&check, &level.byte_misses)?;
            self.validate_long_gaps(&check, level.long_gaps.as_ref())?;
            if !level.expiry_misses.is_empty() {
                list(&check, "expiry_misses", &level.expiry_misses, self.expiry.ttls.len(), Shape::Misses)?;
            }
            if !level.shared_misses.is_empty() {
                list(&check, "shared_misses", &level.shared_misses, self.windows.len(), Shape::Misses)?;
            }
        }
        Ok(())
    }

    fn validate_admissions(&self, check: &Check) -> Result<(), Error> {
        check.count("admissions", self.admissions.len(), 0, MOST_CURVES)?;
        for (index, admission) in self.admissions.iter().enumerate() {
            let (check, knots) = (check.child("admissions").child(index), admission.windows.len());
            check.that(admission.after as usize == index + 2, "after", format_args!("must be {}", index + 2))?;
            list(&check, "windows", &admission.windows, knots, Shape::Knots)?;
            list(&check, "early_gaps", &admission.early_gaps, knots, Shape::Shares)?;
            let parts =
                [("bands", &admission.bands, self.bands.len()), ("thinned", &admission.thinned, self.thinned.len())];
            for (key, caches, count) in parts {
                check.count(key, caches.len(), count, count)?;
                for (index, cache) in caches.iter().enumerate() {
                    let check = check.child(key).child(index);
                    list(&check, "bytes", &cache.bytes, knots, Shape::Growing)?;
                    list(&check, "misses", &cache.misses, knots, Shape::Misses)?;
                    list(&check, "byte_misses", &cache.byte_misses, knots, Shape::Misses)?;
                }
            }
        }
        Ok(())
    }

    fn validate_policies(&self, check: &Check) -> Result<(), Error> {
        check.count("policies", self.policies.len(), 0, MOST_CURVES)?;
        for (index, replayed) in self.policies.iter().enumerate() {
            let (check, knots) = (check.child("policies").child(index), replayed.windows.len());
            let is_known = Policy::ALL.iter().any(|own| own.name() == replayed.policy && own.closed_form().is_none());
            check.that(is_known, "policy", "must name a policy whose curves come from replays")?;
            list(&check, "windows", &replayed.windows, knots, Shape::Knots)?;
            list(&check, "bytes", &replayed.bytes, knots, Shape::Growing)?;
            list(&check, "objects", &replayed.objects, knots, Shape::Growing)?;
            list(&check, "misses", &replayed.misses, knots, Shape::Misses)?;
            list(&check, "byte_misses", &replayed.byte_misses, knots, Shape::Misses)?;
            sharing(&check, &replayed.others, &replayed.shared_misses, knots)?;
        }
        Ok(())
    }

    fn validate_long_gaps(&self, check: &Check, long_gaps: Option<&LongGaps>) -> Result<(), Error> {
        let Some(long_gaps) = long_gaps else {
            return check.that(!self.is_warm(), "long_gaps", "is missing, and `variation` needs it: fit the log again");
        };
        let (check, length) = (check.child("long_gaps"), 1 + gap_lengths(self.requests).len());
        list(&check, "requests", &long_gaps.requests, length, Shape::Misses)?;
        list(&check, "bytes", &long_gaps.bytes, length, Shape::Misses)
    }

    fn validate_byte_misses(&self, check: &Check, column: &[f64]) -> Result<(), Error> {
        match self.has_measured_bytes() {
            true => list(check, "byte_misses", column, self.windows.len(), Shape::Misses),
            false => check.that(column.is_empty(), "byte_misses", "needs `mean_sizes`: fit the log again"),
        }
    }

    fn validate_popularity(&self, check: &Check) -> Result<(), Error> {
        let counts = &self.popularity;
        let classes = counts.requests.len();
        list(check, "requests", &counts.requests, classes, Shape::Amounts)?;
        let is_sorted = counts.requests.is_sorted_by(|before, after| before > after);
        check.that(is_sorted && counts.requests[classes - 1] >= 1.0, "requests", "must fall, and end at 1 or more")?;
        list(check, "objects", &counts.objects, classes, Shape::Amounts)?;
        counts.objects.iter().try_for_each(|&objects| check.positive("objects", objects))?;
        list(check, "bytes", &counts.bytes, classes, Shape::Amounts)
    }
}
