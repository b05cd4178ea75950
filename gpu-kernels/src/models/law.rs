//! A Zipf law, packed for the kernels.

use cacheplan_solver_core::internal::Check;
use cacheplan_solver_core::{self as solver_core, Options, Popularity, Sums, limits};

use crate::layout::{CLASS, CLASS_END, CLASS_UPDATE_RATE, LAW, LAW_CLASSES, LAW_FINENESS, LAW_OBJECTS, LAW_ZIPF};
use crate::program::Packer;

/// What the law's own validation leaves to the moment of summing.
pub(super) fn check(popularity: &Popularity, options: Options, check: &Check) -> Result<(), solver_core::Error> {
    match options.sums {
        Sums::Direct => check.count("objects", popularity.objects, 1, limits::DIRECT_OBJECTS),
        _ => Ok(()),
    }
}

/// Appends the law, writes its address at `pointer`, and gives it. A steep summand needs a `fineness` from 2 to 8.
pub(super) fn pack(popularity: &Popularity, fineness: usize, pointer: usize, packer: &mut Packer) -> usize {
    let (objects, classes) = (popularity.objects as f64, popularity.updates.len() + 1);
    let law = packer.reserve(LAW + CLASS * classes);
    packer.word(pointer, law);
    packer.values(law, [(LAW_OBJECTS, objects), (LAW_ZIPF, popularity.zipf)]);
    packer.value(law + LAW_FINENESS, fineness as f64);
    packer.word(law + LAW_CLASSES, classes);
    for (index, (end, update_rate)) in popularity.classes().enumerate() {
        let record = law + LAW + CLASS * index;
        // The last class always ends with the objects.
        let shares = popularity.updates.get(..=index).unwrap_or_default().iter().map(|class| class.share);
        packer.derived(record + CLASS_END, end as f64, shares.chain([objects]));
        packer.value(record + CLASS_UPDATE_RATE, update_rate);
    }
    law
}
