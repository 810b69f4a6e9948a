//! The parts of a session, and the order in which they take their turn after each batch of events.
//!
//! [`Session`] only joins the parts. smithay and calloop call back with the whole of it, so the modules here take those
//! calls and hand each part the others that it needs. No code outside them can reach a field.

mod compositor;
mod event_loop;
mod frames;
mod gateway;
mod keyboard;
mod pointer;
mod protocols;
mod seat;
mod shells;
mod touch;
mod wm;
mod x11;

use std::time::Duration;

use anyhow::Result;
use smithay::reexports::wayland_server::DisplayHandle;

pub use self::event_loop::run;
use self::protocols::Protocols;
use crate::clipboard::Selections;
use crate::clock::SessionClock;
use crate::engine::{Effect, Engine};
use crate::input::SeatInput;
use crate::ipc::{CommandTargets, IpcServer};
use crate::link::TabConnection;
use crate::mode::Mode;
use crate::pointer_images::PointerImages;
use crate::programs::SessionPrograms;
use crate::reactor::Reactor;
use crate::render::Painter;
use crate::scene::Scene;
use crate::shadow::Shadowing;
use crate::sound::AudioSupervisor;
use crate::sync::SyncDriver;
use crate::wayland::clients::WaylandClients;
use crate::wayland::taskbars::TaskbarHandler;
use crate::wm::WmConnection;
use crate::x11::Xwayland;

pub struct Session {
    /// The child processes. They come first, so that they are asked to end while they can still reach the compositor.
    programs: SessionPrograms,
    /// The session's name on the Tab link.
    id: String,
    mode: Mode,
    clock: SessionClock,
    reactor: Reactor,
    clients: WaylandClients,

    protocols: Protocols,
    link: Option<TabConnection>,
    engine: Engine,
    wm: WmConnection,
    scene: Scene,
    input: SeatInput,
    selections: Selections,
    ipc: IpcServer,
    painter: Painter,
    pointer_images: PointerImages,
    shadowing: Shadowing,
    audio: AudioSupervisor,
    sync: SyncDriver,
    xwayland: Xwayland,
    /// The WM or applications have been told of a step in a transaction, since the last turn flushed for that.
    transaction_moved: bool,
}

impl Session {
    fn new(
        display: DisplayHandle,
        reactor: Reactor,
        programs: SessionPrograms,
        id: String,
        mode: Mode,
        unthrottled: bool,
    ) -> Result<Self> {
        let (protocols, input) = Protocols::new(&display, mode)?;
        let painter = Painter::new(&display, mode)?;
        // Opening a GPU can take a while, which must not count against the first deadlines.
        let clock = SessionClock::start();
        let mut engine = Engine::default();
        let mut sync = SyncDriver::default();
        Ok(Self {
            programs,
            id,
            mode,
            clock,
            reactor,
            clients: WaylandClients::new(display.clone(), clock),
            protocols,
            link: None,
            scene: Scene::new(display.clone(), unthrottled, &mut engine, &mut sync),
            engine,
            wm: WmConnection::default(),
            selections: Selections::new(display.clone(), input.seat.clone()),
            input,
            ipc: IpcServer::new(clock),
            painter,
            pointer_images: PointerImages::default(),
            shadowing: Shadowing::default(),
            audio: AudioSupervisor::new(clock),
            sync,
            xwayland: Xwayland::new(display, clock),
            transaction_moved: false,
        })
    }

    /// Does all that the last batch of events, or the passing of time, has made due. Each stage builds on those before.
    fn turn(&mut self) {
        self.manage();
        self.draw();
        self.report();
        // This comes last, so that starting the panel does not delay this turn's frame.
        self.programs.finish_default_desktop(self.clock.now(), || self.engine.shown_windows().next().is_some());
    }

    /// Brings window management, input and the scene up to date.
    fn manage(&mut self) {
        self.programs.advance(self.clock.now(), self.engine.has_wm());
        // Xwayland and the engine come before input, since either may stop holding that back.
        self.xwayland.advance();
        self.run_engine();
        if self.deliver_input() {
            // Input may have fired a binding or clicked a window, which starts a transaction.
            self.run_engine();
            // Applications can work on their answer while we composite.
            self.clients.flush();
        }
        // Scripts come after the refresh, so that they see the scene as it will be drawn.
        self.refresh_scene();
        if self.run_ipc() {
            self.run_engine();
        }
        if std::mem::take(&mut self.transaction_moved) {
            // The WM and applications can work on the next step while we composite.
            self.clients.flush();
        }
    }

    /// Composites for the terminal first, and then for screen capture.
    fn draw(&mut self) {
        if self.shadowing.is_active() {
            self.shadowing.advance(self.clock.now());
            self.apply_shadow_effects();
        }
        self.run_frames();
        self.choose_renderer();
        self.serve_screencopies();
    }

