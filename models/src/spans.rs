//! Sets of time.

use std::ops::Range;

/// Half-open spans, in order. None is empty, and no two overlap or touch.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Spans<T>(Vec<Range<T>>);

impl<T> Default for Spans<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Ord + Copy> FromIterator<Range<T>> for Spans<T> {
    fn from_iter<I: IntoIterator<Item = Range<T>>>(spans: I) -> Self {
        let mut spans: Vec<_> = spans.into_iter().filter(|span| !span.is_empty()).collect();
        spans.sort_by_key(|span| span.start);
        spans.dedup_by(|next, kept| {
            let joins = next.start <= kept.end;
            if joins {
                kept.end = kept.end.max(next.end);
            }
            joins
        });
        Self(spans)
    }
}

impl<T: Ord + Copy> From<Range<T>> for Spans<T> {
    fn from(span: Range<T>) -> Self {
        std::iter::once(span).collect()
    }
}

impl<T: Ord + Copy> Spans<T> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<T>> {
        self.0.iter().cloned()
    }

    pub fn contains(&self, time: T) -> bool {
        self.0.get(self.0.partition_point(|span| span.end <= time)).is_some_and(|span| span.start <= time)
    }

    /// The pieces of these spans that lie in `window`.
    pub fn within(&self, window: Range<T>) -> impl Iterator<Item = Range<T>> {
        let later = &self.0[self.0.partition_point(|span| span.end <= window.start)..];
        let pieces = later.iter().map(move |span| span.start.max(window.start)..span.end.min(window.end));
        pieces.take_while(|piece| !piece.is_empty())
    }

    pub fn overlaps(&self, window: Range<T>) -> bool {
        self.within(window).next().is_some()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self(self.iter().flat_map(|span| other.within(span)).collect())
    }

    pub fn difference(&self, other: &Self) -> Self {
        let mut left = Vec::new();
        for span in self.iter() {
            let mut start = span.start;
            for taken in other.within(span.clone()) {
                left.push(start..taken.start);
                start = taken.end;
            }
            left.push(start..span.end);
        }
        left.retain(|span| !span.is_empty());
        Self(left)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn operations_agree_with_each_instant(
            left in prop::collection::vec((0..40_u8, 0..8_u8), 0..8),
            right in prop::collection::vec((0..40_u8, 0..8_u8), 0..8),
        ) {
            let spans = |given: &[(u8, u8)]| given.iter().map(|&(start, length)| start..start + length).collect();
            let holds = |given: &[(u8, u8)], time| given.iter().any(|&(start, length)| start <= time && time < start + length);
            let instants = |wanted: &dyn Fn(u8) -> bool| (0..50).filter(|time| wanted(*time)).map(|time| time..time + 1).collect();
            let first: Spans<u8> = spans(&left);
            let second: Spans<u8> = spans(&right);
            prop_assert!((0..50).all(|time| first.contains(time) == holds(&left, time)));
            let both: Spans<u8> = instants(&|time| holds(&left, time) && holds(&right, time));
            prop_assert_eq!(first.intersection(&second), both);
            let first_alone: Spans<u8> = instants(&|time| holds(&left, time) && !holds(&right, time));
            prop_assert_eq!(first.difference(&second), first_alone);
        }
    }
}
