//! A window manager that makes the requests that a test gives it, and logs the events that it receives.
//!
//! This module is generic over the protocol. `native_protocol::wm` and `river_protocol::wm` each supply the objects,
//! requests and event handlers of one.

mod desktop;

use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use rustix::process::Signal;
use wayland_client::globals::GlobalListContents;
use wayland_client::protocol::{wl_callback, wl_registry};
use wayland_client::{Connection, Dispatch, EventQueue, QueueHandle};
use wayray_tests::{ProcessHandle, WAIT_TIMEOUT, Watched};

pub use self::desktop::{LEFT, RIGHT, SteeredDesktop};

/// The objects that a WM holds in one protocol, with the two requests that every protocol has.
pub trait WmObjects: Send + 'static {
    /// Asks the compositor to start a manage phase.
    fn request_manage(&self);

    /// Ends the render phase.
    fn finish_render(&self);
}

type Requests<P> = Box<dyn FnOnce(&mut WmState<P>) + Send>;

/// Requests to make in a manage phase.
struct Task<P> {
    /// A line that must be in the log first, if any.
    trigger: Option<&'static str>,
    requests: Requests<P>,
}

/// The state that the test's thread shares with the WM's.
pub struct WmState<P> {
    pub objects: P,
    /// One line for each event that has been received.
    pub log: Vec<String>,
    /// The WM leaves a render phase open until the test calls [`Self::finish_render`].
    pub hold_render: bool,
    pub queue: QueueHandle<Listener<P>>,
    tasks: Vec<Task<P>>,
    /// The length that the log had at the end of the last transaction that the compositor has applied.
    applied_log_length: usize,
    connection: Connection,
}

impl<P: WmObjects> WmState<P> {
    /// Makes `requests` in the first manage phase in which the log has the line `trigger`, if there is one.
    pub fn schedule(&mut self, trigger: Option<&'static str>, requests: impl FnOnce(&mut Self) + Send + 'static) {
        self.tasks.push(Task { trigger, requests: Box::new(requests) });
    }

    /// Runs the tasks that are due. The protocol's handler calls this at the start of each manage phase.
    pub fn run_due_tasks(&mut self) {
        let is_due =
            |task: &mut Task<P>| task.trigger.is_none_or(|trigger| self.log.iter().any(|line| line == trigger));
        let due: Vec<_> = self.tasks.extract_if(.., is_due).collect();
        for task in due {
            (task.requests)(self);
        }
    }

    /// Ends the render phase, and asks to be notified once the compositor has applied the transaction.
    pub fn finish_render(&mut self) {
        self.hold_render = false;
        self.objects.finish_render();
        self.connection.display().sync(&self.queue, self.log.len());
    }
}

/// The dispatch state of the WM's thread.
pub struct Listener<P>(pub Arc<Watched<WmState<P>>>);

/// The test's handle to a steered WM. Dropping it disconnects the WM.
pub struct SteeredWm<P: WmObjects> {
    state: Arc<Watched<WmState<P>>>,
    socket: UnixStream,
    /// The process that the session takes for the WM, if there is one.
    pub process: Option<ProcessHandle>,
}

impl<P: WmObjects> SteeredWm<P> {
    /// Starts the thread that dispatches `events`. When the connection ends, it logs what `describe_end` returns.
    pub fn spawn(
        socket: UnixStream,
        connection: Connection,
        mut events: EventQueue<Listener<P>>,
        objects: P,
        describe_end: fn(&Connection) -> String,
    ) -> Self {
        let state = Arc::new(Watched::new(WmState {
            objects,
            log: Vec::new(),
            hold_render: false,
            queue: events.handle(),
            tasks: Vec::new(),
            applied_log_length: 0,
            connection,
        }));
        let mut listener = Listener(state.clone());
        std::thread::spawn(move || {
            while events.blocking_dispatch(&mut listener).is_ok() {}
            let mut state = listener.0.lock();
            let line = describe_end(&state.connection);
            state.log.push(line);
        });
        Self { state, socket, process: None }
    }

    /// Makes requests at once, whatever the phase.
    pub fn now<T>(&self, act: impl FnOnce(&mut WmState<P>) -> T) -> T {
        let mut state = self.state.lock();
        let result = act(&mut state);
        let _ = state.connection.flush();
        result
    }

    /// Makes requests in a new manage phase, and does not wait for it.
    pub fn begin(&self, task: impl FnOnce(&mut WmState<P>) + Send + 'static) {
        self.now(|state| {
            state.schedule(None, task);
            state.objects.request_manage();
        });
    }

    /// Makes requests in a new manage phase, and waits until the compositor has applied the transaction.
    #[track_caller]
    pub fn manage<T: Send + 'static>(&self, task: impl FnOnce(&mut WmState<P>) -> T + Send + 'static) -> T {
        let (sender, receiver) = std::sync::mpsc::channel();
        self.begin(move |state| {
            let result = task(state);
            state.log.push("task".into());
            sender.send((result, state.log.len())).unwrap();
        });
        let (result, log_length) =
            receiver.recv_timeout(WAIT_TIMEOUT).unwrap_or_else(|_| panic!("no phase: {:#?}", self.log()));
        assert!(self.state.wait(|state| state.applied_log_length >= log_length), "no render phase: {:#?}", self.log());
        result
    }

    /// Makes requests in the manage phase that reports `line`.
    pub fn on(&self, line: &'static str, task: impl FnOnce(&mut WmState<P>) + Send + 'static) {
        self.now(|state| state.schedule(Some(line), task));
    }

    /// Closes the connection abruptly, as a crash would.
    pub fn crash(&self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }

    pub fn log(&self) -> Vec<String> {
        self.state.lock().log.clone()
    }

    /// Waits until the log has these lines, in this order, with anything between them.
    #[track_caller]
    pub fn await_lines(&self, lines: &[&str]) {
        let has_lines = |state: &WmState<P>| {
            let mut log = state.log.iter();
            lines.iter().all(|line| log.any(|logged| logged == line))
        };
        assert!(self.state.wait(has_lines), "{lines:?} are not in {:#?}", self.log());
    }
}

impl<P: WmObjects> Drop for SteeredWm<P> {
    fn drop(&mut self) {
        self.crash();
        if let Some(process) = &self.process {
            process.signal(Signal::KILL);
        }
    }
}

/// Implements `Dispatch` for one protocol's [`Listener`], from a function body that gets the locked [`WmState`].
macro_rules! on_event {
    (
        $listener:ty,
        $interface:ty,
        $data:ty,
        |$state:ident, $proxy:pat_param, $event:pat_param, $user_data:pat_param| $body:block $($extra:tt)*
    ) => {
        impl Dispatch<$interface, $data> for $listener {
            fn event(
                listener: &mut Self,
                $proxy: &$interface,
                $event: <$interface as wayland_client::Proxy>::Event,
                $user_data: &$data,
                _: &Connection,
                _: &QueueHandle<Self>,
            ) {
                let $state = &mut *listener.0.lock();
                $body
            }
            $($extra)*
        }
    };
}
pub(crate) use on_event;

/// The user data of the callback is the length that the log had when the transaction ended.
impl<P> Dispatch<wl_callback::WlCallback, usize> for Listener<P> {
    fn event(
        listener: &mut Self,
        _: &wl_callback::WlCallback,
        _: wl_callback::Event,
        log_length: &usize,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        listener.0.lock().applied_log_length = *log_length;
    }
}

impl<P> Dispatch<wl_registry::WlRegistry, GlobalListContents> for Listener<P> {
    fn event(
        _: &mut Self,
        _: &wl_registry::WlRegistry,
        _: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}
