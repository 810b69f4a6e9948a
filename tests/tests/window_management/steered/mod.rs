//! A window manager that does what a test tells it to, and writes down what it hears. The suites `wm_engine` and
//! `river` each include this, and speak their own protocol in `wm::State`.

pub mod stage;

use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use rustix::process::Signal;
use wayland_client::globals::GlobalListContents;
use wayland_client::protocol::{wl_callback, wl_registry};
use wayland_client::{Connection, Dispatch, EventQueue, QueueHandle};
use wayray_tests::{PATIENCE, Running, Watched};

use super::wm::State;

/// It runs in the first manage phase after its line, if it has one, is heard.
pub type Task = (Option<&'static str>, Box<dyn FnOnce(&mut State) + Send>);

pub struct Listener(pub Arc<Watched<State>>);

pub struct Wm {
    state: Arc<Watched<State>>,
    socket: UnixStream,
    /// What the session takes for the WM.
    pub process: Option<Running>,
}

impl Wm {
    /// The last line of its log is what `describe_end` makes of the connection.
    pub fn run(
        socket: UnixStream,
        state: State,
        mut events: EventQueue<Listener>,
        describe_end: fn(&Connection) -> String,
    ) -> Self {
        let state = Arc::new(Watched::new(state));
        let mut listener = Listener(state.clone());
        std::thread::spawn(move || {
            while events.blocking_dispatch(&mut listener).is_ok() {}
            let mut state = listener.0.lock();
            let line = describe_end(&state.connection);
            state.log.push(line);
        });
        Self { state, socket, process: None }
    }

    /// Makes requests at once, in whatever phase it is.
    pub fn now<T>(&self, act: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state.lock();
        let result = act(&mut state);
        let _ = state.connection.flush();
        result
    }

    /// Makes requests in a new manage phase, and does not wait for it.
    pub fn begin(&self, task: impl FnOnce(&mut State) + Send + 'static) {
        self.now(|state| {
            state.tasks.push((None, Box::new(task)));
            state.ask_to_manage();
        });
    }

    /// As [`Self::begin`], and returns once the compositor has applied the transaction.
    #[track_caller]
    pub fn manage<T: Send + 'static>(&self, task: impl FnOnce(&mut State) -> T + Send + 'static) -> T {
        let (sender, receiver) = std::sync::mpsc::channel();
        self.begin(move |state| {
            let result = task(state);
            state.log.push("task".into());
            sender.send((result, state.log.len())).unwrap();
        });
        let (result, place) = receiver.recv_timeout(PATIENCE).unwrap_or_else(|_| panic!("no phase: {:#?}", self.log()));
        assert!(self.state.wait(|state| state.presented >= place), "no render phase: {:#?}", self.log());
        result
    }

    /// Makes requests in the manage phase that reports `line`.
    pub fn on(&self, line: &'static str, task: impl FnOnce(&mut State) + Send + 'static) {
        self.now(|state| state.tasks.push((Some(line), Box::new(task))));
    }

    pub fn crash(&self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }

    pub fn log(&self) -> Vec<String> {
        self.state.lock().log.clone()
    }

    /// Waits until it has heard these, in this order, with anything between them.
    #[track_caller]
    pub fn await_lines(&self, lines: &[&str]) {
        let heard = |state: &State| {
            let mut log = state.log.iter();
            lines.iter().all(|line| log.any(|own| own == line))
        };
        assert!(self.state.wait(heard), "{lines:?} are not in {:#?}", self.log());
    }
}

impl Drop for Wm {
    fn drop(&mut self) {
        self.crash();
        self.process.iter().for_each(|process| process.signal(Signal::KILL));
    }
}

impl State {
    pub fn run_due_tasks(&mut self) {
        let log = &self.log;
        let due = self.tasks.extract_if(.., |(line, _)| line.is_none_or(|line| log.iter().any(|own| own == line)));
        due.collect::<Vec<_>>().into_iter().for_each(|(_, task)| task(self));
    }
}

macro_rules! on_event {
    ($interface:ty, $data:ty, |$state:ident, $proxy:pat_param, $event:pat_param, $own:pat_param| $body:block $($extra:tt)*) => {
        impl Dispatch<$interface, $data> for Listener {
            fn event(
                listener: &mut Self,
                $proxy: &$interface,
                $event: <$interface as wayland_client::Proxy>::Event,
                $own: &$data,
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

on_event!(wl_callback::WlCallback, usize, |state, _, _, place| { state.presented = *place });
on_event!(wl_registry::WlRegistry, GlobalListContents, |_state, _, _, _| {});
