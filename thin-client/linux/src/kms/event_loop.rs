//! The main thread's loop: input, the cursor, the seat, and monitors that come, go and sleep.

use std::os::fd::AsFd;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use wayray_client_core::ConnectionStatus;
use wayray_protocol::seat::{Cursor, CursorShape, Empty, InputEvent, Monitors};

use super::cursor::KmsCursor;
use super::frontend::{EventLoopUpdates, KmsFrontend};
use super::idle::BlankTimer;
use super::input::InputDevices;
use super::keyboard::KmsHotKey;
use super::mailbox::wait;
use super::outputs::OutputScanner;
use super::seat::DeviceSeat;
use crate::client::Client;
use crate::settings::Settings;

pub struct KmsEventLoop {
    seat: Rc<DeviceSeat>,
    outputs: OutputScanner,
    input: InputDevices,
    client: Arc<Client>,
    frontend: Arc<KmsFrontend>,
    cursor: KmsCursor,
    blank_timer: BlankTimer,
    may_switch_console: bool,
    /// Whether the desktop is at another terminal, so that Enter brings it back.
    desktop_has_moved: bool,
    /// Whether this is the console in front.
    is_active: bool,
    /// Whether the monitors are on.
    is_lit: bool,
}

/// The sources of the event loop that have something to read.
struct ReadySources {
    input: bool,
    updates: bool,
    outputs: bool,
}

impl KmsEventLoop {
    pub fn new(
        seat: Rc<DeviceSeat>,
        outputs: OutputScanner,
        input: InputDevices,
        client: Arc<Client>,
        frontend: Arc<KmsFrontend>,
        settings: &Settings,
    ) -> Self {
        Self {
            seat,
            outputs,
            input,
            client,
            cursor: KmsCursor::new(frontend.clone()),
            frontend,
            blank_timer: BlankTimer::new(settings.blank_seconds, Instant::now()),
            may_switch_console: settings.consoles,
            desktop_has_moved: false,
            is_active: true,
            is_lit: true,
        }
    }

    /// Runs the loop. It returns only if the devices are lost for good.
    pub fn run(mut self) -> anyhow::Error {
        self.update_monitors();
        let mut ready = ReadySources { input: true, updates: true, outputs: false };
        loop {
            if let Err(error) = self.dispatch(ready) {
                return error;
            }
            let sources = [self.input.as_fd(), self.frontend.event_loop_updates.as_fd(), self.outputs.as_fd()];
            let deadline = self.blank_timer.deadline().filter(|_| self.is_lit);
            let is_ready = wait(sources.into_iter().chain(self.seat.descriptor()), deadline);
            ready = ReadySources { input: is_ready[0], updates: is_ready[1], outputs: is_ready[2] };
        }
    }

    fn dispatch(&mut self, ready: ReadySources) -> Result<()> {
        if ready.input {
            self.dispatch_input();
        }
        if ready.updates {
            self.handle_updates(self.frontend.event_loop_updates.take());
        }
        self.dispatch_seat()?;
        let now = Instant::now();
        // A film counts as someone watching.
        if self.is_lit
            && self.blank_timer.is_dark(now)
            && let Some(at) = self.frontend.last_video()
        {
            self.blank_timer.handle_activity(at);
        }
        let outputs_changed = ready.outputs && self.outputs.take_changes();
        let should_be_lit = self.is_active && !self.blank_timer.is_dark(now);
        if should_be_lit != self.is_lit || (should_be_lit && outputs_changed) {
            self.set_lit(should_be_lit);
        }
        Ok(())
    }

    /// Follows switches of console.
    ///
    /// Each request to the manager may take its events off the socket, so this cannot go by the socket alone.
    fn dispatch_seat(&mut self) -> Result<()> {
        loop {
            self.seat.dispatch()?;
            if self.is_active == self.seat.is_active() {
                return Ok(());
            }
            self.is_active = !self.is_active;
            if self.is_active {
                self.input.resume();
                self.blank_timer.handle_activity(Instant::now());
            } else {
                tracing::info!("another console is in front");
                self.input.suspend();
                self.set_lit(false);
                self.seat.acknowledge_disable();
            }
            self.input.dispatch();
        }
    }

    fn dispatch_input(&mut self) {
        let batch = self.input.dispatch();
        if batch.moved_pointer {
            self.cursor.move_to(self.input.pointer.position);
        }
        if batch.is_activity {
            self.blank_timer.handle_activity(Instant::now());
        }
        for key in batch.hot_keys {
            match key {
                KmsHotKey::Overlay => self.frontend.toggle_overlay(),
                KmsHotKey::Console(number) if self.may_switch_console => self.seat.switch_console(number),
                KmsHotKey::Enter if self.desktop_has_moved => self.client.reclaim(),
                KmsHotKey::Console(_) | KmsHotKey::Enter => {}
            }
        }
    }

    fn handle_updates(&mut self, updates: EventLoopUpdates) {
        // A status hides the cursor, and a view starts with the default one.
        let mut new_cursor = None;
        if let Some(status) = updates.status {
            self.desktop_has_moved = status == ConnectionStatus::Moved;
            self.blank_timer.set_view(None, Instant::now());
            new_cursor = Some(Cursor { look: Some(CursorShape::Hidden(Empty {})), hold: None });
        }
        if updates.view.is_some() {
            self.blank_timer.set_view(updates.view, Instant::now());
            new_cursor = Some(Cursor::default());
        }
        if let Some(keyboard) = updates.keyboard {
            self.input.set_layout(keyboard);
        }
        if let Some(cursor) = updates.cursor.or(new_cursor) {
            self.input.pointer.set_constraint(cursor.hold);
            self.cursor.set_look(cursor.look, self.input.pointer.position);
        }
    }

    /// Lights the monitors that are plugged in, or turns all off. Then their memory is freed, and the desktop sleeps.
    fn set_lit(&mut self, is_lit: bool) {
        self.is_lit = is_lit;
        self.cursor.hide();
        self.frontend.with_heads(|heads| if is_lit { self.outputs.scan(heads) } else { heads.clear() });
        self.update_monitors();
    }

    /// Tells the cursor, the pointer and the gateway which monitors are lit.
    fn update_monitors(&mut self) {
        let monitors: Vec<_> = self.frontend.with_heads(|heads| {
            self.cursor.set_heads(heads);
            heads.iter().map(|head| head.monitor).collect()
        });
        tracing::info!("monitors lit: {}", monitors.len());
        if monitors.is_empty() {
            return self.client.with_terminal(|terminal| terminal.set_visible(false));
        }
        self.input.pointer.set_monitors(&monitors);
        let position = self.input.pointer.position;
        self.client.with_terminal(|terminal| terminal.set_monitors(Monitors { monitors }));
        self.client.with_terminal(|terminal| {
            terminal.set_visible(true);
            terminal.handle_input(InputEvent::Motion(position));
        });
        self.cursor.move_to(position);
    }
}
