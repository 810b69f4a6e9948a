//! The user's answer to a helper, and whose input goes where while the helper is there, with no I/O and no clock.

use std::time::Duration;

use wayray_protocol::seat::{InputEvent, KeyState, Motion, Touch, TouchPhase};
use wayray_protocol::shadow::{ConsentPrompt, EndReason, ShadowState, Shortcut, Shortcuts};

use super::Participant;

/// The question takes no answer until it has been up, and nothing has been clicked, for this long.
const TIME_TO_NOTICE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConsentPhase {
    /// The question is up, and takes no answer until this time.
    Appearing(Duration),
    Asking,
    /// The user has agreed. A banner says so, at the top of each output or at the bottom.
    Watched {
        is_banner_low: bool,
    },
}

/// A part of the question, or of the banner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OverlayTarget {
    Allow,
    Refuse,
    Stop,
    Label,
}

/// The thing that becomes of an input event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputDisposition {
    /// The event goes on to programs.
    Delivered,
    Dropped,
    /// The event answers the question or ends the shadowing, and no program gets it.
    Decides(ShadowState),
}

pub struct Consent {
    question: ConsentPrompt,
    phase: ConsentPhase,
    users_pointer: Option<Motion>,
    helpers_pointer: Option<Motion>,
    shortcuts: Shortcuts,
    /// The target on which the user's button or finger has gone down.
    pressed: Option<OverlayTarget>,
}

impl Consent {
    pub fn new(question: ConsentPrompt, users_pointer: Option<Motion>, now: Duration) -> Self {
        let phase = ConsentPhase::Appearing(now + TIME_TO_NOTICE);
        Self { question, phase, users_pointer, helpers_pointer: None, shortcuts: Shortcuts::default(), pressed: None }
    }

    pub fn question(&self) -> &ConsentPrompt {
        &self.question
    }

    pub fn phase(&self) -> ConsentPhase {
        self.phase
    }

    /// Returns where a person's own pointer is, if that is known.
    pub fn pointer(&self, person: Participant) -> Option<Motion> {
        match person {
            Participant::User => self.users_pointer,
            Participant::Helper => self.helpers_pointer,
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        if let ConsentPhase::Appearing(until) = self.phase { Some(until) } else { None }
    }

    /// Makes the question ready for an answer if that is due, and returns whether it has.
    pub fn advance(&mut self, now: Duration) -> bool {
        let is_due = self.deadline().is_some_and(|until| until <= now);
        if is_due {
            self.phase = ConsentPhase::Asking;
        }
        is_due
    }

    pub fn is_watched(&self) -> bool {
        matches!(self.phase, ConsentPhase::Watched { .. })
    }

    pub fn has_control(&self) -> bool {
        self.is_watched() && self.question.control
    }

    /// Takes an event from the user's own terminal. `target_at` says what is drawn at a point.
    pub fn handle_user_input(
        &mut self,
        event: InputEvent,
        now: Duration,
        target_at: impl Fn(Motion) -> Option<OverlayTarget>,
    ) -> InputDisposition {
        let shortcut = self.shortcuts.handle_input(event);
        let press = press_of(event, self.users_pointer);
        let mut chosen = None;
        match event {
            InputEvent::Motion(motion) => self.users_pointer = Some(motion),
            InputEvent::Relative(_) => self.users_pointer = None,
            InputEvent::Button(button) if !button.pressed => {
                chosen = self.pressed.take().filter(|&target| self.users_pointer.and_then(&target_at) == Some(target));
            }
            InputEvent::Touch(touch) if touch.phase() == TouchPhase::Up => chosen = self.pressed.take(),
            InputEvent::ReleaseAll(_) => self.pressed = None,
            _ => {}
        }
        if let Some(position) = press {
            self.pressed = position.and_then(&target_at).filter(|_| self.deadline().is_none());
        }
        match (&mut self.phase, chosen, shortcut) {
            (ConsentPhase::Appearing(until), ..) if press.is_some() => *until = now + TIME_TO_NOTICE,
            (ConsentPhase::Asking, Some(OverlayTarget::Allow), _)
            | (ConsentPhase::Asking, _, Some(Shortcut::Allow)) => {
                self.phase = ConsentPhase::Watched { is_banner_low: false };
                return InputDisposition::Decides(ShadowState::Agreed);
            }
            (ConsentPhase::Asking, Some(OverlayTarget::Refuse), _)
            | (ConsentPhase::Asking, _, Some(Shortcut::Escape | Shortcut::Stop)) => {
                return InputDisposition::Decides(ShadowState::Ended(EndReason::Refused));
            }
            (ConsentPhase::Watched { .. }, Some(OverlayTarget::Stop), _)
            | (ConsentPhase::Watched { .. }, _, Some(Shortcut::Stop)) => {
                return InputDisposition::Decides(ShadowState::Ended(EndReason::UserStopped));
            }
            (ConsentPhase::Watched { is_banner_low }, Some(OverlayTarget::Label), _) => *is_banner_low ^= true,
            _ => {}
        }
        let is_state = matches!(event, InputEvent::Motion(_) | InputEvent::Locks(_) | InputEvent::ReleaseAll(_));
        let is_on_banner = press.is_some() && self.pressed.is_some();
        if is_state || (self.is_watched() && !is_on_banner) {
            InputDisposition::Delivered
        } else {
            InputDisposition::Dropped
        }
    }

    /// Takes an event from the helper, who can end the shadowing, and can neither answer the question nor move the
    /// banner.
    pub fn handle_helper_input(
        &mut self,
        event: InputEvent,
        target_at: impl Fn(Motion) -> Option<OverlayTarget>,
    ) -> InputDisposition {
        if !self.has_control() {
            return InputDisposition::Dropped;
        }
        if let InputEvent::Motion(motion) = event {
            self.helpers_pointer = Some(motion);
        }
        match press_of(event, self.helpers_pointer).flatten().and_then(target_at) {
            Some(OverlayTarget::Stop) => InputDisposition::Decides(ShadowState::Ended(EndReason::HelperStopped)),
            Some(_) => InputDisposition::Dropped,
            None => InputDisposition::Delivered,
        }
    }
}

/// Returns `Some` if the event is a button or a finger that goes down, with its position if that is known.
fn press_of(event: InputEvent, pointer: Option<Motion>) -> Option<Option<Motion>> {
    match event {
        InputEvent::Button(button) if button.pressed => Some(pointer),
        InputEvent::Touch(touch @ Touch { monitor, x, y, .. }) if touch.phase() == TouchPhase::Down => {
            Some(Some(Motion { monitor, x, y }))
        }
        _ => None,
    }
}

/// Returns whether an event starts something, where others only move the pointer or finish what was begun.
pub fn takes_turn(event: InputEvent) -> bool {
    match event {
        InputEvent::Key(key) => key.state() == KeyState::Pressed,
        InputEvent::Locks(_) | InputEvent::Scroll(_) => true,
        _ => press_of(event, None).is_some(),
    }
}

#[cfg(test)]
mod tests {
    use wayray_protocol::seat::Button;

