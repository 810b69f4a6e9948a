//! The global: who the WM is, and the ends of its phases.

use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use super::Front;
use super::protocol::wayray_wm_manager_v1::{Error, Request, WayrayWmManagerV1};
use crate::engine::{SeatChange, WmRequest};
use crate::fronts;
use crate::session::Session;

impl GlobalDispatch<WayrayWmManagerV1, ()> for Session {
    fn can_view(client: Client, _: &()) -> bool {
        crate::wayland::is_trusted(&client)
    }

    fn bind(
        session: &mut Self,
        _: &DisplayHandle,
        client: &Client,
        new: New<WayrayWmManagerV1>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        let front = Front { manager: init.init(new, ()), seat: None, workspaces: None, windows: Default::default() };
        if !session.may_manage(client) {
            return front.retire();
        }
        session.appoint_manager(fronts::Front::Own(Box::new(front)));
    }
}

impl Dispatch<WayrayWmManagerV1, ()> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        manager: &WayrayWmManagerV1,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        let command = match request {
            Request::GetSeat { id } => {
                let seat = init.init(id, manager.clone());
                if session.front_of(manager).is_some_and(|front| front.seat.replace(seat).is_some()) {
                    return manager.post_error(Error::AlreadyExists, "this window manager has a seat already");
                }
                WmRequest::Seat(SeatChange::Reset)
            }
            Request::GetWorkspaces { id } => {
                let workspaces = init.init(id, manager.clone());
                if session.front_of(manager).is_some_and(|front| front.workspaces.replace(workspaces).is_some()) {
                    return manager.post_error(Error::AlreadyExists, "this window manager has its workspaces already");
                }
                WmRequest::UseWorkspaces(true)
            }
            Request::GetShellSurface { id, surface } => return session.make_surface(manager, None, surface, id, init),
            Request::ManageDone => WmRequest::ManageDone,
            Request::RenderDone => WmRequest::RenderDone,
            Request::RequestManage => WmRequest::RequestManage,
            Request::CommandDone { serial } => WmRequest::Answer(serial, Ok(())),
            Request::CommandFailed { serial, reason } => WmRequest::Answer(serial, Err(reason)),
            Request::ExitSession if session.front_of(manager).is_some() => return session.programs.end_session(),
            Request::ExitSession | Request::Destroy => return,
        };
        session.obey(manager, command);
    }

    fn destroyed(session: &mut Self, _: ClientId, manager: &WayrayWmManagerV1, _: &()) {
        if session.front_of(manager).is_some() {
            session.forget_manager();
        }
    }
}
