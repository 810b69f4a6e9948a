//! Encodes a picture against the one before it: compare, copy, cache, video, and lossless for the rest.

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

use crate::format::{FrameCommand, TILE, cache_slots};
use crate::picture::bounding_rect;
use crate::video::{VideoBackend, VideoError};
use crate::{PictureView, Rect};
use cache::TileCache;
use classify::{ContentKind, classify};
use compare::same_pixels;
use difference::FrameDifference;
use mask::SpanMask;
use motion::MovedRect;
use regions::VideoRegions;
use search::MotionVector;
use tiles::{TileGrid, grown};
use writer::FrameWriter;

/// The fewest changed spans for which a tile goes through the cache. A smaller change is cheaper to send than to hash.
const MIN_CACHED_SPANS: u32 = 24;
/// The least time that a tile must have stood to be cached. One that stood for less was a frame of some motion, and
/// will not be seen again.
const MIN_CACHED_AGE: Duration = Duration::from_millis(100);
/// The time for which lossy pixels stand still before they are repaired.
const REPAIR_AFTER: Duration = Duration::from_millis(150);
/// The time for which lossy pixels stand still before they are repaired, while the video around them plays on.
const REPAIR_IN_VIDEO_AFTER: Duration = Duration::from_secs(1);
/// The number of tiles that are repaired between two checks of the byte budget.
const REPAIR_BATCH: usize = 8;

/// A failure of zstd while a frame was being encoded.
#[derive(Debug, thiserror::Error)]
#[error("a picture could not be compressed: {0}")]
pub struct EncodeError(&'static str);

/// A new picture to encode, with the one before it. All pictures given to one encoder have that encoder's size.
#[derive(Clone, Copy)]
pub struct EncodeInput<'a> {
    /// The picture that the terminal is to show.
    pub picture: PictureView<'a>,
    /// The picture that was encoded last. The encoder keeps no copy, so without it everything is sent.
    pub previous: Option<PictureView<'a>>,
    /// The rectangles in which the two pictures may differ.
    pub damage: &'a [Rect],
}

/// The limits that the network sets on one frame.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The H.264 quantization parameter (QP) for video.
    pub quantizer: u8,
    /// The most bytes to spend on exact photographs. Still photographs that would take more are sent lossily first.
    pub lossless_bytes: usize,
}

/// The number of pixels that a frame sent in each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PixelCounts {
    /// The pixels that were copied from elsewhere in the previous picture.
    pub copied: u64,
    /// The pixels that were loaded from the terminal's tile cache.
    pub cached: u64,
    /// The pixels that were sent exactly, as text and interface.
    pub text: u64,
    /// The pixels that were sent exactly, as photographs.
    pub photo: u64,
    /// The pixels that were sent lossily, as H.264.
    pub video: u64,
}

/// An encoded frame.
#[derive(Debug)]
pub struct Encoded {
    /// The bytes to give to [`Decoder::decode`](crate::Decoder::decode).
    pub data: Vec<u8>,
    /// The number of pixels that the frame sends in each way.
    pub tally: PixelCounts,
}

/// Keeps one monitor of one terminal up to date. Every frame that it returns must reach the decoder, in order.
pub struct Encoder {
    bounds: Rect,
    tiles: TileGrid,
    /// The spans in which the terminal holds lossy pixels.
    lossy: SpanMask,
    /// The first motion that was found in the previous frame, which is the first guess for the next.
    last_vector: Option<MotionVector>,
    cache: TileCache,
    regions: VideoRegions,
    writer: FrameWriter,
}

/// A frame whose copies and cache loads have been written, as the video regions see it.
struct PendingFrame<'a> {
    new: PictureView<'a>,
    old: Option<PictureView<'a>>,
    /// The spans that the commands so far leave different from the new picture.
    dirty: SpanMask,
    /// The tiles that differ between the two pictures.
    changed: Vec<Rect>,
    /// The bounds of all that the copies read and write.
    moved: Rect,
    tiles: &'a TileGrid,
    budget: Budget,
    now: Instant,
}

impl PendingFrame<'_> {
    /// Clears from `dirty` the spans that `painted` covers, and those that it cuts whose remainder was right already.
    fn mark_painted(&mut self, painted: Rect) {
        let inner = self.dirty.inner(painted);
        let outer = self.dirty.outer(painted);
        self.dirty.clear(inner);
        let Some(old) = self.old else { return };
        // Where a copy has been at work, the old picture does not say what the terminal holds.
        if inner.is_empty() || self.moved.overlaps(outer) {
            return;
        }
        for (left, right) in [(outer.x, painted.x), (painted.right(), outer.right())] {
            for y in painted.y..painted.bottom() {
                let remainder = Rect::from_edges(left, y, right, y + 1);
                if same_pixels(self.new.crop(remainder).pixels(), old.crop(remainder).pixels()) {
                    self.dirty.clear(remainder);
                }
            }
        }
    }
}

