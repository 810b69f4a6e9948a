//! Takes a session's frames as fast as the terminal can show them, and repairs lossy pixels in the time left over.

mod job;
mod pacer;

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use quinn::Connection;
use tokio::task::JoinHandle;
use wayray_codec::EncodeError;
use wayray_codec::video::Video;
use wayray_protocol::Rect;
use wayray_protocol::desk::MAX_MONITORS;
use wayray_protocol::wire::{Barrier, CloseCode, Frame, Picture, Report};

use crate::clock::Alarm;
use crate::metrics::with_meters;
use crate::session_link::Buffers;
use crate::terminal::{Parting, Pictures, Terminal};
pub use job::Finished;
use job::{Job, Screen, Task};
pub use pacer::MAX_FRAMES_IN_FLIGHT;
use pacer::{Pacer, Path};

/// A barrier that the session has passed. No newer frame is taken until the terminal holds the session's result.
struct Settling {
    barrier: Barrier,
    /// The monitors whose frame from before the barrier is still to be taken.
    owed: [bool; MAX_MONITORS],
}

pub struct Streamer {
    connection: Connection,
    pictures: Pictures,
    video: Option<Arc<dyn Video>>,
    pacer: Pacer,
    /// A screen is away while its job runs.
    screens: [Option<Box<Screen>>; MAX_MONITORS],
    running: Option<JoinHandle<Result<Finished, EncodeError>>>,
    /// Monitors take turns.
    next_monitor: usize,
    /// When a screen next needs tidying, if there is room to send the result.
    next_chore: Option<Instant>,
    alarm: Alarm,
    /// The pacer counts from 1; the terminal counts on from its earlier views.
    earlier_frames: u64,
    pub last_sequence: u64,
    video_encoder: Option<&'static str>,
    /// The newest barrier that the session has yet to answer, with its number on the Tab link.
    asked: Option<(u64, Barrier)>,
    settling: Option<Settling>,
    /// While a helper watches: the damage of each frame that is taken, by monitor.
    pub changes: Option<Vec<(usize, Rect)>>,
}

impl Streamer {
    pub fn new(terminal: &mut Terminal, video: Option<Arc<dyn Video>>) -> Self {
        Self {
            connection: terminal.connection.clone(),
            pictures: terminal.open_pictures(),
            video,
            pacer: Pacer::new(path(&terminal.connection), Instant::now()),
            screens: Default::default(),
            running: None,
            next_monitor: 0,
            next_chore: None,
            alarm: Alarm::default(),
            earlier_frames: terminal.last_sequence,
            last_sequence: terminal.last_sequence,
            video_encoder: None,
            asked: None,
            settling: None,
            changes: None,
        }
    }

    pub fn presented(&mut self, sequence: u64) {
        let path = path(&self.connection);
        if let Some(delay) = self.pacer.presented(sequence.saturating_sub(self.earlier_frames), path, Instant::now()) {
            with_meters(|meters| {
                meters.frame_delay.observe(delay);
                meters.round_trip.observe(path.round_trip);
            });
        }
    }

    pub fn terminal_asked(&mut self, token: u64, barrier: Barrier) {
        self.asked = Some((token, barrier));
    }

    pub fn session_synced(&mut self, token: u64, buffers: &Buffers) {
        if let Some((_, barrier)) = self.asked.take_if(|(asked, _)| *asked == token) {
            self.settling =
                Some(Settling { barrier, owed: std::array::from_fn(|monitor| buffers.has_pending(monitor)) });
        }
    }

    /// What is known of the pictures, on top of `network`.
    pub fn report(&self, network: Report) -> Report {
        Report {
            frame_delay_micros: self.pacer.delay().as_micros().try_into().unwrap_or(u32::MAX),
            video_encoder: self.video_encoder.unwrap_or_default().into(),
            ..network
        }
    }

    /// Ready when a job has finished or a chore is due; then call [`Self::advance`].
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Finished>, Parting>> {
        if let Some(job) = &mut self.running {
            let result = ready!(Pin::new(job).poll(context));
            self.running = None;
            return Poll::Ready(result.map_err(failure)?.map(Some).map_err(failure));
        }
        self.alarm.poll(self.next_chore, context).map(|()| Ok(None))
    }

