//! Sums up the rows of a chunk that have the same key.

use std::ops::Range;

/// What `add` makes of the runs of rows with each of the `keys`, which may wrap around at 2³². Keys that lie close
/// together are given once, in their order. Others are given for each run, in the order of the rows.
#[inline(always)]
pub(super) fn by_key<T: Copy>(keys: &[u32], empty: T, add: impl Fn(&mut T, Range<usize>)) -> Vec<(u32, T)> {
    let Some(&first) = keys.first() else { return Vec::new() };
    let distances = || keys.iter().map(|key| key.wrapping_sub(first) as i32);
    let (least, most) = (distances().fold(0, i32::min), distances().fold(0, i32::max));
    let (least_key, span) = (first.wrapping_add_signed(least), most.abs_diff(least) + 1);
    let is_dense = span as usize <= keys.len();
    let mut sums = Vec::with_capacity(keys.len().min(span as usize));
    if is_dense {
        sums.extend((0..span).map(|offset| (least_key.wrapping_add(offset), empty)));
    }
    // Along the last axis every row has another key, and looking for runs would take most of the time.
    if is_dense && keys.iter().take(3).skip(1).zip(keys).all(|(next, own)| next != own) {
        keys.iter()
            .enumerate()
            .for_each(|(row, key)| add(&mut sums[key.wrapping_sub(least_key) as usize].1, row..row + 1));
        return sums;
    }
    let mut start = 0;
    while let Some(&key) = keys.get(start) {
        let end = end_of_run(keys, start);
        if !is_dense {
            sums.push((key, empty));
        }
        let place = if is_dense { key.wrapping_sub(least_key) as usize } else { sums.len() - 1 };
        add(&mut sums[place].1, start..end);
        start = end;
    }
    sums
}

#[inline]
fn end_of_run(keys: &[u32], start: usize) -> usize {
    let (key, mut end) = (keys[start], start + 1);
    if keys.get(end) != Some(&key) {
        return end;
    }
    while keys[end..].first_chunk::<16>().is_some_and(|next| next.iter().fold(0, |bits, own| bits | (own ^ key)) == 0) {
        end += 16;
    }
    end + keys[end..].iter().take_while(|&&own| own == key).count()
}
