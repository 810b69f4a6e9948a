//! The clipboard's data on its way, each transfer on a two-way stream of its own.
//!
//! A *paste* brings the desktop's data to the terminal, and a *copy* sends the terminal's to the desktop.

use std::collections::{BTreeMap, VecDeque};
use std::task::Poll;
use std::time::Duration;

use bytes::Bytes;
use wayray_protocol::clipboard::{self, CHUNK_BYTES, MAX_BYTES, MAX_REQUEST_BYTES, Request, TransferError};
use wayray_protocol::wire::{Deframer, frame};

use super::ClipboardOffers;
use crate::event::DriverQueues;
use crate::transport::SendBuffer;
use crate::{StreamId, TerminalEvent, Timestamp, Transmit};

/// A transfer that makes no progress for this long is given up. The gateway's timeout is shorter, so that its reason
/// comes first.
const STALL_TIMEOUT: Duration = clipboard::TRANSFER_TIMEOUT.saturating_add(Duration::from_secs(2));

/// Names one transfer of the clipboard for good, where the next connection would use a stream's number again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TransferId(u64);

struct ClipboardTransfer {
    stream: StreamId,
    unsent: SendBuffer,
    /// The time at which the transfer is given up, unless it makes progress.
    deadline: Timestamp,
    /// The length of the last write and the deadline before it, which stands if the transport takes none of it.
    last_write: Option<(usize, Timestamp)>,
    phase: TransferPhase,
}

enum TransferPhase {
    Pasting(PasteBuffer),
    /// The gateway has opened the stream of a copy, and its request has not come whole yet.
    AwaitingRequest(Deframer),
    /// The driver is supplying a copy, and has supplied this many bytes.
    Copying(usize),
    /// The driver has supplied all of a copy, and the transport has yet to take the last of it.
    Finishing,
}

/// The data of a paste that the driver has not polled yet.
#[derive(Default)]
struct PasteBuffer {
    chunks: VecDeque<Bytes>,
    received_bytes: usize,
    polled_bytes: usize,
    is_complete: bool,
}

impl ClipboardTransfer {
    fn wants_data(&self) -> bool {
        match &self.phase {
            TransferPhase::Pasting(paste) => {
                !paste.is_complete && paste.received_bytes - paste.polled_bytes < CHUNK_BYTES
            }
            TransferPhase::AwaitingRequest(_) => true,
            TransferPhase::Copying(_) | TransferPhase::Finishing => false,
        }
    }
}

#[derive(Default)]
pub struct ClipboardTransfers {
    running: BTreeMap<TransferId, ClipboardTransfer>,
    /// The reason why each of these pastes failed, until the driver has polled it.
    failed_pastes: BTreeMap<TransferId, TransferError>,
    last_id: u64,
}

impl ClipboardTransfers {
    pub fn streams(&self) -> impl Iterator<Item = StreamId> {
        self.running.values().map(|transfer| transfer.stream)
    }

    pub fn wants_data(&self, stream: StreamId) -> bool {
        self.running.values().any(|transfer| transfer.stream == stream && transfer.wants_data())
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        self.running.values().map(|transfer| transfer.deadline).min()
    }

    pub fn start_paste(&mut self, now: Timestamp, stream: StreamId, request: Request) -> TransferId {
        let mut unsent = SendBuffer::default();
        unsent.push(frame(&request).into());
        self.add(now, stream, unsent, TransferPhase::Pasting(PasteBuffer::default()))
    }

    pub fn poll_paste(
        &mut self,
        now: Timestamp,
        id: TransferId,
        queues: &mut DriverQueues,
    ) -> Poll<Result<Option<Bytes>, TransferError>> {
        let Some(ClipboardTransfer { phase: TransferPhase::Pasting(paste), unsent, deadline, .. }) =
            self.running.get_mut(&id)
        else {
            return Poll::Ready(Err(self.failed_pastes.remove(&id).unwrap_or(TransferError::Gone)));
        };
        if let Some(chunk) = paste.chunks.pop_front() {
            // Each whole piece earns a receipt of one byte, which opens the gateway's window.
            let pieces_before = paste.polled_bytes / CHUNK_BYTES;
            paste.polled_bytes += chunk.len();
            unsent.push(vec![0; paste.polled_bytes / CHUNK_BYTES - pieces_before].into());
            *deadline = now + STALL_TIMEOUT;
            Poll::Ready(Ok(Some(chunk)))
        } else if paste.is_complete {
            self.abort(id, TransferError::Gone, queues);
            Poll::Ready(Ok(None))
        } else {
            Poll::Pending
        }
    }

