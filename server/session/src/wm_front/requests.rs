//! The WM's requests, as the engine's commands.

use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use super::Front;
use super::protocol::wayray_wm_manager_v1::{self as manager, WayrayWmManagerV1};
use super::protocol::wayray_wm_seat_v1::{self as seat, WayrayWmSeatV1};
use super::protocol::wayray_wm_window_v1::{self as window, WayrayWmWindowV1};
use crate::engine::{Border, Chord, Command, Drag, Edges, Layout, Manage, Point, Refusal, Size, Trigger, WindowId};
use crate::session::Session;

pub struct WindowData {
    pub id: WindowId,
    pub manager: WayrayWmManagerV1,
}

fn id_of(window: &WayrayWmWindowV1) -> Option<WindowId> {
    window.data::<WindowData>().map(|data| data.id)
}

impl Session {
    /// `None` if this WM has been replaced.
    fn front_of(&mut self, manager: &WayrayWmManagerV1) -> Option<&mut Front> {
        self.front.as_mut().filter(|front| front.manager == *manager)
    }

    fn obey(&mut self, manager: &WayrayWmManagerV1, command: Command) {
        if self.front_of(manager).is_none() {
            return;
        }
        let (code, fault) = match self.engine.command(command, self.now()) {
            Ok(()) => return self.apply_effects(),
            Err(Refusal::OutOfPhase) => (manager::Error::OutOfPhase, "is not allowed in this phase"),
            Err(Refusal::OutOfRange) => (manager::Error::OutOfRange, "is out of range"),
        };
        tracing::warn!("disconnecting the window manager: {command:?} {fault}");
        manager.post_error(code, format!("{command:?} {fault}"));
    }
}

impl GlobalDispatch<WayrayWmManagerV1, ()> for Session {
    fn bind(
        session: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<WayrayWmManagerV1>,
        _: &(),
        init: &mut DataInit<'_, Self>,
    ) {
        let front = Front { manager: init.init(new, ()), seat: None, windows: Default::default() };
        if let Some(old) = session.front.replace(front) {
            old.manager.replaced();
        }
        session.engine.attach_manager();
    }
}

impl Dispatch<WayrayWmManagerV1, ()> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        manager: &WayrayWmManagerV1,
        request: manager::Request,
        _: &(),
        _: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        match request {
            manager::Request::GetSeat { id } => {
                let seat = init.init(id, manager.clone());
                if session.front_of(manager).is_some_and(|front| front.seat.replace(seat).is_some()) {
                    manager.post_error(manager::Error::SeatExists, "this window manager has a seat already");
                }
            }
            manager::Request::ManageDone => session.obey(manager, Command::ManageDone),
            manager::Request::RenderDone => session.obey(manager, Command::RenderDone),
            manager::Request::RequestManage => session.obey(manager, Command::RequestManage),
            manager::Request::Destroy => {}
        }
    }

    fn destroyed(session: &mut Self, _: ClientId, manager: &WayrayWmManagerV1, _: &()) {
        if session.front.take_if(|front| front.manager == *manager).is_some() {
            session.engine.detach_manager();
        }
    }
}

impl Dispatch<WayrayWmWindowV1, WindowData> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &WayrayWmWindowV1,
        request: window::Request,
        data: &WindowData,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        if let Some(command) = window_command(data.id, request) {
            session.obey(&data.manager, command);
        } else if let Some(front) = session.front_of(&data.manager) {
            front.windows.remove(&data.id);
        }
    }
}

/// `None` for the object's destruction.
fn window_command(id: WindowId, request: window::Request) -> Option<Command> {
    use window::Request::*;
    let (manage, layout) = (|change| Command::Manage(id, change), |change| Command::Layout(id, change));
    Some(match request {
        Destroy => return None,
        ProposeDimensions { width, height } => manage(Manage::Propose(Size { width, height })),
        SetFocus => Command::Focus(Some(id)),
        UseSsd => manage(Manage::ServerDecorated(true)),
        UseCsd => manage(Manage::ServerDecorated(false)),
        GrantFullscreen { output } => manage(Manage::Fullscreen(Some(output.try_into().unwrap_or(0)))),
        DenyFullscreen => manage(Manage::Fullscreen(None)),
        SetMaximized { maximized } => manage(Manage::Maximized(maximized != 0)),
        Close => manage(Manage::Close),
        SetPosition { x, y } => layout(Layout::Position(Point { x, y })),
        SetZAbove { other } => layout(Layout::Above(id_of(&other).unwrap_or(id))),
        SetZBelow { other } => layout(Layout::Below(id_of(&other).unwrap_or(id))),
        SetZTop => layout(Layout::Top),
        SetZBottom => layout(Layout::Bottom),
        SetBorders { edges, width, color } => {
            layout(Layout::Border(Border { edges: Edges(edges.into()), width, argb: color }))
        }
        Show => layout(Layout::Hidden(false)),
        Hide => layout(Layout::Hidden(true)),
    })
}

impl Dispatch<WayrayWmSeatV1, WayrayWmManagerV1> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        _: &WayrayWmSeatV1,
        request: seat::Request,
        manager: &WayrayWmManagerV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        let drag = |window, edges| id_of(&window).map(|window| Command::StartDrag(Drag { window, edges }));
        let bind = |binding, trigger, modifiers| Some(Command::Bind(binding, Chord { trigger, modifiers }));
        let command = match request {
            seat::Request::Destroy => {
                if let Some(front) = session.front_of(manager) {
                    front.seat = None;
                }
                Some(Command::UnbindAll)
            }
            seat::Request::BindKey { binding, keysym, modifiers } => {
                bind(binding, Trigger::Keysym(keysym), modifiers.into())
            }
            seat::Request::BindButton { binding, button, modifiers } => {
                bind(binding, Trigger::Button(button), modifiers.into())
            }
            seat::Request::UnbindKey { binding } => Some(Command::Unbind(binding)),
            seat::Request::ClearFocus => Some(Command::Focus(None)),
            seat::Request::StartMove { window } => drag(window, Edges::default()),
            seat::Request::StartResize { window, edges } => drag(window, Edges(edges.into())),
        };
        if let Some(command) = command {
            session.obey(manager, command);
        }
    }
}
