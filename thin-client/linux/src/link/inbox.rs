//! Turns the bytes of the gateway's streams into checked messages. No I/O.

use std::collections::VecDeque;

use wayray_protocol::desk::MAX_MONITORS;
use wayray_protocol::wire::{
    CloseCode, Deframer, FromGateway, GatewayMessage, MAX_CONTROL_BYTES, MAX_PICTURE_BYTES, OLDEST_VERSION, Picture,
    PictureMessage, VERSION, ViewKind,
};

use super::loss::printable;
use super::{Loss, Paint};

/// Past either limit the picture stream is left unread, and QUIC's flow control holds the gateway back.
const MAX_QUEUED_BYTES: usize = 64 << 20;
const MAX_QUEUED_PAINTS: usize = 1024;

#[derive(Default)]
pub struct Inbox {
    control: Deframer,
    welcomed: bool,
    /// Of the newest view.
    epoch: u64,
    kind: ViewKind,
    pictures: Deframer,
    last_sequence: u64,
    paints: VecDeque<Paint>,
    queued_bytes: usize,
}

impl Inbox {
    pub fn is_welcomed(&self) -> bool {
        self.welcomed
    }

    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    pub fn shows_desktop(&self) -> bool {
        self.kind == ViewKind::Session
    }

    pub fn control_bytes(&mut self, bytes: &[u8], messages: &mut Vec<FromGateway>) -> Result<(), Loss> {
        self.control.push(bytes);
        while let Some(GatewayMessage { body }) = self.control.take(MAX_CONTROL_BYTES).map_err(Loss::protocol)? {
            let Some(mut message) = body else { continue };
            match (&mut message, self.welcomed) {
                (FromGateway::Welcome(welcome), false) if (OLDEST_VERSION..=VERSION).contains(&welcome.version) => {
                    self.welcomed = true;
                }
                (FromGateway::Welcome(_), false) => return Err(Loss::Closed(CloseCode::Version, String::new())),
                (FromGateway::Welcome(_), true) | (_, false) => return Err(Loss::protocol("a message is out of turn")),
                (FromGateway::Cursor(cursor), true) => cursor.validate().map_err(Loss::protocol)?,
                (FromGateway::Windows(windows), true) => windows.validate().map_err(Loss::protocol)?,
                (FromGateway::Keyboard(keyboard), true) => keyboard.validate().map_err(Loss::protocol)?,
                (FromGateway::View(view), true) if view.epoch > self.epoch => {
                    (self.epoch, self.kind) = (view.epoch, view.kind());
                    self.restart_pictures(Deframer::default())?;
                }
                (FromGateway::View(_), true) => return Err(Loss::protocol("a view is out of order")),
                (FromGateway::Clipboard(_) | FromGateway::Recording(_), true) => {}
                (FromGateway::Group(group), true) if group.is_within_limits() => {}
                (FromGateway::HandOver(hand_over), true) if hand_over.is_within_limits() => {}
                (FromGateway::Group(_) | FromGateway::HandOver(_), true) => {
                    return Err(Loss::protocol("a message about the group is too large"));
                }
                (FromGateway::Report(report), true) => report.video_encoder = printable(&report.video_encoder),
            }
            messages.push(message);
        }
        Ok(())
    }

    /// A new picture stream has begun with `start`, and replaces the last.
    pub fn restart_pictures(&mut self, start: Deframer) -> Result<(), Loss> {
        (self.pictures, self.paints, self.queued_bytes) = (start, [Paint::Begin(self.kind)].into(), 0);
        self.picture_bytes(&[])
    }

    pub fn wants_pictures(&self) -> bool {
        self.queued_bytes < MAX_QUEUED_BYTES && self.paints.len() < MAX_QUEUED_PAINTS
    }

    pub fn picture_bytes(&mut self, bytes: &[u8]) -> Result<(), Loss> {
        self.pictures.push(bytes);
        while let Some(PictureMessage { body }) = self.pictures.take(MAX_PICTURE_BYTES).map_err(Loss::protocol)? {
            match body {
                Some(Picture::Frame(frame)) => {
                    if frame.monitor as usize >= MAX_MONITORS || frame.sequence <= self.last_sequence {
                        return Err(Loss::protocol("a frame is out of order, or for no monitor"));
                    }
                    self.last_sequence = frame.sequence;
                    self.queued_bytes += frame.data.len();
                    self.paints.push_back(Paint::Frame(frame));
                }
                Some(Picture::Synced(barrier)) => self.paints.push_back(Paint::Synced(barrier.id)),
                None => {}
            }
        }
        Ok(())
    }