    /// Starts a copy on a stream that the gateway has opened, or refuses it if the driver shares no clipboard.
    pub fn handle_stream_opened(
        &mut self,
        now: Timestamp,
        stream: StreamId,
        offers: &ClipboardOffers,
        queues: &mut DriverQueues,
    ) {
        let id = self.add(now, stream, SendBuffer::default(), TransferPhase::AwaitingRequest(Deframer::default()));
        if !offers.is_shared() {
            self.abort(id, TransferError::Busy, queues);
        }
    }

    pub fn send_copy(&mut self, now: Timestamp, id: TransferId, bytes: Bytes, queues: &mut DriverQueues) {
        let Some(ClipboardTransfer { phase: TransferPhase::Copying(total), unsent, deadline, .. }) =
            self.running.get_mut(&id)
        else {
            return;
        };
        *total += bytes.len();
        if *total > MAX_BYTES {
            self.fail_copy(id, TransferError::TooLarge, queues);
        } else {
            unsent.push(bytes);
            *deadline = now + STALL_TIMEOUT;
        }
    }

    pub fn poll_copy(&self, id: TransferId) -> Poll<Result<(), TransferError>> {
        match self.running.get(&id) {
            Some(transfer) if transfer.unsent.is_empty() => Poll::Ready(Ok(())),
            Some(_) => Poll::Pending,
            None => Poll::Ready(Err(TransferError::Gone)),
        }
    }

    pub fn finish_copy(&mut self, id: TransferId, result: Result<(), TransferError>, queues: &mut DriverQueues) {
        if let Err(refusal) = result {
            self.fail_copy(id, refusal, queues);
        } else if let Some(transfer) = self.running.get_mut(&id)
            && matches!(transfer.phase, TransferPhase::Copying(_))
        {
            transfer.phase = TransferPhase::Finishing;
        }
    }

    /// Takes the next bytes of a stream. A stream that is not a transfer's is ignored.
    pub fn handle_data(
        &mut self,
        now: Timestamp,
        stream: StreamId,
        bytes: Bytes,
        offers: &ClipboardOffers,
        queues: &mut DriverQueues,
    ) {
        let Some((id, transfer)) = self.find(stream) else { return };
        match &mut transfer.phase {
            TransferPhase::Pasting(paste) if paste.received_bytes + bytes.len() > MAX_BYTES => {
                self.fail(id, TransferError::TooLarge, queues);
            }
            TransferPhase::Pasting(paste) => {
                transfer.deadline = now + STALL_TIMEOUT;
                paste.received_bytes += bytes.len();
                paste.chunks.push_back(bytes);
            }
            TransferPhase::AwaitingRequest(received) => {
                transfer.deadline = now + STALL_TIMEOUT;
                received.push(&bytes);
                let Some(request) = received.take(MAX_REQUEST_BYTES).transpose() else { return };
                match request.ok().and_then(|request| offers.check_request(request)) {
                    Some(format) => {
                        transfer.phase = TransferPhase::Copying(0);
                        queues.events.push_back(TerminalEvent::CopyRequested(id, format));
                    }
                    None => self.fail(id, TransferError::Gone, queues),
                }
            }
            TransferPhase::Copying(_) | TransferPhase::Finishing => {}
        }
    }

    /// Takes the end of the gateway's half of a stream. `reset` is its error code, unless it ended cleanly.
    pub fn handle_stream_end(&mut self, stream: StreamId, reset: Option<u64>, queues: &mut DriverQueues) {
        let Some((id, transfer)) = self.find(stream) else { return };
        match (&mut transfer.phase, reset) {
            (TransferPhase::Pasting(paste), None) => paste.is_complete = true,
            (TransferPhase::Pasting(_) | TransferPhase::AwaitingRequest(_), _) => {
                self.fail(id, reset.map_or(TransferError::Gone, TransferError::from_wire), queues);
            }
            (TransferPhase::Copying(_) | TransferPhase::Finishing, _) => {}
        }
    }

