//! The WM that is in charge, whichever protocol it speaks.

use rustix::process::Pid;
use smithay::reexports::wayland_server::Client;

use crate::engine::Dialect;
use crate::session::Session;
use crate::{river_front, wm_front};

pub enum Front {
    Own(Box<wm_front::Front>),
    River(Box<river_front::Front>),
}

impl Session {
    /// Logs a refusal.
    pub fn may_manage(&self, client: &Client) -> bool {
        let pid = client.get_credentials(&self.wayland.display).ok().and_then(|peer| Pid::from_raw(peer.pid));
        let is_allowed = self.programs.may_manage(pid);
        if !is_allowed {
            tracing::warn!("refusing another window manager, since the administrator has set lock_wm");
        }
        is_allowed
    }

    /// In place of any other.
    pub fn appoint_manager(&mut self, front: Front) {
        self.retire_manager();
        self.engine.attach_wm(if matches!(front, Front::Own(_)) { Dialect::WAYRAY } else { Dialect::RIVER });
        self.front = Some(front);
        self.programs.handle_wm_attached();
    }

    /// Tells the WM, if there is one, that it is the WM no more.
    pub fn retire_manager(&mut self) {
        match self.front.take() {
            Some(Front::Own(front)) => front.retire(),
            Some(Front::River(front)) => front.retire(),
            None => {}
        }
        self.engine.detach_wm();
    }

    /// It has gone of its own accord.
    pub fn forget_manager(&mut self) {
        self.front = None;
        self.engine.detach_wm();
    }

    pub fn dismiss_manager(&mut self) {
        tracing::warn!("disconnecting the window manager: it has stopped answering");
        match self.front.take() {
            Some(Front::Own(front)) => front.dismiss(),
            Some(Front::River(front)) => front.dismiss(),
            None => {}
        }
    }

    /// Passes on the engine's notices. True if there were any.
    pub fn tell_manager(&mut self) -> bool {
        let mut any = false;
        while let Some(notice) = self.engine.poll_event() {
            let mut front = self.front.take();
            match &mut front {
                Some(Front::Own(front)) => front.tell(&self.wayland.display, notice),
                Some(Front::River(front)) => front.tell(self, notice),
                None => {}
            }
            (self.front, any) = (front, true);
        }
        any
    }
}
