//! The Tab link's transport: a Unix `SOCK_SEQPACKET` socket, one message to a packet.
//!
//! A message too long for a packet goes in a memfd, as the last descriptor of a packet whose header is `spilled`.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::os::unix::fs::FileExt;
use std::path::Path;

use rustix::io::{Errno, retry_on_intr};
use rustix::net::{self, AddressFamily, RecvFlags, ReturnFlags, SendFlags, SocketAddrUnix, SocketFlags, SocketType};
use rustix::net::{MMsgHdr, RecvAncillaryBuffer, RecvAncillaryMessage, SendAncillaryBuffer, SendAncillaryMessage};
use wayray_protocol::tab::{MAX_DESCRIPTORS, MAX_PACKET_BYTES, Message, Packet, ParseError};

use crate::memory::{sealed_file, sealed_length};

/// The size of the longest message that goes in its packet, and not in a memfd.
const INLINE_BYTES: usize = 8 << 10;
/// The bytes of a packet whose message is in a memfd.
const SPILLED: &[u8] = b"spilled\n\0\0\0\0\n";
/// The room for the descriptors of a packet that is sent: the message's own, and the memfd of a spilled one.
const SEND_CONTROL_BYTES: usize = rustix::cmsg_space!(ScmRights(MAX_DESCRIPTORS + 1));
/// The room for the descriptors of a packet that is received. It holds all that Linux lets a packet carry, since Linux
/// would close the rest on the reader's thread.
const RECEIVE_CONTROL_BYTES: usize = rustix::cmsg_space!(ScmRights(253));
/// The most messages that may wait to be sent, beyond what the kernel holds. A peer that leaves more unread is given up
/// on.
pub const MAX_BACKLOG: usize = 4096;

/// A failure to send or receive on a [`TabSocket`].
#[derive(Debug, thiserror::Error)]
pub enum TabError {
    /// The peer has closed its end.
    #[error("the other end has closed the Tab link")]
    Closed,
    /// The peer has left [`MAX_BACKLOG`] messages unread, beyond what the kernel holds.
    #[error("the other end has stopped reading the Tab link")]
    Stalled,
    /// A message has too many bytes or too many descriptors.
    #[error("a Tab message is too large")]
    TooLarge,
    /// A message is malformed. The socket is still usable after this error.
    #[error(transparent)]
    Parse(#[from] ParseError),
    /// A system call has failed for another reason.
    #[error("the Tab link failed: {0}")]
    Io(#[from] io::Error),
}

impl From<Errno> for TabError {
    fn from(errno: Errno) -> Self {
        if matches!(errno, Errno::PIPE | Errno::CONNRESET) { Self::Closed } else { Self::Io(errno.into()) }
    }
}

fn new_socket() -> io::Result<OwnedFd> {
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    Ok(net::socket_with(AddressFamily::UNIX, SocketType::SEQPACKET, flags, None)?)
}

/// Runs `use_address` on a short name for `path`, since a socket's address holds only 108 bytes.
fn with_short_address(
    path: &Path,
    use_address: impl FnOnce(&SocketAddrUnix) -> rustix::io::Result<()>,
) -> io::Result<()> {
    let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return Err(Errno::INVAL.into()) };
    let folder = rustix::fs::open(folder, rustix::fs::OFlags::PATH | rustix::fs::OFlags::CLOEXEC, 0.into())?;
    let short_path = Path::new(&format!("/proc/self/fd/{}", folder.as_raw_fd())).join(name);
    use_address(&SocketAddrUnix::new(short_path)?)?;
    Ok(())
}

/// Makes the socket that a session listens on. Its folder's mode decides who may connect.
pub fn listen(path: &Path) -> io::Result<OwnedFd> {
    let listener = new_socket()?;
    with_short_address(path, |address| net::bind(&listener, address))?;
    net::listen(&listener, 8)?;
    Ok(listener)
}

/// One end of a Tab link. It never blocks: what the kernel cannot take yet waits for [`Self::flush`].
pub struct TabSocket {
    socket: OwnedFd,
    /// The packets that the kernel has not taken yet, oldest first.
    backlog: VecDeque<Packet<OwnedFd>>,
}

impl TabSocket {
    /// Connects to the listening socket at `path`.
    pub fn connect(path: &Path) -> io::Result<Self> {
        let socket = new_socket()?;
        with_short_address(path, |address| net::connect(&socket, address))?;
        Ok(socket.into())
    }

