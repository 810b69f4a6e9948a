//! A helper asks to see this desktop, or does. Input comes here straight from the link, before any program or the WM
//! can see it or hold it up, and nothing that a program sends ever does.

mod consent;
mod look;

use std::time::Duration;

use smithay::utils::Rectangle;
use wayray_protocol::desk::{InputEvent, Keyboard, Motion, Nothing};
use wayray_protocol::shadow::{Ending, Question, Stage};
use wayray_protocol::tab::FromSession;

use self::consent::{Consent, Fate, Phase, Target};
pub use self::look::Shape;
use crate::input::Queued;
use crate::outputs::Outputs;
use crate::session::Session;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Person {
    User,
    Helper,
}

pub struct Shadow {
    consent: Consent,
    /// Whose keys and buttons may be down, and whose layout is in use.
    turn: Person,
    /// Who moved the pointer last.
    mover: Person,
}

impl Shadow {
    pub fn deadline(&self) -> Option<Duration> {
        self.consent.deadline()
    }

    /// Whether the user's cursor must be the plain one, whatever a program wants.
    pub fn has_pointer(&self, outputs: &Outputs) -> bool {
        let Consent { phase, users_pointer, .. } = self.consent;
        !self.consent.is_watched() || users_pointer.and_then(|motion| target_at(phase, outputs, motion)).is_some()
    }

    pub fn shapes(&self, place: usize, outputs: &Outputs) -> Vec<Shape> {
        look::shapes(&self.consent, place, &outputs.screens[place])
    }
}

fn target_at(phase: Phase, outputs: &Outputs, Motion { monitor, x, y }: Motion) -> Option<Target> {
    look::target_at(phase, outputs.screens.get(monitor as usize)?, (x, y))
}

impl Session {
    pub fn ask_user(&mut self, question: Question) {
        self.end_shadow();
        let point = self.input.pointer.current_location().to_i32_floor();
        let pointer = self.outputs.showing(Rectangle::new(point, (1, 1).into())).map(|place| {
            let pixel = self.outputs.screens[place].pixel_at(point);
            Motion { monitor: place as u32, x: pixel.x as f32, y: pixel.y as f32 }
        });
        let consent = Consent::new(question, pointer, self.now());
        self.shadow = Some(Box::new(Shadow { consent, turn: Person::User, mover: Person::User }));
        self.queue_input(Queued::Event(InputEvent::ReleaseAll(Nothing {})));
        self.outputs.mark_dirty();
        if !self.is_awake() {
            self.hide_shadow();
        }
    }

    pub fn advance_shadow(&mut self) {
        if self.shadow.is_some() {
            let now = self.now();
            if self.shadow.as_mut().is_some_and(|shadow| shadow.consent.advance(now)) {
                self.outputs.mark_dirty();
            }
        }
    }

    /// Nobody watches a desktop whose user cannot see the mark.
    pub fn hide_shadow(&mut self) {
        self.decide_shadow(Stage::Ended(Ending::Hidden));
    }

    pub fn end_shadow(&mut self) {
        self.give_turn(Person::User);
        if self.shadow.take().is_some() {
            self.queue_input(Queued::ForgetOtherKeyboard);
            self.outputs.mark_dirty();
        }
    }

    pub fn shadowed_keyboard(&mut self, from: Person, keyboard: Keyboard) {
        if from == Person::User || self.shadow.as_ref().is_some_and(|shadow| shadow.consent.has_control()) {
            self.give_turn(from);
            self.queue_input(Queued::Keyboard(keyboard));
        }
    }

    pub fn shadowed_input(&mut self, from: Person, event: InputEvent) {
        let now = self.now();
        let Some(shadow) = &mut self.shadow else { return };
        let (phase, outputs) = (shadow.consent.phase, &self.outputs);
        let fate = match from {
            Person::User => shadow.consent.hear_user(event, now, |motion| target_at(phase, outputs, motion)),
            Person::Helper => shadow.consent.hear_helper(event, |motion| target_at(phase, outputs, motion)),
        };
        if shadow.consent.phase != phase || shadow.consent.is_watched() && matches!(event, InputEvent::Motion(_)) {
            self.outputs.mark_dirty();
        }
        match fate {
            Fate::Delivered => self.share_seat(from, event),
            Fate::Kept => {}
            Fate::Decides(stage) => self.decide_shadow(stage),
        }
    }

    fn decide_shadow(&mut self, stage: Stage) {
        if let (Some(shadow), Some(link)) = (&self.shadow, &mut self.link) {
            link.send(FromSession::Shadow { id: shadow.consent.question.id, stage });
        }
        if stage != Stage::Agreed {
            self.end_shadow();
        }
    }

    /// The two take turns at one keyboard and one pointer. Each clicks where their own cursor is.
    fn share_seat(&mut self, from: Person, event: InputEvent) {
        if consent::takes_turn(event) {
            self.give_turn(from);
        }
        let Some(shadow) = &mut self.shadow else { return };
        let own = if from == Person::User { shadow.consent.users_pointer } else { shadow.consent.helpers_pointer };
        match event {
            InputEvent::Motion(_) | InputEvent::Relative(_) => shadow.mover = from,
            _ if shadow.turn != from => return,
            InputEvent::Button(_) | InputEvent::Scroll(_) if shadow.mover != from => {
                shadow.mover = from;
                own.into_iter().for_each(|motion| self.queue_input(Queued::Event(InputEvent::Motion(motion))));
            }
            _ => {}
        }
        self.queue_input(Queued::Event(event));
    }

    fn give_turn(&mut self, to: Person) {
        if self.shadow.as_mut().is_some_and(|shadow| std::mem::replace(&mut shadow.turn, to) != to) {
            self.queue_input(Queued::Event(InputEvent::ReleaseAll(Nothing {})));
            self.queue_input(Queued::SwapKeyboards);
        }
    }
}
