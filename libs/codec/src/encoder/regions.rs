//! The rectangles that are being sent as H.264: when each opens, moves and closes, and what of it is painted.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::classify::ContentKind;
use super::mask::{SPAN, SpanMask};
use super::motion::MovedRect;
use super::writer::FrameWriter;
use super::{EncodeError, PendingFrame, cover, locate};
use crate::Rect;
use crate::format::{FrameCommand, MAX_STREAMS};
use crate::video::{SIDES, VideoBackend, VideoEncoder, VideoError};

/// The area of the smallest region. Smaller moving photographs are cheap enough to send exactly.
const MIN_PIXELS: u64 = 96 * 96;
/// The area from which motion counts as sustained at its second frame. Smaller motion does at its third.
const LARGE_PIXELS: u64 = 400 * 300;
/// The approximate cost of a lossless photograph, in bytes for each pixel.
const PHOTO_BYTES_PER_PIXEL: u64 = 1;
/// The time for which a region outlasts a pause. It is also the interval between checks that a region still fits its
/// video.
const REGION_TIMEOUT: Duration = Duration::from_secs(2);
/// The time for which everything is sent losslessly after video has failed.
const RETRY_DELAY: Duration = Duration::from_secs(10);

/// A rectangle of the picture with an H.264 stream of its own.
struct VideoRegion {
    rect: Rect,
    encoder: Box<dyn VideoEncoder>,
    /// The time at which the region opened, or last sent a picture.
    painted_at: Instant,
    /// The bounds of what has changed in the region since `watched_since`.
    active: Rect,
    /// The time at which the region opened, or was last checked for underuse.
    watched_since: Instant,
}

/// A changed tile that shows a photograph, and so may start a region.
struct PhotoTile {
    rect: Rect,
    /// The number of frames in a row that have changed the tile.
    streak: u8,
    /// The number of the tile's dirty pixels that no region covers.
    uncovered_pixels: u64,
}

/// The video regions of one encoder.
pub struct VideoRegions {
    video: Option<Arc<dyn VideoBackend>>,
    /// The open regions, by stream number. No two overlap, unless a scroll has just moved one.
    regions: [Option<VideoRegion>; MAX_STREAMS],
    /// The time at which video last failed.
    failed_at: Option<Instant>,
    /// The last failure, until it is taken.
    failure: Option<VideoError>,
    /// The buffer into which each picture is encoded.
    access_unit: Vec<u8>,
}

impl VideoRegions {
    pub fn new(video: Option<Arc<dyn VideoBackend>>) -> Self {
        Self { video, regions: Default::default(), failed_at: None, failure: None, access_unit: Vec::new() }
    }

    /// Returns the rectangle of each open region.
    pub fn rects(&self) -> impl Iterator<Item = Rect> {
        self.regions.iter().flatten().map(|region| region.rect)
    }

    /// Returns the time at which the first region that overlaps `rect` was last painted.
    pub fn painted_at(&self, rect: Rect) -> Option<Instant> {
        self.regions.iter().flatten().find(|region| region.rect.overlaps(rect)).map(|region| region.painted_at)
    }

