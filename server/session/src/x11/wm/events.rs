//! What X11 programs do and ask for.

use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    Atom, ClientMessageEvent, ConfigureRequestEvent, ConfigureWindowAux, ConnectionExt as _, Property,
};

use super::windows::Mapped;
use super::{Manager, Outcome};
use crate::engine::{ClientRequest, Edges};
use crate::wayland::MAX_WINDOWS;
use crate::x11::messages::{Area, Placement, Report, Xid};

/// The values of `WM_STATE`.
const WITHDRAWN: u32 = 0;
const NORMAL: u32 = 1;
const ICONIC: u32 = 3;
/// What `_NET_WM_MOVERESIZE` counts clockwise from the top left corner, in [`Edges`]. A move comes next.
const HANDLES: [u32; 8] = [5, 1, 9, 8, 10, 2, 6, 4];

fn outline(x: i16, y: i16, width: u16, height: u16) -> Area {
    Area::new((x.into(), y.into()).into(), (width.into(), height.into()).into())
}

impl Manager {
    pub(super) fn handle(&mut self, event: Event) -> Outcome {
        match event {
            Event::MapRequest(request) => self.admit(request.window, true)?,
            Event::MapNotify(notice) if notice.override_redirect => self.admit(notice.window, false)?,
            Event::UnmapNotify(notice) => self.dismiss(notice.window)?,
            Event::DestroyNotify(notice) => self.dismiss(notice.window)?,
            Event::ConfigureRequest(request) => self.weigh(request)?,
            Event::ConfigureNotify(at) if at.override_redirect && self.windows.contains_key(&at.window) => {
                self.report(Report::Moved(at.window, outline(at.x, at.y, at.width, at.height)));
            }
            Event::ClientMessage(message) => self.hear(message),
            Event::PropertyNotify(change) if self.described_by().contains(&change.atom) => {
                self.review(change.window)?
            }
            Event::PropertyNotify(change) if change.state == Property::DELETE => {
                self.piece_taken(change.window, change.atom)?;
            }
            Event::PropertyNotify(change) if change.atom == self.atoms._WAYRAY_SELECTION => {
                self.piece_given(change.window)?;
            }
            Event::XfixesSelectionNotify(notice) => self.owner_changed(notice)?,
            Event::SelectionNotify(notice) => self.converted(notice)?,
            Event::SelectionRequest(request) => self.serve(request)?,
            Event::Error(error) => tracing::debug!("Xwayland refuses a request: {error:?}"),
            _ => {}
        }
        Ok(())
    }

    fn admit(&mut self, window: Xid, managed: bool) -> Outcome {
        // A program may ask again before the first request is granted.
        if self.windows.contains_key(&window) {
            return Ok(());
        }
        // A window's id begins with its program's.
        let own_bits = self.x.setup().resource_id_mask;
        if self.windows.keys().filter(|&other| (other ^ window) & !own_bits == 0).count() >= MAX_WINDOWS {
            tracing::warn!("disconnecting an X11 program: an application may have at most {MAX_WINDOWS} windows");
            return Ok(self.x.kill_client(window)?.check()?);
        }
        self.watch_properties(window)?;
        let at = self.x.get_geometry(window)?.reply()?;
        let area = outline(at.x, at.y, at.width, at.height);
        let (description, manners) = self.describe(window, area)?;
        let states = self.read_words(window, self.atoms._NET_WM_STATE)?;
        let fullscreen = states.contains(&self.atoms._NET_WM_STATE_FULLSCREEN);
        let maximized = states.contains(&self.atoms._NET_WM_STATE_MAXIMIZED_VERT);
        self.report(Report::Mapped { window, area, managed, description: description.clone() });
        let placement = Placement { area, fullscreen, maximized, activated: false };
        self.windows.insert(window, Mapped { managed, description, manners, placement, owes_pong: false });
        if managed {
            let wishes = [
                (maximized, ClientRequest::Maximize(true)),
                (fullscreen, ClientRequest::Fullscreen { wanted: true, output: None }),
            ];
            wishes.into_iter().filter(|(made, _)| *made).for_each(|(_, wish)| self.report(Report::Wish(window, wish)));
            self.set(window, self.atoms.WM_STATE, self.atoms.WM_STATE, &[NORMAL, 0])?;
            self.x.configure_window(window, &ConfigureWindowAux::new().border_width(0))?;
            self.x.map_window(window)?;
        }
        Ok(())
    }

