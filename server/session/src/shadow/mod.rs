//! A helper asks to see this desktop, or does. Input comes here straight from the link, before any program or the WM
//! can see it or hold it up, and nothing that a program sends ever does.
//!
//! This has no I/O and no clock. After each call, [`ShadowEffect`]s wait for the session.

mod consent;
mod overlay;

use std::collections::VecDeque;
use std::time::Duration;

use smithay::utils::{Logical, Point};
use wayray_protocol::seat::{InputEvent, Keyboard, Motion};
use wayray_protocol::shadow::{ConsentPrompt, EndReason, ShadowState};

use self::consent::{Consent, ConsentPhase, InputDisposition, OverlayTarget};
pub use self::overlay::ShadowShape;
use crate::input::QueuedInput;
use crate::scene::VirtualOutputs;

/// One of the two people at a shadowed desktop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Participant {
    User,
    Helper,
}

/// Something that shadowing needs the session to do.
pub enum ShadowEffect {
    /// Queue this input for delivery.
    Input(QueuedInput),
    /// Composite again, since the overlay has changed.
    Redraw,
    /// Tell the gateway how far the request with this id has got.
    Report { id: u64, stage: ShadowState },
}

/// A request that is being asked about, or has been agreed to.
struct ActiveShadow {
    consent: Consent,
    /// The person whose keys and buttons may be down, and whose layout is in use.
    turn: Participant,
    /// The person who moved the pointer last.
    mover: Participant,
}

#[derive(Default)]
pub struct Shadowing {
    active: Option<Box<ActiveShadow>>,
    effects: VecDeque<ShadowEffect>,
}

impl Shadowing {
    /// Returns whether the user is being asked or watched, so that input must come through here.
    pub fn is_active(&self) -> bool {
        self.active.is_some()
    }

    pub fn poll_effect(&mut self) -> Option<ShadowEffect> {
        self.effects.pop_front()
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.active.as_ref()?.consent.deadline()
    }

    /// Returns whether the user's cursor must be the plain one, whatever a program wants.
    pub fn has_pointer(&self, outputs: &VirtualOutputs) -> bool {
        let Some(ActiveShadow { consent, .. }) = self.active.as_deref() else { return false };
        let target = consent.pointer(Participant::User).and_then(|motion| target_at(consent.phase(), outputs, motion));
        !consent.is_watched() || target.is_some()
    }

    /// Returns what is drawn over an output, lowest first.
    pub fn shapes(&self, output: usize, outputs: &VirtualOutputs) -> Vec<ShadowShape> {
        self.active
            .as_ref()
            .map(|shadow| overlay::shapes(&shadow.consent, output, &outputs[output]))
            .unwrap_or_default()
    }

    /// Puts a helper's question to the user, in place of any other. `pointer` is where the user's pointer is.
    pub fn ask(
        &mut self,
        question: ConsentPrompt,
        pointer: Point<f64, Logical>,
        outputs: &VirtualOutputs,
        now: Duration,
    ) {
        self.end();
        let point = pointer.to_i32_floor();
        let pointer = outputs.index_at(point).map(|index| {
            let pixel = outputs[index].pixel_at(point);
            Motion { monitor: index as u32, x: pixel.x as f32, y: pixel.y as f32 }
        });
        let consent = Consent::new(question, pointer, now);
        self.active = Some(Box::new(ActiveShadow { consent, turn: Participant::User, mover: Participant::User }));
        self.queue(QueuedInput::RELEASE_ALL);
        self.effects.push_back(ShadowEffect::Redraw);
    }

    /// Lets the question take an answer, once it has been up for long enough.
    pub fn advance(&mut self, now: Duration) {
        if let Some(shadow) = &mut self.active
            && shadow.consent.advance(now)
        {
            self.effects.push_back(ShadowEffect::Redraw);
        }
    }

    /// Ends the shadowing because the terminal is hidden: nobody watches a desktop whose user cannot see the banner.
    pub fn hide(&mut self) {
        self.decide(ShadowState::Ended(EndReason::Hidden));
    }

    /// Ends the shadowing, with no report to the gateway.
    pub fn end(&mut self) {
        self.give_turn(Participant::User);
        if self.active.take().is_some() {
            self.queue(QueuedInput::ForgetOtherKeyboard);
            self.effects.push_back(ShadowEffect::Redraw);
        }
    }

    /// Takes a person's keymap, which also makes it their turn. A helper's counts only while they have control.
    pub fn handle_keymap(&mut self, from: Participant, keymap: Keyboard) {
        if from == Participant::User || self.active.as_ref().is_some_and(|shadow| shadow.consent.has_control()) {
            self.give_turn(from);
            self.queue(QueuedInput::Keymap(keymap));
        }
    }

    /// Takes a person's input, which answers the question, works the banner, goes on to programs, or is dropped.
    pub fn handle_input(&mut self, from: Participant, event: InputEvent, outputs: &VirtualOutputs, now: Duration) {
        let Some(ActiveShadow { consent, .. }) = self.active.as_deref_mut() else { return };
        let phase = consent.phase();
        let disposition = match from {
            Participant::User => consent.handle_user_input(event, now, |motion| target_at(phase, outputs, motion)),
            Participant::Helper => consent.handle_helper_input(event, |motion| target_at(phase, outputs, motion)),
        };
        if consent.phase() != phase || (consent.is_watched() && matches!(event, InputEvent::Motion(_))) {
            self.effects.push_back(ShadowEffect::Redraw);
        }
        match disposition {
            InputDisposition::Delivered => self.share_seat(from, event),
            InputDisposition::Dropped => {}
            InputDisposition::Decides(stage) => self.decide(stage),
        }
    }

    fn decide(&mut self, stage: ShadowState) {
        if let Some(shadow) = &self.active {
            self.effects.push_back(ShadowEffect::Report { id: shadow.consent.question().id, stage });
        }
        if stage != ShadowState::Agreed {
            self.end();
        }
    }

    /// Passes input on. The two take turns at one keyboard and one pointer, and each clicks where their own cursor is.
    fn share_seat(&mut self, from: Participant, event: InputEvent) {
        if consent::takes_turn(event) {
            self.give_turn(from);
        }
        let Some(shadow) = &mut self.active else { return };
        match event {
            InputEvent::Motion(_) | InputEvent::Relative(_) => shadow.mover = from,
            _ if shadow.turn != from => return,
            InputEvent::Button(_) | InputEvent::Scroll(_) if shadow.mover != from => {
                shadow.mover = from;
                if let Some(motion) = shadow.consent.pointer(from) {
                    self.queue(QueuedInput::Event(InputEvent::Motion(motion)));
                }
            }
            _ => {}
        }
        self.queue(QueuedInput::Event(event));
    }

    fn give_turn(&mut self, to: Participant) {
        if let Some(shadow) = &mut self.active
            && shadow.turn != to
        {
            shadow.turn = to;
            self.queue(QueuedInput::RELEASE_ALL);
            self.queue(QueuedInput::SwapKeyboards);
        }
    }

    fn queue(&mut self, input: QueuedInput) {
        self.effects.push_back(ShadowEffect::Input(input));
    }
}

fn target_at(phase: ConsentPhase, outputs: &VirtualOutputs, Motion { monitor, x, y }: Motion) -> Option<OverlayTarget> {
    overlay::target_at(phase, outputs.get(monitor as usize)?, (x, y))
}
