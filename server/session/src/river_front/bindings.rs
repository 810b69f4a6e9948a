//! Bindings of keys and buttons, and the rest of river-xkb-bindings.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use super::protocol::river_pointer_binding_v1::{self as button, RiverPointerBindingV1};
use super::protocol::river_seat_v1::RiverSeatV1;
use super::protocol::river_xkb_binding_v1::{self as key, RiverXkbBindingV1};
use super::protocol::river_xkb_bindings_seat_v1::{self as keys, RiverXkbBindingsSeatV1};
use super::protocol::river_xkb_bindings_v1::{Error, Request, RiverXkbBindingsV1};
use crate::engine::{Chord, SeatChange, Trigger, WmRequest};
use crate::session::Session;

enum Object {
    Key(RiverXkbBindingV1),
    Button(RiverPointerBindingV1),
}

pub struct Binding {
    object: Object,
    chord: Chord,
    enabled: bool,
}

/// With the engine's number for it.
type BindingData = (RiverSeatV1, u32);

impl Binding {
    pub fn tell_pressed(&self) {
        match &self.object {
            Object::Key(key) => key.pressed(),
            Object::Button(button) => button.pressed(),
        }
    }

    pub fn tell_released(&self) {
        match &self.object {
            Object::Key(key) => key.released(),
            Object::Button(button) => button.released(),
        }
    }

    pub fn tell_interrupted(&self) {
        match &self.object {
            Object::Key(key) if key.version() >= key::EVT_STOP_REPEAT_SINCE => key.stop_repeat(),
            _ => {}
        }
    }
}

impl Session {
    pub(super) fn bind_button(
        &mut self,
        seat: &RiverSeatV1,
        button: u32,
        modifiers: u32,
        new: New<RiverPointerBindingV1>,
        init: &mut DataInit<'_, Self>,
    ) {
        let chord = Chord { trigger: Trigger::Button(button), modifiers };
        self.add_binding(seat, chord, |data| Object::Button(init.init(new, data)));
    }

    fn add_binding(&mut self, seat: &RiverSeatV1, chord: Chord, make: impl FnOnce(BindingData) -> Object) {
        let Some(own) = self.river_seat(seat) else { return drop(make((seat.clone(), 0))) };
        own.last_binding = own.last_binding.wrapping_add(1);
        let object = make((seat.clone(), own.last_binding));
        own.bindings.insert(own.last_binding, Binding { object, chord, enabled: false });
    }

    fn change_binding(&mut self, (seat, id): &BindingData, change: impl FnOnce(&mut Binding)) {
        if self.may_manage_seat(seat, "a change of a binding")
            && let Some(binding) = self.river_seat(seat).and_then(|own| own.bindings.get_mut(id))
        {
            change(binding);
            let change =
                if binding.enabled { SeatChange::Bind(*id, binding.chord, None) } else { SeatChange::Unbind(*id) };
            self.change_river_seat(seat, change);
        }
    }

    fn remove_binding(&mut self, (seat, id): &BindingData) {
        self.river_seat(seat).into_iter().for_each(|own| drop(own.bindings.remove(id)));
        self.change_river_seat(seat, SeatChange::Unbind(*id));
    }

    fn may_manage_seat(&mut self, seat: &RiverSeatV1, request: &str) -> bool {
        let manager = seat.data().filter(|_| self.river_seat(seat).is_some());
        manager.is_some_and(|manager| self.admit_river(manager, self.engine.is_managing(), &request))
    }

    fn change_river_seat(&mut self, seat: &RiverSeatV1, change: SeatChange) {
        if let Some(manager) = seat.data() {
            self.obey_river(manager, WmRequest::Seat(change));
        }
    }
}

impl GlobalDispatch<RiverXkbBindingsV1, ()> for Session {
    fn can_view(client: Client, _: &()) -> bool {
        crate::wayland::is_trusted(&client)
    }

    fn bind(
        _: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<RiverXkbBindingsV1>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        init.init(new, ());
    }
}

impl Dispatch<RiverXkbBindingsV1, ()> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        global: &RiverXkbBindingsV1,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        match request {
            Request::GetXkbBinding { seat, id, keysym, modifiers } => {
                let chord = Chord { trigger: Trigger::Keysym(keysym), modifiers: modifiers.into() };
                session.add_binding(&seat, chord, |data| Object::Key(init.init(id, data)));
            }
            Request::GetSeat { id, seat } => {
                let keys = init.init(id, seat.clone());
                if session.river_seat(&seat).is_some_and(|seat| seat.keys.replace(keys).is_some()) {
                    global.post_error(Error::ObjectAlreadyCreated, "the seat has this object already");
                }
            }
            Request::Destroy => {}
        }
    }
}

impl Dispatch<RiverXkbBindingV1, BindingData> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &RiverXkbBindingV1,
        request: key::Request,
        data: &BindingData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        match request {
            key::Request::Destroy => session.remove_binding(data),
            key::Request::Enable => session.change_binding(data, |binding| binding.enabled = true),
            key::Request::Disable => session.change_binding(data, |binding| binding.enabled = false),
            key::Request::SetLayoutOverride { layout } => session.change_binding(data, |binding| {
                if let Trigger::Keysym(keysym) | Trigger::KeysymIn { keysym, .. } = binding.chord.trigger {
                    binding.chord.trigger = Trigger::KeysymIn { layout, keysym };
                }
            }),
        }
    }
}

impl Dispatch<RiverPointerBindingV1, BindingData> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &RiverPointerBindingV1,
        request: button::Request,
        data: &BindingData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        match request {
            button::Request::Destroy => session.remove_binding(data),
            button::Request::Enable => session.change_binding(data, |binding| binding.enabled = true),
            button::Request::Disable => session.change_binding(data, |binding| binding.enabled = false),
        }
    }
}

impl Dispatch<RiverXkbBindingsSeatV1, RiverSeatV1> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &RiverXkbBindingsSeatV1,
        request: keys::Request,
        seat: &RiverSeatV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let change = match request {
            keys::Request::Destroy => {
                session.river_seat(seat).into_iter().for_each(|own| own.keys = None);
                session.change_river_seat(seat, SeatChange::TakeNextKey(false));
                return session.change_river_seat(seat, SeatChange::WatchModifiers(0));
            }
            keys::Request::EnsureNextKeyEaten => SeatChange::TakeNextKey(true),
            keys::Request::CancelEnsureNextKeyEaten => SeatChange::TakeNextKey(false),
            keys::Request::ModifiersWatch { modifiers } => SeatChange::WatchModifiers(modifiers.into()),
        };
        if session.may_manage_seat(seat, "a request about keys") {
            session.change_river_seat(seat, change);
        }
    }
}
