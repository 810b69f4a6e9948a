//! Answers multicast DNS for a server, on every network that it listens on. It shares the port with Avahi.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::os::fd::{AsFd, OwnedFd};
use std::time::{Duration, Instant};
use std::{io, thread};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::net::netlink::SocketAddrNetlink;
use rustix::net::{AddressFamily, SocketFlags, SocketType, socket_with};

use crate::browse::sender;
use crate::message::{GROUP_V4, GROUP_V6, MAX_BYTES, PORT, Service};
use crate::network::{by_family, interfaces};

/// Netlink's groups for changes of links, of IPv4 addresses and of IPv6 addresses.
const CHANGES: u32 = 0x1 | 0x10 | 0x100;
const SECOND: Duration = Duration::from_secs(1);
/// On each network: above a building of terminals that start together.
const MAX_DIRECT_ANSWERS_A_SECOND: u32 = 500;

/// Runs for the rest of the program's life, on a thread that sets no timer. A server on loopback announces nothing.
pub fn announce(listening: SocketAddr) -> io::Result<()> {
    if listening.ip().to_canonical().is_loopback() {
        return Ok(());
    }
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    let changes = socket_with(AddressFamily::NETLINK, SocketType::RAW, flags, None)?;
    rustix::net::bind(&changes, &SocketAddrNetlink::new(0, CHANGES))?;
    let mut announcer = Announcer { listening, networks: BTreeMap::new(), responders: Vec::new() };
    announcer.follow_networks();
    thread::Builder::new().name("announcer".into()).spawn(move || announcer.serve(&changes)).map(drop)
}

struct Announcer {
    listening: SocketAddr,
    networks: BTreeMap<u32, Vec<IpAddr>>,
    responders: Vec<Responder>,
}

impl Announcer {
    fn serve(mut self, changes: &OwnedFd) {
        let mut buffer = vec![0; MAX_BYTES];
        loop {
            let sockets = self.responders.iter().map(|responder| responder.socket.as_fd()).chain([changes.as_fd()]);
            let mut sources: Vec<_> = sockets.map(|socket| PollFd::from_borrowed_fd(socket, PollFlags::IN)).collect();
            // An interrupted wait only goes round again.
            let _ = poll(&mut sources, None);
            self.responders.iter_mut().for_each(|responder| responder.respond(&mut buffer));
            if rustix::io::read(changes, &mut buffer[..]) != Err(rustix::io::Errno::AGAIN) {
                self.follow_networks();
            }
        }
    }

    fn follow_networks(&mut self) {
        let serves = |address: &IpAddr| match self.listening.ip().to_canonical() {
            IpAddr::V4(any) if any.is_unspecified() => address.is_ipv4(),
            own => own.is_unspecified() || own == *address,
        };
        let mut networks = interfaces();
        networks.values_mut().for_each(|addresses| addresses.retain(serves));
        if networks == self.networks {
            return;
        }
        let machine = rustix::system::uname().nodename().to_string_lossy().into_owned();
        self.responders.clear();
        for (index, own) in by_family(&networks) {
            match Responder::open(index, own, Service::new(&machine, self.listening.port(), networks[&index].clone())) {
                Ok(responder) => self.responders.push(responder),
                Err(error) => tracing::warn!("cannot announce this server on the network of {own}: {error}"),
            }
        }
        self.networks = networks;
    }
}

/// For one interface and one family of addresses.
struct Responder {
    socket: UdpSocket,
    group: SocketAddr,
    service: Service,
    /// When the second began that the next two count.
    since: Instant,
    direct_answers: u32,
    group_answers: u32,
}

impl Responder {
    fn open(interface: u32, own: IpAddr, service: Service) -> io::Result<Self> {
        let (socket, group) = sender(interface, own)?;
        socket.set_reuse_address(true)?;
        // Bound to the group, it hears nothing that has crossed a router, and takes no unicast from Avahi.
        socket.bind(&group.into())?;
        match own {
            IpAddr::V4(own) => {
                socket.set_multicast_all_v4(false)?;
                socket.join_multicast_v4(&GROUP_V4, &own)?;
            }
            IpAddr::V6(_) => socket.join_multicast_v6(&GROUP_V6, interface)?,
        }
        let socket = UdpSocket::from(socket);
        // Only browsers that are open already need this; terminals ask.
        let _ = service.announcement().map(|announcement| socket.send_to(&announcement, group));
        Ok(Self { socket, group, service, since: Instant::now(), direct_answers: 0, group_answers: 0 })
    }

    fn respond(&mut self, buffer: &mut [u8]) {
        let Ok((length, asker)) = self.socket.recv_from(buffer) else { return };
        if self.since.elapsed() >= SECOND {
            (self.since, self.direct_answers, self.group_answers) = (Instant::now(), 0, 0);
        }
        let direct = asker.port() != PORT;
        let (given, most, to) = match direct {
            true => (&mut self.direct_answers, MAX_DIRECT_ANSWERS_A_SECOND, asker),
            false => (&mut self.group_answers, 1, self.group),
        };
        if *given < most
            && let Some(answer) = self.service.answer(&buffer[..length], direct)
        {
            *given += 1;
            // Whoever gets no answer asks again.
            let _ = self.socket.send_to(&answer, to);
        }
    }
}
