//! Bindings of keys and buttons, and the rest of river-xkb-bindings.

use std::collections::HashMap;

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::protocol::river_pointer_binding_v1::{self as button, RiverPointerBindingV1};
use super::protocol::river_seat_v1::RiverSeatV1;
use super::protocol::river_xkb_binding_v1::{self as key, RiverXkbBindingV1};
use super::protocol::river_xkb_bindings_seat_v1::{self as xkb_seat, RiverXkbBindingsSeatV1};
use super::protocol::river_xkb_bindings_v1::{Error, Request, RiverXkbBindingsV1};
use super::{RiverAdapter, RiverHandler, check_phase, submit};
use crate::engine::{Chord, Engine, SeatChange, Trigger, WmRequest};
use crate::wm::WmConnection;

pub struct RiverBindingData {
    seat: RiverSeatV1,
    /// The engine's number for the binding, or 0 if its seat had gone when it was made.
    id: u32,
}

pub enum RiverBindingObject {
    Key(RiverXkbBindingV1),
    Button(RiverPointerBindingV1),
}

impl RiverBindingObject {
    pub fn send_pressed(&self) {
        match self {
            Self::Key(key) => key.pressed(),
            Self::Button(button) => button.pressed(),
        }
    }

    pub fn send_released(&self) {
        match self {
            Self::Key(key) => key.released(),
            Self::Button(button) => button.released(),
        }
    }

    pub fn send_stop_repeat(&self) {
        if let Self::Key(key) = self
            && key.version() >= key::EVT_STOP_REPEAT_SINCE
        {
            key.stop_repeat();
        }
    }
}

struct RiverBinding {
    object: RiverBindingObject,
    chord: Chord,
    enabled: bool,
}

/// A seat's bindings, of which the engine knows only those that are enabled.
#[derive(Default)]
pub struct RiverBindings {
    all: HashMap<u32, RiverBinding>,
    last_id: u32,
}

impl RiverBindings {
    pub fn object(&self, id: u32) -> Option<&RiverBindingObject> {
        self.all.get(&id).map(|binding| &binding.object)
    }
}

/// Adds a binding that is not enabled yet. `init` makes its object, which must be done even if the seat has gone.
pub fn add_binding(
    wm: &mut WmConnection,
    seat: &RiverSeatV1,
    chord: Chord,
    init: impl FnOnce(RiverBindingData) -> RiverBindingObject,
) {
    let Some(bindings) = wm.river_seat(seat).map(|seat| &mut seat.bindings) else {
        init(RiverBindingData { seat: seat.clone(), id: 0 });
        return;
    };
    bindings.last_id = bindings.last_id.wrapping_add(1);
    let object = init(RiverBindingData { seat: seat.clone(), id: bindings.last_id });
    bindings.all.insert(bindings.last_id, RiverBinding { object, chord, enabled: false });
}

fn change_binding(state: &mut impl RiverHandler, data: &RiverBindingData, change: impl FnOnce(&mut RiverBinding)) {
    let RiverBindingData { seat, id } = data;
    if check_seat_phase(state, seat, "a change of a binding")
        && let Some(binding) = state.wm().river_seat(seat).and_then(|seat| seat.bindings.all.get_mut(id))
    {
        change(binding);
        let change = if binding.enabled { SeatChange::Bind(*id, binding.chord, None) } else { SeatChange::Unbind(*id) };
        submit_seat_change(state, seat, change);
    }
}

fn remove_binding(state: &mut impl RiverHandler, RiverBindingData { seat, id }: &RiverBindingData) {
    if let Some(seat) = state.wm().river_seat(seat) {
        seat.bindings.all.remove(id);
    }
    submit_seat_change(state, seat, SeatChange::Unbind(*id));
}

/// Returns whether the seat is in use and a manage phase is running. It disconnects a WM that is out of phase.
fn check_seat_phase(state: &mut impl RiverHandler, seat: &RiverSeatV1, request: &str) -> bool {
    state.wm().river_seat(seat).is_some()
        && seat.data().is_some_and(|manager| check_phase(state, manager, Engine::is_managing, request))
}

fn submit_seat_change(state: &mut impl RiverHandler, seat: &RiverSeatV1, change: SeatChange) {
    if let Some(manager) = seat.data() {
        submit(state, manager, WmRequest::Seat(change));
    }
}

impl<D: RiverHandler> Dispatch<RiverXkbBindingsV1, (), D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        global: &RiverXkbBindingsV1,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        match request {
            Request::GetXkbBinding { seat, id, keysym, modifiers } => {
                let chord = Chord { trigger: Trigger::Keysym(keysym), modifiers: modifiers.into() };
                add_binding(state.wm(), &seat, chord, |data| RiverBindingObject::Key(init.init(id, data)));
            }
            Request::GetSeat { id, seat } => {
                let object = init.init(id, seat.clone());
                if let Some(seat) = state.wm().river_seat(&seat)
                    && seat.xkb.replace(object).is_some()
                {
                    global.post_error(Error::ObjectAlreadyCreated, "the seat has this object already");
                }
            }
            Request::Destroy => {}
        }
    }
}

impl<D: RiverHandler> Dispatch<RiverXkbBindingV1, RiverBindingData, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &RiverXkbBindingV1,
        request: key::Request,
        data: &RiverBindingData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        match request {
            key::Request::Destroy => remove_binding(state, data),
            key::Request::Enable => change_binding(state, data, |binding| binding.enabled = true),
            key::Request::Disable => change_binding(state, data, |binding| binding.enabled = false),
            key::Request::SetLayoutOverride { layout } => change_binding(state, data, |binding| {
                if let Trigger::Keysym(keysym) | Trigger::KeysymIn { keysym, .. } = binding.chord.trigger {
                    binding.chord.trigger = Trigger::KeysymIn { layout, keysym };
                }
            }),
        }
    }
}

impl<D: RiverHandler> Dispatch<RiverPointerBindingV1, RiverBindingData, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &RiverPointerBindingV1,
        request: button::Request,
        data: &RiverBindingData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        match request {
            button::Request::Destroy => remove_binding(state, data),
            button::Request::Enable => change_binding(state, data, |binding| binding.enabled = true),
            button::Request::Disable => change_binding(state, data, |binding| binding.enabled = false),
        }
    }
}

impl<D: RiverHandler> Dispatch<RiverXkbBindingsSeatV1, RiverSeatV1, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        _: &RiverXkbBindingsSeatV1,
        request: xkb_seat::Request,
        seat: &RiverSeatV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        let change = match request {
            xkb_seat::Request::Destroy => {
                if let Some(seat) = state.wm().river_seat(seat) {
                    seat.xkb = None;
                }
                submit_seat_change(state, seat, SeatChange::TakeNextKey(false));
                submit_seat_change(state, seat, SeatChange::WatchModifiers(0));
                return;
            }
            xkb_seat::Request::EnsureNextKeyEaten => SeatChange::TakeNextKey(true),
            xkb_seat::Request::CancelEnsureNextKeyEaten => SeatChange::TakeNextKey(false),
            xkb_seat::Request::ModifiersWatch { modifiers } => SeatChange::WatchModifiers(modifiers.into()),
        };
        if check_seat_phase(state, seat, "a request about keys") {
            submit_seat_change(state, seat, change);
        }
    }
}
