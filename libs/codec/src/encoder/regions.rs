//! The rectangles that are being sent as H.264: when each opens, moves and closes, and what of it is painted.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::classify::Kind;
use super::compare::same;
use super::mask::{Mask, SPAN};
use super::motion::Move;
use super::writer::Writer;
use super::{EncodeError, Work, cover, locate};
use crate::Rect;
use crate::format::{Command, MAX_STREAMS};
use crate::video::{SIDES, Video, VideoEncoder, VideoError};

/// Smaller moving photographs are cheap enough to send exactly.
const MIN_PIXELS: u64 = 96 * 96;
/// Motion is sustained at its third frame, or at its second if it is larger than this.
const LARGE_PIXELS: u64 = 400 * 300;
/// A lossless photograph takes about this many bytes a pixel.
const PHOTO_BYTES: u64 = 1;
/// A region outlasts a pause this long, and is judged for fit this often.
const PATIENCE: Duration = Duration::from_secs(2);
/// After a failure everything is lossless for this long.
const RETRY: Duration = Duration::from_secs(10);

struct Region {
    place: Rect,
    encoder: Box<dyn VideoEncoder>,
    painted_at: Instant,
    /// What has been changing since `watched_since`.
    lively: Rect,
    watched_since: Instant,
}

pub struct Regions {
    video: Option<Arc<dyn Video>>,
    /// By stream number. No two overlap, unless a scroll has just carried one.
    regions: [Option<Region>; MAX_STREAMS],
    failed_at: Option<Instant>,
    failure: Option<VideoError>,
    unit: Vec<u8>,
}

impl Regions {
    pub fn new(video: Option<Arc<dyn Video>>) -> Self {
        Self { video, regions: Default::default(), failed_at: None, failure: None, unit: Vec::new() }
    }

    pub fn places(&self) -> impl Iterator<Item = Rect> {
        self.regions.iter().flatten().map(|region| region.place)
    }

    /// When the region that overlaps `rect` was last painted.
    pub fn painted_at(&self, rect: Rect) -> Option<Instant> {
        self.regions.iter().flatten().find(|region| region.place.overlaps(rect)).map(|region| region.painted_at)
    }

