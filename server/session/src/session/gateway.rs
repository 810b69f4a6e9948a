//! Routes the gateway's messages to the parts, and the parts' changes to the gateway.

use std::io;
use std::os::fd::OwnedFd;

use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_protocol::seat::{Cursor, InputEvent, KeyState};
use wayray_protocol::tab::{FromSession, ToSession};

use super::Session;
use crate::input::QueuedInput;
use crate::link::{Reception, TabConnection};
use crate::shadow::{Participant, ShadowEffect};

/// The most messages that are read at once. Then applications get a turn, however fast the gateway sends.
const MESSAGES_PER_TURN: usize = 128;

impl Session {
    /// Accepts a gateway, in place of any other.
    pub(super) fn accept_gateway(&mut self, listener: &OwnedFd) -> io::Result<()> {
        let socket = TabSocket::accept(listener)?;
        self.drop_link();
        self.link = Some(TabConnection::open(socket, &self.reactor)?);
        Ok(())
    }

    pub(super) fn read_link(&mut self) {
        for _ in 0..MESSAGES_PER_TURN {
            match self.link.as_mut().map(TabConnection::receive) {
                Some(Reception::Message(message)) => self.handle_gateway_message(message),
                Some(Reception::Handled) => {}
                Some(Reception::Drained) | None => return,
            }
        }
    }

    fn handle_gateway_message(&mut self, message: ToSession<OwnedFd>) {
        let is_shadowed = self.shadowing.is_active();
        match message {
            ToSession::Input(event) if is_shadowed => {
                self.shadowing.handle_input(Participant::User, event, self.scene.outputs(), self.clock.now());
            }
            ToSession::Keyboard(keymap) if is_shadowed => self.shadowing.handle_keymap(Participant::User, keymap),
            ToSession::Input(event) => self.input.queue.push(QueuedInput::Event(event)),
            ToSession::Keyboard(keymap) => self.input.queue.push(QueuedInput::Keymap(keymap)),
            ToSession::Sync(id) => self.input.queue.push(QueuedInput::Sync(id)),
            ToSession::Monitors(list) => {
                let have_changed = self.scene.set_monitors(&list.monitors, &mut self.engine, &mut self.sync);
                if have_changed {
                    self.pointer_images.mark_cursor_stale();
                }
            }
            ToSession::SessionAwake { .. } => self.scene.mark_all_stale(),
            ToSession::SessionSleep { .. } => self.fall_asleep(),
            ToSession::ShadowAsk(question) => {
                self.shadowing.ask(question, self.input.pointer.location(), self.scene.outputs(), self.clock.now());
                if !self.is_awake() {
                    self.shadowing.hide();
                }
            }
            ToSession::ShadowEnd => self.shadowing.end(),
            ToSession::HelperKeyboard(keymap) => self.shadowing.handle_keymap(Participant::Helper, keymap),
            ToSession::HelperInput(event) => {
                self.shadowing.handle_input(Participant::Helper, event, self.scene.outputs(), self.clock.now());
            }
            ToSession::ClipboardOffer(offer) => self.selections.handle_terminal_copy(offer, &mut self.xwayland),
            ToSession::ClipboardRead(wanted, pipe) => self.selections.paste_to_terminal(wanted, pipe, &self.xwayland),
            ToSession::ClipboardData(id, pipe) => self.selections.handle_terminal_data(id, pipe),
            ToSession::Sound(socket) => self.audio.set_gateway(socket),
            ToSession::Error(error) => {
                tracing::error!("the gateway refused a request: {:?} {:?}", error.code, error.message);
            }
            _ => {}
        }
        self.apply_shadow_effects();
    }

    pub(super) fn apply_shadow_effects(&mut self) {
        while let Some(effect) = self.shadowing.poll_effect() {
            match effect {
                ShadowEffect::Input(input) => self.input.queue.push(input),
                ShadowEffect::Redraw => self.scene.damage_outputs(),
                ShadowEffect::Report { id, stage } => {
                    if let Some(link) = &mut self.link {
                        link.send(FromSession::Shadow { id, stage });
                    }
                }
            }
        }
    }

