//! Decides what to encode and send next in one view. It has no I/O and no clock, and leaves encoding to its caller.

use std::sync::Arc;
use std::time::{Duration, Instant};

use wayray_codec::video::VideoBackend;
use wayray_protocol::Rect;
use wayray_protocol::seat::MAX_MONITORS;
use wayray_protocol::wire::{Barrier, Frame, PictureBody, Report};

use super::job::{EncodeJob, EncodeOutput, EncodeWork, MonitorEncoder};
use super::pacer::NetworkPacer;
use crate::frame_source::FrameSource;
use crate::transport::RoundTripTime;

/// Something for the caller of [`FrameScheduler::poll_action`] to do.
pub enum SchedulerAction {
    /// Runs this job on any thread, and passes its output to [`FrameScheduler::handle_output`].
    Encode(EncodeJob),
    /// Sends this answer to a barrier on the picture stream.
    Send(PictureBody),
}

/// A barrier that the source has passed. No newer frame is taken until the terminal holds the source's result exactly.
struct PassedBarrier {
    barrier: Barrier,
    /// The monitors of which a frame from before the barrier is still to be taken.
    owed: [bool; MAX_MONITORS],
}

/// Takes frames as fast as the terminal can show them, and refines lossy pixels in the time left over.
pub struct FrameScheduler {
    video: Option<Arc<dyn VideoBackend>>,
    pacer: NetworkPacer,
    /// The encoder of each monitor, except while its job has it.
    encoders: [Option<Box<MonitorEncoder>>; MAX_MONITORS],
    /// A job has been given out, and its output has not come back.
    is_encoding: bool,
    /// The monitor whose turn is next.
    next_monitor: usize,
    /// The time at which refinement is next due, if there is room to send the result.
    refine_at: Option<Instant>,
    /// The number of frames in earlier views. The pacer counts from 1, but the terminal counts on.
    earlier_frames: u64,
    last_sequence: u64,
    /// The name of the H.264 encoder at work.
    video_encoder: Option<&'static str>,
    /// The newest barrier that the source has yet to pass, with the token by which the source knows it.
    requested_barrier: Option<(u64, Barrier)>,
    passed_barrier: Option<PassedBarrier>,
    /// The monitor and damage of the frames taken since [`Self::take_damage`], if damage is being recorded.
    recorded_damage: Option<Vec<(usize, Rect)>>,
}

impl FrameScheduler {
    /// Starts a view whose frames follow `last_sequence`. With no `video`, every frame is lossless.
    pub fn new(
        video: Option<Arc<dyn VideoBackend>>,
        last_sequence: u64,
        round_trip: RoundTripTime,
        now: Instant,
    ) -> Self {
        Self {
            video,
            pacer: NetworkPacer::new(round_trip, now),
            encoders: Default::default(),
            is_encoding: false,
            next_monitor: 0,
            refine_at: None,
            earlier_frames: last_sequence,
            last_sequence,
            video_encoder: None,
            requested_barrier: None,
            passed_barrier: None,
            recorded_damage: None,
        }
    }

    /// Applies the terminal's acknowledgement. It returns the frame's delay, unless that was acknowledged before.
    pub fn handle_presented(&mut self, sequence: u64, round_trip: RoundTripTime, now: Instant) -> Option<Duration> {
        self.pacer.handle_presented(sequence.saturating_sub(self.earlier_frames), round_trip, now)
    }

    /// Notes that the terminal's barrier has gone to the source as `token`.
    pub fn handle_sync_requested(&mut self, token: u64, barrier: Barrier) {
        self.requested_barrier = Some((token, barrier));
    }

    /// Notes that the source has offered every frame from before the barrier with this `token`.
    pub fn handle_sync_done(&mut self, token: u64, source: &dyn FrameSource) {
        if let Some((_, barrier)) = self.requested_barrier.take_if(|(requested, _)| *requested == token) {
            let owed = std::array::from_fn(|monitor| source.has_pending(monitor));
            self.passed_barrier = Some(PassedBarrier { barrier, owed });
        }
    }

