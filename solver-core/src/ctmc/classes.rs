//! Which states can reach which.

use super::rates::Rates;

/// Marks the unmarked states from which `state` can be reached through unmarked ones, and returns them.
pub(super) fn mark_ancestors(rates: &Rates, state: usize, marked: &mut [bool]) -> Vec<usize> {
    let mut found = vec![state];
    marked[state] = true;
    let mut next = 0;
    while let Some(&state) = found.get(next) {
        found.extend(rates.sources(state).0.iter().filter(|&&source| !std::mem::replace(&mut marked[source], true)));
        next += 1;
    }
    found
}

/// The sets of states that the chain never leaves and wholly visits, each in rising order.
pub(super) fn closed_classes(rates: &Rates) -> Vec<Vec<usize>> {
    // Searching backward from each unmarked state in turn, nothing outside a closed class can mark
    // it, so each class has a root. Of the roots left unexplained, the last lies in a closed class.
    let mut marked = vec![false; rates.states()];
    let mut roots = Vec::new();
    for state in 0..rates.states() {
        if !marked[state] {
            mark_ancestors(rates, state, &mut marked);
            roots.push(state);
        }
    }
    let forward = rates.reversed();
    let (mut explained, mut in_class) = (vec![false; rates.states()], vec![false; rates.states()]);
    let mut classes = Vec::new();
    for &root in roots.iter().rev() {
        if !explained[root] {
            mark_ancestors(rates, root, &mut explained);
            let mut class = mark_ancestors(&forward, root, &mut in_class);
            class.sort_unstable();
            classes.push(class);
        }
    }
    classes.sort_unstable();
    classes
}
