//! Where a tenant is, as far as its curves depend on that, and tables by it.

use std::cell::OnceCell;

use cacheplan_solver_core::internal::{NodeKinds, Portion};

/// With more kinds of node than this, a site's nodes may have almost any weight together. That is then rounded to so
/// many steps for each factor of e, or a search would make new curves at every change.
const FEW_KINDS: usize = 6;
const WEIGHT_STEPS: f64 = 256.0;

/// The nodes of one site, together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub nodes: usize,
    /// 0 where all nodes have one weight.
    weight: f32,
}

impl Span {
    /// That of so many `nodes` among `kinds`, whose `weight` is only asked for if it matters.
    #[inline]
    pub fn new(kinds: &NodeKinds, nodes: usize, weight: impl FnOnce() -> f64) -> Self {
        let weight = match kinds.kinds.len() {
            _ if !kinds.is_weighted => 0.0,
            ..=FEW_KINDS => weight(),
            _ => ((weight().ln() * WEIGHT_STEPS).round() / WEIGHT_STEPS).exp(),
        };
        Self { nodes, weight: weight as f32 }
    }

    /// What is left of it without so many nodes of its mean weight: one, at least.
    pub fn without(self, lost: usize) -> Self {
        let nodes = self.nodes.saturating_sub(lost).max(1);
        if lost == 0 { self } else { Self { nodes, weight: self.weight * nodes as f32 / self.nodes as f32 } }
    }
}

/// A site on one kind of node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seat {
    pub span: Span,
    pub kind: usize,
}

impl Seat {
    pub fn portion(self, kinds: &NodeKinds) -> Portion {
        let portion = kinds.portion(self.kind, self.span.nodes, self.span.weight.into());
        Portion { one_in: portion.one_in.max(1.0), ..portion }
    }
}

type Lazy<T> = OnceCell<Box<T>>;

/// The value for one weight and kind. Others hang below it, by the bits of their keys.
struct Entry<T> {
    key: u64,
    value: T,
    others: [Lazy<Self>; 2],
}

/// A value for each variant of a site at each seat, made when first asked for.
pub(crate) struct BySeat<T> {
    nodes: usize,
    /// By the number of nodes.
    variants: Vec<Lazy<[Lazy<Entry<T>>]>>,
}

impl<T> BySeat<T> {
    pub fn new(nodes: usize, variants: usize) -> Self {
        Self { nodes, variants: (0..variants).map(|_| OnceCell::new()).collect() }
    }

    #[inline]
    pub fn get(&self, variant: usize, seat: Seat, make: impl Fn() -> T) -> &T {
        let spreads = self.variants[variant].get_or_init(|| (0..=self.nodes).map(|_| OnceCell::new()).collect());
        let key = u64::from(seat.span.weight.to_bits()) << 32 | seat.kind as u64;
        let (mut cell, mut turns) = (&spreads[seat.span.nodes], key.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        loop {
            let entry = cell.get_or_init(|| Box::new(Entry { key, value: make(), others: Default::default() }));
            if entry.key == key {
                return &entry.value;
            }
            (cell, turns) = (&entry.others[(turns >> 63) as usize], turns << 1);
        }
    }
}