    pub fn encoder_name(&self) -> Option<&'static str> {
        self.regions.iter().flatten().next().map(|region| region.encoder.name())
    }

    pub fn take_failure(&mut self) -> Option<VideoError> {
        self.failure.take()
    }

    pub fn expiry(&self) -> Option<Instant> {
        self.regions.iter().flatten().map(|region| region.painted_at + PATIENCE).min()
    }

    pub fn close_idle(&mut self, now: Instant, writer: &mut Writer) -> Result<(), EncodeError> {
        self.close_where(writer, |region| now >= region.painted_at + PATIENCE)
    }

    /// A video in a page that scrolls keeps its stream.
    pub fn follow(&mut self, moves: &[Move], picture: Rect) {
        for Region { place, lively, .. } in self.regions.iter_mut().flatten() {
            let carrier = moves.iter().find(|one| one.from().intersection(*place).area() * 2 > place.area());
            if let Some(back) = carrier.map(|one| one.offset) {
                place.x = place.x.saturating_add_signed(-back.x).min(picture.width - place.width);
                place.y = place.y.saturating_add_signed(-back.y).min(picture.height - place.height);
                *lively = *place;
            }
        }
    }

    /// Sends what it can of `work.wrong` as video, and marks that in `inexact`.
    pub fn encode(&mut self, work: &mut Work<'_>, inexact: &mut Mask, writer: &mut Writer) -> Result<(), EncodeError> {
        let now = work.now;
        self.close_where(writer, |region| region.has_outgrown_its_video(now))?;
        if let Some(place) = self.wanted(work) {
            self.open(place, now, writer)?;
        }
        for stream in 0..MAX_STREAMS {
            let Some(region) = &mut self.regions[stream] else { continue };
            let clips = region.clips(work, inexact);
            if clips.is_empty() {
                continue;
            }
            self.unit.clear();
            if let Err(error) =
                region.encoder.encode(work.new.crop(region.place), work.budget.quantizer, &mut self.unit)
            {
                (self.failed_at, self.failure) = (Some(now), Some(error));
                return self.close_where(writer, |_| true);
            }
            region.painted_at = now;
            writer.video(stream as u8, region.place, &clips, &self.unit)?;
            for clip in clips {
                inexact.set(clip);
                work.settle(clip);
            }
        }
        Ok(())
    }

    /// Where a region should open, if photographs outside the present ones are moving or are too dear for the link.
    fn wanted(&self, work: &Work<'_>) -> Option<Rect> {
        if self.video.is_none() || self.failed_at.is_some_and(|then| work.now < then + RETRY) {
            return None;
        }
        let uncovered = |tile: Rect| {
            let covered: u32 = self.places().map(|place| work.wrong.count(place.intersection(tile))).sum();
            u64::from(work.wrong.count(tile).saturating_sub(covered) * SPAN)
        };
        let photos = work.changed.iter().filter(|&&tile| work.tiles[tile].kind == Kind::Photo);
        let photos: Vec<_> = photos.map(|&tile| (work.tiles[tile].streak, uncovered(tile), tile)).collect();
        let pixels = |streak: u8| photos.iter().filter(|photo| photo.0 >= streak).map(|photo| photo.1).sum::<u64>();
        let dear = pixels(0) * PHOTO_BYTES > (work.budget.lossless_bytes as u64).max(MIN_PIXELS);
        if !dear && pixels(2) < LARGE_PIXELS && pixels(3) < MIN_PIXELS {
            return None;
        }
        let &(_, _, seed) = photos.iter().max_by_key(|&&(streak, pixels, _)| pixels * u64::from(streak.min(3) + 1))?;
        let patch = locate::patch_around(seed, work.tiles, &work.wrong);
        let place = work.old.filter(|_| !patch.is_empty()).map_or(patch, |old| locate::fit_edges(patch, work.new, old));
        let fits = SIDES.contains(&place.width) && SIDES.contains(&place.height) && place.area() >= MIN_PIXELS;
        (fits && !self.places().any(|open| open.contains(place))).then_some(place)
    }

    /// Takes in every region that it overlaps, so that a rectangle settles instead of flapping.
    fn open(&mut self, mut place: Rect, now: Instant, writer: &mut Writer) -> Result<(), EncodeError> {
        if self.regions.iter().all(Option::is_some) {
            place = self.places().map(|open| open.union(place)).min_by_key(|joined| joined.area()).unwrap_or(place);
        }
        loop {
            let Some(other) = self.places().find(|open| open.overlaps(place)) else { break };
            place = place.union(other);
            self.close_where(writer, |region| region.place == other)?;
        }
        let (Some(video), Some(stream)) = (&self.video, self.regions.iter().position(Option::is_none)) else {
            return Ok(());
        };
        match video.encoder(place.width, place.height) {
            Ok(encoder) => {
                self.regions[stream] =
                    Some(Region { place, encoder, painted_at: now, lively: Rect::default(), watched_since: now });
                writer
                    .command(Command::OpenVideo { stream: stream as u8, size: Rect::sized(place.width, place.height) })
            }
            Err(error) => {
                (self.failed_at, self.failure) = (Some(now), Some(error));
                Ok(())
            }
        }
    }

    fn close_where(
        &mut self,
        writer: &mut Writer,
        mut done: impl FnMut(&mut Region) -> bool,
    ) -> Result<(), EncodeError> {
        for (stream, region) in (0..).zip(&mut self.regions) {
            if region.take_if(&mut done).is_some() {
                writer.command(Command::CloseVideo { stream })?;
            }
        }
        Ok(())
    }
}

impl Region {
    fn has_outgrown_its_video(&mut self, now: Instant) -> bool {
        if now < self.watched_since + PATIENCE {
            return false;
        }
        self.watched_since = now;
        std::mem::take(&mut self.lively).area() * 2 < self.place.area()
    }

    /// What has changed or is lossy already, apart from text. A window that lies over the video stays exact.
    fn clips(&mut self, work: &Work<'_>, inexact: &Mask) -> Vec<Rect> {
        let (mut paint, mut photo_spans) = (Mask::new(work.new.bounds()), 0);
        for part in work.tiles.touching(self.place).map(|tile| tile.intersection(self.place)) {
            let kind = work.tiles[part].kind;
            if kind != Kind::Sharp {
                paint.add_from(&work.wrong, part);
                paint.add_from(inexact, part);
            }
            if kind == Kind::Photo {
                photo_spans += work.wrong.count(part);
            }
        }
        // A small change, such as a clock over a paused film, is not worth a picture of video.
        if u64::from(photo_spans * SPAN) < (self.place.area() / 256).max(MIN_PIXELS / 4) {
            return Vec::new();
        }
        self.lively = self.lively.union(work.wrong.bounds(self.place));
        cover::closely(&paint, self.place).into_iter().map(|clip| clip.intersection(self.place)).collect()
    }
}

impl Work<'_> {
    /// Marks as no longer wrong the spans that `painted` covers, and those it cuts whose remainder was right already.
    fn settle(&mut self, painted: Rect) {
        let (inner, outer) = (self.wrong.inner(painted), self.wrong.outer(painted));
        self.wrong.clear(inner);
        let Some(old) = self.old.filter(|_| !inner.is_empty() && !self.moved.overlaps(outer)) else { return };
        for (left, right) in [(outer.x, painted.x), (painted.right(), outer.right())] {
            for rest in (painted.y..painted.bottom()).map(|y| Rect::from_edges(left, y, right, y + 1)) {
                if same(self.new.crop(rest).pixels(), old.crop(rest).pixels()) {
                    self.wrong.clear(rest);
                }
            }
        }
    }
}