    /// Pictures may overtake the welcome, and then wait for it.
    pub fn next_paint(&mut self) -> Option<Paint> {
        let paint = self.welcomed.then(|| self.paints.pop_front())??;
        if let Paint::Frame(frame) = &paint {
            self.queued_bytes -= frame.data.len();
        }
        Some(paint)
    }
}

#[cfg(test)]
mod tests {
    use wayray_protocol::desk::{Cursor, CursorImage, CursorLook};
    use wayray_protocol::wire::{Frame, View, Welcome, frame};

    use super::*;

    fn control(inbox: &mut Inbox, message: FromGateway) -> Result<(), Loss> {
        inbox.control_bytes(&frame(&GatewayMessage::from(message)), &mut Vec::new())
    }

    fn welcome(version: u32) -> FromGateway {
        FromGateway::Welcome(Welcome { version, capabilities: None })
    }

    fn picture(inbox: &mut Inbox, sequence: u64, monitor: u32) -> Result<(), Loss> {
        inbox.picture_bytes(&frame(&PictureMessage::from(Picture::Frame(Frame {
            sequence,
            monitor,
            data: "x".into(),
        }))))
    }

    #[test]
    fn the_welcome_comes_first_and_once() {
        assert!(control(&mut Inbox::default(), FromGateway::Cursor(Cursor::default())).is_err());
        assert!(matches!(
            control(&mut Inbox::default(), welcome(VERSION + 1)),
            Err(Loss::Closed(CloseCode::Version, _))
        ));
        let mut inbox = Inbox::default();
        picture(&mut inbox, 1, 0).unwrap();
        assert!(inbox.next_paint().is_none());
        control(&mut inbox, welcome(VERSION)).unwrap();
        assert!(matches!(inbox.next_paint(), Some(Paint::Frame(_))));
        assert!(control(&mut inbox, welcome(VERSION)).is_err());
    }

    #[test]
    fn values_out_of_range_are_refused() {
        let mut inbox = Inbox::default();
        control(&mut inbox, welcome(VERSION)).unwrap();
        let no_pixels = CursorImage { width: 8, height: 8, ..CursorImage::default() };
        let cursor = Cursor { look: Some(CursorLook::Image(no_pixels)), hold: None };
        assert!(control(&mut inbox, FromGateway::Cursor(cursor)).is_err());
        assert!(picture(&mut inbox, 1, MAX_MONITORS as u32).is_err());
        picture(&mut inbox, 2, 0).unwrap();
        assert!(picture(&mut inbox, 2, 0).is_err());
    }

    #[test]
    fn the_queue_is_bounded_and_a_new_stream_empties_it() {
        let mut inbox = Inbox::default();
        control(&mut inbox, welcome(VERSION)).unwrap();
        (1..=MAX_QUEUED_PAINTS as u64).for_each(|sequence| picture(&mut inbox, sequence, 0).unwrap());
        assert!(!inbox.wants_pictures());
        inbox.restart_pictures(Deframer::default()).unwrap();
        assert!(matches!((inbox.next_paint(), inbox.next_paint()), (Some(Paint::Begin(_)), None)));
    }

    #[test]
    fn no_frame_of_one_view_is_shown_in_the_next() {
        let mut inbox = Inbox::default();
        let view = |epoch| FromGateway::View(View { epoch, kind: ViewKind::Kiosk.into(), ..View::default() });
        control(&mut inbox, welcome(VERSION)).unwrap();
        picture(&mut inbox, 1, 0).unwrap();
        control(&mut inbox, view(2)).unwrap();
        assert!(matches!((inbox.next_paint(), inbox.next_paint()), (Some(Paint::Begin(ViewKind::Kiosk)), None)));
        assert!(control(&mut inbox, view(2)).is_err());
    }
}
