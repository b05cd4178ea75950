//! Identical servers that take requests in their order of arrival.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A moment, which is never negative, so that its bits order as it does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment(u64);

impl Moment {
    #[inline]
    pub fn new(time: f64) -> Self {
        Self(time.to_bits())
    }

    #[inline]
    pub fn time(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// A heap that gives the earliest first.
pub(crate) type Earliest<T> = BinaryHeap<Reverse<T>>;

#[derive(Clone)]
pub(crate) struct Servers {
    count: usize,
    slots: Option<usize>,
    /// When each server that has work will be free.
    free_at: Earliest<Moment>,
    /// When each waiting request will start, kept only if their number is limited.
    starts: std::collections::VecDeque<f64>,
}

impl Servers {
    pub fn new(count: u32, slots: Option<u32>) -> Self {
        Self {
            count: count as usize,
            slots: slots.map(|slots| slots as usize),
            free_at: Earliest::new(),
            starts: Default::default(),
        }
    }

    /// The wait of a request that arrives `now` with `demand`, or `None` if it finds no room.
    /// Calls must come in order of time.
    #[inline]
    pub fn admit(&mut self, now: f64, demand: f64) -> Option<f64> {
        while self.free_at.peek().is_some_and(|earliest| earliest.0.time() <= now) {
            self.free_at.pop();
        }
        let mut start = now;
        if self.free_at.len() == self.count {
            start = self.free_at.peek()?.0.time();
            if let Some(slots) = self.slots {
                while self.starts.pop_front_if(|start| *start <= now).is_some() {}
                if self.starts.len() == slots {
                    return None;
                }
                self.starts.push_back(start);
            }
            self.free_at.pop();
        }
        self.free_at.push(Reverse(Moment::new(start + demand)));
        Some(start - now)
    }
}
