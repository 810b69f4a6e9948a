//! X11 programs, through an Xwayland that starts when the first of them connects.
//!
//! smithay's own support does not serve: it starts Xwayland at once and with no authority, and makes the compositor
//! wait for X11's replies. Here a thread ([`xwm`]) is the X window manager, and the compositor only exchanges messages.

mod display;
mod launch;
mod messages;
mod progress;
mod windows;
mod xwm;

use std::ffi::OsStr;
use std::os::fd::OwnedFd;
use std::time::Duration;

use smithay::reexports::wayland_server::backend::DisconnectReason;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DisplayHandle, Resource};
use smithay::wayland::selection::SelectionTarget;

pub use self::display::sweep_displays;
use self::launch::XDisplay;
pub use self::messages::XwmEvent;
use self::messages::{Xid, XwmRequest};
pub use self::progress::X11SyncPoint;
use self::progress::XwaylandProgress;
use self::windows::X11Windows;
use self::xwm::XwmSender;
use crate::clock::SessionClock;
use crate::engine::{Configure, Engine, WindowId};
use crate::input::SeatPointer;
use crate::programs::SessionPrograms;
use crate::reactor::Reactor;
use crate::scene::{Scene, VirtualOutputs};
use crate::sync::SyncDriver;

/// Something that an event from X11 needs another part to do.
pub enum X11Action {
    /// Call [`Xwayland::arrange`], since Xwayland has missed changes while it was stalled.
    Arrange,
    /// Ask the WM to bring this window forward.
    Activate(WindowId),
    /// Offer what an X11 program has copied, in these MIME types, or take that back.
    Copy(SelectionTarget, Option<Vec<String>>),
    /// Write the selection to an X11 program's pipe, in this MIME type.
    Paste(SelectionTarget, String, OwnedFd),
}

/// One run of Xwayland.
struct XwaylandInstance {
    client: Client,
    xwm: XwmSender,
    /// The X window manager has taken its role, and Xwayland accepts programs.
    ready: bool,
    progress: XwaylandProgress,
    /// The point that Xwayland must reach before any more input is delivered.
    before_input: X11SyncPoint,
    /// The serial of the ping that is not answered yet.
    awaited_pong: Option<u64>,
    sent_stack: Vec<Xid>,
    sent_focus: Option<Xid>,
}

impl XwaylandInstance {
    fn is_responsive(&self) -> bool {
        self.ready && !self.progress.is_stalled()
    }

    fn sync_point(&mut self, now: Duration) -> X11SyncPoint {
        if self.is_responsive() && self.xwm.send(XwmRequest::Sync(self.progress.next().0)) {
            self.progress.request(now)
        } else {
            X11SyncPoint::default()
        }
    }

    /// Makes input wait until Xwayland has caught up. Input reaches it by another socket than our requests, and must
    /// not overtake one that says where it goes.
    fn hold_input(&mut self, now: Duration) {
        self.before_input = self.sync_point(now);
        self.progress.advance(now);
    }
}

/// The compositor's side of X11: the display, the Xwayland that serves it, and that one's windows.
pub struct Xwayland {
    wayland: DisplayHandle,
    clock: SessionClock,
    display: Option<XDisplay>,
    instance: Option<XwaylandInstance>,
    windows: X11Windows,
    /// The MIME types of the clipboard, while that is no X11 program's.
    clipboard_offer: Option<Vec<String>>,
    /// The MIME types of the primary selection, while that is no X11 program's.
    primary_offer: Option<Vec<String>>,
}

// These methods start Xwayland, and take its events and its end.
impl Xwayland {
    pub fn new(wayland: DisplayHandle, clock: SessionClock) -> Self {
        let windows = X11Windows::default();
        Self { wayland, clock, display: None, instance: None, windows, clipboard_offer: None, primary_offer: None }
    }

    /// Gives the session's programs an X display, if there can be one.
    pub fn open_display(&mut self, wayland_socket: &OsStr, programs: &mut SessionPrograms, reactor: &Reactor) {
        if !launch::is_installed() {
            return tracing::info!("X11 programs cannot run on this desktop, since Xwayland is not installed");
        }
        match XDisplay::open(wayland_socket) {
            Ok(mut display) => {
                for (name, value) in display.environment() {
                    programs.set_variable(name, value);
                }
                display.watch(reactor);
                self.display = Some(display);
            }
            Err(error) => tracing::warn!("X11 programs cannot run on this desktop: {error:#}"),
        }
    }

    /// Starts Xwayland for the program that has connected. With `has_dmabuf` it may draw on the GPU.
    pub fn start(&mut self, has_dmabuf: bool, reactor: &Reactor) {
        let Some(display) = &mut self.display else { return };
        // A new Xwayland must know of the selections before its first program asks.
        let offers = vec![
            XwmRequest::Offer(SelectionTarget::Clipboard, self.clipboard_offer.clone()),
            XwmRequest::Offer(SelectionTarget::Primary, self.primary_offer.clone()),
        ];
        let Some((client, xwm)) = display.launch(has_dmabuf, offers, &mut self.wayland, reactor) else { return };
        self.instance = Some(XwaylandInstance {
            client,
            xwm,
            ready: false,
            progress: XwaylandProgress::default(),
            before_input: X11SyncPoint::default(),
            awaited_pong: None,
            sent_stack: Vec::new(),
            sent_focus: None,
        });
    }

