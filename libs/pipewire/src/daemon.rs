//! The connection to PipeWire, and its event loop.

use std::cell::Cell;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::rc::Rc;
use std::time::{Duration, Instant};

use pipewire::context::ContextRc;
use pipewire::core::{CoreRc, Listener, PW_ID_CORE};
use pipewire::loop_::Timeout;
use pipewire::main_loop::MainLoopRc;
use pipewire::properties::properties;
use pipewire::spa::support::system::IoFlags;
use rustix::io::Errno;

use crate::graph::Graph;
use crate::{Device, Error, IS_BEFORE_1_4, Stream};

/// The longest wait for PipeWire. It is enough for a daemon that the connection itself starts, on a busy machine.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(20);

/// A connection to the PipeWire that the environment names. Its events are handled only while one of its methods waits.
pub struct Daemon {
    graph: Graph,
    _listener: Listener,
    /// Whether PipeWire has answered the last [`Self::sync`].
    answered: Rc<Cell<bool>>,
    /// Whether PipeWire has closed the connection.
    ended: Rc<Cell<bool>>,
    pub(crate) core: CoreRc,
    main_loop: MainLoopRc,
}

impl Daemon {
    /// Connects to PipeWire, and waits until it has listed its objects.
    pub fn connect() -> Result<Self, Error> {
        let main_loop = MainLoopRc::new(None)?;
        // This asks for real-time priority. Since PipeWire 1.4 the default does, and this name earns a warning.
        let settings = IS_BEFORE_1_4.then(|| properties! { "config.name" => "client-rt.conf" });
        let context = ContextRc::new(&main_loop, settings).or_else(|_| ContextRc::new(&main_loop, None))?;
        let core = context.connect_rc(None).map_err(|_| Error::Absent)?;
        let answered = Rc::new(Cell::new(false));
        let ended = Rc::new(Cell::new(false));
        let on_done = {
            let answered = answered.clone();
            move |id, _| {
                if id == PW_ID_CORE {
                    answered.set(true);
                }
            }
        };
        let on_error = {
            let ended = ended.clone();
            move |id, _, code: i32, _: &str| {
                if id == PW_ID_CORE && -code == Errno::PIPE.raw_os_error() {
                    ended.set(true);
                }
            }
        };
        let listener = core.add_listener_local().done(on_done).error(on_error).register();
        let daemon = Self { graph: Graph::watch(&core)?, _listener: listener, answered, ended, core, main_loop };
        daemon.sync()?;
        Ok(daemon)
    }

    /// Waits until PipeWire has dealt with every request so far.
    pub fn sync(&self) -> Result<(), Error> {
        self.answered.set(false);
        self.core.sync(0)?;
        self.wait_until(|| self.answered.get())
    }

    /// Waits until a session manager, such as WirePlumber, has chosen a default sink.
    pub fn await_manager(&self) -> Result<(), Error> {
        self.wait_until(|| self.graph.has_default_sink())
    }

    /// Waits for events, for no longer than `timeout` if there is one, and handles one batch of them.
    pub fn wait(&self, timeout: Option<Duration>) -> Result<(), Error> {
        self.main_loop.loop_().iterate(timeout.map_or(Timeout::Infinite, Timeout::Finite));
        if self.ended.get() { Err(Error::Ended) } else { Ok(()) }
    }

    /// Makes [`Self::wait`] also return when `descriptor` can be read, for as long as the result is kept.
    pub fn wake_for<'a>(&'a self, descriptor: BorrowedFd<'a>) -> impl Sized + 'a {
        self.main_loop.loop_().add_io(descriptor.as_raw_fd(), IoFlags::IN | IoFlags::HUP, |_| {})
    }

    /// Returns an error unless PipeWire has a device of this kind.
    pub fn require(&self, device: Device) -> Result<(), Error> {
        if self.graph.has(device) { Ok(()) } else { Err(Error::NoDevice(device)) }
    }

    /// Returns whether a program takes what `stream` gives. A stream may run without that, for the sake of others in
    /// its group.
    pub fn is_recorded(&self, stream: &Stream) -> bool {
        stream.is_running() && self.graph.has_active_link_from(stream.node_id())
    }

    /// Handles events until `done` returns true, for [`ANSWER_TIMEOUT`] at most.
    fn wait_until(&self, done: impl Fn() -> bool) -> Result<(), Error> {
        let deadline = Instant::now() + ANSWER_TIMEOUT;
        while !done() {
            let timeout = deadline.checked_duration_since(Instant::now()).ok_or(Error::Silent)?;
            self.wait(Some(timeout))?;
        }
        Ok(())
    }
}
