//! Moves bytes between one connection's QUIC streams and the terminal.

use std::collections::BTreeMap;
use std::time::Instant;

use bytes::{Buf, Bytes, BytesMut};
use quinn_proto::{Dir, Event, StreamId, VarInt};
use wayray_protocol::wire::{
    Deframer, FromGateway, FromTerminal, MAX_HELLO_BYTES, StreamHeader, TerminalMessage, frame,
};

use super::Loss;
use super::inbox::Inbox;
use super::quic::Quic;
use super::transfer::Transfers;

/// A gateway that leaves this much unread has stopped working.
const MAX_UNSENT_BYTES: usize = 4 << 20;

pub struct Streams {
    pub quic: Quic,
    pub inbox: Inbox,
    pub transfers: Transfers,
    control: StreamId,
    unsent: BytesMut,
    /// One-way streams whose header has not come whole yet, or whose view has not.
    unnamed: BTreeMap<StreamId, (Option<StreamHeader>, Deframer)>,
    pictures: Option<StreamId>,
    /// Since the last [`Self::receive`], so a thread must wake to drop the picture.
    pub has_left_desktop: bool,
    /// The first reason why this connection is over.
    pub loss: Option<Loss>,
}

impl Streams {
    pub fn open(mut quic: Quic) -> Result<Self, Loss> {
        let control = quic.connection.streams().open(Dir::Bi).ok_or_else(|| Loss::failed("no stream is allowed"))?;
        let (inbox, unsent, unnamed) = Default::default();
        Ok(Self {
            quic,
            inbox,
            transfers: Transfers::default(),
            control,
            unsent,
            unnamed,
            pictures: None,
            has_left_desktop: false,
            loss: None,
        })
    }

    pub fn fail(&mut self, loss: Loss) {
        self.loss.get_or_insert(loss);
    }

    pub fn queue(&mut self, message: FromTerminal) {
        if self.unsent.len() > MAX_UNSENT_BYTES {
            return self.fail(Loss::failed("the server takes no input"));
        }
        self.unsent.extend_from_slice(&frame(&TerminalMessage::from(message)));
    }

    /// Puts on the wire all that may go now.
    pub fn flush(&mut self, now: Instant) {
        if !self.unsent.is_empty() {
            // A blocked stream is tried again at the next flush; a stopped one is followed by the gateway's close.
            let written = self.quic.connection.send_stream(self.control).write(&self.unsent).unwrap_or(0);
            self.unsent.advance(written);
        }
        self.quic.transmit(now);
    }

    /// Gives the control messages that have come, and leaves pictures in the inbox.
    pub fn receive(&mut self, now: Instant) -> Vec<FromGateway> {
        self.has_left_desktop = false;
        self.quic.receive(now);
        while let Some(event) = self.quic.connection.poll() {
            if let Event::ConnectionLost { reason } = event {
                self.fail(reason.into());
            }
        }
        let mut messages = Vec::new();
        if let Err(loss) = self.read_control(&mut messages).and_then(|()| self.name_new_streams()) {
            self.fail(loss);
        }
        self.read_pictures();
        messages
    }

    pub fn read_pictures(&mut self) {
        while self.inbox.wants_pictures()
            && let Some(bytes) = self.pictures.and_then(|stream| self.read(stream))
        {
            if let Err(loss) = self.inbox.picture_bytes(&bytes) {
                return self.fail(loss);
            }
        }
    }

    /// Drops a desktop's picture without waiting for the next view, which a dead link would hold back.
    pub fn leave_desktop(&mut self) {
        if let Some(stream) = self.pictures.take_if(|_| self.inbox.shows_desktop()) {
            self.stop(stream);
            self.has_left_desktop = true;
            // With no bytes there is nothing to find fault with.
            let _ = self.inbox.restart_pictures(Deframer::default());
        }
    }

    fn read_control(&mut self, messages: &mut Vec<FromGateway>) -> Result<(), Loss> {
        while let Some(bytes) = self.read(self.control) {
            let epoch = self.inbox.epoch();
            self.inbox.control_bytes(&bytes, messages)?;
            if self.inbox.epoch() != epoch {
                self.transfers.end_all(&mut self.quic.connection);
            }
            if let Some(outdated) = self.pictures.take_if(|_| self.inbox.epoch() != epoch) {
                self.stop(outdated);
            }
        }
        Ok(())
    }

    fn name_new_streams(&mut self) -> Result<(), Loss> {
        while let Some(stream) = self.quic.connection.streams().accept(Dir::Uni) {
            self.unnamed.insert(stream, Default::default());
        }
        for (stream, (mut header, mut start)) in std::mem::take(&mut self.unnamed) {
            while header.is_none()
                && let Some(bytes) = self.read(stream)
            {
                start.push(&bytes);
                header = start.take::<StreamHeader>(MAX_HELLO_BYTES).map_err(Loss::protocol)?;
            }
            match header {
                None if self.has_ended(stream) => {}
                _ if header.is_none_or(|header| header.epoch > self.inbox.epoch()) => {
                    self.unnamed.insert(stream, (header, start));
                }
                Some(StreamHeader { kind: StreamHeader::PICTURES, epoch })
                    if epoch == self.inbox.epoch() && self.pictures < Some(stream) =>
                {
                    if let Some(replaced) = self.pictures.replace(stream) {
                        self.stop(replaced);
                    }
                    self.inbox.restart_pictures(start)?;
                }
                _ => self.stop(stream),
            }
        }
        Ok(())
    }

    /// The next bytes, if any are here. The end of a stream means nothing by itself.
    fn read(&mut self, stream: StreamId) -> Option<Bytes> {
        let mut stream = self.quic.connection.recv_stream(stream);
        let mut chunks = stream.read(true).ok()?;
        chunks.next(usize::MAX).ok().flatten().map(|chunk| chunk.bytes)
    }

    fn has_ended(&mut self, stream: StreamId) -> bool {
        self.quic.connection.recv_stream(stream).read(true).is_err()
    }

    fn stop(&mut self, stream: StreamId) {
        // It may have ended already.
        let _ = self.quic.connection.recv_stream(stream).stop(VarInt::from_u32(0));
    }
}