impl Encoder {
    /// Creates an encoder for pictures of this size. With no `video`, every frame is exact.
    pub fn new(width: u32, height: u32, video: Option<Arc<dyn VideoBackend>>) -> Result<Self, EncodeError> {
        let bounds = Rect::sized(width, height);
        Ok(Self {
            bounds,
            tiles: TileGrid::new(bounds),
            lossy: SpanMask::new(bounds),
            last_vector: None,
            cache: TileCache::new(cache_slots(bounds)),
            regions: VideoRegions::new(video),
            writer: FrameWriter::new(bounds)?,
        })
    }

    /// Encodes the frame that turns the previous picture into the new one. Returns `None` if no pixel has changed.
    pub fn encode(
        &mut self,
        input: EncodeInput<'_>,
        budget: Budget,
        now: Instant,
    ) -> Result<Option<Encoded>, EncodeError> {
        let EncodeInput { picture: new, previous: old, .. } = input;
        let videos: Vec<Rect> = self.regions.rects().collect();
        let FrameDifference { area, changed, motions, mut dirty } = difference::find(input, &videos, self.last_vector);
        self.last_vector = motions.first().map(|motion| motion.vector);
        let moved = bounding_rect(motions.iter().flat_map(|motion| [motion.to, motion.from()]));
        let near_motion = if moved.is_empty() { moved } else { grown(moved, TILE) };

        let mut cacheable = Vec::new();
        if let Some(old) = old {
            for &tile in &changed {
                let in_motion = near_motion.overlaps(tile)
                    || self.regions.painted_at(tile).is_some_and(|at| now < at + REPAIR_AFTER);
                if !in_motion && dirty.count(tile) >= MIN_CACHED_SPANS {
                    cacheable.push(tile);
                }
            }
            self.store_outgoing(&cacheable, old, now)?;
        }
        for &tile in &changed {
            self.tiles[tile].record_change(now);
        }
        // What a scroll uncovers changes with every frame, and is no video.
        for tile in self.tiles.touching(near_motion) {
            let is_copied = motions.iter().any(|motion| motion.to.contains(grown(tile, TILE / 4)));
            if !is_copied {
                self.tiles[tile].streak = 0;
            }
        }
        self.send_copies(&motions)?;
        self.load_incoming(&cacheable, new, &mut dirty)?;

        for tile in dirty.tiles(area) {
            self.tiles[tile].kind = classify(new, &dirty, dirty.bounds(tile));
        }
        let mut frame = PendingFrame { new, old, dirty, changed, moved, tiles: &self.tiles, budget, now };
        self.regions.encode(&mut frame, &mut self.lossy, &mut self.writer)?;
        let dirty = frame.dirty;
        self.send_exactly(new, dirty, area)?;
        self.writer.finish()
    }

    /// Returns the time at which [`Self::handle_timeout`] next has something to do, if it ever will.
    pub fn next_timeout(&self) -> Option<Instant> {
        let repair = self.lossy_tiles().map(|tile| self.repair_due(tile)).min().flatten();
        match (repair, self.regions.next_expiry()) {
            (Some(repair), Some(expiry)) => Some(repair.min(expiry)),
            (repair, expiry) => repair.or(expiry),
        }
    }

    /// Closes idle video streams, and repairs lossy pixels that have stood still, in a frame of about `bytes`.
    ///
    /// `picture` must be the one that was encoded last. Returns `None` if there was nothing to do.
    pub fn handle_timeout(
        &mut self,
        picture: PictureView<'_>,
        bytes: usize,
        now: Instant,
    ) -> Result<Option<Encoded>, EncodeError> {
        self.regions.close_idle(now, &mut self.writer)?;
        let due = self.lossy_tiles().filter(|&tile| self.repair_due(tile) <= Some(now)).collect();
        self.repair_tiles(picture, due, bytes)
    }

    /// Repairs lossy pixels however fresh they are, in a frame of about `bytes`.
    ///
    /// `picture` must be the one that was encoded last. Returns `None` if the terminal's picture is exact already.
    pub fn repair(&mut self, picture: PictureView<'_>, bytes: usize) -> Result<Option<Encoded>, EncodeError> {
        self.repair_tiles(picture, self.lossy_tiles().collect(), bytes)
    }

    /// Returns whether the terminal holds the last picture, pixel for pixel.
    pub fn is_exact(&self) -> bool {
        self.lossy.is_empty()
    }

