//! A plan in sentences and tables.

pub mod change;
pub mod hardware;
pub mod tables;
pub mod words;

use cacheplan_optimize::Plan;

use super::{View, context};
use crate::Basis;

/// What stands beside the answer.
pub fn sentences(basis: &Basis<'_>, plan: &Plan) -> Vec<String> {
    [context::sentences(basis, &plan.cluster, &plan.metrics), words::remarks(plan)].concat()
}

/// The answer and the sites, without what the plan was weighed against.
pub fn view(basis: &Basis<'_>, plan: &Plan) -> View {
    let mut remarks: Vec<String> = match plan.shortfalls.first() {
        Some(first) => [words::explanation(first)].into_iter().chain(words::within_reach(plan)).collect(),
        None => vec![words::headroom(plan)],
    };
    remarks.extend(sentences(basis, plan));
    View { answer: words::answer(plan), remarks, tables: vec![(String::new(), tables::sites(basis, plan))] }
}
