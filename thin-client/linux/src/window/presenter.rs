//! Shares the canvas between the link's threads, which draw frames, and a thread that draws for every other cause.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};
use std::time::Instant;
use std::{io, thread};

use parking_lot::Mutex;
use wayray_codec::DecodeError;
use wayray_protocol::desk::Cursor;
use wayray_protocol::visibility::Callback;
use winit::dpi::PhysicalSize;
use winit::event_loop::EventLoopProxy;
use winit::window::WindowId;

use super::Wake;
use super::canvas::Canvas;
use super::glass::Glass;
use crate::link::{Front, Notice, Paint, Status};

/// News for the canvas, from threads that must not wait for it.
pub enum Cue {
    Opened(Box<Glass>),
    /// The windows that remain, from left to right.
    Arranged(Vec<WindowId>),
    Pane(WindowId, PaneCue),
    Status(Status),
    ToggleOverlay,
    Microphone(bool),
    NewDeadline,
}

pub enum PaneCue {
    /// The window's size and scale.
    Shape(PhysicalSize<u32>, f32),
    Exposed,
    Suspended(bool),
    OnOutput(bool),
    CalledBack(Callback),
}

pub struct Presenter {
    canvas: Mutex<Canvas>,
    cues: Sender<Cue>,
    proxy: EventLoopProxy<Wake>,
    /// Only the newest waits for the event loop.
    cursor: Mutex<Option<Cursor>>,
}

impl Presenter {
    pub fn start(
        canvas: Canvas,
        cues: Sender<Cue>,
        cued: Receiver<Cue>,
        proxy: EventLoopProxy<Wake>,
    ) -> io::Result<Arc<Self>> {
        let presenter = Arc::new(Self { canvas: Mutex::new(canvas), cues, proxy, cursor: Mutex::new(None) });
        let shared = presenter.clone();
        thread::Builder::new().name("presenter".into()).spawn(move || shared.follow(&cued))?;
        Ok(presenter)
    }

    pub fn take_cursor(&self) -> Option<Cursor> {
        self.cursor.lock().take()
    }

    fn follow(&self, cued: &Receiver<Cue>) {
        let mut deadline: Option<Instant> = None;
        loop {
            let first = match deadline {
                Some(at) => cued.recv_timeout(at.saturating_duration_since(Instant::now())).ok(),
                None => cued.recv().ok(),
            };
            let mut canvas = self.canvas.lock();
            first.into_iter().chain(cued.try_iter()).for_each(|cue| canvas.obey(cue));
            canvas.update();
            deadline = canvas.deadline();
        }
    }

    fn set_cursor(&self, cursor: Cursor) {
        if self.cursor.lock().replace(cursor).is_none() {
            self.wake(Wake::Cursor);
        }
    }

    fn cue(&self, cue: Cue) {
        // The presenter's thread never ends.
        let _ = self.cues.send(cue);
    }

    fn wake(&self, wake: Wake) {
        // With the event loop gone, the program is ending.
        let _ = self.proxy.send_event(wake);
    }
}

impl Front for Presenter {
    fn notice(&self, notice: Notice) {
        match notice {
            Notice::Status(status) => {
                if status != Status::Online {
                    self.set_cursor(Cursor::default());
                }
                self.cue(Cue::Status(status.clone()));
                self.wake(Wake::Status(status));
            }
            Notice::Microphone(open) => self.cue(Cue::Microphone(open)),
            Notice::Cursor(cursor) => self.set_cursor(cursor),
            Notice::NewView(_) => self.set_cursor(Cursor::default()),
            Notice::Windows(_) | Notice::Keyboard(_) => {}
        }
    }

    fn paint(&self, paint: Paint) -> Result<(), DecodeError> {
        let mut canvas = self.canvas.lock();
        match paint {
            Paint::Forget | Paint::Begin(_) => {
                canvas.forget();
                self.cue(Cue::NewDeadline);
            }
            Paint::Frame(frame) => {
                let deadline = canvas.deadline();
                canvas.decode(&frame)?;
                canvas.update();
                if canvas.deadline() != deadline {
                    self.cue(Cue::NewDeadline);
                }
            }
            Paint::Synced(_) => {}
        }
        Ok(())
    }
}
