//! xdg-activation, and the asking of the WM to bring a window forward.

use std::time::Duration;

use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::wayland::xdg_activation::{XdgActivationState, XdgActivationToken, XdgActivationTokenData};

use crate::engine::{Engine, IpcCommand, SeatEvent, WindowId};
use crate::input::SeatInput;
use crate::scene::Scene;
use crate::sync::SyncDriver;

/// The time for which a token is good, which is long enough for a big application to start.
const TOKEN_LIFETIME: Duration = Duration::from_secs(30);
const MAX_TOKENS: usize = 64;

pub struct Activation {
    tokens: XdgActivationState,
    /// The serial of the `focus` command that the WM has yet to answer, and the window that it names.
    pending: Option<(u32, WindowId)>,
}

impl Activation {
    pub fn new(tokens: XdgActivationState) -> Self {
        Self { tokens, pending: None }
    }

    pub fn tokens(&mut self) -> &mut XdgActivationState {
        &mut self.tokens
    }

    /// Returns whether a new token is good, and makes room for it. Only the application that the user is at can pass
    /// the focus on, and only in answer to input.
    pub fn admit_token(&mut self, data: &XdgActivationTokenData, input: &SeatInput) -> bool {
        let Some((serial, _)) = data.serial else { return false };
        if self.tokens.tokens().count() >= MAX_TOKENS {
            let oldest = self.tokens.tokens().map(|(_, data)| data.timestamp).min();
            self.tokens.retain_tokens(|_, data| Some(data.timestamp) != oldest);
        }
        let is_own = |focus: Option<WlSurface>| focus.and_then(|s| s.client()).map(|c| c.id()) == data.client_id;
        let pointer = input.pointer.handle();
        let clicked = is_own(pointer.current_focus()) && pointer.last_enter().is_some_and(|enter| serial > enter);
        clicked || is_own(input.keyboard.handle().current_focus())
    }

    /// Uses a token up, and returns whether it was still good.
    pub fn redeem_token(&mut self, token: &XdgActivationToken, data: &XdgActivationTokenData) -> bool {
        self.tokens.remove_token(token);
        data.timestamp.elapsed() < TOKEN_LIFETIME
    }

    /// Asks the WM to bring a window forward. One that is not placed yet is left to the WM's rule for new windows.
    pub fn activate(&mut self, id: WindowId, scene: &mut Scene, engine: &mut Engine, sync: &mut SyncDriver) {
        if engine.placement(id).is_none() {
            return;
        }
        let serial =
            engine.send_command(IpcCommand { name: "focus".into(), argument: String::new(), window: Some(id) });
        if let Some((earlier, _)) = self.pending.replace((serial, id)) {
            engine.cancel_command(earlier);
        }
        scene.release_layer_focus();
        scene.mark_changed();
        sync.extend();
    }

    /// Takes the WM's reply. If that is a failure it reports a click, which a WM that takes no commands understands
    /// too.
    pub fn poll_reply(&mut self, engine: &mut Engine) {
        let Some((serial, id)) = self.pending else { return };
        let Some(reply) = engine.take_reply(serial) else { return };
        self.pending = None;
        if reply.is_err() && engine.placement(id).is_some() {
            engine.handle_seat_event(SeatEvent::Clicked(Some(id)));
        }
    }
}
