//! The gateway's side of the protocol with one terminal, after its hello. It has no I/O and no clock.

use wayray_protocol::clipboard::Offer;
use wayray_protocol::seat::{InputEvent, Keyboard, Locks, Monitor, Monitors};
use wayray_protocol::sound::Devices;
use wayray_protocol::ticket::Secret;
use wayray_protocol::wire::{
    Barrier, Capabilities, Card, FIRST_EPOCH, FromGateway, FromTerminal, Hello, View, ViewKind, Welcome,
};

use super::input_queue::{InputItem, PendingInput};
use super::outbox::ControlOutbox;
use crate::close_reason::CloseReason;

/// The most pixels that a login screen may cost: one 5K monitor, or seven of 1080p.
const MAX_LOGIN_PIXELS: u64 = 5120 * 2880;
const MAX_LOGIN_MILLIHERTZ: u32 = 60_000;

/// The part of a terminal's message that is for the rest of the gateway to handle.
#[derive(Debug, PartialEq)]
pub enum TerminalRequest {
    /// A person has used the keyboard or the pointer in this view, which puts off the idle lock.
    Activity,
    /// [`TerminalState::monitors`] has been replaced.
    MonitorsChanged,
    /// [`TerminalState::is_visible`] has been set.
    VisibilityChanged,
    /// The terminal has shown every frame up to this sequence number.
    Presented(u64),
    /// The terminal wants a [`FromGateway::Report`].
    Report,
    /// The terminal's clipboard holds this, in this view.
    ClipboardOffer(Offer),
    Card(Card),
    Lock,
}

/// All that follows a terminal from view to view: its devices, its epochs, and the queues in both directions.
///
/// Messages go in through [`Self::handle_message`]. Input for the session comes out of [`Self::pop_input_if`], and
/// bytes for the control stream out of [`Self::poll_transmit`].
pub struct TerminalState {
    capabilities: Capabilities,
    sound_devices: Devices,
    monitors: Monitors,
    is_visible: bool,
    keyboard: Option<Keyboard>,
    locks: Option<Locks>,
    /// The newest barrier. It is queued again in each view, since its answer may have been lost with the last view's
    /// pictures.
    barrier: Option<Barrier>,
    view_kind: ViewKind,
    /// The epoch of the newest view.
    epoch: u64,
    /// The epoch of the last view that the terminal has answered.
    answered_epoch: u64,
    /// The sequence number of the last frame in an earlier view.
    pub last_sequence: u64,
    /// The welcome, which waits for the first view, so that a terminal that is refused never gets it.
    welcome: Option<Welcome>,
    input: PendingInput,
    outbox: ControlOutbox,
}

impl TerminalState {
    /// Starts from the result of [`negotiate`](super::negotiation::negotiate).
    pub fn new(hello: &Hello, welcome: Welcome) -> Self {
        Self {
            capabilities: hello.capabilities.unwrap_or_default(),
            sound_devices: hello.sound.unwrap_or_default(),
            monitors: hello.monitors.clone().unwrap_or_default(),
            is_visible: true,
            keyboard: None,
            locks: None,
            barrier: None,
            view_kind: ViewKind::Greeter,
            epoch: FIRST_EPOCH - 1,
            answered_epoch: FIRST_EPOCH,
            last_sequence: 0,
            welcome: Some(welcome),
            input: PendingInput::default(),
            outbox: ControlOutbox::default(),
        }
    }

    /// Applies a validated message, and returns what is left for the caller to do.
    pub fn handle_message(&mut self, message: FromTerminal) -> Result<Option<TerminalRequest>, CloseReason> {
        Ok(match message {
            FromTerminal::Hello(_) => return Err(CloseReason::protocol("a second hello came")),
            FromTerminal::Input(input) => input.event.and_then(|event| self.handle_input(event)),
            FromTerminal::Keyboard(keyboard) => {
                self.set_keyboard(keyboard);
                None
            }
            FromTerminal::Sync(barrier) => {
                self.barrier = Some(barrier);
                self.input.push(InputItem::Sync(barrier));
                None
            }
            FromTerminal::Viewing(epoch) => {
                // An answer counts only for the newest view, and so never for one that has not been sent.
                if epoch == self.epoch {
                    self.answered_epoch = epoch;
                }
                None
            }
            FromTerminal::Monitors(monitors) => {
                self.monitors = monitors;
                Some(TerminalRequest::MonitorsChanged)
            }
            FromTerminal::Visible(is_visible) => {
                self.is_visible = is_visible;
                Some(TerminalRequest::VisibilityChanged)
            }
            FromTerminal::Presented(sequence) => Some(TerminalRequest::Presented(sequence)),
            FromTerminal::Report(_) => Some(TerminalRequest::Report),
            FromTerminal::Clipboard(offer) => {
                self.has_answered_view().then_some(TerminalRequest::ClipboardOffer(offer))
            }
            FromTerminal::Card(card) => Some(TerminalRequest::Card(card)),
            FromTerminal::Lock(_) => Some(TerminalRequest::Lock),
        })
    }