    fn dismiss(&mut self, window: Xid) -> Outcome {
        let Some(mapped) = self.windows.remove(&window) else { return Ok(()) };
        self.report(Report::Unmapped(window));
        if mapped.managed {
            self.set(window, self.atoms.WM_STATE, self.atoms.WM_STATE, &[WITHDRAWN, 0])?;
        }
        Ok(())
    }

    fn review(&mut self, window: Xid) -> Outcome {
        let Some(area) = self.windows.get(&window).map(|mapped| mapped.placement.area) else { return Ok(()) };
        let (description, manners) = self.describe(window, area)?;
        let Some(mapped) = self.windows.get_mut(&window) else { return Ok(()) };
        mapped.manners = manners;
        if std::mem::replace(&mut mapped.description, description.clone()) != description {
            self.report(Report::Described(window, description));
        }
        Ok(())
    }

    /// Until it is mapped, a window may be anywhere and of any size.
    fn weigh(&self, request: ConfigureRequestEvent) -> Outcome {
        let wanted = ConfigureWindowAux::from_configure_request(&request).sibling(None).stack_mode(None);
        if self.windows.contains_key(&request.window) {
            let [width, height] = [wanted.width, wanted.height].map(|side| side.unwrap_or(0) as i32);
            self.report(Report::WantsSize(request.window, (width, height).into()));
        } else {
            self.x.configure_window(request.window, &wanted)?;
        }
        Ok(())
    }

    fn hear(&mut self, message: ClientMessageEvent) {
        let (atoms, window, data) = (self.atoms, message.window, message.data.as_data32());
        let wish = |wish| self.report(Report::Wish(window, wish));
        match message.type_ {
            kind if kind == atoms.WL_SURFACE_ID => self.report(Report::Surface(window, data[0])),
            kind if kind == atoms._NET_ACTIVE_WINDOW => self.report(Report::WantsFocus(window)),
            kind if kind == atoms._NET_CLOSE_WINDOW => drop(self.close(window)),
            kind if kind == atoms._NET_WM_STATE => self.change_states(window, data[0], [data[1], data[2]]),
            kind if kind == atoms.WM_CHANGE_STATE && data[0] == ICONIC => wish(ClientRequest::Minimize),
            kind if kind == atoms._NET_WM_MOVERESIZE => match HANDLES.get(data[2] as usize) {
                Some(&edges) => wish(ClientRequest::Resize(Edges(edges))),
                None if data[2] as usize == HANDLES.len() => wish(ClientRequest::Move),
                None => {}
            },
            kind if kind == atoms.WM_PROTOCOLS && data[0] == atoms._NET_WM_PING => {
                self.windows.get_mut(&data[2]).into_iter().for_each(|mapped| mapped.owes_pong = false);
            }
            _ => {}
        }
    }

    /// `action` is 0 to remove, 1 to add and 2 to toggle.
    fn change_states(&self, window: Xid, action: u32, states: [Atom; 2]) {
        let Some(Mapped { placement, .. }) = self.windows.get(&window) else { return };
        let wanted = |now: bool| if action == 2 { !now } else { action == 1 };
        if states.contains(&self.atoms._NET_WM_STATE_FULLSCREEN) {
            self.report(Report::Wish(
                window,
                ClientRequest::Fullscreen { wanted: wanted(placement.fullscreen), output: None },
            ));
        }
        let halves = [self.atoms._NET_WM_STATE_MAXIMIZED_HORZ, self.atoms._NET_WM_STATE_MAXIMIZED_VERT];
        if halves.iter().any(|half| states.contains(half)) {
            self.report(Report::Wish(window, ClientRequest::Maximize(wanted(placement.maximized))));
        }
    }
}
