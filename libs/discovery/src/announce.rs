//! Answers multicast DNS for a server, on every network that it listens on. It shares the port with Avahi.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::os::fd::{AsFd, OwnedFd};
use std::time::{Duration, Instant};
use std::{io, thread};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::net::netlink::SocketAddrNetlink;
use rustix::net::{AddressFamily, SocketFlags, SocketType, socket_with};

use crate::message::{GROUP_V4, GROUP_V6, MAX_BYTES, MdnsService, PORT};
use crate::network::{first_address_per_family, interfaces, multicast_sender};

/// Netlink's multicast groups for changes of links, of IPv4 addresses and of IPv6 addresses.
const NETLINK_GROUPS: u32 = 0x1 | 0x10 | 0x100;
const SECOND: Duration = Duration::from_secs(1);
/// The most unicast answers that one responder gives in a second. It is above what a building of terminals that start
/// together needs.
const MAX_DIRECT_ANSWERS_A_SECOND: u32 = 500;

/// Starts to answer mDNS queries for the server at `listening`, unless that is a loopback address.
///
/// It runs for the rest of the program's life, on a thread that sets no timer.
pub fn announce(listening: SocketAddr) -> io::Result<()> {
    if listening.ip().to_canonical().is_loopback() {
        return Ok(());
    }
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    let netlink = socket_with(AddressFamily::NETLINK, SocketType::RAW, flags, None)?;
    rustix::net::bind(&netlink, &SocketAddrNetlink::new(0, NETLINK_GROUPS))?;
    let mut announcer = Announcer { listening, networks: BTreeMap::new(), responders: Vec::new() };
    announcer.update_responders();
    thread::Builder::new().name("announcer".into()).spawn(move || announcer.serve(&netlink))?;
    Ok(())
}

/// Keeps a [`Responder`] open on each network that the server listens on.
struct Announcer {
    listening: SocketAddr,
    /// The addresses at which the server can be reached, by the index of their interface.
    networks: BTreeMap<u32, Vec<IpAddr>>,
    responders: Vec<Responder>,
}

impl Announcer {
    /// Answers queries for ever, and updates the responders whenever `netlink` reports a change.
    fn serve(mut self, netlink: &OwnedFd) {
        let mut buffer = vec![0; MAX_BYTES];
        loop {
            let sockets = self.responders.iter().map(|responder| responder.socket.as_fd()).chain([netlink.as_fd()]);
            let mut sources: Vec<_> = sockets.map(|socket| PollFd::from_borrowed_fd(socket, PollFlags::IN)).collect();
            // An interrupted wait only goes round again.
            let _ = poll(&mut sources, None);
            for responder in &mut self.responders {
                responder.respond(&mut buffer);
            }
            if rustix::io::read(netlink, &mut buffer[..]) != Err(rustix::io::Errno::AGAIN) {
                self.update_responders();
            }
        }
    }

    /// Lists the machine's networks, and opens every responder anew if they have changed.
    fn update_responders(&mut self) {
        let serves = |address: &IpAddr| match self.listening.ip().to_canonical() {
            IpAddr::V4(any) if any.is_unspecified() => address.is_ipv4(),
            own => own.is_unspecified() || own == *address,
        };
        let mut networks = interfaces();
        for addresses in networks.values_mut() {
            addresses.retain(serves);
        }
        if networks == self.networks {
            return;
        }
        let host_name = rustix::system::uname().nodename().to_string_lossy().into_owned();
        self.responders.clear();
        for (index, own) in first_address_per_family(&networks) {
            let service = MdnsService::new(&host_name, self.listening.port(), networks[&index].clone());
            match Responder::open(index, own, service) {
                Ok(responder) => self.responders.push(responder),
                Err(error) => tracing::warn!("cannot announce this server on the network of {own}: {error}"),
            }
        }
        self.networks = networks;
    }
}

/// Answers queries on one interface, for one family of addresses.
struct Responder {
    socket: UdpSocket,
    /// The address of the mDNS multicast group.
    group: SocketAddr,
    service: MdnsService,
    /// The start of the one-second window in which answers are counted, to limit their rate.
    window_start: Instant,
    /// The number of answers that were sent by unicast in this window.
    direct_answers: u32,
    /// The number of answers that were sent to the group in this window.
    group_answers: u32,
}

impl Responder {
    /// Joins the mDNS group on `interface`, where this machine has the address `own`, and announces `service` once.
    fn open(interface: u32, own: IpAddr, service: MdnsService) -> io::Result<Self> {
        let (socket, group) = multicast_sender(interface, own)?;
        socket.set_reuse_address(true)?;
        // Bound to the group, the socket receives nothing that has crossed a router, and takes no unicast from Avahi.
        socket.bind(&group.into())?;
        match own {
            IpAddr::V4(own) => {
                socket.set_multicast_all_v4(false)?;
                socket.join_multicast_v4(&GROUP_V4, &own)?;
            }
            IpAddr::V6(_) => socket.join_multicast_v6(&GROUP_V6, interface)?,
        }
        let socket = UdpSocket::from(socket);
        // Only service browsers that are open already need the announcement. Terminals send a query.
        if let Some(announcement) = service.announcement() {
            let _ = socket.send_to(&announcement, group);
        }
        Ok(Self { socket, group, service, window_start: Instant::now(), direct_answers: 0, group_answers: 0 })
    }

    /// Receives one query, if any has arrived, and answers it if the rate limit allows.
    fn respond(&mut self, buffer: &mut [u8]) {
        let Ok((length, querier)) = self.socket.recv_from(buffer) else { return };
        if self.window_start.elapsed() >= SECOND {
            self.window_start = Instant::now();
            self.direct_answers = 0;
            self.group_answers = 0;
        }
        // A query from another port comes from a plain resolver, which expects its answer by unicast.
        let direct = querier.port() != PORT;
        let (answers, limit, destination) = if direct {
            (&mut self.direct_answers, MAX_DIRECT_ANSWERS_A_SECOND, querier)
        } else {
            (&mut self.group_answers, 1, self.group)
        };
        if *answers < limit
            && let Some(answer) = self.service.answer(&buffer[..length], direct)
        {
            *answers += 1;
            // Whoever gets no answer asks again.
            let _ = self.socket.send_to(&answer, destination);
        }
    }
}