    /// Queues an event, unless it was meant for an earlier view. The state of the lock keys counts in any view.
    fn handle_input(&mut self, event: InputEvent) -> Option<TerminalRequest> {
        if let InputEvent::Locks(locks) = event {
            self.locks = Some(locks);
        } else if !self.has_answered_view() {
            return None;
        }
        self.input.push(InputItem::Event(event));
        match event {
            InputEvent::Locks(_) | InputEvent::ReleaseAll(_) => None,
            _ => Some(TerminalRequest::Activity),
        }
    }

    /// Adopts the layout that was chosen at the login screen, for the session and for the terminal itself.
    pub fn handle_keyboard_chosen(&mut self, keyboard: Keyboard) {
        // Only a greeter may choose, because a user must not set the layout of the next person's password.
        if self.is_unauthenticated() && !self.input.is_full() {
            let keyboard = Keyboard { keymap: String::new(), ..keyboard };
            self.set_keyboard(keyboard.clone());
            self.send(FromGateway::Keyboard(keyboard));
        }
    }

    fn set_keyboard(&mut self, keyboard: Keyboard) {
        self.keyboard = Some(keyboard.clone());
        self.input.push(InputItem::Keyboard(keyboard));
    }

    /// Begins a new epoch, and sends the terminal its view. `resume` is the resume secret and its lifetime in seconds.
    pub fn begin_view(&mut self, kind: ViewKind, resume: Option<(Secret, u64)>) {
        if let Some(welcome) = self.welcome.take() {
            self.send(FromGateway::Welcome(welcome));
        }
        self.next_epoch();
        self.view_kind = kind;
        let mut view = View { epoch: self.epoch, kind: kind.into(), ..View::default() };
        if let Some((secret, seconds)) = resume {
            view.resume = secret.0.to_vec();
            view.resume_seconds = seconds.try_into().unwrap_or(u32::MAX);
        }
        self.send(FromGateway::View(view));
    }

    /// Discards the input that waits, and all that comes until the terminal has answered the new epoch. The keyboard,
    /// the lock keys and the barrier are queued again.
    pub fn next_epoch(&mut self) {
        self.epoch += 1;
        self.input = PendingInput::default();
        if let Some(keyboard) = &self.keyboard {
            self.input.push(InputItem::Keyboard(keyboard.clone()));
        }
        if let Some(locks) = self.locks {
            self.input.push(InputItem::Event(InputEvent::Locks(locks)));
        }
        if let Some(barrier) = self.barrier {
            self.input.push(InputItem::Sync(barrier));
        }
    }

    /// Queues a control message, unless it is of a kind that the terminal has not asked for.
    pub fn send(&mut self, message: FromGateway) {
        if self.capabilities.windows || !matches!(message, FromGateway::Windows(_)) {
            self.outbox.push(message);
        }
    }

    /// Takes every unsent message, as bytes for the control stream.
    pub fn poll_transmit(&mut self) -> Option<Vec<u8>> {
        self.outbox.poll_transmit()
    }

    /// Takes the oldest input that waits for the session, if it is `wanted`.
    pub fn pop_input_if(&mut self, wanted: impl FnOnce(&InputItem) -> bool) -> Option<InputItem> {
        self.input.pop_if(wanted)
    }

    /// Returns whether so much input waits that no more messages should be read.
    pub fn is_input_full(&self) -> bool {
        self.input.is_full()
    }

    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    /// Returns whether what the terminal sends is meant for the newest view.
    pub fn has_answered_view(&self) -> bool {
        self.answered_epoch == self.epoch
    }

    pub fn view_kind(&self) -> ViewKind {
        self.view_kind
    }

    /// Returns whether the terminal is at the login screen, and so must cost little.
    pub fn is_unauthenticated(&self) -> bool {
        self.view_kind == ViewKind::Greeter
    }

    /// Returns whether this view may use H.264.
    pub fn may_use_video(&self) -> bool {
        self.capabilities.h264 && !self.is_unauthenticated()
    }

