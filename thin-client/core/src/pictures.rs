//! The gateway's one-way streams: which of them carries the current view's pictures, and the frames that have come.

use std::collections::{BTreeMap, VecDeque};
use std::mem;

use bytes::Bytes;
use wayray_protocol::seat::MAX_MONITORS;
use wayray_protocol::wire::{
    Deframer, MAX_HELLO_BYTES, MAX_PICTURE_BYTES, PictureBody, PictureMessage, StreamHeader, View, ViewKind,
};

use crate::event::DriverQueues;
use crate::{DisconnectReason, StreamId, Transmit};

/// Past either limit the picture stream is left unread, and the transport's flow control holds the gateway back.
const MAX_QUEUED_BYTES: usize = 64 << 20;
pub const MAX_QUEUED_EVENTS: usize = 1024;

/// Names a frame that has arrived. A later frame compares as greater, across views and connections.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FrameId {
    generation: u64,
    sequence: u64,
}

impl FrameId {
    /// Returns the frame's sequence number on the wire, which counts from 1 on each connection.
    pub fn sequence(self) -> u64 {
        self.sequence
    }
}

/// Something for the decoder. Events must be handled in order, each after the last has been decoded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PictureEvent {
    /// The connection has ended. Every picture and all decoder state is to be dropped.
    Clear,
    /// Every picture and all decoder state is to be dropped, and the frames that follow show a view of this kind.
    Begin(ViewKind),
    /// A frame has arrived, and the gateway waits to hear that it was presented.
    Frame {
        /// The name under which to report its presentation.
        id: FrameId,
        /// The index of its monitor. Each monitor has a decoder of its own.
        monitor: u32,
        /// The frame's bytes, for [`wayray_codec::Decoder`].
        data: Bytes,
    },
    /// The frames before this answer [`TerminalCore::request_sync`](crate::TerminalCore::request_sync) with this id,
    /// and with every lower one.
    Synced(u64),
}

/// A one-way stream whose header has not come whole yet, or whose view has not.
#[derive(Default)]
struct PendingStream {
    header: Option<StreamHeader>,
    received: Deframer,
}

#[derive(Default)]
pub struct PictureStreams {
    /// The epoch of the newest view, or 0 before the first.
    epoch: u64,
    kind: ViewKind,
    pending: BTreeMap<StreamId, PendingStream>,
    /// The stream that carries the view's pictures.
    current: Option<StreamId>,
    received: Deframer,
    /// A count that rises whenever decoding starts afresh, so that a late result for an earlier frame is known.
    generation: u64,
    last_sequence: u64,
    last_presented: u64,
    events: VecDeque<PictureEvent>,
    queued_bytes: usize,
}

impl PictureStreams {
    /// Lists the streams, with the current one last, since a pending one may replace it.
    pub fn streams(&self) -> impl Iterator<Item = StreamId> {
        self.pending.keys().copied().chain(self.current)
    }

    pub fn wants_data(&self, stream: StreamId) -> bool {
        if self.current == Some(stream) {
            self.queued_bytes < MAX_QUEUED_BYTES && self.events.len() < MAX_QUEUED_EVENTS
        } else {
            self.pending.get(&stream).is_some_and(|pending| pending.header.is_none())
        }
    }

    pub fn handle_stream_opened(&mut self, stream: StreamId) {
        self.pending.insert(stream, PendingStream::default());
    }

    /// Takes the next bytes of a stream. A stream that is not one of these is ignored.
    pub fn handle_data(
        &mut self,
        stream: StreamId,
        bytes: &[u8],
        queues: &mut DriverQueues,
    ) -> Result<(), DisconnectReason> {
        if self.current == Some(stream) {
            self.received.push(bytes);
            return self.queue_messages();
        }
        let Some(pending) = self.pending.get_mut(&stream) else { return Ok(()) };
        pending.received.push(bytes);
        if pending.header.is_none() {
            pending.header = pending.received.take(MAX_HELLO_BYTES).map_err(DisconnectReason::protocol)?;
        }
        self.resolve_pending(queues)
    }