    /// Accepts a connection on a socket from [`listen`]. Fails with [`io::ErrorKind::WouldBlock`] if none is waiting.
    pub fn accept(listener: impl AsFd) -> io::Result<Self> {
        Ok(net::accept_with(listener, SocketFlags::CLOEXEC | SocketFlags::NONBLOCK)?.into())
    }

    /// Sends a message, or adds it to the backlog if the kernel cannot take it yet.
    pub fn send(&mut self, message: impl Message<OwnedFd>) -> Result<(), TabError> {
        self.send_all([message])
    }

    /// Sends several messages, as [`Self::send`] does. Those that go in one system call wake the peer only once.
    pub fn send_all(&mut self, messages: impl IntoIterator<Item = impl Message<OwnedFd>>) -> Result<(), TabError> {
        for message in messages {
            self.queue(message)?;
        }
        self.flush()
    }

    /// Encodes a message and adds it to the backlog, spilling it into a memfd if it is long.
    fn queue(&mut self, message: impl Message<OwnedFd>) -> Result<(), TabError> {
        let mut packet = message.encode();
        if packet.bytes.len() > MAX_PACKET_BYTES {
            return Err(TabError::TooLarge);
        }
        if packet.bytes.len() > INLINE_BYTES {
            let file = sealed_file("wayray-message", packet.bytes.len())?;
            file.write_all_at(&packet.bytes, 0)?;
            packet.descriptors.push(file.into());
            packet.bytes = SPILLED.into();
        }
        if self.backlog.len() >= MAX_BACKLOG {
            return Err(TabError::Stalled);
        }
        self.backlog.push_back(packet);
        Ok(())
    }

    /// Returns whether messages are waiting to be sent. While they are, call [`Self::flush`] when the socket is
    /// writable.
    pub fn has_backlog(&self) -> bool {
        !self.backlog.is_empty()
    }

    /// Sends as much of the backlog as the kernel takes.
    pub fn flush(&mut self) -> Result<(), TabError> {
        while let Some(first) = self.backlog.front() {
            let descriptors: Vec<_> = first.descriptors.iter().map(AsFd::as_fd).collect();
            let mut space = [MaybeUninit::uninit(); SEND_CONTROL_BYTES];
            let mut controls = [SendAncillaryBuffer::new(&mut space), SendAncillaryBuffer::default()];
            if !descriptors.is_empty() {
                controls[0].push(SendAncillaryMessage::ScmRights(&descriptors));
            }
            // The next packet goes in the same system call, unless it has descriptors too.
            let second = self.backlog.get(1).filter(|packet| packet.descriptors.is_empty());
            let bytes: Vec<_> = [first].into_iter().chain(second).map(|packet| [IoSlice::new(&packet.bytes)]).collect();
            let mut batch: Vec<_> =
                bytes.iter().zip(&mut controls).map(|(bytes, control)| MMsgHdr::new(bytes, control)).collect();
            let flags = SendFlags::NOSIGNAL | SendFlags::DONTWAIT;
            let sent = match retry_on_intr(|| net::sendmmsg(&self.socket, &mut batch, flags)) {
                Err(Errno::AGAIN) => break,
                result => result?,
            };
            self.backlog.drain(..sent);
        }
        Ok(())
    }

    /// Returns the next message that this release knows, skipping any others, or `None` if no more have arrived.
    pub fn receive<M: Message<OwnedFd>>(&mut self) -> Result<Option<M>, TabError> {
        while let Some(packet) = self.receive_packet()? {
            if let Some(message) = M::decode(packet)? {
                return Ok(Some(message));
            }
        }
        Ok(None)
    }

    /// Returns the next packet, undecoded, or `None` if no more have arrived.
    pub fn receive_packet(&mut self) -> Result<Option<Packet<OwnedFd>>, TabError> {
        self.receive_vetted(Ok)
    }

