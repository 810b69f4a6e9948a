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

/// Enough for a daemon that the connection itself starts, on a busy machine.
const PATIENCE: Duration = Duration::from_secs(20);

/// A connection to the PipeWire that the environment names. Nothing happens on it except in [`Self::wait`].
pub struct Daemon {
    graph: Graph,
    _listener: Listener,
    answered: Rc<Cell<bool>>,
    ended: Rc<Cell<bool>>,
    pub(crate) core: CoreRc,
    main_loop: MainLoopRc,
}

impl Daemon {
    pub fn connect() -> Result<Self, Error> {
        let main_loop = MainLoopRc::new(None)?;
        // This asks for real-time priority. Since PipeWire 1.4 the default does, and this name earns a warning.
        let settings = IS_BEFORE_1_4.then(|| properties! { "config.name" => "client-rt.conf" });
        let context = ContextRc::new(&main_loop, settings).or_else(|_| ContextRc::new(&main_loop, None))?;
        let core = context.connect_rc(None).map_err(|_| Error::Absent)?;
        let (answered, ended) = (Rc::new(Cell::new(false)), Rc::new(Cell::new(false)));
        let (answer, end) = (answered.clone(), ended.clone());
        let listener = core
            .add_listener_local()
            .done(move |id, _| answer.set(answer.get() || id == PW_ID_CORE))
            .error(move |id, _, code, _| {
                end.set(end.get() || (id == PW_ID_CORE && -code == Errno::PIPE.raw_os_error()))
            })
            .register();
        let daemon = Self { graph: Graph::follow(&core)?, _listener: listener, answered, ended, core, main_loop };
        daemon.sync()?;
        Ok(daemon)
    }

    /// Until PipeWire has dealt with all that was asked of it.
    pub fn sync(&self) -> Result<(), Error> {
        self.answered.set(false);
        self.core.sync(0)?;
        self.wait_until(|| self.answered.get())
    }

    /// Until a session manager has chosen a default sink.
    pub fn await_manager(&self) -> Result<(), Error> {
        self.wait_until(|| self.graph.has_default_sink())
    }

    /// Serves one batch of events.
    pub fn wait(&self, timeout: Option<Duration>) -> Result<(), Error> {
        self.main_loop.loop_().iterate(timeout.map_or(Timeout::Infinite, Timeout::Finite));
        if self.ended.get() { Err(Error::Ended) } else { Ok(()) }
    }

    /// While the result is kept, [`Self::wait`] also returns when `descriptor` can be read.
    pub fn wake_for<'a>(&'a self, descriptor: BorrowedFd<'a>) -> impl Sized + 'a {
        self.main_loop.loop_().add_io(descriptor.as_raw_fd(), IoFlags::IN | IoFlags::HUP, |_| {})
    }

    pub fn require(&self, device: Device) -> Result<(), Error> {
        if self.graph.has(device) { Ok(()) } else { Err(Error::NoDevice(device)) }
    }

    /// Whether a program takes what `stream` gives. A stream may run without that, for its neighbours' sake.
    pub fn is_recorded(&self, stream: &Stream) -> bool {
        stream.is_running() && self.graph.has_active_link_from(stream.node_id())
    }

    fn wait_until(&self, done: impl Fn() -> bool) -> Result<(), Error> {
        let deadline = Instant::now() + PATIENCE;
        while !done() {
            self.wait(Some(deadline.checked_duration_since(Instant::now()).ok_or(Error::Silent)?))?;
        }
        Ok(())
    }
}
