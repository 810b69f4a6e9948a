//! One copy on its way over a stream of its own, moved by a thread that waits for it.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use bytes::Bytes;
use quinn_proto::{Connection, Dir, ReadError, StreamId, WriteError};
use wayray_protocol::clipboard::{Format, MAX_BYTES, MAX_REQUEST_BYTES, PATIENCE, PIECE_BYTES, Refusal, Request};
use wayray_protocol::wire::{Deframer, frame};

use super::{Link, Source};

/// Below the control stream, so that input never waits behind a copy.
const PRIORITY: i32 = -1;
/// So that the gateway's reason comes first.
const EXTRA_PATIENCE: Duration = Duration::from_secs(2);

/// Names a transfer for good, where the next connection would use a stream's number again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(u64);

/// The streams of one connection's transfers.
#[derive(Default)]
pub struct Transfers(BTreeMap<Ticket, StreamId>);

impl Transfers {
    pub fn are_running(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn open(&mut self, connection: &mut Connection) -> Option<Ticket> {
        let stream = connection.streams().open(Dir::Bi)?;
        Some(self.add(connection, stream))
    }

    pub fn accept(&mut self, connection: &mut Connection) -> Option<Ticket> {
        let stream = connection.streams().accept(Dir::Bi)?;
        Some(self.add(connection, stream))
    }

    pub fn end(&mut self, connection: &mut Connection, ticket: Ticket, outcome: Result<(), Refusal>) {
        let Some(stream) = self.0.remove(&ticket) else { return };
        // Either half may have ended already.
        let _ = connection.recv_stream(stream).stop(0u8.into());
        let mut stream = connection.send_stream(stream);
        if outcome.is_err() || stream.finish().is_err() {
            let _ = stream.reset((outcome.err().unwrap_or(Refusal::Gone) as u32).into());
        }
    }

    pub fn end_all(&mut self, connection: &mut Connection) {
        while let Some((&ticket, _)) = self.0.first_key_value() {
            self.end(connection, ticket, Err(Refusal::Gone));
        }
    }

    fn add(&mut self, connection: &mut Connection, stream: StreamId) -> Ticket {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let ticket = Ticket(NEXT.fetch_add(1, Ordering::Relaxed));
        let _ = connection.send_stream(stream).set_priority(PRIORITY);
        self.0.insert(ticket, stream);
        ticket
    }
}

pub struct Transfer<'a> {
    link: &'a Link,
    ticket: Ticket,
    outcome: Result<(), Refusal>,
}

impl<'a> Transfer<'a> {
    pub fn new(link: &'a Link, ticket: Ticket) -> Self {
        Self { link, ticket, outcome: Err(Refusal::Gone) }
    }

    pub fn fetch(self, request: Request) -> Result<Vec<u8>, Refusal> {
        self.write(&frame(&request))?;
        let mut whole = Vec::new();
        while let Some(chunks) = self.read()? {
            let pieces = whole.len() / PIECE_BYTES;
            for chunk in chunks {
                if whole.len() + chunk.len() > MAX_BYTES {
                    return Err(Refusal::TooLarge);
                }
                whole.extend_from_slice(&chunk);
            }
            // A gateway that has sent all needs no more receipts, and has stopped reading them.
            let _ = self.write(&vec![0; whole.len() / PIECE_BYTES - pieces]);
        }
        Ok(whole)
    }

    pub fn answer(mut self, find: impl FnOnce(Request) -> Option<(Arc<dyn Source>, Format)>) {
        let found = self.read_request().and_then(|request| find(request).ok_or(Refusal::Gone));
        self.outcome = found.and_then(|(source, format)| self.send(&*source, format));
        if let Err(refusal @ (Refusal::TooLarge | Refusal::Stalled)) = self.outcome {
            tracing::warn!("nothing was pasted in the desktop: {refusal}");
        }
    }

    fn read_request(&self) -> Result<Request, Refusal> {
        let mut deframer = Deframer::default();
        loop {
            self.read()?.ok_or(Refusal::Gone)?.iter().for_each(|chunk| deframer.push(chunk));
            if let Some(request) = deframer.take(MAX_REQUEST_BYTES).map_err(|_| Refusal::Gone)? {
                return Ok(request);
            }
        }
    }

    fn send(&self, source: &dyn Source, format: Format) -> Result<(), Refusal> {
        let refusal = |error: io::Error| match error.kind() {
            io::ErrorKind::TimedOut => Refusal::Stalled,
            io::ErrorKind::FileTooLarge => Refusal::TooLarge,
            _ => Refusal::Gone,
        };
        let (mut reader, mut piece, mut sent) = (source.open(format).map_err(refusal)?, vec![0; PIECE_BYTES], 0);
        loop {
            let count = reader.read(&mut piece).map_err(refusal)?;
            sent += count;
            if count == 0 {
                return Ok(());
            } else if sent > MAX_BYTES {
                return Err(Refusal::TooLarge);
            }
            self.write(&piece[..count])?;
        }
    }

    /// About a piece at most. `None` at the end of the stream.
    fn read(&self) -> Result<Option<Vec<Bytes>>, Refusal> {
        self.wait(|connection, stream| {
            let mut stream = connection.recv_stream(stream);
            // The stream is forgotten once its end has been read. A reset is never read without being returned.
            let Ok(mut chunks) = stream.read(true) else { return Ok(Some(None)) };
            let (mut read, mut bytes) = (Vec::new(), 0);
            while bytes < PIECE_BYTES {
                match chunks.next(PIECE_BYTES) {
                    Ok(Some(chunk)) => {
                        bytes += chunk.bytes.len();
                        read.push(chunk.bytes);
                    }
                    Ok(None) if read.is_empty() => return Ok(Some(None)),
                    Ok(None) | Err(ReadError::Blocked) => break,
                    Err(ReadError::Reset(code)) => return Err(Refusal::from_wire(code.into())),
                }
            }
            Ok((!read.is_empty()).then_some(Some(read)))
        })
    }

    fn write(&self, mut bytes: &[u8]) -> Result<(), Refusal> {
        while !bytes.is_empty() {
            let written = self.wait(|connection, stream| match connection.send_stream(stream).write(bytes) {
                Ok(count) => Ok(Some(count)),
                Err(WriteError::Blocked) => Ok(None),
                Err(_) => Err(Refusal::Gone),
            })?;
            bytes = &bytes[written..];
        }
        Ok(())
    }

    /// Tries `step` after each batch from the network, until it gives something.
    fn wait<T>(&self, step: impl Fn(&mut Connection, StreamId) -> Result<Option<T>, Refusal>) -> Result<T, Refusal> {
        let (deadline, mut state) = (Instant::now() + PATIENCE + EXTRA_PATIENCE, self.link.state.lock());
        loop {
            let streams = state.streams.as_mut().ok_or(Refusal::Gone)?;
            let &stream = streams.transfers.0.get(&self.ticket).ok_or(Refusal::Gone)?;
            if let Some(done) = step(&mut streams.quic.connection, stream)? {
                self.link.flush(&mut state);
                // Input that is waiting for the lock goes before the next piece.
                parking_lot::MutexGuard::unlock_fair(state);
                return Ok(done);
            }
            if self.link.transferred.wait_until(&mut state, deadline).timed_out() {
                return Err(Refusal::Stalled);
            }
        }
    }
}

impl Drop for Transfer<'_> {
    fn drop(&mut self) {
        let mut state = self.link.state.lock();
        if let Some(streams) = &mut state.streams {
            streams.transfers.end(&mut streams.quic.connection, self.ticket, self.outcome);
        }
        self.link.flush(&mut state);
    }
}
