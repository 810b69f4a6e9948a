//! Carrying out what the compositor decides about windows.

use x11rb::protocol::xproto::{
    Atom, AtomEnum, CONFIGURE_NOTIFY_EVENT, ClientMessageEvent, ConfigureNotifyEvent, ConfigureWindowAux,
    ConnectionExt as _, EventMask, InputFocus, StackMode,
};
use x11rb::{CURRENT_TIME, NONE};

use super::describe::Manners;
use super::{Manager, Outcome};
use crate::engine::MAX_LENGTH;
use crate::x11::messages::{Description, Placement, Xid};

pub struct Mapped {
    pub managed: bool,
    pub description: Description,
    pub manners: Manners,
    pub placement: Placement,
    pub owes_pong: bool,
}

impl Manager {
    pub(super) fn place(&mut self, window: Xid, placement: Placement) -> Outcome {
        let Some(mapped) = self.windows.get_mut(&window).filter(|mapped| mapped.managed) else { return Ok(()) };
        let before = std::mem::replace(&mut mapped.placement, placement);
        let Placement { area, fullscreen, maximized, activated } = placement;
        let [x, y] = [area.loc.x, area.loc.y].map(|at| at.clamp(-MAX_LENGTH, MAX_LENGTH) as i16);
        let [width, height] = [area.size.w, area.size.h].map(|side| side.clamp(1, MAX_LENGTH) as u16);
        if (Placement { area, ..before }) != placement {
            let atoms = &self.atoms;
            let ours = [
                (atoms._NET_WM_STATE_FULLSCREEN, fullscreen),
                (atoms._NET_WM_STATE_MAXIMIZED_HORZ, maximized),
                (atoms._NET_WM_STATE_MAXIMIZED_VERT, maximized),
                (atoms._NET_WM_STATE_FOCUSED, activated),
            ];
            let mut states = self.read_words(window, atoms._NET_WM_STATE)?;
            states.retain(|state| ours.iter().all(|(own, _)| own != state));
            states.extend(ours.iter().filter(|(_, on)| *on).map(|(state, _)| state));
            self.set(window, atoms._NET_WM_STATE, AtomEnum::ATOM, &states)?;
        }
        let change = ConfigureWindowAux::new().x(i32::from(x)).y(i32::from(y));
        self.x.configure_window(window, &change.width(u32::from(width)).height(u32::from(height)))?;
        // ICCCM promises this where the size stays, even if the window has asked in vain.
        if before.area.size == area.size {
            let notice = ConfigureNotifyEvent {
                response_type: CONFIGURE_NOTIFY_EVENT,
                event: window,
                window,
                x,
                y,
                width,
                height,
                ..Default::default()
            };
            self.x.send_event(false, window, EventMask::STRUCTURE_NOTIFY, notice)?;
        }
        Ok(())
    }

    /// Each goes to the bottom in turn, so that menus stay above them all.
    pub(super) fn stack(&self, mut windows: Vec<Xid>) -> Outcome {
        windows.retain(|window| self.windows.contains_key(window));
        for &window in &windows {
            self.x.configure_window(window, &ConfigureWindowAux::new().stack_mode(StackMode::BELOW))?;
        }
        windows.reverse();
        self.set(self.root, self.atoms._NET_CLIENT_LIST_STACKING, AtomEnum::WINDOW, &windows)?;
        windows.sort_unstable();
        self.set(self.root, self.atoms._NET_CLIENT_LIST, AtomEnum::WINDOW, &windows)
    }

    pub(super) fn focus(&self, window: Option<Xid>) -> Outcome {
        let mapped = window.and_then(|window| self.windows.get(&window));
        let (window, manners) = window.zip(mapped.map(|mapped| mapped.manners)).unwrap_or_default();
        self.x.set_input_focus(InputFocus::NONE, if manners.wants_input { window } else { NONE }, CURRENT_TIME)?;
        if manners.takes_focus {
            self.send_protocol(window, self.atoms.WM_TAKE_FOCUS)?;
        }
        self.set(self.root, self.atoms._NET_ACTIVE_WINDOW, AtomEnum::WINDOW, &[window])
    }

    /// A program that cannot be asked is disconnected, as under every window manager.
    pub(super) fn close(&self, window: Xid) -> Outcome {
        match self.windows.get(&window) {
            Some(mapped) if mapped.manners.closes_itself => self.send_protocol(window, self.atoms.WM_DELETE_WINDOW),
            Some(_) => Ok(self.x.kill_client(window).map(drop)?),
            None => Ok(()),
        }
    }

    pub(super) fn send_protocol(&self, window: Xid, protocol: Atom) -> Outcome {
        let message =
            ClientMessageEvent::new(32, window, self.atoms.WM_PROTOCOLS, [protocol, CURRENT_TIME, window, 0, 0]);
        self.x.send_event(false, window, EventMask::NO_EVENT, message)?;
        Ok(())
    }
}
