//! The main thread's loop: input, the cursor, the seat, and monitors that come, go and sleep.

use std::os::fd::AsFd;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use wayray_protocol::desk::{self, CursorLook, InputEvent, Monitors, Nothing};
use wayray_protocol::wire::FromTerminal;

use super::cursor::Cursor;
use super::idle::Idle;
use super::input::Input;
use super::keyboard::HotKey;
use super::mailbox::wait;
use super::outputs::Outputs;
use super::presenter::{Presenter, Tidings};
use super::seat::Seat;
use crate::link::{Link, Status};
use crate::settings::Settings;

pub struct Station {
    seat: Rc<Seat>,
    outputs: Outputs,
    input: Input,
    link: Arc<Link>,
    presenter: Arc<Presenter>,
    cursor: Cursor,
    idle: Idle,
    consoles: bool,
    has_moved: bool,
    is_active: bool,
    is_lit: bool,
}

impl Station {
    pub fn new(
        seat: Rc<Seat>,
        outputs: Outputs,
        input: Input,
        link: Arc<Link>,
        presenter: Arc<Presenter>,
        settings: &Settings,
    ) -> Self {
        let (cursor, idle) = (Cursor::new(presenter.clone()), Idle::new(settings.blank_seconds, Instant::now()));
        let (consoles, has_moved, is_active, is_lit) = (settings.consoles, false, true, true);
        Self { seat, outputs, input, link, presenter, cursor, idle, consoles, has_moved, is_active, is_lit }
    }

    /// Returns only if the devices are lost for good.
    pub fn run(mut self) -> anyhow::Error {
        self.adopt_monitors();
        let mut ready = [true, true, false];
        loop {
            if let Err(error) = self.turn(ready) {
                return error;
            }
            let sources = [self.input.news(), self.presenter.tidings.as_fd(), self.outputs.news()];
            let found = wait(sources.into_iter().chain(self.seat.news()), self.idle.deadline().filter(|_| self.is_lit));
            ready = [0, 1, 2].map(|source| !found[source].is_empty());
        }
    }

    fn turn(&mut self, [input, tidings, outputs]: [bool; 3]) -> Result<()> {
        if input {
            self.read_input();
        }
        if tidings {
            self.hear(self.presenter.tidings.take());
        }
        self.follow_seat()?;
        let now = Instant::now();
        if self.is_lit && self.idle.is_dark(now) {
            // A film counts as someone watching.
            self.presenter.last_video().inspect(|&at| self.idle.stir(at));
        }
        let (changed, lit) = (outputs && self.outputs.have_changed(), self.is_active && !self.idle.is_dark(now));
        if lit != self.is_lit || (lit && changed) {
            self.light(lit);
        }
        Ok(())
    }

    /// Each request to the manager may take its news off the socket, so this cannot go by the socket alone.
    fn follow_seat(&mut self) -> Result<()> {
        loop {
            self.seat.listen()?;
            if self.is_active == self.seat.is_active() {
                return Ok(());
            }
            self.is_active = !self.is_active;
            if self.is_active {
                self.input.resume();
                self.idle.stir(Instant::now());
            } else {
                tracing::info!("another console is in front");
                self.input.suspend();
                self.light(false);
                self.seat.hand_over();
            }
            self.input.read();
        }
    }

    fn read_input(&mut self) {
        let batch = self.input.read();
        if batch.moved_pointer {
            self.cursor.move_to(self.input.pointer.at);
        }
        if batch.is_activity {
            self.idle.stir(Instant::now());
        }
        for key in batch.hot_keys {
            match key {
                HotKey::Overlay => self.presenter.cues.post(|cues| cues.toggle_overlay ^= true),
                HotKey::Console(number) if self.consoles => self.seat.switch_console(number),
                HotKey::Enter if self.has_moved => self.link.reclaim(),
                HotKey::Console(_) | HotKey::Enter => {}
            }
        }
    }

    fn hear(&mut self, Tidings { status, view, keyboard, cursor }: Tidings) {
        let hidden = || desk::Cursor { look: Some(CursorLook::Hidden(Nothing {})), hold: None };
        let cursor = cursor.or(view.map(|_| desk::Cursor::default())).or(status.as_ref().map(|_| hidden()));
        if let Some(status) = status {
            self.has_moved = status == Status::Moved;
            self.idle.show(None, Instant::now());
        }
        if view.is_some() {
            self.idle.show(view, Instant::now());
        }
        if let Some(keyboard) = keyboard {
            self.input.adopt(keyboard);
        }
        if let Some(desk::Cursor { look, hold }) = cursor {
            self.input.pointer.set_hold(hold);
            self.cursor.set_look(look, self.input.pointer.at);
        }
    }

    /// Dark monitors are turned off and their memory freed, and the desktop sleeps.
    fn light(&mut self, lit: bool) {
        self.is_lit = lit;
        self.cursor.hide();
        self.presenter.with_heads(|heads| if lit { self.outputs.scan(heads) } else { heads.clear() });
        self.adopt_monitors();
    }

    fn adopt_monitors(&mut self) {
        let monitors: Vec<_> = self.presenter.with_heads(|heads| {
            self.cursor.follow(heads);
            heads.iter().map(|head| head.monitor).collect()
        });
        tracing::info!("monitors lit: {}", monitors.len());
        if monitors.is_empty() {
            return self.link.send(FromTerminal::Visible(false));
        }
        self.input.pointer.set_monitors(&monitors);
        let at = self.input.pointer.at;
        self.link.send(FromTerminal::Monitors(Monitors { monitors }));
        self.link.send_all([FromTerminal::Visible(true), InputEvent::Motion(at).into()]);
        self.cursor.move_to(at);
    }
}
