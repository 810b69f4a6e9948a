//! The headless terminal's display: pictures in memory, and news for commands to wait on.

use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use parking_lot::{Condvar, Mutex};
use wayray_codec::DecodeError;
use wayray_protocol::desk::{Cursor, Keyboard, Windows};
use wayray_protocol::wire::{FromTerminal, ViewKind};

use super::Cue;
use super::recorder::Recorder;
use crate::desktop::Desktop;
use crate::link::{Front, Link, Notice, Paint, Status};

const PATIENCE: Duration = Duration::from_secs(20);

pub struct Memory {
    pub link: Arc<Link>,
    pub desktop: Mutex<Desktop>,
    pub seen: Mutex<Seen>,
    recorder: Option<Mutex<Recorder>>,
    changed: Condvar,
    cues: SyncSender<Cue>,
}

#[derive(Default)]
pub struct Seen {
    pub status: Status,
    /// A frame has come since the pictures were last forgotten.
    pub has_picture: bool,
    /// A frame has come since the last input.
    pub has_changed: bool,
    /// What the picture is of.
    pub kind: ViewKind,
    /// Even before its first frame.
    pub at_greeter: bool,
    /// These two wait for the typist to take them.
    pub keys_are_void: bool,
    pub chosen_keyboard: Option<Keyboard>,
    pub synced: u64,
    pub cursor: Cursor,
    pub windows: Windows,
}

impl Memory {
    pub fn new(link: Arc<Link>, desktop: Desktop, recorder: Option<Recorder>, cues: SyncSender<Cue>) -> Self {
        let (desktop, recorder) = (Mutex::new(desktop), recorder.map(Mutex::new));
        Self { link, desktop, recorder, seen: Mutex::default(), changed: Condvar::new(), cues }
    }

    /// Until the first connection has been accepted or has failed.
    pub fn await_first_answer(&self) {
        self.changed.wait_while(&mut self.seen.lock(), |seen| seen.status == Status::Connecting);
    }

    /// Carries on across a reconnection. `missing` words the error if the time runs out.
    pub fn wait(&self, missing: &str, done: impl Fn(&Seen) -> bool) -> Result<()> {
        let (deadline, mut seen) = (Instant::now() + PATIENCE, self.seen.lock());
        while !done(&seen) {
            let late = Instant::now() >= deadline;
            match &seen.status {
                Status::Moved => bail!("the desktop has moved to another terminal"),
                Status::Ended => bail!("the desktop has ended"),
                Status::Failed(loss) => bail!("{loss}"),
                Status::Reconnecting(loss) if late => bail!("{missing} within {} s: {loss}", PATIENCE.as_secs()),
                _ if late => bail!("{missing} within {} s", PATIENCE.as_secs()),
                _ => self.changed.wait_until(&mut seen, deadline),
            };
        }
        Ok(())
    }

    fn record(&self, monitor: u32) {
        let Some(recorder) = &self.recorder else { return };
        let kind = self.seen.lock().kind;
        if let Some(picture) = self.desktop.lock().picture(monitor) {
            recorder.lock().add(kind, monitor, picture);
        }
    }

    fn update(&self, change: impl FnOnce(&mut Seen)) {
        change(&mut self.seen.lock());
        self.changed.notify_all();
    }
}

impl Front for Memory {
    fn notice(&self, notice: Notice) {
        self.update(|seen| match notice {
            Notice::Status(Status::Online) => seen.status = Status::Online,
            Notice::Status(status) => {
                if status.is_final() {
                    // A full queue wakes the script's thread just as well.
                    let _ = self.cues.try_send(Cue::Done(Ok(())));
                }
                let (synced, chosen_keyboard) = (seen.synced, seen.chosen_keyboard.take());
                *seen = Seen { status, synced, chosen_keyboard, ..Seen::default() };
            }
            Notice::NewView(kind) => {
                (seen.cursor, seen.windows) = Default::default();
                (seen.keys_are_void, seen.at_greeter) = (true, kind == ViewKind::Greeter);
            }
            Notice::Keyboard(keyboard) => seen.chosen_keyboard = Some(keyboard),
            Notice::Microphone(_) => {}
            Notice::Cursor(cursor) => seen.cursor = cursor,
            Notice::Windows(windows) => seen.windows = windows,
        });
    }

    fn paint(&self, paint: Paint) -> Result<(), DecodeError> {
        match paint {
            Paint::Forget => {
                self.desktop.lock().forget();
                self.update(|seen| seen.has_picture = false);
            }
            Paint::Begin(kind) => {
                self.desktop.lock().forget();
                self.update(|seen| (seen.has_picture, seen.kind) = (false, kind));
            }
            Paint::Frame(frame) => {
                self.desktop.lock().decode(&frame)?;
                self.record(frame.monitor);
                self.link.send(FromTerminal::Presented(frame.sequence));
                self.update(|seen| (seen.has_picture, seen.has_changed) = (true, true));
            }
            Paint::Synced(id) => self.update(|seen| seen.synced = seen.synced.max(id)),
        }
        Ok(())
    }
}