    /// Takes back the encoder of a job, and returns the frame to send, if any.
    pub fn handle_output(&mut self, output: EncodeOutput, source: &mut dyn FrameSource, now: Instant) -> Option<Frame> {
        let EncodeOutput { monitor, encoder, frame, started_at } = output;
        self.is_encoding = false;
        source.finish(monitor);
        self.encoders[monitor] = Some(encoder);
        self.video_encoder = self.encoders.iter().flatten().find_map(|encoder| encoder.codec.video_encoder());
        let frame = frame.filter(|_| monitor < source.monitor_count())?;
        let is_video = frame.tally.video > 0;
        self.last_sequence = self.earlier_frames + self.pacer.handle_sent(frame.data.len(), is_video, started_at, now);
        Some(Frame { sequence: self.last_sequence, monitor: monitor as u32, data: frame.data.into() })
    }

    /// Returns the next thing to do. Call it until it returns `None` after every event, every change of the source, and
    /// at [`Self::next_timeout`]. One job runs at a time.
    pub fn poll_action(&mut self, source: &mut dyn FrameSource, now: Instant) -> Option<SchedulerAction> {
        self.refine_at = None;
        if self.is_encoding {
            return None;
        }
        self.drop_stale_encoders(source);
        if let Some(barrier) = self.take_satisfied_barrier(source) {
            return Some(SchedulerAction::Send(PictureBody::Synced(barrier)));
        }
        if !self.pacer.has_room() {
            return None;
        }
        let (monitor, work) = self.next_frame(source).or_else(|| self.next_refinement(source, now))?;
        self.next_monitor = (monitor + 1) % MAX_MONITORS;
        self.is_encoding = true;
        let encoder = self.encoders[monitor].take();
        Some(SchedulerAction::Encode(EncodeJob { monitor, encoder, video: self.video.clone(), work, started_at: now }))
    }

    /// Returns the time at which [`Self::poll_action`] has work even if nothing else happens.
    pub fn next_timeout(&self) -> Option<Instant> {
        self.refine_at
    }

    /// Returns the sequence number of the last frame sent on this connection.
    pub fn last_sequence(&self) -> u64 {
        self.last_sequence
    }

    /// Returns a report with what is known of the pictures, and nothing of the network.
    pub fn report(&self) -> Report {
        Report {
            frame_delay_micros: self.pacer.delay().as_micros().try_into().unwrap_or(u32::MAX),
            video_encoder: self.video_encoder.unwrap_or_default().into(),
            ..Report::default()
        }
    }

    /// Starts or stops recording the damage of each frame that is taken, which a mirror needs.
    pub fn record_damage(&mut self, is_wanted: bool) {
        self.recorded_damage = is_wanted.then(Vec::new);
    }

