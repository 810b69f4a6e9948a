//! The global: who the WM is, and the ends of its phases.

use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New};

use super::protocol::river_window_manager_v1::Request;
use super::{Front, Manager};
use crate::engine::{SeatChange, WmRequest};
use crate::fronts;
use crate::session::Session;

impl GlobalDispatch<Manager, ()> for Session {
    fn can_view(client: Client, _: &()) -> bool {
        crate::wayland::is_trusted(&client)
    }

    fn bind(
        session: &mut Self,
        _: &DisplayHandle,
        client: &Client,
        new: New<Manager>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        let manager = init.init(new, ());
        if !session.may_manage(client) {
            return manager.unavailable();
        }
        if session.front.is_some() {
            tracing::warn!("refusing a second window manager; start it with `wayrayctl wm replace`");
            return manager.unavailable();
        }
        session.appoint_manager(fronts::Front::River(Box::new(Front::new(manager.clone()))));
        session.obey_river(&manager, WmRequest::Seat(SeatChange::WatchHover(true)));
    }
}

impl Dispatch<Manager, ()> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        manager: &Manager,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        let in_charge = session.river_of(manager).is_some();
        match request {
            Request::GetShellSurface { id, surface } => session.make_shell_surface(manager, surface, id, init),
            _ if !in_charge => {}
            Request::Stop => session.retire_manager(),
            Request::ManageDirty => session.obey_river(manager, WmRequest::RequestManage),
            Request::ManageFinish => session.obey_river(manager, WmRequest::ManageDone),
            Request::RenderFinish if session.promised_commits_came() => {
                session.obey_river(manager, WmRequest::RenderDone)
            }
            Request::ExitSession => session.programs.end_session(),
            Request::RenderFinish | Request::Destroy => {}
        }
    }

    fn destroyed(session: &mut Self, _: ClientId, manager: &Manager, _: &()) {
        if session.river_of(manager).is_some() {
            session.forget_manager();
        }
    }
}
