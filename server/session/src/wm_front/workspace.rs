//! Requests on workspaces and tags.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle};

use super::place;
use super::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
use super::protocol::wayray_wm_workspace_v1::{Request, WayrayWmWorkspaceV1};
use super::window::id_of;
use crate::engine::{WmRequest, WorkspaceChange};
use crate::session::Session;

impl Dispatch<WayrayWmWorkspaceV1, WayrayWmManagerV1> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &WayrayWmWorkspaceV1,
        request: Request,
        manager: &WayrayWmManagerV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let change = match request {
            Request::Destroy => {
                session.front_of(manager).into_iter().for_each(|front| front.workspaces = None);
                return session.obey(manager, WmRequest::UseWorkspaces(false));
            }
            Request::CreateWorkspace { name, output } => WorkspaceChange::Create(name, place(output)),
            Request::DestroyWorkspace { name } => WorkspaceChange::Destroy(name),
            Request::SetActiveWorkspace { name, output } => WorkspaceChange::Activate(name, place(output)),
            Request::SetWorkspaceLayout { name, layout } => WorkspaceChange::NameLayout(name, layout),
            Request::AssignWindow { window, name } => WorkspaceChange::Assign(id_of(&window), name),
            Request::SetWindowTags { window, tags } => WorkspaceChange::Tag(id_of(&window), tags),
            Request::SetActiveTags { tags } => WorkspaceChange::ActiveTags(tags),
        };
        session.obey(manager, WmRequest::Workspace(change));
    }
}
