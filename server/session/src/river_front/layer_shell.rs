//! river-layer-shell: what panels leave free, and when one has the keyboard.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use super::protocol::river_layer_shell_output_v1::{self as output, RiverLayerShellOutputV1};
use super::protocol::river_layer_shell_seat_v1::{self as seat, RiverLayerShellSeatV1};
use super::protocol::river_layer_shell_v1::{Error, Request, RiverLayerShellV1};
use super::protocol::river_output_v1::RiverOutputV1;
use super::protocol::river_seat_v1::RiverSeatV1;
use super::{Front, Manager};
use crate::engine::WmRequest;
use crate::session::Session;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Hold {
    None,
    Loose,
    Exclusive,
}

pub struct LayerSeat {
    object: RiverLayerShellSeatV1,
    told: Hold,
}

impl Front {
    pub(super) fn tell_layer_focus(&mut self, session: &Session) {
        let Some(layers) = self.seat.as_mut().and_then(|seat| seat.layers.as_mut()) else { return };
        let hold = session.layer_hold();
        match hold {
            _ if std::mem::replace(&mut layers.told, hold) == hold => {}
            Hold::None => layers.object.focus_none(),
            Hold::Loose => layers.object.focus_non_exclusive(),
            Hold::Exclusive => layers.object.focus_exclusive(),
        }
    }
}

impl Session {
    /// Where the WM wants the layer surfaces that name no screen.
    pub fn screen_for_layers(&self) -> Option<usize> {
        self.river()?.default_output.filter(|&place| place < self.outputs.screens.len())
    }

    pub fn follow_layer_focus(&mut self) {
        if self.told_hold().is_some_and(|told| told != self.layer_hold()) {
            self.engine.request_manage();
        }
    }

    pub(super) fn focus_for_river(&mut self, manager: &Manager, focus: WmRequest) {
        let hold = self.river_of(manager).is_some().then(|| self.told_hold()).flatten();
        if hold != Some(Hold::Exclusive) {
            self.obey_river(manager, focus);
        }
        // The engine sees no change if the window is the one that had the focus before.
        if hold == Some(Hold::Loose) {
            self.layers.yield_keys();
            self.windows.mark_scene_changed();
        }
    }

    fn told_hold(&self) -> Option<Hold> {
        Some(self.river()?.seat.as_ref()?.layers.as_ref()?.told)
    }

    fn layer_hold(&self) -> Hold {
        match self.layers.focus() {
            None => Hold::None,
            Some(_) if self.layers.insisting().is_some() => Hold::Exclusive,
            Some(_) => Hold::Loose,
        }
    }
}

impl GlobalDispatch<RiverLayerShellV1, ()> for Session {
    fn can_view(client: Client, _: &()) -> bool {
        crate::wayland::is_trusted(&client)
    }

    fn bind(
        _: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<RiverLayerShellV1>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        init.init(new, ());
    }
}

impl Dispatch<RiverLayerShellV1, ()> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        global: &RiverLayerShellV1,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        let existed = match request {
            Request::GetOutput { id, output } => {
                let object = init.init(id, output.clone());
                session.river_output(&output).map(|(_, own)| own.layers.replace((object, None)).is_some())
            }
            Request::GetSeat { id, seat } => {
                let layers = LayerSeat { object: init.init(id, seat.clone()), told: Hold::None };
                session.river_seat(&seat).map(|seat| seat.layers.replace(layers).is_some())
            }
            Request::Destroy => None,
        };
        match existed {
            Some(true) => global.post_error(Error::ObjectAlreadyCreated, "it has this object already"),
            Some(false) => session.engine.request_manage(),
            None => {}
        }
    }
}

impl Dispatch<RiverLayerShellOutputV1, RiverOutputV1> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &RiverLayerShellOutputV1,
        request: output::Request,
        output: &RiverOutputV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let Some(((place, own), manager)) = session.river_output(output).zip(output.data::<Manager>()) else { return };
        match request {
            output::Request::Destroy => own.layers = None,
            output::Request::SetDefault => {
                if session.admit_river(manager, session.engine.is_managing(), &"set_default") {
                    session.river_of(manager).into_iter().for_each(|front| front.default_output = Some(place));
                }
            }
        }
    }
}

impl Dispatch<RiverLayerShellSeatV1, RiverSeatV1> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &RiverLayerShellSeatV1,
        _destroy: seat::Request,
        seat: &RiverSeatV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        session.river_seat(seat).into_iter().for_each(|seat| seat.layers = None);
    }
}