    /// Returns the name of the first open region's encoder.
    pub fn encoder_name(&self) -> Option<&'static str> {
        self.regions.iter().flatten().next().map(|region| region.encoder.name())
    }

    pub fn take_failure(&mut self) -> Option<VideoError> {
        self.failure.take()
    }

    /// Returns the time at which [`Self::close_idle`] next has a region to close.
    pub fn next_expiry(&self) -> Option<Instant> {
        self.regions.iter().flatten().map(|region| region.painted_at + REGION_TIMEOUT).min()
    }

    /// Closes the regions that have not been painted for [`REGION_TIMEOUT`].
    pub fn close_idle(&mut self, now: Instant, writer: &mut FrameWriter) -> Result<(), EncodeError> {
        self.close_where(writer, |region| now >= region.painted_at + REGION_TIMEOUT)
    }

    /// Moves each region along with the motion that carries most of it, so that a video in a scrolling page keeps its
    /// stream.
    pub fn apply_motions(&mut self, motions: &[MovedRect], picture: Rect) {
        for VideoRegion { rect, active, .. } in self.regions.iter_mut().flatten() {
            let carrier = motions.iter().find(|motion| motion.from().intersection(*rect).area() * 2 > rect.area());
            if let Some(motion) = carrier {
                rect.x = rect.x.saturating_add_signed(-motion.vector.x).min(picture.width - rect.width);
                rect.y = rect.y.saturating_add_signed(-motion.vector.y).min(picture.height - rect.height);
                *active = *rect;
            }
        }
    }

    /// Sends what it can of `frame.dirty` as video, and marks that in `lossy`.
    pub fn encode(
        &mut self,
        frame: &mut PendingFrame<'_>,
        lossy: &mut SpanMask,
        writer: &mut FrameWriter,
    ) -> Result<(), EncodeError> {
        let now = frame.now;
        self.close_where(writer, |region| region.check_underuse(now))?;
        if let Some(rect) = self.find_new_region(frame) {
            self.open(rect, now, writer)?;
        }
        for stream in 0..MAX_STREAMS {
            let Some(region) = &mut self.regions[stream] else { continue };
            let clips = region.clips(frame, lossy);
            if clips.is_empty() {
                continue;
            }
            self.access_unit.clear();
            let picture = frame.new.crop(region.rect);
            if let Err(error) = region.encoder.encode(picture, frame.budget.quantizer, &mut self.access_unit) {
                self.record_failure(error, now);
                return self.close_where(writer, |_| true);
            }
            region.painted_at = now;
            writer.write_video(stream as u8, region.rect, &clips, &self.access_unit)?;
            for clip in clips {
                lossy.set(clip);
                frame.mark_painted(clip);
            }
        }
        Ok(())
    }

    /// Returns the rectangle in which a region should open, if photographs outside the open regions are moving or are
    /// too costly for the network.
    fn find_new_region(&self, frame: &PendingFrame<'_>) -> Option<Rect> {
        if self.video.is_none() || self.failed_at.is_some_and(|then| frame.now < then + RETRY_DELAY) {
            return None;
        }
        let photos = self.photo_tiles(frame);
        let pixels_with_streak = |streak: u8| -> u64 {
            photos.iter().filter(|photo| photo.streak >= streak).map(|photo| photo.uncovered_pixels).sum()
        };
        let lossless_bytes = pixels_with_streak(0) * PHOTO_BYTES_PER_PIXEL;
        let is_over_budget = lossless_bytes > (frame.budget.lossless_bytes as u64).max(MIN_PIXELS);
        if !is_over_budget && pixels_with_streak(2) < LARGE_PIXELS && pixels_with_streak(3) < MIN_PIXELS {
            return None;
        }
        let seed = photos.iter().max_by_key(|photo| photo.uncovered_pixels * u64::from(photo.streak.min(3) + 1))?;
        let mut rect = locate::changes_around(seed.rect, frame.tiles, &frame.dirty);
        if let Some(old) = frame.old
            && !rect.is_empty()
        {
            rect = locate::fit_edges(rect, frame.new, old);
        }
        let fits = SIDES.contains(&rect.width) && SIDES.contains(&rect.height) && rect.area() >= MIN_PIXELS;
        (fits && !self.rects().any(|open| open.contains(rect))).then_some(rect)
    }

    /// Returns the changed tiles of `frame` that show photographs.
    fn photo_tiles(&self, frame: &PendingFrame<'_>) -> Vec<PhotoTile> {
        let mut photos = Vec::new();
        for &rect in &frame.changed {
            let tile = &frame.tiles[rect];
            if tile.kind == ContentKind::Photo {
                let covered: u32 = self.rects().map(|open| frame.dirty.count(open.intersection(rect))).sum();
                let uncovered_pixels = u64::from(frame.dirty.count(rect).saturating_sub(covered) * SPAN);
                photos.push(PhotoTile { rect, streak: tile.streak, uncovered_pixels });
            }
        }
        photos
    }

    /// Opens a region for `rect`. It absorbs every region that it overlaps, so that a rectangle settles instead of
    /// flapping.
    ///
    /// If every stream is in use, it also absorbs the region that makes the smallest union with it.
    fn open(&mut self, mut rect: Rect, now: Instant, writer: &mut FrameWriter) -> Result<(), EncodeError> {
        if self.regions.iter().all(Option::is_some) {
            rect = self.rects().map(|open| open.union(rect)).min_by_key(|joined| joined.area()).unwrap_or(rect);
        }
        loop {
            let Some(other) = self.rects().find(|open| open.overlaps(rect)) else { break };
            rect = rect.union(other);
            self.close_where(writer, |region| region.rect == other)?;
        }
        let Some(video) = &self.video else { return Ok(()) };
        let Some(stream) = self.regions.iter().position(Option::is_none) else { return Ok(()) };
        match video.encoder(rect.width, rect.height) {
            Ok(encoder) => {
                self.regions[stream] =
                    Some(VideoRegion { rect, encoder, painted_at: now, active: Rect::default(), watched_since: now });
                let size = Rect::sized(rect.width, rect.height);
                writer.write_command(FrameCommand::OpenVideo { stream: stream as u8, size })
            }
            Err(error) => {
                self.record_failure(error, now);
                Ok(())
            }
        }
    }

    /// Gives up video for [`RETRY_DELAY`], and keeps the error for [`Self::take_failure`].
    fn record_failure(&mut self, error: VideoError, now: Instant) {
        self.failed_at = Some(now);
        self.failure = Some(error);
    }

    /// Closes each region for which `should_close` returns true.
    fn close_where(
        &mut self,
        writer: &mut FrameWriter,
        mut should_close: impl FnMut(&mut VideoRegion) -> bool,
    ) -> Result<(), EncodeError> {
        for (stream, region) in (0..).zip(&mut self.regions) {
            if region.take_if(&mut should_close).is_some() {
                writer.write_command(FrameCommand::CloseVideo { stream })?;
            }
        }
        Ok(())
    }
}