    use super::*;

    const HERE: Motion = Motion { monitor: 0, x: 1.0, y: 1.0 };

    fn consent() -> Consent {
        Consent::new(ConsentPrompt { id: 1, helper: "bob".into(), control: true }, Some(HERE), Duration::ZERO)
    }

    fn button(pressed: bool) -> InputEvent {
        InputEvent::Button(Button { code: 0x110, pressed })
    }

    #[test]
    fn someone_who_goes_on_clicking_where_allow_appears_does_not_agree() {
        let mut consent = consent();
        for step in 0..40 {
            let now = Duration::from_millis(300) * step;
            consent.advance(now);
            assert_eq!(
                consent.handle_user_input(button(step % 2 == 0), now, |_| Some(OverlayTarget::Allow)),
                InputDisposition::Dropped
            );
        }
        let later = Duration::from_secs(20);
        assert!(consent.advance(later));
        let dispositions = [false, true, false]
            .map(|pressed| consent.handle_user_input(button(pressed), later, |_| Some(OverlayTarget::Allow)));
        assert_eq!(
            dispositions,
            [InputDisposition::Dropped, InputDisposition::Dropped, InputDisposition::Decides(ShadowState::Agreed)]
        );
    }

    #[test]
    fn neither_typing_nor_the_helper_agrees_and_none_of_it_reaches_a_program() {
        let mut consent = consent();
        let mut rng = fastrand::Rng::with_seed(1);
        assert!(consent.advance(TIME_TO_NOTICE));
        for _ in 0..5000 {
            let state = if rng.bool() { KeyState::Pressed } else { KeyState::Released };
            let code = rng.u32(2..58);
            let on_allow = |_| Some(OverlayTarget::Allow);
            assert_eq!(consent.handle_helper_input(InputEvent::key(code, state), on_allow), InputDisposition::Dropped);
            assert_eq!(consent.handle_helper_input(button(rng.bool()), on_allow), InputDisposition::Dropped);
            // The user may type any key but Alt.
            if code != 56 {
                assert_eq!(
                    consent.handle_user_input(InputEvent::key(code, state), TIME_TO_NOTICE, on_allow),
                    InputDisposition::Dropped
                );
            }
        }
    }
}
