//! Names that a user chose, where a type holds a `'static` one.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

/// A copy of `name` that is never freed. Each name is copied once.
pub fn lasting_name(name: &str) -> &'static str {
    static KNOWN: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    lasting(&KNOWN, name)
}

/// The same for a list of names.
pub fn lasting_names<'a>(names: impl IntoIterator<Item = &'a str>) -> &'static [&'static str] {
    static KNOWN: Mutex<BTreeSet<&'static [&'static str]>> = Mutex::new(BTreeSet::new());
    lasting(&KNOWN, &Vec::from_iter(names.into_iter().map(lasting_name)))
}

fn lasting<T: Ord + ?Sized>(known: &Mutex<BTreeSet<&'static T>>, wanted: &T) -> &'static T
where
    for<'a> Box<T>: From<&'a T>,
{
    let mut known = known.lock().unwrap_or_else(PoisonError::into_inner);
    let copy = known.get(wanted).copied().unwrap_or_else(|| Box::leak(wanted.into()));
    known.insert(copy);
    copy
}
