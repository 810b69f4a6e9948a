//! A set of pixels, one bit for each span: a stretch of a row as long as a cache line.

use std::ops::Range;

use crate::Rect;
use crate::format::TILE;

pub const SPAN: u32 = 16;

#[derive(Clone)]
pub struct Mask {
    words: Vec<u64>,
    words_per_row: usize,
    picture: Rect,
}

/// The spans that `rect` touches.
pub fn spans(rect: Rect) -> Range<u32> {
    if rect.is_empty() { 0..0 } else { rect.x / SPAN..rect.right().div_ceil(SPAN) }
}

/// The words of a row that hold `spans`, each with the bits that do.
pub fn words(spans: Range<u32>) -> impl Iterator<Item = (usize, u64)> + Clone {
    (spans.start / 64..spans.end.div_ceil(64)).map(move |word| {
        let below = |end: u32| 1u64.checked_shl(end.saturating_sub(word * 64)).unwrap_or(0).wrapping_sub(1);
        (word as usize, below(spans.end) & !below(spans.start))
    })
}

pub fn bit(row: &[u64], span: u32) -> bool {
    row[span as usize / 64] >> (span % 64) & 1 != 0
}

/// The spans of a row that are set, in order.
pub fn ones(row: &[u64]) -> impl Iterator<Item = u32> {
    row.iter().zip((0..).step_by(64)).flat_map(|(&word, first)| {
        std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
            .take_while(|&rest| rest != 0)
            .map(move |rest| first + rest.trailing_zeros())
    })
}

/// Stretches of set spans, joined across gaps of up to `gap`.
pub fn runs(row: &[u64], gap: u32) -> Vec<Range<u32>> {
    let mut runs: Vec<Range<u32>> = Vec::new();
    for span in ones(row) {
        match runs.last_mut() {
            Some(run) if span - run.end <= gap => run.end = span + 1,
            _ => runs.push(span..span + 1),
        }
    }
    runs
}

impl Mask {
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
        self.words.iter().fold(0, |any, word| any | word) == 0
    }

    /// The pixels of some spans.
    pub fn rect(&self, spans: Range<u32>, rows: Range<u32>) -> Rect {
        Rect::from_edges(spans.start * SPAN, rows.start, spans.end * SPAN, rows.end).intersection(self.picture)
    }

    /// `rect` grown to whole spans.
    pub fn outer(&self, rect: Rect) -> Rect {
        self.rect(spans(rect), rect.y..rect.bottom())
    }

    /// `rect` shrunk to whole spans.
    pub fn inner(&self, rect: Rect) -> Rect {
        let end = if rect.right() == self.picture.width { rect.right().div_ceil(SPAN) } else { rect.right() / SPAN };
        self.rect(rect.x.div_ceil(SPAN)..end, rect.y..rect.bottom())
    }

    pub fn set(&mut self, rect: Rect) {
        self.update(rect, |_, _, _| !0);
    }

    pub fn clear(&mut self, rect: Rect) {
        self.update(rect, |_, _, _| 0);
    }

    /// Makes the spans that `rect` touches as they are in `other`.
    pub fn take_from(&mut self, other: &Self, rect: Rect) {
        self.update(rect, |_, y, word| other.row(y)[word]);
    }

    /// Sets those of the spans that `rect` touches which are set in `other`.
    pub fn add_from(&mut self, other: &Self, rect: Rect) {
        self.update(rect, |own, y, word| own | other.row(y)[word]);
    }

    fn update(&mut self, rect: Rect, value: impl Fn(u64, u32, usize) -> u64) {
        for (word, bits) in words(spans(rect)) {
            for y in rect.y..rect.bottom() {
                let own = &mut self.row_mut(y)[word];
                *own = *own & !bits | value(*own, y, word) & bits;
            }
        }
    }

    /// How many of the spans that `rect` touches are set.
    pub fn count(&self, rect: Rect) -> u32 {
        let column = |(word, bits): (usize, u64)| {
            (rect.y..rect.bottom()).map(|y| (self.row(y)[word] & bits).count_ones()).sum::<u32>()
        };
        words(spans(rect)).map(column).sum()
    }

    /// The spans that are set in any row of `rect`.
    pub fn flatten(&self, rect: Rect) -> Vec<u64> {
        let mut any = vec![0; self.words_per_row];
        for (word, bits) in words(spans(rect)) {
            any[word] = (rect.y..rect.bottom()).fold(0, |any, y| any | self.row(y)[word]) & bits;
        }
        any
    }

    /// The whole tiles, of those that `area` touches, in which anything is set; row by row.
    pub fn tiles(&self, area: Rect) -> Vec<Rect> {
        let mut tiles: Vec<Rect> = Vec::new();
        for y in (area.y / TILE * TILE..area.bottom()).step_by(TILE as usize) {
            let columns = self.flatten(Rect { y, height: TILE, ..area }.intersection(area));
            tiles.extend(ones(&columns).map(|span| Rect::new(span * SPAN / TILE * TILE, y, TILE, TILE)));
        }
        tiles.dedup();
        tiles.into_iter().map(|tile| tile.intersection(self.picture)).collect()
    }

    /// The bounds of what is set within `rect`.
    pub fn bounds(&self, rect: Rect) -> Rect {
        let columns = self.flatten(rect);
        let (Some(first), Some(last)) = (ones(&columns).next(), ones(&columns).last()) else { return Rect::default() };
        let used = |&y: &u32| self.row(y).iter().zip(&columns).any(|(word, wanted)| word & wanted != 0);
        let top = (rect.y..rect.bottom()).find(used).unwrap_or(rect.y);
        self.rect(first..last + 1, top..(top..rect.bottom()).rfind(used).unwrap_or(top) + 1)
    }
}