    /// Tells applications and the gateway all that is left to tell.
    fn report(&mut self) {
        self.protocols.idle.advance(self.clock);
        self.refresh_cursor();
        self.send_changes_to_gateway();
        // A sync is answered after those changes, so that the gateway gets them first.
        self.run_sync();
        self.clients.flush();
        self.flush_link();
    }

    /// Returns the time at which the next turn is due if no event comes, or `None` on an idle desktop.
    fn deadline(&mut self) -> Option<Duration> {
        // Losing the link at the end of a turn queues input and changes the scene, so another turn is due at once.
        let has_work_left = self.has_deliverable_input() || self.scene.needs_refresh();
        let deadlines = [
            has_work_left.then_some(Duration::ZERO),
            self.programs.deadline(self.engine.has_wm()),
            self.xwayland.deadline(),
            self.engine.deadline(),
            // Scripts are not served in the middle of a transaction, whose own deadline is the engine's.
            if self.engine.is_half_applied() { None } else { self.ipc.deadline() },
            self.shadowing.deadline(),
            self.scene.frame_deadline(|output| frames::has_credit(&mut self.link, output)),
            self.protocols.idle.deadline(),
            self.sync.deadline(),
            self.clients.deadline(),
        ];
        deadlines.into_iter().flatten().min()
    }

    /// Returns whether a terminal shows the session.
    fn is_awake(&self) -> bool {
        self.link.as_ref().is_some_and(TabConnection::is_awake)
    }

    /// Lets the engine start whatever is due, and passes on its events and its effects.
    fn run_engine(&mut self) {
        self.protocols.activation.poll_reply(&mut self.engine);
        if self.wm.river().is_some_and(|river| river.has_unreported_layer_focus(self.scene.layers())) {
            self.engine.request_manage();
        }
        self.engine.advance(self.clock.now());
        while let Some(event) = self.engine.poll_event() {
            self.transaction_moved = true;
            self.wm.send_event::<Self>(event, &self.engine, &self.scene, &self.input, &self.xwayland);
        }
        self.apply_engine_effects();
    }

    fn apply_engine_effects(&mut self) {
        while let Some(effect) = self.engine.poll_effect() {
            self.transaction_moved = true;
            match effect {
                Effect::Freeze(id) => self.scene.freeze_window(id, &self.engine, &mut self.painter),
                Effect::Configure { window, configure, reshapes } => {
                    if self.scene.configure_window(window, configure, reshapes, &self.engine) {
                        self.xwayland.configure_window(window, configure, reshapes, &mut self.scene, &mut self.engine);
                        self.sync.extend();
                    }
                }
                Effect::Close(id) => self.scene.close_window(id, &self.xwayland),
                Effect::Focus(id) => self.focus_window(id),
                Effect::StartDrag(drag) => self.start_drag(drag),
                Effect::StartOperation { follows_press } => self.start_operation(follows_press),
                Effect::EndOperation => {
                    self.input.pointer.end_operation();
                    self.refocus_pointer();
                }
                Effect::BindingModeChanged => self.scene.mark_changed(),
                Effect::Present => self.scene.present(),
                Effect::DisconnectWm => self.wm.disconnect(),
            }
        }
    }

    /// Refreshes the scene, and then everything that follows it.
    fn refresh_scene(&mut self) {
        let changes = self.scene.refresh(&self.engine, self.is_awake());
        if changes.layout {
            let Protocols { popups, xdg_shell, .. } = &mut self.protocols;
            popups.refresh(xdg_shell.state.popup_surfaces(), &self.scene, &self.engine);
            self.update_keyboard_focus();
            self.arrange_x11();
            self.scene.finish_layout_change(&self.engine);
            self.refresh_taskbars();
            self.protocols.idle.refresh_inhibitors(&self.scene, &self.protocols.popups, self.clock);
            self.ipc.mark_stale();
        }
        if changes.anything {
            self.refocus_pointer();
            self.protocols.screencopy.note_change();
        }
    }

    /// Serves scripts, and returns whether they may have given the engine something to do.
    fn run_ipc(&mut self) -> bool {
        // Scripts never see half a transaction.
        if self.engine.is_half_applied() {
            return false;
        }
        self.ipc.publish_changes(&self.engine, &self.scene, &self.xwayland);
        if !self.ipc.has_work() {
            return false;
        }
        // Applications learn of an effect before the script does.
        self.clients.flush();
        let mut targets = CommandTargets {
            engine: &mut self.engine,
            programs: &mut self.programs,
            wm: &mut self.wm,
            xwayland: &mut self.xwayland,
            scene: &self.scene,
            input_is_drained: self.input.queue.is_empty(),
        };
        self.ipc.serve(&mut targets, &self.reactor);
        true
    }
}