    /// Returns the damage recorded since the last call, each area with its monitor.
    pub fn take_damage(&mut self) -> Vec<(usize, Rect)> {
        self.recorded_damage.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Drops the encoder of each monitor that has started afresh, or whose source has been replaced.
    fn drop_stale_encoders(&mut self, source: &dyn FrameSource) {
        for (monitor, encoder) in self.encoders.iter_mut().enumerate() {
            encoder.take_if(|encoder| source.front(monitor).is_none_or(|front| !encoder.continues_from(&front)));
        }
    }

    /// Takes the passed barrier, once every frame from before it has been sent and is exact.
    fn take_satisfied_barrier(&mut self, source: &dyn FrameSource) -> Option<Barrier> {
        let passed = self.passed_barrier.as_ref()?;
        let owes_frame = (0..MAX_MONITORS).any(|monitor| passed.owed[monitor] && source.has_pending(monitor));
        if owes_frame || !self.encoders.iter().flatten().all(|encoder| encoder.codec.is_exact()) {
            return None;
        }
        self.passed_barrier.take().map(|passed| passed.barrier)
    }

    /// Returns every monitor's index, starting with the one whose turn is next.
    fn monitors_in_turn(&self) -> impl Iterator<Item = usize> + use<> {
        (self.next_monitor..MAX_MONITORS).chain(0..self.next_monitor)
    }

    fn next_frame(&mut self, source: &mut dyn FrameSource) -> Option<(usize, EncodeWork)> {
        for monitor in self.monitors_in_turn() {
            if self.passed_barrier.as_ref().is_some_and(|passed| !passed.owed[monitor]) {
                continue;
            }
            let Some(frame) = source.take(monitor) else { continue };
            if let Some(recorded) = &mut self.recorded_damage {
                recorded.extend(frame.damage.iter().map(|&area| (monitor, area)));
            }
            if let Some(passed) = &mut self.passed_barrier {
                passed.owed[monitor] = source.has_pending(monitor);
            }
            return Some((monitor, EncodeWork::Frame(frame, self.pacer.budget())));
        }
        None
    }

    /// Returns a refinement that is due. If none is, it notes when the first will be.
    fn next_refinement(&mut self, source: &dyn FrameSource, now: Instant) -> Option<(usize, EncodeWork)> {
        for monitor in self.monitors_in_turn() {
            let Some(encoder) = &self.encoders[monitor] else { continue };
            let Some(front) = source.front(monitor) else { continue };
            if self.passed_barrier.is_some() && !encoder.codec.is_exact() {
                return Some((monitor, EncodeWork::Repair(front, self.pacer.repair_bytes())));
            }
            let Some(due) = encoder.refine_at else { continue };
            if due <= now {
                return Some((monitor, EncodeWork::Refine(front, self.pacer.repair_bytes())));
            }
            if self.refine_at.is_none_or(|earliest| due < earliest) {
                self.refine_at = Some(due);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use wayray_host::memory::{SharedPixels, WritablePixels};

    use super::*;
    use crate::frame_source::SourceFrame;

    const ROUND_TRIP: RoundTripTime = RoundTripTime { smoothed: Duration::ZERO, minimum: Duration::ZERO };

    /// A source with one monitor, whose every frame is of one colour.
    #[derive(Default)]
    struct Slides {
        pending: Option<Arc<SharedPixels>>,
        front: Option<Arc<SharedPixels>>,
    }

    impl Slides {
        fn offer(&mut self, colour: u32) {
            let (mut pixels, descriptor) = WritablePixels::create(16, 16).unwrap();
            pixels.pixels_mut().fill(colour);
            self.pending = Some(Arc::new(SharedPixels::map(descriptor, 16, 16).unwrap()));
        }
    }

    impl FrameSource for Slides {
        fn monitor_count(&self) -> usize {
            1
        }

        fn has_pending(&self, monitor: usize) -> bool {
            monitor == 0 && self.pending.is_some()
        }

        fn take(&mut self, monitor: usize) -> Option<SourceFrame> {
            let current = self.pending.take_if(|_| monitor == 0)?;
            let previous = self.front.replace(current.clone());
            Some(SourceFrame { current, previous, damage: vec![Rect::sized(16, 16)] })
        }

        fn finish(&mut self, _monitor: usize) {}

        fn front(&self, monitor: usize) -> Option<Arc<SharedPixels>> {
            self.front.clone().filter(|_| monitor == 0)
        }
    }

    /// Does all that the scheduler asks for, and returns what it sends.
    fn transmit(scheduler: &mut FrameScheduler, source: &mut Slides, now: Instant) -> Vec<PictureBody> {
        let mut sent = Vec::new();
        while let Some(action) = scheduler.poll_action(source, now) {
            match action {
                SchedulerAction::Send(picture) => sent.push(picture),
                SchedulerAction::Encode(job) => {
                    if let Some(frame) = scheduler.handle_output(job.run().unwrap(), source, now) {
                        sent.push(PictureBody::Frame(frame));
                    }
                }
            }
        }
        sent
    }

    #[test]
    fn a_barrier_is_answered_after_the_frame_before_it_and_frames_count_on_from_earlier_views() {
        let now = Instant::now();
        let mut scheduler = FrameScheduler::new(None, 7, ROUND_TRIP, now);
        let mut source = Slides::default();
        source.offer(1);
        scheduler.handle_sync_requested(1, Barrier { id: 5 });
        scheduler.handle_sync_done(1, &source);
        let sent = transmit(&mut scheduler, &mut source, now);
        assert!(matches!(
            sent[..],
            [PictureBody::Frame(Frame { sequence: 8, .. }), PictureBody::Synced(Barrier { id: 5 })]
        ));
        assert!(scheduler.handle_presented(7, ROUND_TRIP, now).is_none());
        assert!(scheduler.handle_presented(8, ROUND_TRIP, now).is_some());
    }

    #[test]
    fn an_encoder_goes_on_only_from_the_buffer_that_it_saw_last() {
        let now = Instant::now();
        let mut scheduler = FrameScheduler::new(None, 0, ROUND_TRIP, now);
        let mut source = Slides::default();
        source.offer(1);
        assert_eq!(transmit(&mut scheduler, &mut source, now).len(), 1);
        source.offer(1);
        assert_eq!(transmit(&mut scheduler, &mut source, now).len(), 0);

        // The other source's picture has not changed either, but the terminal has never seen it.
        let mut other = Slides::default();
        other.offer(2);
        other.take(0);
        other.offer(2);
        assert_eq!(transmit(&mut scheduler, &mut other, now).len(), 1);
    }
}