    /// Sends what has `finished`, and starts whatever can be started.
    pub fn advance(&mut self, finished: Option<Finished>, buffers: &mut Buffers) -> Result<(), Parting> {
        finished.into_iter().try_for_each(|finished| self.deliver(finished, buffers))?;
        self.next_chore = None;
        while self.running.is_none() {
            self.forget_retired(buffers);
            if let Some(settled) = self.settling.take_if(|settling| settling.is_done(&self.screens, buffers)) {
                self.pictures.send(Picture::Synced(settled.barrier))?;
            }
            match self.pacer.has_room().then(|| self.choose(buffers)).flatten() {
                Some(job) if job.is_small() => self.deliver(job.run().map_err(failure)?, buffers)?,
                Some(job) => self.running = Some(tokio::task::spawn_blocking(|| job.run())),
                None => break,
            }
        }
        Ok(())
    }

    fn deliver(&mut self, finished: Finished, buffers: &mut Buffers) -> Result<(), Parting> {
        let Finished { monitor, screen, frame, started_at } = finished;
        buffers.finish(screen.monitor_id, None);
        self.screens[monitor] = Some(screen);
        self.video_encoder = self.screens.iter().flatten().find_map(|screen| screen.encoder.video_encoder());
        let Some(frame) = frame.filter(|_| monitor < buffers.monitor_count()) else { return Ok(()) };
        let (is_video, now) = (frame.tally.video > 0, Instant::now());
        with_meters(|meters| {
            *(if is_video { &mut meters.video_frames } else { &mut meters.lossless_frames }) += 1;
            meters.encoding.observe(now - started_at);
        });
        let sequence = self.earlier_frames + self.pacer.sent(frame.data.len(), is_video, started_at, now);
        self.last_sequence = sequence;
        self.pictures.send(Picture::Frame(Frame { sequence, monitor: monitor as u32, data: frame.data.into() }))
    }

    fn forget_retired(&mut self, buffers: &Buffers) {
        for (monitor, screen) in self.screens.iter_mut().enumerate() {
            screen.take_if(|screen| buffers.front(monitor).is_none_or(|(id, _)| id != screen.monitor_id));
        }
    }

    /// New frames first, then repairs.
    fn choose(&mut self, buffers: &mut Buffers) -> Option<Job> {
        let now = Instant::now();
        let turns = (self.next_monitor..MAX_MONITORS).chain(0..self.next_monitor);
        let new_frame = turns.clone().find_map(|monitor| {
            if self.settling.as_ref().is_some_and(|settling| !settling.owed[monitor]) {
                return None;
            }
            let taken = buffers.take(monitor)?;
            if let Some(changes) = &mut self.changes {
                changes.extend(taken.damage.iter().map(|&area| (monitor, area)));
            }
            self.settling.iter_mut().for_each(|settling| settling.owed[monitor] &= buffers.has_pending(monitor));
            Some((monitor, taken.monitor_id, Task::Encode(taken, self.pacer.budget())))
        });
        let (monitor, monitor_id, task) =
            new_frame.or_else(|| turns.into_iter().find_map(|monitor| self.chore(monitor, buffers, now)))?;
        self.next_monitor = (monitor + 1) % MAX_MONITORS;
        Some(Job { monitor, monitor_id, screen: self.screens[monitor].take(), video: self.video.clone(), task, now })
    }

    fn chore(&mut self, monitor: usize, buffers: &Buffers, now: Instant) -> Option<(usize, u64, Task)> {
        let (screen, (id, front)) = (self.screens[monitor].as_ref()?, buffers.front(monitor)?);
        if self.settling.is_some() && !screen.encoder.is_exact() {
            return Some((monitor, id, Task::Repair(front, self.pacer.repair_bytes())));
        }
        let due = screen.next_chore?;
        if due > now {
            self.next_chore = Some(self.next_chore.map_or(due, |other| other.min(due)));
            return None;
        }
        Some((monitor, id, Task::Tidy(front, self.pacer.repair_bytes())))
    }
}

impl Settling {
    fn is_done(&self, screens: &[Option<Box<Screen>>], buffers: &Buffers) -> bool {
        let owes = self.owed.iter().enumerate().any(|(monitor, &owed)| owed && buffers.has_pending(monitor));
        !owes && screens.iter().flatten().all(|screen| screen.encoder.is_exact())
    }
}

fn path(connection: &Connection) -> Path {
    let path = connection.stats().path;
    Path { round_trip: path.rtt, least_round_trip: path.min_rtt }
}

/// The terminal connects again, and starts from a fresh encoder.
fn failure(cause: impl std::fmt::Display) -> Parting {
    tracing::error!("encoding failed: {cause}");
    Parting::new(CloseCode::Unavailable, "the server could not encode the picture")
}
