//! The global: who the WM is, and the ends of its phases.

use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New};

use super::protocol::river_window_manager_v1::{Request, RiverWindowManagerV1};
use super::{RiverAdapter, RiverHandler, submit, surface};
use crate::engine::{SeatChange, WmRequest};
use crate::wayland::clients::is_trusted;
use crate::wm::WmAdapter;

impl<D: RiverHandler> GlobalDispatch<RiverWindowManagerV1, (), D> for RiverAdapter {
    fn can_view(client: Client, _: &()) -> bool {
        is_trusted(&client)
    }

    fn bind(
        state: &mut D,
        display: &DisplayHandle,
        client: &Client,
        new: New<RiverWindowManagerV1>,
        _: &(),
        init: &mut DataInit<'_, D>,
    ) {
        let manager = init.init(new, ());
        if !state.may_manage(client) {
            return manager.unavailable();
        }
        if state.wm().is_attached() {
            tracing::warn!("refusing a second window manager; start it with `wayrayctl wm replace`");
            return manager.unavailable();
        }
        state.attach_wm(WmAdapter::River(Box::new(Self::new(display.clone(), manager.clone()))));
        submit(state, &manager, WmRequest::Seat(SeatChange::WatchHover(true)));
    }
}

impl<D: RiverHandler> Dispatch<RiverWindowManagerV1, (), D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        manager: &RiverWindowManagerV1,
        request: Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        let is_in_charge = state.wm().river_of(manager).is_some();
        match request {
            Request::GetShellSurface { id, surface } => {
                surface::create_shell_surface(state, manager, surface, id, init)
            }
            _ if !is_in_charge => {}
            Request::Stop => state.retire_wm(),
            Request::ManageDirty => submit(state, manager, WmRequest::RequestManage),
            Request::ManageFinish => submit(state, manager, WmRequest::ManageDone),
            Request::RenderFinish => {
                if surface::check_promised_commits(state) {
                    submit(state, manager, WmRequest::RenderDone);
                }
            }
            Request::ExitSession => state.end_session(),
            Request::Destroy => {}
        }
    }

    fn destroyed(state: &mut D, _: ClientId, manager: &RiverWindowManagerV1, _: &()) {
        if state.wm().river_of(manager).is_some() {
            state.forget_wm();
        }
    }
}
