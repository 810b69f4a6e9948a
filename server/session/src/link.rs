//! The connection of a gateway. Losing it is the same as being put to sleep.

use std::collections::HashMap;
use std::os::fd::{AsFd, OwnedFd};

use smithay::reexports::calloop::generic::Generic;
use smithay::reexports::calloop::{Interest, Mode, PostAction, RegistrationToken};
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_protocol::desk::{self, InputEvent, Invalid, Nothing};
use wayray_protocol::tab::{self, FromSession, Hello, SessionEnd, Slot, ToSession};

use crate::input::Queued;
use crate::picture::Canvas;
use crate::session::Session;
use crate::shadow::Person;

/// Then applications get a turn, however fast the gateway sends.
const MESSAGES_PER_TURN: usize = 128;

pub struct Link {
    pub end: SessionEnd<OwnedFd, Canvas>,
    socket: TabSocket,
    reader: RegistrationToken,
    writer: Option<RegistrationToken>,
    fence_watchers: HashMap<Slot, RegistrationToken>,
    failure: Option<TabError>,
    greeted: bool,
    told_ready: bool,
    told_inhibited: bool,
    told_cursor: Option<desk::Cursor>,
    told_windows: Option<desk::Windows>,
}

impl Link {
    /// Follows whatever [`Self::end`] has to say. A failure ends the link at the end of the turn.
    pub fn send(&mut self, message: FromSession<OwnedFd>) {
        self.transmit();
        self.send_one(message);
    }

    pub fn transmit(&mut self) {
        if self.failure.is_none() {
            self.failure = self.socket.send_all(std::iter::from_fn(|| self.end.poll_transmit())).err();
        }
    }

    fn send_one(&mut self, message: FromSession<OwnedFd>) {
        if self.failure.is_none() {
            self.failure = self.socket.send(message).err();
        }
    }
}

impl Session {
    pub fn is_awake(&self) -> bool {
        self.link.as_ref().is_some_and(|link| link.end.is_awake())
    }

    pub fn accept_gateway(&mut self, listener: &OwnedFd) -> std::io::Result<()> {
        let socket = TabSocket::accept(listener)?;
        self.drop_link();
        let reader = self.on_ready(&socket, Interest::READ, Self::read_link)?;
        let link = self.link.insert(Link {
            end: SessionEnd::default(),
            socket,
            reader,
            writer: None,
            fence_watchers: HashMap::new(),
            failure: None,
            greeted: false,
            told_ready: false,
            told_inhibited: false,
            told_cursor: None,
            told_windows: None,
        });
        link.send(FromSession::Hello(Hello { version: tab::VERSION }));
        Ok(())
    }

    /// Watches a copy of the descriptor, so that it stays open for as long as it is watched.
    pub fn on_ready(
        &self,
        descriptor: impl AsFd,
        interest: Interest,
        mut ready: impl FnMut(&mut Self) + 'static,
    ) -> std::io::Result<RegistrationToken> {
        let source = Generic::new(descriptor.as_fd().try_clone_to_owned()?, interest, Mode::Level);
        let inserted = self.events.insert_source(source, move |_, _, session| {
            ready(session);
            Ok(PostAction::Continue)
        });
        inserted.map_err(|refusal| refusal.error.into())
    }

    pub fn drop_link(&mut self) {
        let Some(link) = self.link.take() else { return };
        let fences = link.fence_watchers.into_values();
        fences.chain(link.writer).chain([link.reader]).for_each(|token| self.events.remove(token));
        self.input.forget_syncs();
        self.part_clipboard();
        self.sync.reset();
        self.fall_asleep();
    }

    fn fall_asleep(&mut self) {
        self.hide_shadow();
        self.queue_input(Queued::Event(InputEvent::ReleaseAll(Nothing {})));
        self.release_composited_callbacks();
        self.windows.mark_all_stale();
    }

    fn read_link(&mut self) {
        for _ in 0..MESSAGES_PER_TURN {
            let Some(link) = self.link.as_mut().filter(|link| link.failure.is_none()) else { return };
            match link.socket.receive() {
                Ok(None) => return,
                Ok(Some(message)) => {
                    if let Err(invalid) = self.handle_gateway(message) {
                        tracing::warn!("ignoring a message from the gateway: {invalid}");
                    }
                }
                Err(TabError::Parse(error)) => tracing::warn!("ignoring a message from the gateway: {error}"),
                Err(error) => link.failure = Some(error),
            }
        }
    }

