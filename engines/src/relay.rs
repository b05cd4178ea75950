//! Two stages of work side by side, with a few buffers between them.
//!
//! Each stage of a long log has its slow moments, such as a table's growth. In lockstep the other would wait.
//! A stage with nothing to do gives up its thread, so one thread is enough.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::Scope;

struct State<T, E, F, D> {
    empty: Vec<T>,
    full: VecDeque<T>,
    /// Each stage is here while it waits for the other. `fill` is gone for good once it has ended.
    fill: Option<F>,
    drain: Option<D>,
    outcome: Result<(), E>,
}

struct Relay<T, E, F, D>(Mutex<State<T, E, F, D>>);

/// Hands `drain` each buffer that `fill` has filled, in order, until `fill` gives false or fails.
/// That last buffer is drained too. `fill` may be so many `buffers` ahead, and finds them as they were left.
pub fn relay<T: Default + Send, E: Send>(
    buffers: usize,
    fill: impl FnMut(&mut T) -> Result<bool, E> + Send,
    drain: impl FnMut(&T) + Send,
) -> Result<(), E> {
    let empty = std::iter::repeat_with(T::default).take(buffers.max(1)).collect();
    let relay =
        Relay(Mutex::new(State { empty, full: VecDeque::new(), fill: None, drain: Some(drain), outcome: Ok(()) }));
    rayon::scope(|scope| relay.keep_filling(fill, scope));
    relay.0.into_inner().unwrap_or_else(PoisonError::into_inner).outcome
}

impl<T: Send, E: Send, F: FnMut(&mut T) -> Result<bool, E> + Send, D: FnMut(&T) + Send> Relay<T, E, F, D> {
    fn state(&self) -> MutexGuard<'_, State<T, E, F, D>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn keep_filling<'s>(&'s self, mut fill: F, scope: &Scope<'s>) {
        let mut state = self.state();
        while let Some(mut buffer) = state.empty.pop() {
            drop(state);
            let has_more = fill(&mut buffer);
            state = self.state();
            state.full.push_back(buffer);
            if let Some(drain) = state.drain.take() {
                scope.spawn(|scope| self.keep_draining(drain, scope));
            }
            if !matches!(has_more, Ok(true)) {
                state.outcome = has_more.map(drop);
                return;
            }
        }
        state.fill = Some(fill);
    }

    fn keep_draining<'s>(&'s self, mut drain: D, scope: &Scope<'s>) {
        let mut state = self.state();
        while let Some(buffer) = state.full.pop_front() {
            drop(state);
            drain(&buffer);
            state = self.state();
            state.empty.push(buffer);
            if let Some(fill) = state.fill.take() {
                scope.spawn(|scope| self.keep_filling(fill, scope));
            }
        }
        state.drain = Some(drain);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_buffer_is_drained_in_order_on_any_number_of_threads() {
        for (threads, buffers, end) in
            [(1, 1, Ok(false)), (1, 4, Err("failed")), (3, 1, Err("failed")), (3, 4, Ok(false))]
        {
            let (mut count, mut drained) = (0, Vec::new());
            let fill = |buffer: &mut u32| {
                (*buffer, count) = (count, count + 1);
                if count < 1000 { Ok(true) } else { end }
            };
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let outcome = pool.install(|| relay(buffers, fill, |buffer| drained.push(*buffer)));
            assert_eq!((outcome, drained), (end.map(drop), (0..1000).collect()));
        }
    }
}