    /// Returns the name of the video encoder in use, if any stream is open.
    pub fn video_encoder(&self) -> Option<&'static str> {
        self.regions.encoder_name()
    }

    /// Returns the error for which video was given up for a while, once for each failure. The picture was sent
    /// losslessly instead.
    pub fn take_video_failure(&mut self) -> Option<VideoError> {
        self.regions.take_failure()
    }

    /// Has the terminal cache those of `tiles` that are exact and have stood long enough in the `old` picture.
    ///
    /// Tiles are stored as they leave the screen, because only then is it known how long they stood.
    fn store_outgoing(&mut self, tiles: &[Rect], old: PictureView<'_>, now: Instant) -> Result<(), EncodeError> {
        for &from in tiles {
            if self.tiles[from].still_for(now) >= MIN_CACHED_AGE && self.lossy.count(from) == 0 {
                let hash = self.tiles[from].hash.unwrap_or_else(|| self.cache.hash(old.crop(from)));
                if let Some(slot) = self.cache.admit(hash) {
                    self.writer.write_command(FrameCommand::Store { from, slot })?;
                }
            }
        }
        Ok(())
    }

    /// Paints from the terminal's cache those of `tiles` that it has, and clears them in `dirty`.
    fn load_incoming(&mut self, tiles: &[Rect], new: PictureView<'_>, dirty: &mut SpanMask) -> Result<(), EncodeError> {
        for &to in tiles {
            let hash = self.cache.hash(new.crop(to));
            self.tiles[to].hash = Some(hash);
            if let Some(slot) = self.cache.find(hash) {
                self.writer.write_command(FrameCommand::Load { to, slot })?;
                dirty.clear(to);
                self.lossy.clear(to);
            }
        }
        Ok(())
    }

    /// Writes a copy for each motion, and moves the lossy spans and the video regions along with the pixels.
    fn send_copies(&mut self, motions: &[MovedRect]) -> Result<(), EncodeError> {
        let lossy_before = if motions.is_empty() || self.is_exact() { None } else { Some(self.lossy.clone()) };
        for motion in motions {
            let from = motion.from();
            self.writer.write_command(FrameCommand::Copy { to: motion.to, x: from.x, y: from.y })?;
            if let Some(before) = &lossy_before {
                motion.apply_to_mask(before, &mut self.lossy);
            }
        }
        self.regions.apply_motions(motions, self.bounds);
        Ok(())
    }

    /// Sends what is `wanted` within `area`: runs of photographic tiles by prediction, the rest through the history.
    fn send_exactly(&mut self, picture: PictureView<'_>, mut wanted: SpanMask, area: Rect) -> Result<(), EncodeError> {
        let photos = wanted.tiles(area).into_iter().filter(|&tile| self.tiles[tile].kind == ContentKind::Photo);
        let parts: Vec<Rect> = photos.map(|tile| wanted.bounds(tile)).collect();
        for run in parts.chunk_by(|a, b| a.right() == b.x && a.y / TILE == b.y / TILE) {
            let to = bounding_rect(run.iter().copied());
            self.writer.write_photo(picture, to)?;
            wanted.clear(to);
            self.lossy.clear(to);
        }
        for rect in cover::loosely(&wanted, area) {
            self.writer.write_text(picture, rect)?;
            self.lossy.clear(rect);
        }
        Ok(())
    }

    fn lossy_tiles(&self) -> impl Iterator<Item = Rect> {
        self.lossy.tiles(self.bounds).into_iter()
    }

    /// Returns the time at which the lossy pixels of a tile are due for repair, or `None` if the tile has never
    /// changed.
    fn repair_due(&self, tile: Rect) -> Option<Instant> {
        let changed_at = self.tiles[tile].changed_at?;
        let video_stopped = self.regions.painted_at(tile).unwrap_or(changed_at).max(changed_at) + REPAIR_AFTER;
        Some(video_stopped.min(changed_at + REPAIR_IN_VIDEO_AFTER))
    }

    /// Sends the lossy pixels of `tiles` exactly, a batch at a time, until the frame has reached `bytes`.
    fn repair_tiles(
        &mut self,
        picture: PictureView<'_>,
        tiles: Vec<Rect>,
        bytes: usize,
    ) -> Result<Option<Encoded>, EncodeError> {
        for batch in tiles.chunks(REPAIR_BATCH) {
            let mut wanted = SpanMask::new(self.bounds);
            let mut area = Rect::default();
            for &tile in batch {
                wanted.add_from(&self.lossy, tile);
                self.tiles[tile].kind = classify(picture, &wanted, wanted.bounds(tile));
                area = area.union(tile);
            }
            self.send_exactly(picture, wanted, area)?;
            if self.writer.bytes_written() >= bytes {
                break;
            }
        }
        self.writer.finish()
    }
}