    fn handle_gateway(&mut self, message: ToSession<OwnedFd>) -> Result<(), Invalid> {
        let Some(link) = &mut self.link else { return Ok(()) };
        match &message {
            ToSession::Hello(hello) if hello.version > 0 => link.greeted = true,
            _ if !link.greeted => return Err(Invalid("it came before a hello".into())),
            ToSession::Monitors(monitors) => monitors.validate()?,
            ToSession::Keyboard(keyboard) | ToSession::HelperKeyboard(keyboard) => keyboard.validate()?,
            ToSession::Input(event) | ToSession::HelperInput(event) => event.validate()?,
            _ => {}
        }
        match link.end.handle(message) {
            Some(ToSession::Monitors(list)) => self.set_monitors(&list.monitors),
            Some(ToSession::SessionAwake { .. }) => self.windows.mark_all_stale(),
            Some(ToSession::SessionSleep { .. }) => self.fall_asleep(),
            Some(ToSession::ShadowAsk(question)) => self.ask_user(question),
            Some(ToSession::ShadowEnd) => self.end_shadow(),
            Some(ToSession::HelperKeyboard(keyboard)) => self.shadowed_keyboard(Person::Helper, keyboard),
            Some(ToSession::HelperInput(event)) => self.shadowed_input(Person::Helper, event),
            Some(ToSession::Keyboard(keyboard)) if self.shadow.is_some() => {
                self.shadowed_keyboard(Person::User, keyboard)
            }
            Some(ToSession::Input(event)) if self.shadow.is_some() => self.shadowed_input(Person::User, event),
            Some(ToSession::Keyboard(keyboard)) => self.queue_input(Queued::Keyboard(keyboard)),
            Some(ToSession::Input(event)) => self.queue_input(Queued::Event(event)),
            Some(ToSession::Sync(id)) => self.queue_input(Queued::Sync(id)),
            Some(ToSession::ClipboardOffer(offer)) => self.terminal_copied(offer),
            Some(ToSession::ClipboardRead(wanted, pipe)) => self.terminal_pastes(wanted, pipe),
            Some(ToSession::ClipboardData(id, pipe)) => self.paste_answered(id, pipe),
            Some(ToSession::Sound(socket)) => self.sound.join(socket),
            Some(ToSession::Error(fault)) => {
                tracing::error!("the gateway refused a request: {:?} {:?}", fault.code, fault.message);
            }
            _ => {}
        }
        Ok(())
    }

    /// Tells the gateway what it has not heard yet.
    pub fn announce(&mut self) {
        self.tend_constraints();
        self.refresh_cursor();
        let Some(link) = &mut self.link else { return };
        let ready = self.programs.have_started() && !self.input.awaits_first_window;
        if ready && !std::mem::replace(&mut link.told_ready, true) {
            link.send(FromSession::SessionReady { session_id: self.id.clone() });
        }
        // While the gateway is behind, only the latest of these is worth sending.
        if link.socket.has_backlog() {
            return;
        }
        self.clipboard.news().into_iter().for_each(|offer| link.send(FromSession::ClipboardOffer(offer)));
        let plain =
            self.shadow.as_ref().filter(|shadow| shadow.has_pointer(&self.outputs)).map(|_| desk::Cursor::default());
        let (cursor, windows) = (plain.as_ref().unwrap_or(self.pointer_images.cursor()), self.windows.listed());
        let inhibited = self.wayland.idle.is_inhibited();
        if std::mem::replace(&mut link.told_inhibited, inhibited) != inhibited {
            link.send(FromSession::IdleInhibited(inhibited));
        }
        if link.told_cursor.as_ref() != Some(cursor) {
            link.told_cursor = Some(cursor.clone());
            link.send(FromSession::Cursor(cursor.clone()));
        }
        if link.told_windows.as_ref() != Some(windows) {
            link.told_windows = Some(windows.clone());
            link.send(FromSession::Windows(windows.clone()));
        }
    }

    pub fn flush_link(&mut self) {
        let Some(mut link) = self.link.take() else { return };
        link.transmit();
        let watched = self.watch_backlog(&mut link).and_then(|()| self.watch_fences(&mut link));
        let failure = link.failure.take().or(watched.err().map(TabError::Io));
        self.link = Some(link);
        match failure {
            None => return,
            Some(TabError::Closed) => tracing::debug!("the gateway has gone"),
            Some(error) => tracing::warn!("{error}"),
        }
        self.drop_link();
    }

    fn watch_backlog(&self, link: &mut Link) -> std::io::Result<()> {
        if let Some(writer) = link.writer.take_if(|_| !link.socket.has_backlog()) {
            self.events.remove(writer);
        } else if link.writer.is_none() && link.socket.has_backlog() {
            link.writer = Some(self.on_ready(&link.socket, Interest::WRITE, |session| {
                if let Some(link) = session.link.as_mut().filter(|link| link.failure.is_none()) {
                    link.failure = link.socket.flush().err();
                }
            })?);
        }
        Ok(())
    }

    fn watch_fences(&self, link: &mut Link) -> std::io::Result<()> {
        for (_, token) in link.fence_watchers.extract_if(|&slot, _| link.end.fences().all(|(other, _)| other != slot)) {
            self.events.remove(token);
        }
        for (slot, fence) in link.end.fences() {
            if link.fence_watchers.contains_key(&slot) {
                continue;
            }
            let token = self.on_ready(fence, Interest::READ, move |session| {
                if let Some(link) = &mut session.link {
                    link.end.fence_signalled(slot);
                }
            })?;
            link.fence_watchers.insert(slot, token);
        }
        Ok(())
    }
}
