//! From a picture and the one before it to a frame: compare, copy, cache, video, and lossless for the rest.

mod cache;
mod classify;
mod compare;
mod cover;
mod difference;
mod layout;
mod locate;
mod mask;
mod motion;
mod regions;
mod search;
mod tiles;
mod writer;

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::format::{Command, TILE, cache_slots};
use crate::video::{Video, VideoError};
use crate::{Rect, View};
use cache::Cache;
use classify::{Kind, classify};
use difference::Difference;
use mask::Mask;
use motion::Move;
use regions::Regions;
use search::Offset;
use tiles::{Tiles, grown};
use writer::Writer;

/// A smaller change to a tile is cheaper to send than to hash.
const MIN_CACHED_SPANS: u32 = 24;
/// A tile that stood for less was a frame of some motion, and will not be seen again.
const MIN_CACHED_AGE: Duration = Duration::from_millis(100);
/// Lossy pixels are repaired once they have stood for this long.
const REPAIR_AFTER: Duration = Duration::from_millis(150);
/// The same, while the video around them plays on.
const REPAIR_IN_VIDEO_AFTER: Duration = Duration::from_secs(1);
/// How many tiles are repaired between two looks at the budget.
const REPAIR_BATCH: usize = 8;

#[derive(Debug, thiserror::Error)]
#[error("a picture could not be compressed: {0}")]
pub struct EncodeError(&'static str);

/// A new picture. All pictures given to one encoder have its size.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub picture: View<'a>,
    /// The picture that was encoded last. The encoder keeps no copy; without it, everything is sent.
    pub previous: Option<View<'a>>,
    /// Where the two may differ.
    pub damage: &'a [Rect],
}

/// What the link can afford.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// H.264's QP.
    pub quantizer: u8,
    /// Still photographs that would take more go lossy first.
    pub lossless_bytes: usize,
}

/// How many pixels a frame sent in each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub copied: u64,
    pub cached: u64,
    /// Exact, as text and interface.
    pub text: u64,
    /// Exact, as photographs.
    pub photo: u64,
    pub video: u64,
}

#[derive(Debug)]
pub struct Encoded {
    pub data: Vec<u8>,
    pub tally: Tally,
}

/// Keeps one monitor of one terminal up to date. Every frame that it gives must reach the decoder, in order.
pub struct Encoder {
    bounds: Rect,
    tiles: Tiles,
    /// Where the terminal holds lossy pixels.
    inexact: Mask,
    last_offset: Option<Offset>,
    cache: Cache,
    regions: Regions,
    writer: Writer,
}

/// One frame on its way through.
struct Work<'a> {
    new: View<'a>,
    old: Option<View<'a>>,
    /// Where the commands so far leave the terminal's picture wrong.
    wrong: Mask,
    /// The tiles that differ between the two pictures.
    changed: Vec<Rect>,
    /// The bounds of all that the copies read and write.
    moved: Rect,
    tiles: &'a Tiles,
    budget: Budget,
    now: Instant,
}

impl Encoder {
    /// With no `video`, every frame is exact.
    pub fn new(width: u32, height: u32, video: Option<Arc<dyn Video>>) -> Result<Self, EncodeError> {
        let bounds = Rect::sized(width, height);
        Ok(Self {
            bounds,
            tiles: Tiles::new(bounds),
            inexact: Mask::new(bounds),
            last_offset: None,
            cache: Cache::new(cache_slots(bounds)),
            regions: Regions::new(video),
            writer: Writer::new(bounds)?,
        })
    }

    /// `None` if no pixel has changed.
    pub fn encode(&mut self, source: Source<'_>, budget: Budget, now: Instant) -> Result<Option<Encoded>, EncodeError> {
        let Source { picture: new, previous: old, .. } = source;
        let videos: Vec<Rect> = self.regions.places().collect();
        let Difference { area, changed, moves, mut wrong } = difference::find(source, &videos, self.last_offset);
        self.last_offset = moves.first().map(|one| one.offset);
        let moved = moves.iter().fold(Rect::default(), |moved, one| moved.union(one.to).union(one.from()));
        let stirred = if moved.is_empty() { moved } else { grown(moved, TILE) };

        let cacheable = |&tile: &Rect| {
            let in_motion =
                stirred.overlaps(tile) || self.regions.painted_at(tile).is_some_and(|at| now < at + REPAIR_AFTER);
            !in_motion && wrong.count(tile) >= MIN_CACHED_SPANS
        };
        let cacheable: Vec<Rect> = old.iter().flat_map(|_| changed.iter().copied().filter(cacheable)).collect();
        old.iter().try_for_each(|&old| self.store_outgoing(&cacheable, old, now))?;
        changed.iter().for_each(|&tile| self.tiles[tile].change(now));
        // What a scroll uncovers changes with every frame, and is no video.
        let uncovered = |&tile: &Rect| !moves.iter().any(|one| one.to.contains(grown(tile, TILE / 4)));
        self.tiles.touching(stirred).filter(uncovered).for_each(|tile| self.tiles[tile].streak = 0);
        self.copy(&moves)?;
        self.load_incoming(&cacheable, new, &mut wrong)?;

        for tile in wrong.tiles(area) {
            self.tiles[tile].kind = classify(new, &wrong, wrong.bounds(tile));
        }
        let mut work = Work { new, old, wrong, changed, moved, tiles: &self.tiles, budget, now };
        self.regions.encode(&mut work, &mut self.inexact, &mut self.writer)?;
        let wrong = work.wrong;
        self.send_exactly(new, wrong, area)?;
        self.writer.finish()
    }