    pub fn handle_stream_blocked(&mut self, stream: StreamId, rest: Bytes) {
        let Some((_, transfer)) = self.find(stream) else { return };
        if let Some((length, deadline)) = transfer.last_write.take()
            && length == rest.len()
        {
            transfer.deadline = deadline;
        }
        transfer.unsent.block(rest);
    }

    pub fn handle_stream_stopped(&mut self, stream: StreamId, queues: &mut DriverQueues) {
        // A paste goes on, since a gateway that has sent all needs no more receipts, and stops reading them.
        if let Some((id, transfer)) = self.find(stream)
            && !matches!(transfer.phase, TransferPhase::Pasting(_))
        {
            self.abort(id, TransferError::Gone, queues);
        }
    }

    pub fn handle_writable(&mut self) {
        for transfer in self.running.values_mut() {
            transfer.unsent.unblock();
        }
    }

    pub fn handle_timeout(&mut self, now: Timestamp, queues: &mut DriverQueues) {
        while let Some((&id, transfer)) = self.running.iter().find(|(_, transfer)| transfer.deadline <= now) {
            if matches!(transfer.phase, TransferPhase::Copying(_)) && transfer.unsent.is_empty() {
                // The driver's source has stalled, and the driver reports that when it gives up.
                self.abort(id, TransferError::Stalled, queues);
            } else {
                self.fail(id, TransferError::Stalled, queues);
            }
        }
    }

    pub fn poll_transmit(&mut self, now: Timestamp, queues: &mut DriverQueues) -> Option<Transmit> {
        for (&id, transfer) in &mut self.running {
            let stream = transfer.stream;
            if let Some(bytes) = transfer.unsent.pop() {
                transfer.last_write = Some((bytes.len(), transfer.deadline));
                transfer.deadline = now + STALL_TIMEOUT;
                return Some(Transmit::Data(stream, bytes));
            }
            if matches!(transfer.phase, TransferPhase::Finishing) && transfer.unsent.is_empty() {
                self.running.remove(&id);
                queues.transmits.push_back(Transmit::Finish(stream));
                return Some(Transmit::Stop(stream));
            }
        }
        None
    }

    /// Ends every transfer and drops its data, as the view that it belongs to has ended.
    pub fn abort_all(&mut self, queues: &mut DriverQueues) {
        while let Some((&id, _)) = self.running.first_key_value() {
            self.abort(id, TransferError::Gone, queues);
        }
        self.failed_pastes.clear();
    }

    fn add(&mut self, now: Timestamp, stream: StreamId, unsent: SendBuffer, phase: TransferPhase) -> TransferId {
        self.last_id += 1;
        let id = TransferId(self.last_id);
        let deadline = now + STALL_TIMEOUT;
        self.running.insert(id, ClipboardTransfer { stream, unsent, deadline, last_write: None, phase });
        id
    }

    fn find(&mut self, stream: StreamId) -> Option<(TransferId, &mut ClipboardTransfer)> {
        self.running.iter_mut().find(|(_, transfer)| transfer.stream == stream).map(|(&id, transfer)| (id, transfer))
    }

    /// Ends a transfer, and gives the reason to the end that is pasting.
    fn fail(&mut self, id: TransferId, refusal: TransferError, queues: &mut DriverQueues) {
        if self.running.get(&id).is_some_and(|transfer| matches!(transfer.phase, TransferPhase::Pasting(_))) {
            self.failed_pastes.insert(id, refusal);
            self.abort(id, TransferError::Gone, queues);
        } else {
            self.fail_copy(id, refusal, queues);
        }
    }

    fn fail_copy(&mut self, id: TransferId, refusal: TransferError, queues: &mut DriverQueues) {
        if matches!(refusal, TransferError::TooLarge | TransferError::Stalled) {
            tracing::warn!("nothing was pasted in the desktop: {refusal}");
        }
        self.abort(id, refusal, queues);
    }

    /// Forgets a transfer, and abandons both halves of its stream.
    fn abort(&mut self, id: TransferId, code: TransferError, queues: &mut DriverQueues) {
        if let Some(ClipboardTransfer { stream, .. }) = self.running.remove(&id) {
            queues.transmits.push_back(Transmit::Stop(stream));
            queues.transmits.push_back(Transmit::Reset(stream, code as u32));
        }
    }
}