    /// Forgets a stream that ended before its header. The end of any other means nothing by itself.
    pub fn handle_stream_end(&mut self, stream: StreamId) {
        if self.pending.get(&stream).is_some_and(|pending| pending.header.is_none()) {
            self.pending.remove(&stream);
        }
    }

    /// Drops the last view's stream and frames, and turns to the new view's stream if that has overtaken it.
    pub fn handle_view(&mut self, view: &View, queues: &mut DriverQueues) -> Result<(), DisconnectReason> {
        self.epoch = view.epoch;
        self.kind = view.kind();
        self.restart(None, Deframer::default(), queues);
        self.resolve_pending(queues)
    }

    /// Drops a desktop's picture without waiting for the next view, which a dead connection would hold back.
    pub fn handle_lock(&mut self, queues: &mut DriverQueues) {
        if self.kind == ViewKind::Session && self.current.is_some() {
            self.restart(None, Deframer::default(), queues);
        }
    }

    pub fn handle_disconnected(&mut self) {
        *self = Self { generation: self.generation + 1, events: [PictureEvent::Clear].into(), ..Self::default() };
    }

    pub fn has_event(&self) -> bool {
        !self.events.is_empty()
    }

    pub fn poll_event(&mut self) -> Option<PictureEvent> {
        let event = self.events.pop_front()?;
        if let PictureEvent::Frame { data, .. } = &event {
            self.queued_bytes -= data.len();
        }
        Some(event)
    }

    /// Returns whether a frame belongs to the current stream.
    pub fn is_current(&self, frame: FrameId) -> bool {
        frame.generation == self.generation
    }

    /// Notes that a frame has been presented, and returns whether the gateway needs to be told.
    pub fn handle_presented(&mut self, frame: FrameId) -> bool {
        let is_new = self.is_current(frame) && frame.sequence > self.last_presented;
        if is_new {
            self.last_presented = frame.sequence;
        }
        is_new
    }

    /// Adopts or stops each pending stream whose header and view have both come.
    fn resolve_pending(&mut self, queues: &mut DriverQueues) -> Result<(), DisconnectReason> {
        for (stream, pending) in mem::take(&mut self.pending) {
            let Some(header) = pending.header.filter(|header| header.epoch <= self.epoch) else {
                self.pending.insert(stream, pending);
                continue;
            };
            if header.kind == StreamHeader::PICTURES && header.epoch == self.epoch && self.current < Some(stream) {
                self.restart(Some(stream), pending.received, queues);
                self.queue_messages()?;
            } else {
                queues.transmits.push_back(Transmit::Stop(stream));
            }
        }
        Ok(())
    }

    /// Stops the current stream, drops its frames, and starts afresh with `stream`, of which `received` has come.
    fn restart(&mut self, stream: Option<StreamId>, received: Deframer, queues: &mut DriverQueues) {
        if let Some(replaced) = mem::replace(&mut self.current, stream) {
            queues.transmits.push_back(Transmit::Stop(replaced));
        }
        self.received = received;
        self.generation += 1;
        self.events = [PictureEvent::Begin(self.kind)].into();
        self.queued_bytes = 0;
    }

    /// Turns each whole message of the current stream into an event.
    fn queue_messages(&mut self) -> Result<(), DisconnectReason> {
        while let Some(PictureMessage { body }) =
            self.received.take(MAX_PICTURE_BYTES).map_err(DisconnectReason::protocol)?
        {
            match body {
                Some(PictureBody::Frame(frame)) => {
                    if frame.monitor as usize >= MAX_MONITORS || frame.sequence <= self.last_sequence {
                        return Err(DisconnectReason::protocol("a frame is out of order, or for no monitor"));
                    }
                    self.last_sequence = frame.sequence;
                    self.queued_bytes += frame.data.len();
                    let id = FrameId { generation: self.generation, sequence: frame.sequence };
                    self.events.push_back(PictureEvent::Frame { id, monitor: frame.monitor, data: frame.data });
                }
                Some(PictureBody::Synced(barrier)) => self.events.push_back(PictureEvent::Synced(barrier.id)),
                None => {}
            }
        }
        Ok(())
    }
}
