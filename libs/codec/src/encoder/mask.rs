//! Sets of pixels, with one bit for each span: a part of a row that is as long as a cache line.

use std::ops::Range;

use crate::Rect;
use crate::format::TILE;

/// The number of pixels in a span.
pub const SPAN: u32 = 16;

/// A set of the spans of one picture.
#[derive(Clone)]
pub struct SpanMask {
    /// The bits, row by row. The lowest bit of a word is its leftmost span.
    words: Vec<u64>,
    words_per_row: usize,
    /// The bounds of the picture.
    picture: Rect,
}

/// Returns the indices of the spans that `rect` touches in each of its rows.
pub fn spans(rect: Rect) -> Range<u32> {
    if rect.is_empty() { 0..0 } else { rect.x / SPAN..rect.right().div_ceil(SPAN) }
}

/// Returns the index of each word of a row that holds some of `spans`, with the bits that stand for them.
pub fn words(spans: Range<u32>) -> impl Iterator<Item = (usize, u64)> + Clone {
    (spans.start / 64..spans.end.div_ceil(64)).map(move |word| {
        let below = |end: u32| 1u64.checked_shl(end.saturating_sub(word * 64)).unwrap_or(0).wrapping_sub(1);
        (word as usize, below(spans.end) & !below(spans.start))
    })
}

/// Returns whether a span is set in a row of a mask.
pub fn is_set(row: &[u64], span: u32) -> bool {
    row[span as usize / 64] >> (span % 64) & 1 != 0
}

/// Returns the indices of the spans that are set in a row of a mask, in order.
pub fn set_spans(row: &[u64]) -> impl Iterator<Item = u32> {
    row.iter().zip((0..).step_by(64)).flat_map(|(&word, first)| {
        // Each step clears the lowest bit that is set.
        std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
            .take_while(|&rest| rest != 0)
            .map(move |rest| first + rest.trailing_zeros())
    })
}

/// Returns the runs of set spans in a row of a mask, joined across gaps of up to `gap` spans.
pub fn runs(row: &[u64], gap: u32) -> Vec<Range<u32>> {
    let mut runs: Vec<Range<u32>> = Vec::new();
    for span in set_spans(row) {
        match runs.last_mut() {
            Some(run) if span - run.end <= gap => run.end = span + 1,
            _ => runs.push(span..span + 1),
        }
    }
    runs
}

impl SpanMask {
    /// Creates a mask in which no span is set.
    pub fn new(picture: Rect) -> Self {
        let words_per_row = picture.width.div_ceil(SPAN * 64) as usize;
        Self { words: vec![0; words_per_row * picture.height as usize], words_per_row, picture }
    }

    pub fn row(&self, y: u32) -> &[u64] {
        &self.words[y as usize * self.words_per_row..][..self.words_per_row]
    }

    pub fn row_mut(&mut self, y: u32) -> &mut [u64] {
        &mut self.words[y as usize * self.words_per_row..][..self.words_per_row]
    }

    pub fn is_empty(&self) -> bool {
        // The compiler vectorises this fold, because it has no early exit.
        self.words.iter().fold(0, |any, word| any | word) == 0
    }

    /// Returns the rectangle of pixels that these spans cover in these rows.
    pub fn rect(&self, spans: Range<u32>, rows: Range<u32>) -> Rect {
        Rect::from_edges(spans.start * SPAN, rows.start, spans.end * SPAN, rows.end).intersection(self.picture)
    }

    /// Returns `rect` grown to whole spans.
    pub fn outer(&self, rect: Rect) -> Rect {
        self.rect(spans(rect), rect.y..rect.bottom())
    }

    /// Returns `rect` shrunk to whole spans.
    pub fn inner(&self, rect: Rect) -> Rect {
        let end = if rect.right() == self.picture.width { rect.right().div_ceil(SPAN) } else { rect.right() / SPAN };
        self.rect(rect.x.div_ceil(SPAN)..end, rect.y..rect.bottom())
    }

    /// Sets the spans that `rect` touches.
    pub fn set(&mut self, rect: Rect) {
        self.update(rect, |_, _, _| !0);
    }

    /// Clears the spans that `rect` touches.
    pub fn clear(&mut self, rect: Rect) {
        self.update(rect, |_, _, _| 0);
    }

    /// Makes the spans that `rect` touches as they are in `other`.
    pub fn copy_from(&mut self, other: &Self, rect: Rect) {
        self.update(rect, |_, y, word| other.row(y)[word]);
    }

    /// Sets those of the spans that `rect` touches which are set in `other`.
    pub fn add_from(&mut self, other: &Self, rect: Rect) {
        self.update(rect, |own, y, word| own | other.row(y)[word]);
    }

    /// Replaces the bits of the spans that `rect` touches with those of `value(old word, y, index of the word)`.
    fn update(&mut self, rect: Rect, value: impl Fn(u64, u32, usize) -> u64) {
        for (word, bits) in words(spans(rect)) {
            for y in rect.y..rect.bottom() {
                let own = &mut self.row_mut(y)[word];
                *own = *own & !bits | value(*own, y, word) & bits;
            }
        }
    }

    /// Returns how many of the spans that `rect` touches are set.
    pub fn count(&self, rect: Rect) -> u32 {
        let column = |(word, bits): (usize, u64)| {
            (rect.y..rect.bottom()).map(|y| (self.row(y)[word] & bits).count_ones()).sum::<u32>()
        };
        words(spans(rect)).map(column).sum()
    }

    /// Returns one row in which a span is set if it is set in any row of `rect`.
    pub fn flatten(&self, rect: Rect) -> Vec<u64> {
        let mut flat = vec![0; self.words_per_row];
        for (word, bits) in words(spans(rect)) {
            let mut any = 0;
            for y in rect.y..rect.bottom() {
                any |= self.row(y)[word];
            }
            flat[word] = any & bits;
        }
        flat
    }

    /// Returns the whole tiles in which any span within `area` is set, row by row.
    pub fn tiles(&self, area: Rect) -> Vec<Rect> {
        let mut tiles: Vec<Rect> = Vec::new();
        for y in (area.y / TILE * TILE..area.bottom()).step_by(TILE as usize) {
            let columns = self.flatten(Rect { y, height: TILE, ..area }.intersection(area));
            tiles.extend(set_spans(&columns).map(|span| Rect::new(span * SPAN / TILE * TILE, y, TILE, TILE)));
        }
        tiles.dedup();
        tiles.into_iter().map(|tile| tile.intersection(self.picture)).collect()
    }

    /// Returns the bounds of the spans that are set within `rect`.
    pub fn bounds(&self, rect: Rect) -> Rect {
        let columns = self.flatten(rect);
        let (Some(first), Some(last)) = (set_spans(&columns).next(), set_spans(&columns).last()) else {
            return Rect::default();
        };
        let is_used = |&y: &u32| self.row(y).iter().zip(&columns).any(|(word, wanted)| word & wanted != 0);
        let top = (rect.y..rect.bottom()).find(is_used).unwrap_or(rect.y);
        let bottom = (top..rect.bottom()).rfind(is_used).unwrap_or(top) + 1;
        self.rect(first..last + 1, top..bottom)
    }
}