    /// When [`Self::tidy`] next has something to do.
    pub fn next_chore(&self) -> Option<Instant> {
        self.lossy_tiles()
            .map(|tile| self.repair_due(tile))
            .min()
            .flatten()
            .into_iter()
            .chain(self.regions.expiry())
            .min()
    }

    /// Repairs about `bytes` of the lossy pixels that have stood still, and closes idle video streams.
    ///
    /// `picture` is the one that was encoded last.
    pub fn tidy(&mut self, picture: View<'_>, bytes: usize, now: Instant) -> Result<Option<Encoded>, EncodeError> {
        self.regions.close_idle(now, &mut self.writer)?;
        let due = self.lossy_tiles().filter(|&tile| self.repair_due(tile) <= Some(now)).collect();
        self.repair_tiles(picture, due, bytes)
    }

    /// Like [`Self::tidy`], but repairs pixels however fresh they are.
    pub fn repair(&mut self, picture: View<'_>, bytes: usize) -> Result<Option<Encoded>, EncodeError> {
        self.repair_tiles(picture, self.lossy_tiles().collect(), bytes)
    }

    /// Whether the terminal holds the last picture, pixel for pixel.
    pub fn is_exact(&self) -> bool {
        self.inexact.is_empty()
    }

    /// What is encoding video, if any stream is open.
    pub fn video_encoder(&self) -> Option<&'static str> {
        self.regions.encoder_name()
    }

    /// Why video was given up for a while, once. The picture was sent losslessly instead.
    pub fn take_video_failure(&mut self) -> Option<VideoError> {
        self.regions.take_failure()
    }

    /// Tiles are kept as they leave the screen: by then it is known which of them stood long enough to matter.
    fn store_outgoing(&mut self, tiles: &[Rect], old: View<'_>, now: Instant) -> Result<(), EncodeError> {
        for &from in tiles {
            if self.tiles[from].still_for(now) >= MIN_CACHED_AGE && self.inexact.count(from) == 0 {
                let hash = self.tiles[from].hash.unwrap_or_else(|| self.cache.hash(old.crop(from)));
                if let Some(slot) = self.cache.admit(hash) {
                    self.writer.command(Command::Store { from, slot })?;
                }
            }
        }
        Ok(())
    }

    fn load_incoming(&mut self, tiles: &[Rect], new: View<'_>, wrong: &mut Mask) -> Result<(), EncodeError> {
        for &to in tiles {
            let hash = *self.tiles[to].hash.insert(self.cache.hash(new.crop(to)));
            if let Some(slot) = self.cache.find(hash) {
                self.writer.command(Command::Load { to, slot })?;
                wrong.clear(to);
                self.inexact.clear(to);
            }
        }
        Ok(())
    }

    fn copy(&mut self, moves: &[Move]) -> Result<(), EncodeError> {
        let lossy = (!moves.is_empty() && !self.is_exact()).then(|| self.inexact.clone());
        for one in moves {
            self.writer.command(Command::Copy { to: one.to, x: one.from().x, y: one.from().y })?;
            lossy.iter().for_each(|before| one.carry(before, &mut self.inexact));
        }
        self.regions.follow(moves, self.bounds);
        Ok(())
    }

    /// Sends what is `wanted` within `area`: runs of photographic tiles by prediction, the rest through the history.
    fn send_exactly(&mut self, picture: View<'_>, mut wanted: Mask, area: Rect) -> Result<(), EncodeError> {
        let photos = wanted.tiles(area).into_iter().filter(|&tile| self.tiles[tile].kind == Kind::Photo);
        let parts: Vec<Rect> = photos.map(|tile| wanted.bounds(tile)).collect();
        for run in parts.chunk_by(|a, b| a.right() == b.x && a.y / TILE == b.y / TILE) {
            let to = run.iter().fold(Rect::default(), |all, &part| all.union(part));
            self.writer.photo(picture, to)?;
            wanted.clear(to);
            self.inexact.clear(to);
        }
        for rect in cover::loosely(&wanted, area) {
            self.writer.text(picture, rect)?;
            self.inexact.clear(rect);
        }
        Ok(())
    }

    fn lossy_tiles(&self) -> impl Iterator<Item = Rect> {
        self.inexact.tiles(self.bounds).into_iter()
    }

    fn repair_due(&self, tile: Rect) -> Option<Instant> {
        let changed_at = self.tiles[tile].changed_at?;
        let video_stopped = self.regions.painted_at(tile).unwrap_or(changed_at).max(changed_at) + REPAIR_AFTER;
        Some(video_stopped.min(changed_at + REPAIR_IN_VIDEO_AFTER))
    }

    fn repair_tiles(
        &mut self,
        picture: View<'_>,
        tiles: Vec<Rect>,
        bytes: usize,
    ) -> Result<Option<Encoded>, EncodeError> {
        for batch in tiles.chunks(REPAIR_BATCH) {
            let (mut wanted, mut area) = (Mask::new(self.bounds), Rect::default());
            for &tile in batch {
                wanted.add_from(&self.inexact, tile);
                self.tiles[tile].kind = classify(picture, &wanted, wanted.bounds(tile));
                area = area.union(tile);
            }
            self.send_exactly(picture, wanted, area)?;
            if self.writer.bytes() >= bytes {
                break;
            }
        }
        self.writer.finish()
    }
}
