//! The headless terminal's display: pictures in memory, and the state that commands wait on.

use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use parking_lot::{Condvar, Mutex};
use wayray_client_core::{ConnectionStatus, NoDisplay, PictureEvent, Presenter, TerminalEvent};
use wayray_protocol::seat::{Cursor, Keyboard, Windows};
use wayray_protocol::wire::ViewKind;

use super::ScriptEvent;
use super::recorder::Recorder;
use crate::client::{self, Client, DecodeResult, Frontend};

const WAIT_TIMEOUT: Duration = Duration::from_secs(20);

pub struct HeadlessFrontend {
    client: Arc<Client>,
    pub presenter: Mutex<Presenter<NoDisplay>>,
    pub observed: Mutex<ObservedState>,
    /// The condition that is signalled at each change of `observed`.
    changed: Condvar,
    recorder: Option<Mutex<Recorder>>,
    script_events: SyncSender<ScriptEvent>,
}

/// The state that a person at the terminal would have seen.
#[derive(Default)]
pub struct ObservedState {
    pub status: ConnectionStatus,
    /// Whether a frame has come since the pictures were last dropped.
    pub has_picture: bool,
    /// Whether a frame has come since the last input.
    pub has_changed: bool,
    /// The kind of view that the picture shows.
    pub kind: ViewKind,
    /// Whether the view is the login screen, even before its first frame.
    pub at_greeter: bool,
    /// Whether the view has changed since the script last used the keyboard, so that its held keys are void.
    pub keys_are_void: bool,
    /// The layout that was chosen at the login screen, until the script next uses the keyboard.
    pub chosen_keyboard: Option<Keyboard>,
    /// The highest id of a barrier that has been answered.
    pub synced: u64,
    pub cursor: Cursor,
    pub windows: Windows,
}

impl HeadlessFrontend {
    pub fn new(
        client: Arc<Client>,
        presenter: Presenter<NoDisplay>,
        recorder: Option<Recorder>,
        script_events: SyncSender<ScriptEvent>,
    ) -> Self {
        Self {
            client,
            presenter: Mutex::new(presenter),
            observed: Mutex::default(),
            changed: Condvar::new(),
            recorder: recorder.map(Mutex::new),
            script_events,
        }
    }

    /// Waits until the first connection has been accepted or has failed.
    pub fn wait_for_first_answer(&self) {
        self.changed.wait_while(&mut self.observed.lock(), |observed| observed.status == ConnectionStatus::Connecting);
    }

    /// Waits until `is_done`, even across a reconnection. `missing` words the error if the time runs out.
    pub fn wait(&self, missing: &str, is_done: impl Fn(&ObservedState) -> bool) -> Result<()> {
        let deadline = Instant::now() + WAIT_TIMEOUT;
        let seconds = WAIT_TIMEOUT.as_secs();
        let mut observed = self.observed.lock();
        while !is_done(&observed) {
            let is_late = Instant::now() >= deadline;
            match &observed.status {
                ConnectionStatus::Moved => bail!("the desktop has moved to another terminal"),
                ConnectionStatus::Ended => bail!("the desktop has ended"),
                ConnectionStatus::Failed(reason) => bail!("{reason}"),
                ConnectionStatus::Reconnecting(reason) if is_late => bail!("{missing} within {seconds} s: {reason}"),
                _ if is_late => bail!("{missing} within {seconds} s"),
                _ => self.changed.wait_until(&mut observed, deadline),
            };
        }
        Ok(())
    }

    /// Returns the error that ends the program, if the terminal has given up.
    pub fn check_connection(&self) -> Result<()> {
        match &self.observed.lock().status {
            ConnectionStatus::Failed(reason) => Err(self.client.server().fatal_error(reason)),
            _ => Ok(()),
        }
    }

    fn record(&self, monitor: u32) {
        let Some(recorder) = &self.recorder else { return };
        let kind = self.observed.lock().kind;
        if let Some(picture) = self.presenter.lock().picture(monitor) {
            recorder.lock().add(kind, monitor, picture);
        }
    }

    fn update(&self, change: impl FnOnce(&mut ObservedState)) {
        change(&mut self.observed.lock());
        self.changed.notify_all();
    }
}

impl Frontend for HeadlessFrontend {
    fn handle_event(&self, event: TerminalEvent) {
        self.update(|observed| match event {
            TerminalEvent::Status(ConnectionStatus::Online) => observed.status = ConnectionStatus::Online,
            TerminalEvent::Status(status) => {
                if status.is_final() {
                    // A full queue wakes the script's thread just as well.
                    let _ = self.script_events.try_send(ScriptEvent::Done(Ok(())));
                }
                *observed = ObservedState {
                    status,
                    synced: observed.synced,
                    chosen_keyboard: observed.chosen_keyboard.take(),
                    ..ObservedState::default()
                };
            }
            TerminalEvent::ViewChanged(kind) => {
                observed.cursor = Cursor::default();
                observed.windows = Windows::default();
                observed.keys_are_void = true;
                observed.at_greeter = kind == ViewKind::Greeter;
            }
            TerminalEvent::Keyboard(keyboard) => observed.chosen_keyboard = Some(keyboard),
            TerminalEvent::Cursor(cursor) => observed.cursor = cursor,
            TerminalEvent::Windows(windows) => observed.windows = windows,
            _ => {}
        });
    }

    fn handle_picture_event(&self, event: PictureEvent) -> DecodeResult {
        client::decode(&mut self.presenter.lock(), &event)?;
        match event {
            PictureEvent::Clear => self.update(|observed| observed.has_picture = false),
            PictureEvent::Begin(kind) => self.update(|observed| {
                observed.has_picture = false;
                observed.kind = kind;
            }),
            PictureEvent::Frame { monitor, .. } => {
                self.record(monitor);
                self.client.acknowledge(&mut self.presenter.lock());
                self.update(|observed| {
                    observed.has_picture = true;
                    observed.has_changed = true;
                });
            }
            PictureEvent::Synced(id) => self.update(|observed| observed.synced = observed.synced.max(id)),
            _ => {}
        }
        Ok(())
    }
}
