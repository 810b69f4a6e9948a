//! Sends and receives framed JSON messages on a Unix stream to a greeter, a worker or `wayrayctl`.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wayray_protocol::login::frame::{self, FrameReader};

/// A Unix stream, with the bytes that have been read from it and not yet taken as messages.
pub struct FramedStream {
    pub stream: UnixStream,
    inbox: FrameReader,
}

impl FramedStream {
    pub fn new(stream: UnixStream) -> Self {
        Self { stream, inbox: FrameReader::default() }
    }

    /// Sends a message. On a non-blocking stream, a peer that has stopped reading is an error.
    pub fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        self.stream.write_all(&frame::encode(message).map_err(io::Error::other)?)
    }

    /// Returns the next message, or `None` if a non-blocking stream has no more for now.
    pub fn receive<M: DeserializeOwned>(&mut self) -> io::Result<Option<M>> {
        loop {
            if let Some(message) = self.take()? {
                return Ok(Some(message));
            }
            if !self.fill()? {
                return Ok(None);
            }
        }
    }

    /// Returns the next message among those that have been read already.
    pub fn take<M: DeserializeOwned>(&mut self) -> io::Result<Option<M>> {
        self.inbox.take().map_err(|error| io::Error::new(ErrorKind::InvalidData, error))
    }

    /// Reads ahead, which notices a peer that has gone or that floods. Returns false if nothing has come.
    pub fn fill(&mut self) -> io::Result<bool> {
        match self.stream.read(self.inbox.space()) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(count) => self.inbox.filled(count),
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        Ok(true)
    }
}

impl AsFd for FramedStream {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.stream.as_fd()
    }
}