    pub fn sound_devices(&self) -> Devices {
        self.sound_devices
    }

    pub fn is_visible(&self) -> bool {
        self.is_visible
    }

    pub fn keyboard(&self) -> Option<&Keyboard> {
        self.keyboard.as_ref()
    }

    /// Returns the monitors that the terminal has.
    pub fn monitors(&self) -> &Monitors {
        &self.monitors
    }

    /// Returns the monitors that the session of this view gets, which at the login screen may be fewer or smaller.
    pub fn session_monitors(&self) -> Monitors {
        if self.is_unauthenticated() { login_monitors(&self.monitors) } else { self.monitors.clone() }
    }
}

/// Returns as many of the leading monitors as a login screen may have. Too large a first one is used in part.
fn login_monitors(all: &Monitors) -> Monitors {
    let mut monitors = Vec::new();
    let mut pixels_left = MAX_LOGIN_PIXELS;
    for &monitor in &all.monitors {
        let factor = (pixels_left as f64 / pixel_count(&monitor) as f64).sqrt().min(1.0);
        if factor < 1.0 && !monitors.is_empty() {
            break;
        }
        let monitor = Monitor {
            width: (f64::from(monitor.width) * factor) as u32,
            height: (f64::from(monitor.height) * factor) as u32,
            refresh_millihertz: monitor.refresh_millihertz.min(MAX_LOGIN_MILLIHERTZ),
            ..monitor
        };
        pixels_left = pixels_left.saturating_sub(pixel_count(&monitor));
        monitors.push(monitor);
    }
    Monitors { monitors }
}

pub(super) fn pixel_count(monitor: &Monitor) -> u64 {
    u64::from(monitor.width) * u64::from(monitor.height)
}

#[cfg(test)]
mod tests {
    use wayray_protocol::seat::KeyState;

    use super::*;

    fn key(code: u32) -> InputEvent {
        InputEvent::key(code, KeyState::Pressed)
    }

    fn terminal_in_first_view() -> TerminalState {
        let mut terminal = TerminalState::new(&Hello::default(), Welcome::default());
        terminal.begin_view(ViewKind::Greeter, None);
        terminal
    }

    /// Applies an event, and returns whether it counted as a person's activity.
    fn input(terminal: &mut TerminalState, event: InputEvent) -> bool {
        terminal.handle_message(event.into()).unwrap() == Some(TerminalRequest::Activity)
    }

    fn drain(terminal: &mut TerminalState) -> Vec<InputItem> {
        std::iter::from_fn(|| terminal.pop_input_if(|_| true)).collect()
    }

    #[test]
    fn only_state_and_the_barrier_cross_a_change_of_view() {
        let mut terminal = terminal_in_first_view();
        let locks = InputEvent::Locks(Locks { caps: true, ..Locks::default() });
        assert!(input(&mut terminal, key(1)));
        terminal.handle_message(FromTerminal::Keyboard(Keyboard::default())).unwrap();
        terminal.handle_message(FromTerminal::Sync(Barrier { id: 4 })).unwrap();
        terminal.handle_message(FromTerminal::Viewing(2)).unwrap();
        terminal.begin_view(ViewKind::Session, None);
        assert!(!input(&mut terminal, key(2)));
        assert!(!input(&mut terminal, locks));
        terminal.handle_message(FromTerminal::Viewing(2)).unwrap();
        assert!(input(&mut terminal, key(3)));
        let expected = [
            InputItem::Keyboard(Keyboard::default()),
            InputItem::Sync(Barrier { id: 4 }),
            InputItem::Event(locks),
            InputItem::Event(key(3)),
        ];
        assert_eq!(drain(&mut terminal), expected);
    }

    #[test]
    fn waiting_input_is_bounded_and_none_is_lost() {
        let mut terminal = terminal_in_first_view();
        let mut count = 0;
        while !terminal.is_input_full() && input(&mut terminal, key(1)) {
            count += 1;
        }
        assert_eq!(count, 8193);
        assert_eq!(drain(&mut terminal).len(), 8193);
        assert!(!terminal.is_input_full());
    }

    #[test]
    fn a_login_screen_has_a_bounded_number_of_pixels() {
        for (real, used) in [
            ("1920x1080,1920x1080,3840x2160@2", "1920x1080,1920x1080,3840x2160@2"),
            ("3840x2160,3840x2160,800x600", "3840x2160"),
            ("7680x4320@2,800x600", "5120x2880@2"),
        ] {
            assert_eq!(login_monitors(&real.parse().unwrap()), used.parse().unwrap());
        }
    }
}
