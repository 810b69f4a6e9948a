//! The parts of a session, and the order in which they take their turn after each batch of events.

use std::time::{Duration, Instant};

use anyhow::Result;
use smithay::reexports::calloop::LoopHandle;
use smithay::reexports::wayland_server::DisplayHandle;

use crate::clipboard::Clipboard;
use crate::engine::{Effect, Engine};
use crate::frames::UnseenCallbacks;
use crate::fronts::Front;
use crate::input::Input;
use crate::ipc::Ipc;
use crate::layers::Layers;
use crate::link::Link;
use crate::mode::Mode;
use crate::outputs::Outputs;
use crate::picture::{Painter, PointerImages};
use crate::programs::SessionPrograms;
use crate::shadow::Shadow;
use crate::sound::Sound;
use crate::sync::SyncState;
use crate::wayland::{Screencopy, Wayland};
use crate::windows::Windows;
use crate::wm_surfaces::WmSurfaces;
use crate::x11::X11;
use crate::{kiosk, river_front, wm_front};

pub struct Session {
    /// First, so that programs are asked to end while they can still reach the compositor.
    pub programs: SessionPrograms,
    pub id: String,
    pub mode: Mode,
    pub events: LoopHandle<'static, Self>,
    pub wayland: Wayland,
    pub link: Option<Link>,
    pub engine: Engine,
    pub front: Option<Front>,
    pub windows: Windows,
    pub wm_surfaces: WmSurfaces,
    pub layers: Layers,
    pub outputs: Outputs,
    pub input: Input,
    pub clipboard: Clipboard,
    pub ipc: Ipc,
    pub painter: Painter,
    pub pointer_images: PointerImages,
    pub unseen: UnseenCallbacks,
    pub shadow: Option<Box<Shadow>>,
    pub sound: Sound,
    pub sync: SyncState,
    pub x11: X11,
    transaction_moved: bool,
    started: Instant,
}

impl Session {
    pub fn new(
        display: DisplayHandle,
        events: LoopHandle<'static, Self>,
        programs: SessionPrograms,
        id: String,
        unthrottled: bool,
        mode: Mode,
    ) -> Result<Self> {
        if mode.allows_layout_choice() {
            kiosk::advertise(&display);
        }
        if mode.has_window_manager() {
            wm_front::advertise(&display);
            river_front::advertise(&display);
        }
        if mode.allows_screen_capture() {
            Screencopy::advertise(&display);
        }
        if mode.has_desktop_protocols() {
            Wayland::advertise_desktop(&display);
        }
        let mut wayland = Wayland::new(display, mode);
        let mut session = Self {
            programs,
            id,
            mode,
            events,
            clipboard: Clipboard::new(&wayland.display, mode),
            input: Input::new(&mut wayland, mode)?,
            layers: Layers::new(&wayland.display, mode),
            painter: Painter::new(&wayland.display, mode)?,
            wayland,
            link: None,
            ipc: Ipc::default(),
            engine: Engine::default(),
            front: None,
            windows: Windows::default(),
            wm_surfaces: WmSurfaces::default(),
            outputs: Outputs::new(unthrottled),
            pointer_images: PointerImages::default(),
            unseen: UnseenCallbacks::default(),
            shadow: None,
            sound: Sound::default(),
            sync: SyncState::default(),
            x11: X11::default(),
            transaction_moved: false,
            started: Instant::now(),
        };
        session.set_monitors(&[Outputs::FIRST_MONITOR]);
        Ok(session)
    }

    pub fn now(&self) -> Duration {
        self.started.elapsed()
    }

    /// The time in Wayland's events, which wraps.
    pub fn timestamp(&self) -> u32 {
        smithay::utils::Clock::<smithay::utils::Monotonic>::new().now().as_millis()
    }

    pub fn turn(&mut self) {
        self.programs.advance(self.now(), self.engine.has_wm());
        self.follow_x11();
        self.run_engine();
        if self.deliver_input() {
            self.run_engine();
            // Applications can work on their answer while we composite.
            self.flush_clients();
        }
        self.refresh_windows();
        if self.run_ipc() {
            self.run_engine();
        }
        if std::mem::take(&mut self.transaction_moved) {
            // The WM and applications can work on the next step while we composite.
            self.flush_clients();
        }
        self.advance_shadow();
        self.run_frames();
        self.choose_renderer();
        self.serve_screencopies();
        self.notify_idle();
        self.restore_wm_cursor();
        self.announce();
        self.run_barrier();
        self.flush_clients();
        self.flush_link();
        self.programs.finish_default_desktop(self.now(), || self.engine.shown_windows().next().is_some());
    }

    /// `None` on an idle desktop.
    pub fn deadline(&mut self) -> Option<Duration> {
        let deadlines = [
            self.programs.deadline(self.engine.has_wm()),
            self.engine.deadline(),
            self.frame_deadline(),
            self.sync.deadline(),
            self.shadow.as_ref().and_then(|shadow| shadow.deadline()),
            self.x11.deadline(),
            self.ipc.deadline().filter(|_| !self.engine.is_half_applied()),
            self.wayland.flush_retry,
            self.wayland.idle.deadline(),
            // The end of the link can come to light at the end of a turn.
            (self.input.is_deliverable(&self.engine) || self.windows.needs_refresh()).then_some(Duration::ZERO),
        ];
        deadlines.into_iter().flatten().min()
    }

    fn run_engine(&mut self) {
        self.follow_activation();
        self.follow_layer_focus();
        self.engine.advance(self.now());
        self.transaction_moved |= self.tell_manager();
        self.apply_effects();
    }

    pub fn apply_effects(&mut self) {
        while let Some(effect) = self.engine.poll_effect() {
            self.transaction_moved = true;
            match effect {
                Effect::Freeze(id) => self.hold_window(id),
                Effect::Configure { window, configure, reshapes } => self.configure_window(window, configure, reshapes),
                Effect::Close(id) => self.close_window(id),
                Effect::Focus(id) => self.focus_window(id),
                Effect::StartDrag(drag) => self.start_drag(drag),
                Effect::StartOperation { follows_press } => self.start_operation(follows_press),
                Effect::EndOperation => self.end_operation(),
                Effect::BindingModeChanged => self.windows.mark_scene_changed(),
                Effect::Present => self.present(),
                Effect::DisconnectWm => self.dismiss_manager(),
            }
        }
    }

    /// Shows everything as it is now.
    pub fn present(&mut self) {
        self.windows.present();
        self.wm_surfaces.present();
    }
}
