//! What the encoder remembers of each tile of the picture.

use std::ops::{Index, IndexMut};
use std::time::{Duration, Instant};

use super::classify::ContentKind;
use crate::Rect;
use crate::format::TILE;

/// The longest time between two changes of a tile that count as one motion.
const MOTION_GAP: Duration = Duration::from_millis(250);

/// The encoder's record of one tile.
#[derive(Clone, Copy, Default)]
pub struct TileRecord {
    /// The time at which the tile last changed.
    pub changed_at: Option<Instant>,
    /// The number of frames of motion in a row that have changed the tile.
    pub streak: u8,
    /// The kind of content that was last sent for the tile.
    pub kind: ContentKind,
    /// The hash of the tile's present pixels, if it has been computed.
    pub hash: Option<u128>,
}

impl TileRecord {
    /// Returns the time for which the tile has not changed.
    pub fn still_for(&self, now: Instant) -> Duration {
        self.changed_at.map_or(Duration::MAX, |then| now.saturating_duration_since(then))
    }

    pub fn record_change(&mut self, now: Instant) {
        self.streak = if self.still_for(now) <= MOTION_GAP { self.streak.saturating_add(1) } else { 1 };
        self.changed_at = Some(now);
        self.hash = None;
    }
}

/// The record of each tile of a picture. It is indexed by any rectangle that starts within the tile.
pub struct TileGrid {
    tiles: Vec<TileRecord>,
    picture: Rect,
}

impl TileGrid {
    pub fn new(picture: Rect) -> Self {
        let count = picture.width.div_ceil(TILE) * picture.height.div_ceil(TILE);
        Self { tiles: vec![TileRecord::default(); count as usize], picture }
    }

    /// Returns the whole tiles that `area` touches, row by row.
    pub fn touching(&self, area: Rect) -> impl Iterator<Item = Rect> + use<> {
        let picture = self.picture;
        let area = area.intersection(picture);
        let rows = if area.is_empty() { 0..0 } else { area.y / TILE..area.bottom().div_ceil(TILE) };
        rows.flat_map(move |row| {
            let tile = move |column| Rect::new(column * TILE, row * TILE, TILE, TILE).intersection(picture);
            (area.x / TILE..area.right().div_ceil(TILE)).map(tile)
        })
    }

    /// Returns the index, counted row by row, of the tile in which `rect` starts.
    pub fn index_of(&self, rect: Rect) -> usize {
        (rect.y / TILE * self.picture.width.div_ceil(TILE) + rect.x / TILE) as usize
    }

    pub fn count(&self) -> usize {
        self.tiles.len()
    }
}

impl Index<Rect> for TileGrid {
    type Output = TileRecord;

    fn index(&self, rect: Rect) -> &TileRecord {
        &self.tiles[self.index_of(rect)]
    }
}

impl IndexMut<Rect> for TileGrid {
    fn index_mut(&mut self, rect: Rect) -> &mut TileRecord {
        let index = self.index_of(rect);
        &mut self.tiles[index]
    }
}

/// Returns `rect` with `margin` added on every side. Above and to the left it stops at zero.
pub fn grown(rect: Rect, margin: u32) -> Rect {
    Rect::from_edges(
        rect.x.saturating_sub(margin),
        rect.y.saturating_sub(margin),
        rect.right() + margin,
        rect.bottom() + margin,
    )
}
