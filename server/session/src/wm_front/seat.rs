//! Requests on the seat.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle};

use super::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
use super::protocol::wayray_wm_seat_v1::{Request, WayrayWmSeatV1};
use super::window::id_of;
use crate::engine::{Chord, Edges, SeatChange, Trigger, WindowDrag, WmRequest};
use crate::session::Session;

impl Dispatch<WayrayWmSeatV1, WayrayWmManagerV1> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &WayrayWmSeatV1,
        request: Request,
        manager: &WayrayWmManagerV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        use Request::*;
        let drag = |window, edges| WmRequest::StartDrag(WindowDrag { window: id_of(&window), edges });
        let bind = |binding, trigger, modifiers, mode| {
            WmRequest::Seat(SeatChange::Bind(binding, Chord { trigger, modifiers }, mode))
        };
        let command = match request {
            Destroy => {
                session.front_of(manager).into_iter().for_each(|front| front.seat = None);
                WmRequest::Seat(SeatChange::Reset)
            }
            BindKey { binding, keysym, modifiers, mode } => {
                bind(binding, Trigger::Keysym(keysym), modifiers.into(), Some(mode))
            }
            BindButton { binding, button, modifiers } => bind(binding, Trigger::Button(button), modifiers.into(), None),
            UnbindKey { binding } => WmRequest::Seat(SeatChange::Unbind(binding)),
            CreateMode { name, exclusive } => {
                WmRequest::Seat(SeatChange::CreateMode { name, exclusive: exclusive != 0 })
            }
            ActivateMode { name } => WmRequest::Seat(SeatChange::ActivateMode(name)),
            WatchModifiers { modifiers } => WmRequest::Seat(SeatChange::WatchModifiers(modifiers.into())),
            WatchHover { watch } => WmRequest::Seat(SeatChange::WatchHover(watch != 0)),
            ClearFocus => WmRequest::Focus(None),
            StartMove { window } => drag(window, Edges::default()),
            StartResize { window, edges } => drag(window, Edges(edges.into())),
        };
        session.obey(manager, command);
    }
}
