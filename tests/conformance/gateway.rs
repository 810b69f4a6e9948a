//! The gateway's end of the Tab link: one monitor, whose every frame is taken at once.

use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;
use std::sync::{Arc, Mutex};

use rustix::event::{PollFd, PollFlags, poll};
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_protocol::seat::{InputEvent, Monitor, Monitors};
use wayray_protocol::tab::{self, FromSession, GatewayEnd, Hello, ToSession};

/// A monitor with room for wlcs's menus on every side of their window.
const MONITOR: Monitor = Monitor::new(1280, 1200);

struct TabLink {
    socket: TabSocket,
    end: GatewayEnd<OwnedFd, ()>,
}

impl TabLink {
    /// Handles every message that has arrived, and sends the answers.
    fn handle_messages(&mut self) -> Result<(), TabError> {
        while let Some(message) = self.socket.receive()? {
            match message {
                FromSession::SessionReady { .. } => self.end.handle_ready(),
                FromSession::FramebufferLink(link, _) => self.end.handle_link(link, || Ok([(); 2])),
                FromSession::BufferRequest { slot, .. } => self.end.handle_request(slot, None),
                _ => {}
            }
            if let Some(frame) = self.end.take(0) {
                self.end.finish(frame.monitor_id, None);
            }
        }
        self.socket.send_all(std::iter::from_fn(|| self.end.poll_transmit()))
    }
}

/// A stand-in for the gateway, served by a thread of its own.
pub struct Gateway(Arc<Mutex<TabLink>>);

impl Gateway {
    /// Connects, and waits until the session has answered, and so has made its other sockets.
    pub fn connect(path: &Path) -> Self {
        let mut socket = TabSocket::connect(path).unwrap();
        let watched = socket.as_fd().try_clone_to_owned().unwrap();
        let wait = move || rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&watched, PollFlags::IN)], None));
        socket.send(ToSession::Hello(Hello { version: tab::VERSION })).unwrap();
        let mut end = GatewayEnd::new("wlcs".into());
        end.set_monitors(Monitors { monitors: vec![MONITOR] });
        end.wake();
        let link = Arc::new(Mutex::new(TabLink { socket, end }));
        wait().unwrap();
        link.lock().unwrap().handle_messages().expect("wayray-session did not start");
        let shared = link.clone();
        // The thread ends with the session.
        std::thread::spawn(move || while wait().is_ok() && shared.lock().unwrap().handle_messages().is_ok() {});
        Self(link)
    }

    pub fn input(&self, event: InputEvent) {
        // If the session has died, the test shows it.
        let _ = self.0.lock().unwrap().socket.send(ToSession::Input(event));
    }
}
