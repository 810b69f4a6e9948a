//! The seat: what the WM is told of input, and its requests.

use std::collections::HashMap;

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};

use super::bindings::Binding;
use super::layer_shell::LayerSeat;
use super::protocol::river_seat_v1::{EVT_POINTER_POSITION_SINCE, Modifiers, Request, RiverSeatV1};
use super::protocol::river_xkb_bindings_seat_v1::RiverXkbBindingsSeatV1;
use super::surface::{Object, SurfaceData};
use super::{Front, Manager};
use crate::engine::{Point, SeatChange, SeatEvent, WindowId, WmRequest};
use crate::session::Session;

pub struct Seat {
    pub object: RiverSeatV1,
    pub bindings: HashMap<u32, Binding>,
    pub last_binding: u32,
    pub keys: Option<RiverXkbBindingsSeatV1>,
    pub layers: Option<LayerSeat>,
    told_pointer: Option<Point>,
    told_hovered: Option<WindowId>,
}

impl Seat {
    fn tell_pointer(&mut self, at: Point) {
        if self.told_pointer.replace(at) != Some(at) && self.object.version() >= EVT_POINTER_POSITION_SINCE {
            self.object.pointer_position(at.x, at.y);
        }
    }
}

impl Front {
    pub(super) fn announce_seat(&mut self, session: &Session) -> Option<()> {
        self.seat_announced = true;
        let object: RiverSeatV1 = self.create(session, self.manager.clone())?;
        self.manager.seat(&object);
        object.wl_seat(self.name_of(session, session.input.seat.global()?)?);
        let (bindings, keys, layers, told_pointer, told_hovered) = Default::default();
        self.seat = Some(Seat { object, bindings, last_binding: 0, keys, layers, told_pointer, told_hovered });
        Some(())
    }

    pub(super) fn tell_pointer(&mut self, session: &Session) {
        let at = session.input.pointer.current_location().to_i32_round();
        self.seat.iter_mut().for_each(|seat| seat.tell_pointer(Point { x: at.x, y: at.y }));
    }

    pub(super) fn tell_unhovered(&mut self, id: WindowId) {
        if let Some(seat) = &mut self.seat
            && seat.told_hovered.take_if(|hovered| *hovered == id).is_some()
        {
            seat.object.pointer_leave();
        }
    }

    pub(super) fn tell_seat(&mut self, event: SeatEvent) -> Option<()> {
        let seat = self.seat.as_mut()?;
        match event {
            SeatEvent::Pointer(at, over) => {
                let over = over.filter(|id| self.windows.contains_key(id));
                let before = std::mem::replace(&mut seat.told_hovered, over);
                if before != over {
                    before.iter().for_each(|_| seat.object.pointer_leave());
                    over.and_then(|id| self.windows.get(&id))
                        .iter()
                        .for_each(|own| seat.object.pointer_enter(&own.object));
                }
                seat.tell_pointer(at);
            }
            SeatEvent::Clicked(id) => seat.object.window_interaction(&self.windows.get(&id?)?.object),
            SeatEvent::ShellClicked(id) => {
                if let Object::Shell { object, .. } = &self.surfaces.get(&id)?.object {
                    seat.object.shell_surface_interaction(object);
                }
            }
            SeatEvent::DragMotion(by) => seat.object.op_delta(by.x, by.y),
            SeatEvent::DragEnd => seat.object.op_release(),
            SeatEvent::BindingPressed(id) => seat.bindings.get(&id)?.tell_pressed(),
            SeatEvent::BindingReleased(id) => seat.bindings.get(&id)?.tell_released(),
            SeatEvent::BindingInterrupted(id) => seat.bindings.get(&id)?.tell_interrupted(),
            SeatEvent::UnboundKey(_) => seat.keys.as_ref()?.ate_unbound_key(),
            SeatEvent::Modifiers { before, held } => {
                let [before, held] = [before, held].map(Modifiers::from_bits_truncate);
                seat.keys.as_ref()?.modifiers_update(before, held);
            }
            // The first comes after a `Pointer` that says as much. river's WMs time their own repeats.
            SeatEvent::Hovered(_) | SeatEvent::BindingRepeated(_) => {}
        }
        Some(())
    }
}

impl Session {
    /// `None` if its WM is not in charge, or has destroyed it.
    pub(super) fn river_seat(&mut self, seat: &RiverSeatV1) -> Option<&mut Seat> {
        self.river_of(seat.data()?)?.seat.as_mut()
    }
}

impl Dispatch<RiverSeatV1, Manager> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        seat: &RiverSeatV1,
        request: Request,
        manager: &Manager,
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        let managing = session.engine.is_managing();
        match request {
            Request::Destroy => {
                session.river_of(manager).into_iter().for_each(|front| front.seat = None);
                session.obey_river(manager, WmRequest::Seat(SeatChange::Reset));
            }
            Request::FocusWindow { window } => match session.river_window(&window) {
                Some((id, _)) => session.focus_for_river(manager, WmRequest::Focus(Some(id))),
                None => _ = session.admit_river(manager, managing, &"focus_window"),
            },
            Request::FocusShellSurface { shell_surface } => {
                if let Some(data) = shell_surface.data::<SurfaceData>() {
                    session.focus_for_river(manager, WmRequest::FocusSurface(data.id));
                }
            }
            Request::ClearFocus => session.focus_for_river(manager, WmRequest::Focus(None)),
            Request::OpStartPointer => session.obey_river(manager, WmRequest::Operate(true)),
            Request::OpEnd => session.obey_river(manager, WmRequest::Operate(false)),
            Request::GetPointerBinding { id, button, modifiers } => {
                session.bind_button(seat, button, modifiers.into(), id, init);
            }
            Request::PointerWarp { .. } => _ = session.admit_river(manager, managing, &"pointer_warp"),
            Request::SetXcursorTheme { .. } => {}
        }
    }
}
