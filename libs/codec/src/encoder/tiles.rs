//! What the encoder remembers of each tile of the picture.

use std::ops::{Index, IndexMut};
use std::time::{Duration, Instant};

use super::classify::Kind;
use crate::Rect;
use crate::format::TILE;

/// Changes closer together than this count as motion.
const MOTION_GAP: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Default)]
pub struct Tile {
    pub changed_at: Option<Instant>,
    /// How many frames of motion in a row have changed it.
    pub streak: u8,
    /// Of what was last sent there.
    pub kind: Kind,
    /// Of what it holds now, if that has been worked out.
    pub hash: Option<u128>,
}

impl Tile {
    pub fn still_for(&self, now: Instant) -> Duration {
        self.changed_at.map_or(Duration::MAX, |then| now.saturating_duration_since(then))
    }

    pub fn change(&mut self, now: Instant) {
        self.streak = if self.still_for(now) <= MOTION_GAP { self.streak.saturating_add(1) } else { 1 };
        (self.changed_at, self.hash) = (Some(now), None);
    }
}

/// Indexed by a rectangle that starts within the tile.
pub struct Tiles {
    tiles: Vec<Tile>,
    picture: Rect,
}

impl Tiles {
    pub fn new(picture: Rect) -> Self {
        let count = picture.width.div_ceil(TILE) * picture.height.div_ceil(TILE);
        Self { tiles: vec![Tile::default(); count as usize], picture }
    }

    /// The whole tiles that `area` touches, row by row.
    pub fn touching(&self, area: Rect) -> impl Iterator<Item = Rect> + use<> {
        let (picture, area) = (self.picture, area.intersection(self.picture));
        let rows = if area.is_empty() { 0..0 } else { area.y / TILE..area.bottom().div_ceil(TILE) };
        rows.flat_map(move |row| {
            let tile = move |column| Rect::new(column * TILE, row * TILE, TILE, TILE).intersection(picture);
            (area.x / TILE..area.right().div_ceil(TILE)).map(tile)
        })
    }

    pub fn number(&self, rect: Rect) -> usize {
        (rect.y / TILE * self.picture.width.div_ceil(TILE) + rect.x / TILE) as usize
    }

    pub fn count(&self) -> usize {
        self.tiles.len()
    }
}

impl Index<Rect> for Tiles {
    type Output = Tile;

    fn index(&self, rect: Rect) -> &Tile {
        &self.tiles[self.number(rect)]
    }
}

impl IndexMut<Rect> for Tiles {
    fn index_mut(&mut self, rect: Rect) -> &mut Tile {
        let number = self.number(rect);
        &mut self.tiles[number]
    }
}

/// `rect` with `margin` added on every side that has room above and to the left.
pub fn grown(rect: Rect, margin: u32) -> Rect {
    Rect::from_edges(
        rect.x.saturating_sub(margin),
        rect.y.saturating_sub(margin),
        rect.right() + margin,
        rect.bottom() + margin,
    )
}
