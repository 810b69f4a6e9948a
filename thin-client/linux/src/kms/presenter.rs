//! Shares the canvas between the link's threads, which draw frames, and a thread that draws for every other cause.

use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Instant;
use std::{io, thread};

use drm::control::{Device as _, Event};
use parking_lot::Mutex;
use wayray_codec::DecodeError;
use wayray_protocol::desk::{Cursor, Keyboard};
use wayray_protocol::wire::ViewKind;

use super::canvas::Canvas;
use super::card::Card;
use super::cursor::Sprite;
use super::head::Head;
use super::mailbox::{Mailbox, wait};
use crate::link::{Front, Notice, Paint, Status};

/// For the canvas, from threads that must not wait for it.
#[derive(Default)]
pub struct Cues {
    status: Option<Status>,
    pub cursor: Option<Option<Sprite>>,
    pub toggle_overlay: bool,
    microphone: Option<bool>,
}

/// For the station, from the link.
#[derive(Default)]
pub struct Tidings {
    pub status: Option<Status>,
    pub view: Option<ViewKind>,
    pub keyboard: Option<Keyboard>,
    pub cursor: Option<Cursor>,
}

pub struct Presenter {
    canvas: Mutex<Canvas>,
    pub cues: Mailbox<Cues>,
    pub tidings: Mailbox<Tidings>,
}

impl Presenter {
    pub fn start(canvas: Canvas) -> io::Result<Arc<Self>> {
        let presenter = Arc::new(Self { canvas: Mutex::new(canvas), cues: Mailbox::new()?, tidings: Mailbox::new()? });
        let shared = presenter.clone();
        thread::Builder::new().name("presenter".into()).spawn(move || shared.follow())?;
        Ok(presenter)
    }

    /// Nothing is drawn meanwhile, and everything afterwards.
    pub fn with_heads<T>(&self, change: impl FnOnce(&mut Vec<Head>) -> T) -> T {
        let mut canvas = self.canvas.lock();
        let result = change(&mut canvas.heads);
        canvas.heads.iter_mut().for_each(Head::damage_all);
        self.cues.post(|_| {});
        result
    }

    pub fn last_video(&self) -> Option<Instant> {
        self.canvas.lock().desktop.meter.last_video()
    }

    fn follow(&self) {
        loop {
            let mut canvas = self.canvas.lock();
            let Cues { status, cursor, toggle_overlay, microphone } = self.cues.take();
            status.inspect(|status| canvas.set_status(status));
            cursor.into_iter().for_each(|cursor| canvas.set_cursor(cursor));
            microphone.into_iter().for_each(|open| canvas.set_microphone(open));
            if toggle_overlay {
                canvas.toggle_overlay();
            }
            let mut cards: Vec<_> = canvas.heads.iter().map(|head| head.card.clone()).collect();
            cards.dedup_by(|one, other| Arc::ptr_eq(one, other));
            cards.retain(|card| note_flips(card, &mut canvas.heads));
            canvas.update();
            let deadline = canvas.deadline();
            drop(canvas);
            wait(cards.iter().map(|card| card.as_fd()).chain([self.cues.as_fd()]), deadline);
        }
    }
}

/// False if the card has gone.
fn note_flips(card: &Arc<Card>, heads: &mut [Head]) -> bool {
    let events = match card.receive_events() {
        Ok(events) => events,
        Err(error) => return matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted),
    };
    for event in events {
        if let Event::PageFlip(flip) = event {
            let is_flipped = |head: &&mut Head| Arc::ptr_eq(&head.card, card) && head.crtc == flip.crtc;
            heads.iter_mut().filter(is_flipped).for_each(Head::flipped);
        }
    }
    true
}

impl Front for Presenter {
    fn notice(&self, notice: Notice) {
        match notice {
            Notice::Status(status) => {
                self.cues.post(|cues| cues.status = Some(status.clone()));
                self.tidings
                    .post(|tidings| (tidings.status, tidings.view, tidings.cursor) = (Some(status), None, None));
            }
            Notice::NewView(kind) => self.tidings.post(|tidings| (tidings.view, tidings.cursor) = (Some(kind), None)),
            Notice::Cursor(cursor) => self.tidings.post(|tidings| tidings.cursor = Some(cursor)),
            Notice::Keyboard(keyboard) => self.tidings.post(|tidings| tidings.keyboard = Some(keyboard)),
            Notice::Microphone(open) => self.cues.post(|cues| cues.microphone = Some(open)),
            Notice::Windows(_) => {}
        }
    }

    fn paint(&self, paint: Paint) -> Result<(), DecodeError> {
        let mut canvas = self.canvas.lock();
        match paint {
            Paint::Forget | Paint::Begin(_) => {
                canvas.forget();
                self.cues.post(|_| {});
            }
            Paint::Frame(frame) => {
                canvas.decode(&frame)?;
                canvas.update();
            }
            Paint::Synced(_) => {}
        }
        Ok(())
    }
}
