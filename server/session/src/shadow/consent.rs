//! The user's answer to a helper, and whose input goes where while the helper is there. No I/O and no clock.

use std::time::Duration;

use wayray_protocol::desk::{InputEvent, KeyState, Motion, Touch, TouchPhase};
use wayray_protocol::shadow::{Ending, Question, Shortcut, Shortcuts, Stage};

/// The question takes no answer until it has been up, and nothing has been clicked, for this long.
const TIME_TO_NOTICE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Until this time.
    Appearing(Duration),
    Asking,
    Watched {
        is_mark_low: bool,
    },
}

/// A part of the question, or of the mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Allow,
    Refuse,
    Stop,
    Label,
}

/// What becomes of an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Delivered,
    Kept,
    Decides(Stage),
}

pub struct Consent {
    pub question: Question,
    pub phase: Phase,
    pub users_pointer: Option<Motion>,
    pub helpers_pointer: Option<Motion>,
    shortcuts: Shortcuts,
    pressed: Option<Target>,
}

impl Consent {
    pub fn new(question: Question, users_pointer: Option<Motion>, now: Duration) -> Self {
        let (phase, shortcuts) = (Phase::Appearing(now + TIME_TO_NOTICE), Shortcuts::default());
        Self { question, phase, users_pointer, helpers_pointer: None, shortcuts, pressed: None }
    }

    pub fn deadline(&self) -> Option<Duration> {
        if let Phase::Appearing(until) = self.phase { Some(until) } else { None }
    }

    /// True if the question has become ready for an answer.
    pub fn advance(&mut self, now: Duration) -> bool {
        let is_due = self.deadline().is_some_and(|until| until <= now);
        if is_due {
            self.phase = Phase::Asking;
        }
        is_due
    }

    pub fn is_watched(&self) -> bool {
        matches!(self.phase, Phase::Watched { .. })
    }

    pub fn has_control(&self) -> bool {
        self.is_watched() && self.question.control
    }

    /// From the user's own terminal. `target_at` says what is drawn at a point.
    pub fn hear_user(
        &mut self,
        event: InputEvent,
        now: Duration,
        target_at: impl Fn(Motion) -> Option<Target>,
    ) -> Fate {
        let shortcut = self.shortcuts.note(event);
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
        if let Some(place) = press {
            self.pressed = place.and_then(&target_at).filter(|_| self.deadline().is_none());
        }
        match (&mut self.phase, chosen, shortcut) {
            (Phase::Appearing(until), ..) if press.is_some() => *until = now + TIME_TO_NOTICE,
            (Phase::Asking, Some(Target::Allow), _) | (Phase::Asking, _, Some(Shortcut::Allow)) => {
                self.phase = Phase::Watched { is_mark_low: false };
                return Fate::Decides(Stage::Agreed);
            }
            (Phase::Asking, Some(Target::Refuse), _) | (Phase::Asking, _, Some(Shortcut::Escape | Shortcut::Stop)) => {
                return Fate::Decides(Stage::Ended(Ending::Refused));
            }
            (Phase::Watched { .. }, Some(Target::Stop), _) | (Phase::Watched { .. }, _, Some(Shortcut::Stop)) => {
                return Fate::Decides(Stage::Ended(Ending::UserStopped));
            }
            (Phase::Watched { is_mark_low }, Some(Target::Label), _) => *is_mark_low ^= true,
            _ => {}
        }
        let is_state = matches!(event, InputEvent::Motion(_) | InputEvent::Locks(_) | InputEvent::ReleaseAll(_));
        let is_on_mark = press.is_some() && self.pressed.is_some();
        if is_state || self.is_watched() && !is_on_mark { Fate::Delivered } else { Fate::Kept }
    }

    /// A helper can end the shadowing, and can neither answer the question nor move the mark.
    pub fn hear_helper(&mut self, event: InputEvent, target_at: impl Fn(Motion) -> Option<Target>) -> Fate {
        if !self.has_control() {
            return Fate::Kept;
        }
        if let InputEvent::Motion(motion) = event {
            self.helpers_pointer = Some(motion);
        }
        match press_of(event, self.helpers_pointer).flatten().and_then(target_at) {
            Some(Target::Stop) => Fate::Decides(Stage::Ended(Ending::HelperStopped)),
            Some(_) => Fate::Kept,
            None => Fate::Delivered,
        }
    }
}

/// For a button or a finger that goes down: where, if that is known.
fn press_of(event: InputEvent, pointer: Option<Motion>) -> Option<Option<Motion>> {
    match event {
        InputEvent::Button(button) if button.pressed => Some(pointer),
        InputEvent::Touch(touch @ Touch { monitor, x, y, .. }) if touch.phase() == TouchPhase::Down => {
            Some(Some(Motion { monitor, x, y }))
        }
        _ => None,
    }
}

/// Whether an event starts something, where others only move the pointer or finish what was begun.
pub fn takes_turn(event: InputEvent) -> bool {
    match event {
        InputEvent::Key(key) => key.state() == KeyState::Pressed,
        InputEvent::Locks(_) | InputEvent::Scroll(_) => true,
        _ => press_of(event, None).is_some(),
    }
}

#[cfg(test)]
mod tests {
    use wayray_protocol::desk::Button;

    use super::*;

    const HERE: Motion = Motion { monitor: 0, x: 1.0, y: 1.0 };

    fn consent() -> Consent {
        Consent::new(Question { id: 1, helper: "bob".into(), control: true }, Some(HERE), Duration::ZERO)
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
            assert_eq!(consent.hear_user(button(step % 2 == 0), now, |_| Some(Target::Allow)), Fate::Kept);
        }
        let later = Duration::from_secs(20);
        assert!(consent.advance(later));
        let fates =
            [false, true, false].map(|pressed| consent.hear_user(button(pressed), later, |_| Some(Target::Allow)));
        assert_eq!(fates, [Fate::Kept, Fate::Kept, Fate::Decides(Stage::Agreed)]);
    }

    #[test]
    fn neither_typing_nor_the_helper_agrees_and_none_of_it_reaches_a_program() {
        let (mut consent, mut rng) = (consent(), fastrand::Rng::with_seed(1));
        assert!(consent.advance(TIME_TO_NOTICE));
        for _ in 0..5000 {
            let state = if rng.bool() { KeyState::Pressed } else { KeyState::Released };
            let (code, on_allow) = (rng.u32(2..58), |_| Some(Target::Allow));
            assert_eq!(consent.hear_helper(InputEvent::key(code, state), on_allow), Fate::Kept);
            assert_eq!(consent.hear_helper(button(rng.bool()), on_allow), Fate::Kept);
            // Any keys but Alt.
            if code != 56 {
                assert_eq!(consent.hear_user(InputEvent::key(code, state), TIME_TO_NOTICE, on_allow), Fate::Kept);
            }
        }
    }
}