impl VideoRegion {
    /// Returns whether less than half of the region has been changing. It checks once in each [`REGION_TIMEOUT`], and
    /// then starts to watch afresh.
    fn check_underuse(&mut self, now: Instant) -> bool {
        if now < self.watched_since + REGION_TIMEOUT {
            return false;
        }
        self.watched_since = now;
        std::mem::take(&mut self.active).area() * 2 < self.rect.area()
    }

    /// Returns the parts of the region to paint from video: what has changed or is lossy already, apart from text.
    ///
    /// A window that lies over the video therefore stays exact.
    fn clips(&mut self, frame: &PendingFrame<'_>, lossy: &SpanMask) -> Vec<Rect> {
        let mut paint = SpanMask::new(frame.new.bounds());
        let mut photo_spans = 0;
        for part in frame.tiles.touching(self.rect).map(|tile| tile.intersection(self.rect)) {
            let kind = frame.tiles[part].kind;
            if kind != ContentKind::Sharp {
                paint.add_from(&frame.dirty, part);
                paint.add_from(lossy, part);
            }
            if kind == ContentKind::Photo {
                photo_spans += frame.dirty.count(part);
            }
        }
        // A small change, such as a clock over a paused film, is not worth a picture of video.
        if u64::from(photo_spans * SPAN) < (self.rect.area() / 256).max(MIN_PIXELS / 4) {
            return Vec::new();
        }
        self.active = self.active.union(frame.dirty.bounds(self.rect));
        cover::closely(&paint, self.rect).into_iter().map(|clip| clip.intersection(self.rect)).collect()
    }
}
