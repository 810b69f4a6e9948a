//! river-layer-shell: what panels leave free, and when one has the keyboard.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::protocol::river_layer_shell_output_v1::{self as output, RiverLayerShellOutputV1};
use super::protocol::river_layer_shell_seat_v1::{self as seat, RiverLayerShellSeatV1};
use super::protocol::river_layer_shell_v1::{Error, Request, RiverLayerShellV1};
use super::protocol::river_output_v1::RiverOutputV1;
use super::protocol::river_seat_v1::RiverSeatV1;
use super::{RiverAdapter, RiverHandler, check_phase};
use crate::engine::{Engine, LogicalRect};
use crate::scene::LayerSurfaces;

/// The way in which a layer surface has the keyboard.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LayerFocus {
    None,
    NonExclusive,
    Exclusive,
}

impl LayerFocus {
    pub fn of(layers: &LayerSurfaces) -> Self {
        match layers.focus() {
            None => Self::None,
            Some(_) if layers.exclusive_focus().is_some() => Self::Exclusive,
            Some(_) => Self::NonExclusive,
        }
    }
}

pub struct RiverLayerSeat {
    object: RiverLayerShellSeatV1,
    pub reported: LayerFocus,
}

impl RiverLayerSeat {
    /// Tells the WM of the layer surfaces' focus, if that has changed.
    pub fn send_focus(&mut self, focus: LayerFocus) {
        if self.reported == focus {
            return;
        }
        self.reported = focus;
        match focus {
            LayerFocus::None => self.object.focus_none(),
            LayerFocus::NonExclusive => self.object.focus_non_exclusive(),
            LayerFocus::Exclusive => self.object.focus_exclusive(),
        }
    }
}

pub struct RiverLayerOutput {
    object: RiverLayerShellOutputV1,
    reported: Option<LogicalRect>,
}

impl RiverLayerOutput {
    /// Tells the WM what panels leave free, if that has changed.
    pub fn send_usable_area(&mut self, area: LogicalRect) {
        if self.reported != Some(area) {
            self.reported = Some(area);
            self.object.non_exclusive_area(area.origin.x, area.origin.y, area.size.width, area.size.height);
        }
    }
}

impl<D: RiverHandler> Dispatch<RiverLayerShellV1, (), D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        global: &RiverLayerShellV1,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        let existed = match request {
            Request::GetOutput { id, output } => {
                let layer_output = RiverLayerOutput { object: init.init(id, output.clone()), reported: None };
                let Some((_, output)) = state.wm().river_output(&output) else { return };
                output.layer_shell.replace(layer_output).is_some()
            }
            Request::GetSeat { id, seat } => {
                let layer_seat = RiverLayerSeat { object: init.init(id, seat.clone()), reported: LayerFocus::None };
                let Some(seat) = state.wm().river_seat(&seat) else { return };
                seat.layer_shell.replace(layer_seat).is_some()
            }
            Request::Destroy => return,
        };
        if existed {
            global.post_error(Error::ObjectAlreadyCreated, "it has this object already");
        } else {
            state.request_manage();
        }
    }
}

impl<D: RiverHandler> Dispatch<RiverLayerShellOutputV1, RiverOutputV1, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &RiverLayerShellOutputV1,
        request: output::Request,
        output: &RiverOutputV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        let Some(manager) = output.data() else { return };
        let Some((index, known)) = state.wm().river_output(output) else { return };
        match request {
            output::Request::Destroy => known.layer_shell = None,
            output::Request::SetDefault => {
                if check_phase(state, manager, Engine::is_managing, "set_default")
                    && let Some(adapter) = state.wm().river_of(manager)
                {
                    adapter.default_output = Some(index);
                }
            }
        }
    }
}

impl<D: RiverHandler> Dispatch<RiverLayerShellSeatV1, RiverSeatV1, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &RiverLayerShellSeatV1,
        _destroy: seat::Request,
        seat: &RiverSeatV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        if let Some(seat) = state.wm().river_seat(seat) {
            seat.layer_shell = None;
        }
    }
}
