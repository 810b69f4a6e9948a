//! Streams the frames of a [`FrameSource`] to a terminal.
//!
//! `scheduler` and `pacer` decide, with no I/O and no clock. This file is their shell: it runs the jobs, keeps the
//! timer, and hands the frames to the picture stream.

pub mod job;
pub mod pacer;
mod pictures;
pub mod scheduler;

use std::fmt::Display;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use tokio::task::JoinHandle;
use wayray_codec::EncodeError;
use wayray_codec::video::VideoBackend;
use wayray_protocol::wire::{CloseCode, PictureBody};

use self::job::EncodeOutput;
use self::pictures::PictureWriter;
use self::scheduler::{FrameScheduler, SchedulerAction};
use crate::clock::DeadlineTimer;
use crate::close_reason::CloseReason;
use crate::frame_source::FrameSource;
use crate::metrics::with_counters;
use crate::terminal::ConnectedTerminal;
use crate::transport::TerminalConnection;

/// The pictures of one view.
pub struct Streamer {
    pub scheduler: FrameScheduler,
    connection: TerminalConnection,
    pictures: PictureWriter,
    /// The job that runs on another thread.
    running: Option<JoinHandle<Result<EncodeOutput, EncodeError>>>,
    refine_timer: DeadlineTimer,
}

impl Streamer {
    /// Opens a picture stream in the terminal's newest view. `video` is used only if that view may.
    pub fn new(terminal: &ConnectedTerminal, video: &Arc<dyn VideoBackend>) -> Self {
        let ConnectedTerminal { connection, state, .. } = terminal;
        let video = state.may_use_video().then(|| video.clone());
        Self {
            scheduler: FrameScheduler::new(video, state.last_sequence, connection.stats().round_trip, Instant::now()),
            connection: connection.clone(),
            pictures: PictureWriter::open(connection.clone(), state.epoch()),
            running: None,
            refine_timer: DeadlineTimer::default(),
        }
    }

    /// Applies the terminal's acknowledgement of every frame up to `sequence`.
    pub fn handle_presented(&mut self, sequence: u64) {
        let round_trip = self.connection.stats().round_trip;
        if let Some(delay) = self.scheduler.handle_presented(sequence, round_trip, Instant::now()) {
            with_counters(|counters| {
                counters.frame_delay.observe(delay);
                counters.round_trip.observe(round_trip.smoothed);
            });
        }
    }

    /// Returns `Ready` when a job has finished and its frame has been sent, or when refinement is due.
    pub fn poll(&mut self, source: &mut dyn FrameSource, context: &mut Context<'_>) -> Poll<Result<(), CloseReason>> {
        let Some(job) = &mut self.running else {
            return self.refine_timer.poll(self.scheduler.next_timeout(), context).map(Ok);
        };
        let result = ready!(Pin::new(job).poll(context));
        self.running = None;
        let output = result.map_err(encoding_failed)?.map_err(encoding_failed)?;
        Poll::Ready(self.send_output(output, source))
    }

    /// Does all that the scheduler asks for. A small job runs here, which is quicker than a change of thread.
    pub fn transmit(&mut self, source: &mut dyn FrameSource) -> Result<(), CloseReason> {
        while let Some(action) = self.scheduler.poll_action(source, Instant::now()) {
            match action {
                SchedulerAction::Send(picture) => self.pictures.send(picture)?,
                SchedulerAction::Encode(job) if job.is_small() => {
                    self.send_output(job.run().map_err(encoding_failed)?, source)?;
                }
                SchedulerAction::Encode(job) => self.running = Some(tokio::task::spawn_blocking(|| job.run())),
            }
        }
        Ok(())
    }

    /// Resets the picture stream, and leaves the terminal's next view the sequence number to go on from.
    pub fn stop(&mut self, terminal: &mut ConnectedTerminal) {
        self.pictures.reset();
        terminal.state.last_sequence = self.scheduler.last_sequence();
    }

    fn send_output(&mut self, output: EncodeOutput, source: &mut dyn FrameSource) -> Result<(), CloseReason> {
        let now = Instant::now();
        let encoding_time = now - output.started_at;
        let is_video = output.frame.as_ref().is_some_and(|frame| frame.tally.video > 0);
        let Some(frame) = self.scheduler.handle_output(output, source, now) else { return Ok(()) };
        with_counters(|counters| {
            if is_video {
                counters.video_frames += 1;
            } else {
                counters.lossless_frames += 1;
            }
            counters.encoding.observe(encoding_time);
        });
        self.pictures.send(PictureBody::Frame(frame))
    }
}

/// Drops a stopped [`Streamer`], or something that holds one, on another thread. Freeing its encoders takes too long
/// for the thread that serves the sockets.
pub fn drop_in_background(streamer: impl Send + 'static) {
    tokio::task::spawn_blocking(move || {
        drop(streamer);
        wayray_host::heap::trim();
    });
}

/// Logs a failure to encode, and returns a reason after which the terminal connects again and gets a fresh encoder.
fn encoding_failed(cause: impl Display) -> CloseReason {
    tracing::error!("encoding failed: {cause}");
    CloseReason::new(CloseCode::Unavailable, "the server could not encode the picture")
}