    /// Returns whether some queued input need not wait any longer.
    pub(super) fn has_deliverable_input(&self) -> bool {
        self.input.queue.is_deliverable(self.xwayland.holds_input() || self.engine.holds_input())
    }

    /// Delivers the queued input in order, until some has to wait. Returns whether there was any to deliver.
    pub(super) fn deliver_input(&mut self) -> bool {
        let mut any = false;
        while self.has_deliverable_input()
            && let Some(input) = self.input.queue.pop()
        {
            any = true;
            match input {
                QueuedInput::Event(event) => self.deliver_event(event),
                QueuedInput::Keymap(keymap) => _ = self.set_keymap(keymap),
                QueuedInput::SwapKeyboards => self.swap_keyboards(),
                QueuedInput::ForgetOtherKeyboard => self.input.keyboard.forget_other(),
                QueuedInput::Sync(id) => self.sync.request(id),
            }
            self.apply_engine_effects();
        }
        any
    }

    fn deliver_event(&mut self, event: InputEvent) {
        if !matches!(event, InputEvent::ReleaseAll(_)) {
            self.protocols.idle.note_activity(self.clock);
        }
        match event {
            InputEvent::Key(key) => match KeyState::try_from(key.state) {
                Ok(KeyState::Pressed) => self.press_key(key.code),
                Ok(KeyState::Repeated) => self.repeat_key(key.code),
                Ok(KeyState::Released) => self.release_key(key.code),
                Err(_) => {}
            },
            InputEvent::Locks(locks) => self.set_locks(locks),
            InputEvent::Motion(motion) => {
                if let Some(moved) = self.input.pointer.absolute_move(motion, self.scene.outputs()) {
                    self.move_pointer(moved);
                }
            }
            InputEvent::Relative(relative) => {
                let moved = self.input.pointer.relative_move(relative, self.scene.outputs());
                self.move_pointer(moved);
            }
            InputEvent::Button(button) if button.pressed => self.press_button(button.code),
            InputEvent::Button(button) => self.release_button(button.code),
            InputEvent::Scroll(scroll) => self.scroll(scroll),
            InputEvent::Touch(touch) => self.touch(touch),
            InputEvent::ReleaseAll(_) => {
                self.release_keys();
                self.cancel_fingers();
                while let Some(button) = self.input.pointer.last_down() {
                    self.release_button(button);
                }
                if self.input.constraints.escape() {
                    self.input.update_constraints(&self.scene, &mut self.pointer_images);
                }
            }
        }
    }

    /// Tells the gateway of whatever has changed, apart from the picture.
    pub(super) fn send_changes_to_gateway(&mut self) {
        let Some(link) = &mut self.link else { return };
        if self.programs.have_started() && !self.input.queue.awaits_first_window() {
            link.send_ready(&self.id);
        }
        // While the gateway is behind, only the latest of these is worth sending.
        if link.has_backlog() {
            return;
        }
        self.selections.send_offer(link);
        let plain = Cursor::default();
        let cursor =
            if self.shadowing.has_pointer(self.scene.outputs()) { &plain } else { self.pointer_images.cursor() };
        link.send_changes(self.protocols.idle.is_inhibited(), cursor, self.scene.window_list());
    }

    /// Sends the gateway what is queued, and drops the link if it has failed during this turn.
    pub(super) fn flush_link(&mut self) {
        let Some(link) = &mut self.link else { return };
        match link.flush(&self.reactor) {
            Ok(()) => return,
            Err(TabError::Closed) => tracing::debug!("the gateway has gone"),
            Err(error) => tracing::warn!("{error}"),
        }
        self.drop_link();
    }

    /// Closes the link, if there is one. To the desktop, that is the same as being put to sleep.
    pub(super) fn drop_link(&mut self) {
        let Some(link) = self.link.take() else { return };
        link.unwatch(&self.reactor);
        self.input.queue.forget_syncs();
        self.selections.handle_link_lost(&mut self.xwayland);
        self.sync.reset();
        self.fall_asleep();
    }

    fn fall_asleep(&mut self) {
        self.shadowing.hide();
        self.apply_shadow_effects();
        self.input.queue.push(QueuedInput::RELEASE_ALL);
        self.scene.release_composited_callbacks();
        self.scene.mark_all_stale();
    }
}