    /// Returns the next packet as [`Self::receive_packet`] does, but passes its descriptors through `vet` before any is
    /// used or closed.
    pub fn receive_vetted(
        &mut self,
        vet: impl FnOnce(Vec<OwnedFd>) -> Result<Vec<OwnedFd>, TabError>,
    ) -> Result<Option<Packet<OwnedFd>>, TabError> {
        let mut bytes = [0; INLINE_BYTES];
        let mut space = [MaybeUninit::uninit(); RECEIVE_CONTROL_BYTES];
        let mut control = RecvAncillaryBuffer::new(&mut space);
        let flags = RecvFlags::CMSG_CLOEXEC | RecvFlags::DONTWAIT;
        let receive = || net::recvmsg(&self.socket, &mut [IoSliceMut::new(&mut bytes)], &mut control, flags);
        let received = match retry_on_intr(receive) {
            Err(Errno::AGAIN) => return Ok(None),
            result => result?,
        };
        let mut descriptors = Vec::new();
        for message in control.drain() {
            if let RecvAncillaryMessage::ScmRights(rights) = message {
                descriptors.extend(rights);
            }
        }
        let mut descriptors = vet(descriptors)?;
        // There is room for every descriptor, so truncation means that the kernel has found no free number for one.
        if received.flags.contains(ReturnFlags::CTRUNC) {
            return Err(Errno::MFILE.into());
        }
        if received.flags.contains(ReturnFlags::TRUNC) || descriptors.len() > MAX_DESCRIPTORS + 1 {
            return Err(TabError::TooLarge);
        }
        let bytes = match &bytes[..received.bytes] {
            [] => return Err(TabError::Closed),
            SPILLED => read_spilled(descriptors.pop().ok_or(ParseError::Descriptors)?)?,
            inline => inline.to_vec(),
        };
        Ok(Some(Packet { bytes, descriptors }))
    }
}

/// Reads a spilled message from its memfd.
fn read_spilled(descriptor: OwnedFd) -> Result<Vec<u8>, TabError> {
    let length = sealed_length(&descriptor)?;
    if length > MAX_PACKET_BYTES {
        return Err(TabError::TooLarge);
    }
    let mut bytes = vec![0; length];
    File::from(descriptor).read_exact_at(&mut bytes, 0)?;
    Ok(bytes)
}

impl From<OwnedFd> for TabSocket {
    fn from(socket: OwnedFd) -> Self {
        Self { socket, backlog: VecDeque::new() }
    }
}

impl AsFd for TabSocket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl AsRawFd for TabSocket {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}

#[cfg(test)]
mod tests {
    use wayray_protocol::seat::{Keyboard, MAX_KEYMAP_BYTES};
    use wayray_protocol::tab::ToSession;

    use super::*;

    fn pair() -> (TabSocket, TabSocket) {
        let (a, b) = net::socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None).unwrap();
        (a.into(), b.into())
    }

    #[test]
    fn the_largest_keymap_arrives_whole() {
        let (mut gateway, mut session) = pair();
        let sent = Keyboard { keymap: "\u{1}".repeat(MAX_KEYMAP_BYTES), ..Keyboard::default() };
        gateway.send(ToSession::Keyboard(sent.clone())).unwrap();
        assert!(matches!(session.receive(), Ok(Some(ToSession::Keyboard(received))) if received == sent));
        drop(gateway);
        assert!(matches!(session.receive::<ToSession<_>>(), Err(TabError::Closed)));
    }

    #[test]
    fn a_slow_reader_loses_nothing_and_a_stalled_one_is_given_up_on() {
        let (mut gateway, mut session) = pair();
        let accepted = (0..1 << 20).take_while(|&id| gateway.send(ToSession::Sync(id)).is_ok()).count() as u64;
        assert!((MAX_BACKLOG as u64..1 << 20).contains(&accepted));
        for id in 0..accepted {
            gateway.flush().unwrap();
            assert!(matches!(session.receive(), Ok(Some(ToSession::Sync(received))) if received == id));
        }
    }
}
