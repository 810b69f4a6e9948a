//! The seat: what the WM is told of input, and its requests.

use std::collections::{BTreeMap, HashMap};

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::bindings::{RiverBindingObject, RiverBindings, add_binding};
use super::layer_shell::{LayerFocus, RiverLayerSeat};
use super::protocol::river_seat_v1::{EVT_POINTER_POSITION_SINCE, Modifiers, Request, RiverSeatV1};
use super::protocol::river_window_manager_v1::RiverWindowManagerV1;
use super::protocol::river_xkb_bindings_seat_v1::RiverXkbBindingsSeatV1;
use super::surface::{RiverSurface, RiverSurfaceData, RiverSurfaceObject};
use super::window::RiverWindow;
use super::{RiverAdapter, RiverHandler, check_phase, submit};
use crate::engine::{Chord, Engine, Point, SeatChange, SeatEvent, SurfaceId, Trigger, WindowId, WmRequest};

pub struct RiverSeat {
    pub object: RiverSeatV1,
    pub bindings: RiverBindings,
    /// The seat's object of river-xkb-bindings.
    pub xkb: Option<RiverXkbBindingsSeatV1>,
    pub layer_shell: Option<RiverLayerSeat>,
    reported_position: Option<Point>,
    reported_hover: Option<WindowId>,
}

impl RiverSeat {
    pub fn new(object: RiverSeatV1) -> Self {
        let bindings = RiverBindings::default();
        Self { object, bindings, xkb: None, layer_shell: None, reported_position: None, reported_hover: None }
    }

    /// Tells the WM where the pointer is, if that has changed.
    pub fn send_pointer_position(&mut self, at: Point) {
        if self.reported_position.replace(at) != Some(at) && self.object.version() >= EVT_POINTER_POSITION_SINCE {
            self.object.pointer_position(at.x, at.y);
        }
    }

    /// Tells the WM that the pointer has left a window that is closing, if it was over that.
    pub fn leave_closed_window(&mut self, id: WindowId) {
        if self.reported_hover == Some(id) {
            self.reported_hover = None;
            self.object.pointer_leave();
        }
    }

    /// Sends an event. Returns `None` if the object that it concerns has gone.
    pub fn send_event(
        &mut self,
        event: SeatEvent,
        windows: &HashMap<WindowId, RiverWindow>,
        surfaces: &BTreeMap<SurfaceId, RiverSurface>,
    ) -> Option<()> {
        match event {
            SeatEvent::Pointer(at, over) => {
                let over = over.filter(|id| windows.contains_key(id));
                let before = std::mem::replace(&mut self.reported_hover, over);
                if before != over {
                    if before.is_some() {
                        self.object.pointer_leave();
                    }
                    if let Some(window) = over.and_then(|id| windows.get(&id)) {
                        self.object.pointer_enter(&window.object);
                    }
                }
                self.send_pointer_position(at);
            }
            SeatEvent::Clicked(id) => self.object.window_interaction(&windows.get(&id?)?.object),
            SeatEvent::ShellClicked(id) => {
                if let RiverSurfaceObject::Shell { object, .. } = &surfaces.get(&id)?.object {
                    self.object.shell_surface_interaction(object);
                }
            }
            SeatEvent::DragMotion(by) => self.object.op_delta(by.x, by.y),
            SeatEvent::DragEnd => self.object.op_release(),
            SeatEvent::BindingPressed(id) => self.bindings.object(id)?.send_pressed(),
            SeatEvent::BindingReleased(id) => self.bindings.object(id)?.send_released(),
            SeatEvent::BindingInterrupted(id) => self.bindings.object(id)?.send_stop_repeat(),
            SeatEvent::UnboundKey(_) => self.xkb.as_ref()?.ate_unbound_key(),
            SeatEvent::Modifiers { before, held } => {
                let xkb = self.xkb.as_ref()?;
                xkb.modifiers_update(Modifiers::from_bits_truncate(before), Modifiers::from_bits_truncate(held));
            }
            // A hover comes after a `Pointer` that says as much, and river's WMs time their own repeats.
            SeatEvent::Hovered(_) | SeatEvent::BindingRepeated(_) => {}
        }
        Some(())
    }
}

/// Submits a request that moves the focus, unless the WM has been told that a layer surface has it exclusively.
fn submit_focus(state: &mut impl RiverHandler, manager: &RiverWindowManagerV1, request: WmRequest) {
    let layer_focus = state.wm().river_of(manager).and_then(|adapter| adapter.reported_layer_focus());
    if layer_focus != Some(LayerFocus::Exclusive) {
        submit(state, manager, request);
    }
    // The engine sees no change if the window is the one that had the focus before.
    if layer_focus == Some(LayerFocus::NonExclusive) {
        state.release_layer_focus();
    }
}

impl<D: RiverHandler> Dispatch<RiverSeatV1, RiverWindowManagerV1, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        seat: &RiverSeatV1,
        request: Request,
        manager: &RiverWindowManagerV1,
        _: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        match request {
            Request::Destroy => {
                if let Some(adapter) = state.wm().river_of(manager) {
                    adapter.seat = None;
                }
                submit(state, manager, WmRequest::Seat(SeatChange::Reset));
            }
            Request::FocusWindow { window } => match state.wm().river_window(&window) {
                Some((id, _)) => submit_focus(state, manager, WmRequest::Focus(Some(id))),
                None => _ = check_phase(state, manager, Engine::is_managing, "focus_window"),
            },
            Request::FocusShellSurface { shell_surface } => {
                if let Some(data) = shell_surface.data::<RiverSurfaceData>() {
                    submit_focus(state, manager, WmRequest::FocusSurface(data.id));
                }
            }
            Request::ClearFocus => submit_focus(state, manager, WmRequest::Focus(None)),
            Request::OpStartPointer => submit(state, manager, WmRequest::Operate(true)),
            Request::OpEnd => submit(state, manager, WmRequest::Operate(false)),
            Request::GetPointerBinding { id, button, modifiers } => {
                let chord = Chord { trigger: Trigger::Button(button), modifiers: modifiers.into() };
                add_binding(state.wm(), seat, chord, |data| RiverBindingObject::Button(init.init(id, data)));
            }
            Request::PointerWarp { .. } => _ = check_phase(state, manager, Engine::is_managing, "pointer_warp"),
            Request::SetXcursorTheme { .. } => {}
        }
    }
}