    /// Removes the windows of an Xwayland that has ended, and waits for the next program.
    pub fn handle_exit(&mut self, scene: &mut Scene, engine: &mut Engine, reactor: &Reactor) {
        let Some(instance) = self.instance.take() else { return };
        let Some(display) = &mut self.display else { return };
        self.wayland.backend_handle().kill_client(instance.client.id(), DisconnectReason::ConnectionClosed);
        let log = display.log_path().display();
        if instance.ready {
            tracing::warn!("Xwayland has ended, and starts again with the next X11 program; see {log}");
        } else {
            tracing::warn!("Xwayland does not start; see {log}");
            display.refuse_waiting_programs();
        }
        self.windows.unmap_all(scene, engine);
        display.watch(reactor);
    }

    /// Takes an event from the X window manager, and returns whatever another part must do about it.
    pub fn handle_event(
        &mut self,
        event: XwmEvent,
        is_awake: bool,
        pointer: &SeatPointer,
        scene: &mut Scene,
        engine: &mut Engine,
        sync: &mut SyncDriver,
    ) -> Option<X11Action> {
        let instance = self.instance.as_mut()?;
        match event {
            XwmEvent::Ready => {
                tracing::info!("Xwayland has started");
                instance.ready = true;
            }
            XwmEvent::Synced(serial) => {
                let was_stalled = instance.progress.is_stalled();
                instance.progress.handle_reply(serial, self.clock.now());
                return was_stalled.then_some(X11Action::Arrange);
            }
            XwmEvent::Ponged(serial) => {
                instance.awaited_pong.take_if(|awaited| *awaited == serial);
            }
            XwmEvent::Mapped { window, area, managed, properties } => {
                instance.sent_focus.take_if(|focus| *focus == window);
                self.windows.unmap(window, scene, engine);
                self.windows.map(window, area, managed, properties, engine.focus());
                sync.extend();
            }
            XwmEvent::Unmapped(window) => {
                instance.sent_focus.take_if(|focus| *focus == window);
                self.windows.unmap(window, scene, engine);
            }
            // Every Xwayland names a surface by its protocol id, so long as it is not offered `xwayland_shell`.
            XwmEvent::Surface(window, surface_id) => {
                if self.windows.expect_surface(window, surface_id)
                    && let Ok(surface) = instance.client.object_from_protocol_id(&self.wayland, surface_id)
                {
                    self.commit_surface(&surface, is_awake, scene, engine);
                }
            }
            XwmEvent::Properties(window, properties) => self.windows.set_properties(window, properties, scene, engine),
            XwmEvent::Moved(window, area) => self.windows.move_overlay(window, area, scene),
            XwmEvent::SizeRequest(window, size) => {
                if self.windows.handle_size_request(window, size) {
                    self.send_placements();
                    sync.extend();
                }
            }
            XwmEvent::ClientRequest(window, request) => {
                self.windows.handle_client_request(window, request, pointer.pressed_surface(), engine, sync);
            }
            XwmEvent::FocusRequest(window) => {
                return self.windows.window_to_activate(window, engine.focus()).map(X11Action::Activate);
            }
            XwmEvent::Copied(target, mime_types) => return Some(X11Action::Copy(target, mime_types)),
            XwmEvent::PasteRequest(target, mime_type, pipe) => return Some(X11Action::Paste(target, mime_type, pipe)),
        }
        None
    }
}

// These methods keep the session in step with Xwayland.
impl Xwayland {
    /// Gives up on an Xwayland that has not answered in time.
    pub fn advance(&mut self) {
        if let Some(instance) = &mut self.instance {
            instance.progress.advance(self.clock.now());
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.instance.as_ref()?.progress.deadline()
    }

    /// Returns whether input must wait, because Xwayland has yet to learn where it goes.
    pub fn holds_input(&self) -> bool {
        self.instance.as_ref().is_some_and(|instance| !instance.progress.has_reached(instance.before_input))
    }

    /// Returns a point after all that Xwayland has been told so far, and all that its programs have done.
    pub fn sync_point(&mut self, now: Duration) -> X11SyncPoint {
        self.instance.as_mut().map(|instance| instance.sync_point(now)).unwrap_or_default()
    }

    pub fn has_reached(&self, point: X11SyncPoint) -> bool {
        self.instance.as_ref().is_none_or(|instance| instance.progress.has_reached(point))
    }

    /// Pings the X11 programs, for a round of the sync barrier.
    pub fn ping(&mut self) {
        if let Some(instance) = self.instance.as_mut().filter(|instance| instance.is_responsive()) {
            let X11SyncPoint(serial) = instance.sync_point(self.clock.now());
            instance.awaited_pong = instance.xwm.send(XwmRequest::Ping(serial)).then_some(serial);
        }
    }

    /// Returns whether the last ping has been answered, or is not waited for any more.
    pub fn has_ponged(&self) -> bool {
        self.instance.as_ref().is_none_or(|instance| instance.awaited_pong.is_none() || instance.progress.is_stalled())
    }
}

// These methods are for windows.
impl Xwayland {
    pub fn windows(&self) -> &X11Windows {
        &self.windows
    }

