//! xdg-activation, and the asking of the WM to bring a window forward.

use std::time::Duration;

use smithay::reexports::wayland_server::DisplayHandle;
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::wayland::xdg_activation::{
    XdgActivationHandler, XdgActivationState, XdgActivationToken, XdgActivationTokenData,
};

use crate::engine::{IpcCommand, SeatEvent, WindowId};
use crate::session::Session;

/// Long enough for a big application to start.
const TOKEN_LIFE: Duration = Duration::from_secs(30);
const MAX_TOKENS: usize = 64;

pub struct Activation {
    tokens: XdgActivationState,
    /// The errand that the WM has yet to answer.
    asked: Option<(u32, WindowId)>,
}

impl Activation {
    pub fn new(display: &DisplayHandle) -> Self {
        Self { tokens: XdgActivationState::new::<Session>(display), asked: None }
    }
}

impl Session {
    /// A window that is not placed yet is left to the WM's rule for new ones.
    pub fn bring_forward(&mut self, id: WindowId) {
        if self.engine.placement(id).is_none() {
            return;
        }
        let serial =
            self.engine.send_command(IpcCommand { name: "focus".into(), argument: String::new(), window: Some(id) });
        if let Some((earlier, _)) = self.wayland.activation.asked.replace((serial, id)) {
            self.engine.cancel_command(earlier);
        }
        self.layers.yield_keys();
        self.windows.mark_scene_changed();
        self.sync.barrier.stir();
    }

    /// A WM that takes no commands still understands a click.
    pub fn follow_activation(&mut self) {
        let Some((serial, id)) = self.wayland.activation.asked else { return };
        let Some(answer) = self.engine.take_reply(serial) else { return };
        self.wayland.activation.asked = None;
        if answer.is_err() && self.engine.placement(id).is_some() {
            self.engine.handle_seat_event(SeatEvent::Clicked(Some(id)));
        }
    }
}

impl XdgActivationHandler for Session {
    fn activation_state(&mut self) -> &mut XdgActivationState {
        &mut self.wayland.activation.tokens
    }

    /// Only the application that the user is at can pass the focus on, and only in answer to input.
    fn token_created(&mut self, _: XdgActivationToken, data: XdgActivationTokenData) -> bool {
        let Some((serial, _)) = data.serial else { return false };
        let is_own = |focus: Option<WlSurface>| focus.and_then(|s| s.client()).map(|c| c.id()) == data.client_id;
        let (keyboard, pointer) = (&self.input.keyboard, &self.input.pointer);
        let clicked = is_own(pointer.current_focus()) && pointer.last_enter().is_some_and(|enter| serial > enter);
        let earned = clicked || is_own(keyboard.current_focus());
        let tokens = &mut self.wayland.activation.tokens;
        if tokens.tokens().count() >= MAX_TOKENS {
            let oldest = tokens.tokens().map(|(_, data)| data.timestamp).min();
            tokens.retain_tokens(|_, data| Some(data.timestamp) != oldest);
        }
        earned
    }

    fn request_activation(&mut self, token: XdgActivationToken, data: XdgActivationTokenData, surface: WlSurface) {
        self.wayland.activation.tokens.remove_token(&token);
        if let Some(id) = self.windows.find(&surface).filter(|_| data.timestamp.elapsed() < TOKEN_LIFE) {
            self.bring_forward(id);
        }
    }
}

smithay::delegate_xdg_activation!(Session);
