//! One connection's control stream: its framing in both directions, and the checks on the gateway's messages.

use std::time::Duration;

use wayray_protocol::wire::{
    CloseCode, Deframer, FromGateway, FromTerminal, GatewayMessage, MAX_CONTROL_BYTES, OLDEST_VERSION, TerminalMessage,
    VERSION, frame,
};

use crate::disconnect::printable;
use crate::transport::SendBuffer;
use crate::{DisconnectReason, StreamId, Timestamp};

const WELCOME_TIMEOUT: Duration = Duration::from_secs(10);
/// A gateway that leaves this much unread has stopped working.
const MAX_UNSENT_BYTES: usize = 4 << 20;

pub struct ControlStream {
    pub id: StreamId,
    pub unsent: SendBuffer,
    received: Deframer,
    /// The time by which the gateway must send its welcome. It is `None` once it has.
    welcome_deadline: Option<Timestamp>,
    /// The epoch of the newest view, or 0 before the first.
    epoch: u64,
}

impl ControlStream {
    pub fn new(now: Timestamp, id: StreamId) -> Self {
        Self {
            id,
            unsent: SendBuffer::default(),
            received: Deframer::default(),
            welcome_deadline: Some(now + WELCOME_TIMEOUT),
            epoch: 0,
        }
    }

    pub fn is_welcomed(&self) -> bool {
        self.welcome_deadline.is_none()
    }

    pub fn welcome_deadline(&self) -> Option<Timestamp> {
        self.welcome_deadline
    }

    pub fn send(&mut self, message: FromTerminal) -> Result<(), DisconnectReason> {
        if self.unsent.len() > MAX_UNSENT_BYTES {
            return Err(DisconnectReason::failed("the server takes no input"));
        }
        self.unsent.push(frame(&TerminalMessage::from(message)).into());
        Ok(())
    }

    pub fn handle_data(&mut self, bytes: &[u8]) {
        self.received.push(bytes);
    }

    /// Returns the next whole message, once it has been checked. Messages of a later release are skipped.
    pub fn poll_message(&mut self) -> Result<Option<FromGateway>, DisconnectReason> {
        while let Some(GatewayMessage { body }) =
            self.received.take(MAX_CONTROL_BYTES).map_err(DisconnectReason::protocol)?
        {
            if let Some(mut message) = body {
                self.check(&mut message)?;
                return Ok(Some(message));
            }
        }
        Ok(None)
    }

    /// Checks that a message is in turn and within its limits, and makes any text in it safe to print.
    fn check(&mut self, message: &mut FromGateway) -> Result<(), DisconnectReason> {
        // The welcome comes first, and only once.
        if matches!(message, FromGateway::Welcome(_)) == self.is_welcomed() {
            return Err(DisconnectReason::protocol("a message is out of turn"));
        }
        match message {
            FromGateway::Welcome(welcome) if (OLDEST_VERSION..=VERSION).contains(&welcome.version) => {
                self.welcome_deadline = None;
            }
            FromGateway::Welcome(_) => return Err(DisconnectReason::Closed(CloseCode::Version, String::new())),
            FromGateway::Cursor(cursor) => cursor.validate().map_err(DisconnectReason::protocol)?,
            FromGateway::Windows(windows) => windows.validate().map_err(DisconnectReason::protocol)?,
            FromGateway::Keyboard(keyboard) => keyboard.validate().map_err(DisconnectReason::protocol)?,
            FromGateway::View(view) if view.epoch > self.epoch => self.epoch = view.epoch,
            FromGateway::View(_) => return Err(DisconnectReason::protocol("a view is out of order")),
            FromGateway::Clipboard(_) | FromGateway::Recording(_) => {}
            FromGateway::Group(group) if group.is_within_limits() => {}
            FromGateway::HandOver(hand_over) if hand_over.is_within_limits() => {}
            FromGateway::Group(_) | FromGateway::HandOver(_) => {
                return Err(DisconnectReason::protocol("a message about the group is too large"));
            }
            FromGateway::Report(report) => report.video_encoder = printable(&report.video_encoder),
        }
        Ok(())
    }
}
