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
pub use lane::{Conditions, Counters};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::watched::Watched;

/// Up is from the terminal, down is to it.
#[derive(Clone, Copy, Debug)]
pub struct Traffic {
    pub up: Counters,
    pub down: Counters,
}

/// A packet and the terminal that it is from or for.
type Packet = (SocketAddr, Vec<u8>);

struct Lanes {
    up: Lane<Packet>,
    down: Lane<Packet>,
    renumber: bool,
}

impl Lanes {
    fn traffic(&self) -> Traffic {
        Traffic { up: self.up.counters, down: self.down.counters }
    }
}

/// It starts out perfect, and can be changed at any time.
pub struct Link {
    /// Where a terminal connects.
    pub address: SocketAddr,
    lanes: Arc<Watched<Lanes>>,
    wake: UnixStream,
    thread: Option<JoinHandle<()>>,
}

impl Link {
    pub fn to(server: SocketAddr, seed: u64) -> Self {
        let (front, (wake, woken)) = (loopback_socket(), UnixStream::pair().unwrap());
        let lanes = Arc::new(Watched::new(Lanes { up: Lane::new(seed), down: Lane::new(!seed), renumber: false }));
        let (address, relayed) = (front.local_addr().unwrap(), lanes.clone());
        Self { address, lanes, wake, thread: Some(thread::spawn(move || relay(&front, server, &relayed, &woken))) }
    }

    /// Changes both directions.
    pub fn set(&self, change: impl Fn(&mut Conditions)) {
        self.change(|lanes| [&mut lanes.up.conditions, &mut lanes.down.conditions].into_iter().for_each(change));
    }

    pub fn set_up(&self, change: impl FnOnce(&mut Conditions)) {
        self.change(|lanes| change(&mut lanes.up.conditions));
    }

    pub fn set_down(&self, change: impl FnOnce(&mut Conditions)) {
        self.change(|lanes| change(&mut lanes.down.conditions));
    }

    /// From now on the server sees each terminal at a new port, as when a NAT forgets.
    pub fn renumber(&self) {
        self.change(|lanes| lanes.renumber = true);
    }

    pub fn traffic(&self) -> Traffic {
        self.lanes.lock().traffic()
    }

    #[track_caller]
    pub fn await_traffic(&self, condition: impl Fn(Traffic) -> bool) -> Traffic {
        assert!(self.lanes.wait(|lanes| condition(lanes.traffic())), "the traffic stays at {:?}", self.traffic());
        self.traffic()
    }

    fn change(&self, change: impl FnOnce(&mut Lanes)) {
        change(&mut self.lanes.lock());
        (&self.wake).write_all(&[0]).unwrap();
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        let _ = self.wake.shutdown(Shutdown::Both);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn loopback_socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_nonblocking(true).unwrap();
    rustix::net::sockopt::set_socket_recv_buffer_size(&socket, 4 << 20).unwrap();
    socket
}

fn relay(front: &UdpSocket, server: SocketAddr, lanes: &Watched<Lanes>, mut woken: &UnixStream) {
    let (start, mut buffer) = (Instant::now(), vec![0; 1 << 16]);
    let mut backs = HashMap::<SocketAddr, UdpSocket>::new();
    // Kept open, so that no other test is given a port that the server still sends to.
    let mut forgotten = Vec::new();
    loop {
        let mut lanes = lanes.lock();
        if std::mem::take(&mut lanes.renumber) {
            forgotten.extend(backs.drain());
        }
        while let Ok((length, terminal)) = front.recv_from(&mut buffer) {
            lanes.up.push(start.elapsed(), (terminal, buffer[..length].into()), length);
        }
        for (&terminal, back) in &backs {
            while let Ok(length) = back.recv(&mut buffer) {
                lanes.down.push(start.elapsed(), (terminal, buffer[..length].into()), length);
            }
        }
        // A packet that the kernel refuses is one more lost.
        while let Some((terminal, bytes)) = lanes.up.pop(start.elapsed()) {
            let _ = backs.entry(terminal).or_insert_with(loopback_socket).send_to(&bytes, server);
        }
        while let Some((terminal, bytes)) = lanes.down.pop(start.elapsed()) {
            let _ = front.send_to(&bytes, terminal);
        }
        let next = lanes.up.next_arrival().into_iter().chain(lanes.down.next_arrival()).min();
        drop(lanes);

        let timeout = next.map(|at| Timespec::try_from(at.saturating_sub(start.elapsed())).unwrap());
        let sources = [woken.as_fd(), front.as_fd()].into_iter().chain(backs.values().map(AsFd::as_fd));
        let mut sources: Vec<_> = sources.map(|source| PollFd::from_borrowed_fd(source, PollFlags::IN)).collect();
        let _ = poll(&mut sources, timeout.as_ref());
        if !sources[0].revents().is_empty() && matches!(woken.read(&mut [0; 64]), Ok(0)) {
            return;
        }
    }
}
