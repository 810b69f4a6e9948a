//! A simulated network between terminals and a server: a UDP relay on loopback.

mod lane;

use std::collections::HashMap;
use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, UdpSocket};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use lane::Lane;
pub use lane::{LinkConditions, PacketCounters};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::watched::Watched;

/// The counters of both directions of a link. Up is from the terminal, and down is to it.
#[derive(Clone, Copy, Debug)]
pub struct Traffic {
    pub up: PacketCounters,
    pub down: PacketCounters,
}

/// A packet's payload, after the address of the terminal that it is from or for.
type Packet = (SocketAddr, Vec<u8>);

/// The state that the test's thread shares with the relay's.
struct Lanes {
    up: Lane<Packet>,
    down: Lane<Packet>,
    /// The relay must move to new sockets on the server's side.
    rebind: bool,
}

impl Lanes {
    fn traffic(&self) -> Traffic {
        Traffic { up: self.up.counters, down: self.down.counters }
    }
}

/// A network path to a server. It starts out perfect, and can be changed at any time.
pub struct SimulatedLink {
    /// The address to which a terminal connects, in place of the server's.
    pub address: SocketAddr,
    lanes: Arc<Watched<Lanes>>,
    /// Writing to this socket wakes the relay, and closing it ends the relay.
    waker: UnixStream,
    thread: Option<JoinHandle<()>>,
}

impl SimulatedLink {
    /// Starts a link to `server`. `seed` decides which packets are lost and how much jitter each gets.
    pub fn to(server: SocketAddr, seed: u64) -> Self {
        let terminal_side = loopback_socket();
        let (waker, wakeups) = UnixStream::pair().unwrap();
        let lanes = Arc::new(Watched::new(Lanes { up: Lane::new(seed), down: Lane::new(!seed), rebind: false }));
        let address = terminal_side.local_addr().unwrap();
        let shared = lanes.clone();
        let thread = thread::spawn(move || relay(&terminal_side, server, &shared, &wakeups));
        Self { address, lanes, waker, thread: Some(thread) }
    }

    /// Changes the conditions of both directions.
    pub fn set(&self, change: impl Fn(&mut LinkConditions)) {
        self.update(|lanes| {
            change(&mut lanes.up.conditions);
            change(&mut lanes.down.conditions);
        });
    }

    /// Changes the conditions from the terminal to the server.
    pub fn set_uplink(&self, change: impl FnOnce(&mut LinkConditions)) {
        self.update(|lanes| change(&mut lanes.up.conditions));
    }

    /// Changes the conditions from the server to the terminal.
    pub fn set_downlink(&self, change: impl FnOnce(&mut LinkConditions)) {
        self.update(|lanes| change(&mut lanes.down.conditions));
    }

    /// Makes the server see each terminal at a new port, as after a NAT rebinding.
    pub fn rebind(&self) {
        self.update(|lanes| lanes.rebind = true);
    }

    pub fn traffic(&self) -> Traffic {
        self.lanes.lock().traffic()
    }

    /// Waits until the counters satisfy `condition`, and returns them.
    #[track_caller]
    pub fn await_traffic(&self, condition: impl Fn(Traffic) -> bool) -> Traffic {
        assert!(self.lanes.wait(|lanes| condition(lanes.traffic())), "the traffic stays at {:?}", self.traffic());
        self.traffic()
    }

    fn update(&self, change: impl FnOnce(&mut Lanes)) {
        change(&mut self.lanes.lock());
        (&self.waker).write_all(&[0]).unwrap();
    }
}

impl Drop for SimulatedLink {
    fn drop(&mut self) {
        let _ = self.waker.shutdown(Shutdown::Both);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

fn loopback_socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_nonblocking(true).unwrap();
    rustix::net::sockopt::set_socket_recv_buffer_size(&socket, 4 << 20).unwrap();
    socket
}

/// Passes packets through `lanes` until `wakeups` is closed. Each terminal gets its own socket on the server's side.
fn relay(terminal_side: &UdpSocket, server: SocketAddr, lanes: &Watched<Lanes>, mut wakeups: &UnixStream) {
    let start = Instant::now();
    let mut buffer = vec![0; 1 << 16];
    let mut server_sides = HashMap::<SocketAddr, UdpSocket>::new();
    // Retired sockets stay open, so that no other test is given a port that the server still sends to.
    let mut retired = Vec::new();
    loop {
        let mut lanes = lanes.lock();
        if std::mem::take(&mut lanes.rebind) {
            retired.extend(server_sides.drain());
        }
        while let Ok((length, terminal)) = terminal_side.recv_from(&mut buffer) {
            lanes.up.push(start.elapsed(), (terminal, buffer[..length].into()), length);
        }
        for (&terminal, server_side) in &server_sides {
            while let Ok(length) = server_side.recv(&mut buffer) {
                lanes.down.push(start.elapsed(), (terminal, buffer[..length].into()), length);
            }
        }
        // A packet that the kernel refuses counts as one more loss.
        while let Some((terminal, bytes)) = lanes.up.pop(start.elapsed()) {
            let _ = server_sides.entry(terminal).or_insert_with(loopback_socket).send_to(&bytes, server);
        }
        while let Some((terminal, bytes)) = lanes.down.pop(start.elapsed()) {
            let _ = terminal_side.send_to(&bytes, terminal);
        }
        let next = [lanes.up.next_arrival(), lanes.down.next_arrival()].into_iter().flatten().min();
        drop(lanes);

        let timeout = next.map(|at| Timespec::try_from(at.saturating_sub(start.elapsed())).unwrap());
        let sources =
            [wakeups.as_fd(), terminal_side.as_fd()].into_iter().chain(server_sides.values().map(AsFd::as_fd));
        let mut sources: Vec<_> = sources.map(|source| PollFd::from_borrowed_fd(source, PollFlags::IN)).collect();
        let _ = poll(&mut sources, timeout.as_ref());
        if !sources[0].revents().is_empty() && matches!(wakeups.read(&mut [0; 64]), Ok(0)) {
            return;
        }
    }
}