    /// Returns whether a surface is Xwayland's.
    pub fn owns(&self, surface: &WlSurface) -> bool {
        self.instance.as_ref().is_some_and(|instance| surface.client().as_ref() == Some(&instance.client))
    }

    /// Takes a commit of a surface that has no role. If it is Xwayland's, it is a menu's, or may be a new window's.
    pub fn commit_surface(&mut self, surface: &WlSurface, is_awake: bool, scene: &mut Scene, engine: &mut Engine) {
        if !self.owns(surface) {
            return;
        }
        scene.mark_changed();
        if !is_awake {
            scene.request_hidden_beat();
        }
        self.windows.associate(surface, scene, engine);
    }

    /// Takes a commit of a managed window.
    pub fn commit_window(&self, id: WindowId, scene: &mut Scene, engine: &mut Engine) {
        self.windows.commit(id, scene, engine);
    }

    /// Passes a configure on to Xwayland, if the window is an X11 window.
    pub fn configure_window(
        &mut self,
        id: WindowId,
        configure: Configure,
        reshapes: bool,
        scene: &mut Scene,
        engine: &mut Engine,
    ) {
        if self.windows.configure(id, configure, reshapes) {
            self.send_placements();
            // If it has that size already, no commit will come. The reply to the sync gives the engine its next turn.
            self.windows.commit(id, scene, engine);
            self.sync_point(self.clock.now());
        }
    }

    /// Asks the program to close a window, if it is an X11 window.
    pub fn close_window(&self, id: WindowId) {
        if let Some((xid, _)) = self.windows.describe(id) {
            self.send(XwmRequest::Close(xid));
        }
    }

    /// Tells Xwayland where its windows are and how they are stacked. It sends the pointer to whichever window is there
    /// by its own reckoning, and programs place their menus by that.
    pub fn arrange(&mut self, scene: &Scene, engine: &Engine) {
        let Some(instance) = self.instance.as_mut().filter(|instance| instance.is_responsive()) else { return };
        self.windows.update_positions(scene, engine);
        let stack = self.windows.stacking_order(engine);
        let restacked = stack != instance.sent_stack && instance.xwm.send(XwmRequest::Stack(stack.clone()));
        self.windows.send_placements(&instance.xwm);
        if restacked {
            instance.sent_stack = stack;
            instance.hold_input(self.clock.now());
        }
    }

    /// Makes X11's focus follow the keyboard's. Returns whether it has thereby left X11, whose menus must then be
    /// closed.
    pub fn set_focus(&mut self, focus: Option<&WlSurface>) -> bool {
        let Some(instance) = self.instance.as_mut().filter(|instance| instance.is_responsive()) else { return false };
        let xid = focus.and_then(|surface| self.windows.xid_of(surface));
        if xid == instance.sent_focus || !instance.xwm.send(XwmRequest::Focus(xid)) {
            return false;
        }
        instance.sent_focus = xid;
        if xid.is_some() {
            instance.hold_input(self.clock.now());
        }
        xid.is_none()
    }

    /// Returns the override-redirect window that should have the keyboard, given the engine's `focus`.
    pub fn overlay_with_keyboard(&mut self, focus: Option<WindowId>, outputs: &VirtualOutputs) -> Option<WlSurface> {
        self.windows.overlay_with_keyboard(focus, outputs)
    }

    fn send_placements(&mut self) {
        if let Some(instance) = self.instance.as_ref().filter(|instance| instance.is_responsive()) {
            self.windows.send_placements(&instance.xwm);
        }
    }

    fn send(&self, request: XwmRequest) {
        if let Some(instance) = &self.instance {
            instance.xwm.send(request);
        }
    }
}

// These methods are for the selections.
impl Xwayland {
    /// Offers X11 programs what a Wayland program or the terminal has copied, or with `None` takes that back.
    pub fn offer(&mut self, target: SelectionTarget, mime_types: Option<Vec<String>>) {
        self.send(XwmRequest::Offer(target, mime_types.clone()));
        *self.offer_for(target) = mime_types;
    }

    /// Forgets our offer, since an X11 program has taken the selection.
    pub fn forget_offer(&mut self, target: SelectionTarget) {
        *self.offer_for(target) = None;
    }

    /// Fetches an X11 program's copy. `pipe` gets all of it, or is closed with nothing.
    pub fn paste(&self, target: SelectionTarget, mime_type: String, pipe: OwnedFd) {
        self.send(XwmRequest::Fetch(target, mime_type, pipe));
    }

    fn offer_for(&mut self, target: SelectionTarget) -> &mut Option<Vec<String>> {
        match target {
            SelectionTarget::Clipboard => &mut self.clipboard_offer,
            SelectionTarget::Primary => &mut self.primary_offer,
        }
    }
}
