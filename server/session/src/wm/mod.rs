//! The WM that is in charge, and an adapter for each protocol that it may speak.
//!
//! An adapter turns the WM's requests into the engine's [`WmRequest`]s, and the engine's [`WmEvent`]s into events. It
//! decides nothing.

pub mod river;
pub mod wayray;

use smithay::reexports::wayland_server::Client;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;

use self::river::{RiverAdapter, RiverHandler};
use self::wayray::{WayrayAdapter, WayrayHandler};
use crate::engine::{Dialect, Engine, RequestError, SurfaceId, SurfaceLayer, WindowId, WmEvent, WmRequest};
use crate::input::SeatInput;
use crate::scene::Scene;
use crate::x11::Xwayland;

/// The things that every adapter needs from the session.
pub trait WmHandler: 'static {
    fn wm(&mut self) -> &mut WmConnection;
    /// Returns whether a client may become the WM, and logs a refusal.
    fn may_manage(&self, client: &Client) -> bool;
    /// Puts a WM in charge, in place of any other.
    fn attach_wm(&mut self, adapter: WmAdapter);
    /// Forgets the WM, which has gone of its own accord.
    fn forget_wm(&mut self);
    /// Gives the engine a request, and applies its effects.
    fn handle_wm_request(&mut self, request: &WmRequest) -> Result<(), RequestError>;
    /// Adds a decoration of `owner`, or else a shell surface.
    fn add_wm_surface(
        &mut self,
        owner: Option<WindowId>,
        layer: SurfaceLayer,
        surface: WlSurface,
    ) -> Result<SurfaceId, RequestError>;
    fn remove_wm_surface(&mut self, id: SurfaceId);
    fn end_session(&mut self);
}

pub enum WmAdapter {
    Wayray(Box<WayrayAdapter>),
    River(Box<RiverAdapter>),
}

/// The connection of the WM that is in charge, if any is. It keeps the engine's idea of that in step.
#[derive(Default)]
pub struct WmConnection(Option<WmAdapter>);

impl WmConnection {
    /// Puts a WM in charge, and retires any other.
    pub fn attach(&mut self, adapter: WmAdapter, engine: &mut Engine) {
        self.retire(engine);
        engine.attach_wm(match adapter {
            WmAdapter::Wayray(_) => Dialect::WAYRAY,
            WmAdapter::River(_) => Dialect::RIVER,
        });
        self.0 = Some(adapter);
    }

    /// Tells the WM, if there is one, that it has stopped being the WM.
    pub fn retire(&mut self, engine: &mut Engine) {
        match self.0.take() {
            Some(WmAdapter::Wayray(adapter)) => adapter.retire(),
            Some(WmAdapter::River(adapter)) => adapter.retire(),
            None => {}
        }
        engine.detach_wm();
    }

    /// Forgets a WM that has gone of its own accord.
    pub fn forget(&mut self, engine: &mut Engine) {
        self.0 = None;
        engine.detach_wm();
    }

    /// Disconnects a WM that the engine has given up on.
    pub fn disconnect(&mut self) {
        tracing::warn!("disconnecting the window manager: it has stopped answering");
        match self.0.take() {
            Some(WmAdapter::Wayray(adapter)) => adapter.disconnect(),
            Some(WmAdapter::River(adapter)) => adapter.disconnect(),
            None => {}
        }
    }

    /// Sends the WM one of the engine's events. river's protocol also describes the seat, the outputs and processes.
    pub fn send_event<D: WayrayHandler + RiverHandler>(
        &mut self,
        event: WmEvent,
        engine: &Engine,
        scene: &Scene,
        input: &SeatInput,
        xwayland: &Xwayland,
    ) {
        // An event about an object that the WM has destroyed has no one to go to.
        let _ = match &mut self.0 {
            Some(WmAdapter::Wayray(adapter)) => adapter.send_event::<D>(event),
            Some(WmAdapter::River(adapter)) => adapter.send_event::<D>(event, engine, scene, input, xwayland),
            None => None,
        };
    }

    /// Returns the adapter of the WM that is in charge, if that speaks river's protocols.
    pub fn river(&mut self) -> Option<&mut RiverAdapter> {
        if let Some(WmAdapter::River(adapter)) = &mut self.0 { Some(adapter) } else { None }
    }

    fn wayray(&mut self) -> Option<&mut WayrayAdapter> {
        if let Some(WmAdapter::Wayray(adapter)) = &mut self.0 { Some(adapter) } else { None }
    }

    fn is_attached(&self) -> bool {
        self.0.is_some()
    }
}
