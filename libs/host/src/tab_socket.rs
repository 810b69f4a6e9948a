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

const INLINE_BYTES: usize = 8 << 10;
const SPILLED: &[u8] = b"spilled\n\0\0\0\0\n";
const CONTROL_BYTES: usize = rustix::cmsg_space!(ScmRights(MAX_DESCRIPTORS + 1));
/// Room for all that Linux lets a packet carry, since it would close the rest on the reader's thread.
const MOST_CONTROL_BYTES: usize = rustix::cmsg_space!(ScmRights(253));
/// A peer that leaves this many messages unread, beyond what the kernel holds, is given up on.
pub const MAX_BACKLOG: usize = 4096;

#[derive(Debug, thiserror::Error)]
pub enum TabError {
    #[error("the other end has closed the Tab link")]
    Closed,
    #[error("the other end has stopped reading the Tab link")]
    Stalled,
    #[error("a Tab message is too large")]
    TooLarge,
    /// The link is still usable after this one.
    #[error(transparent)]
    Parse(#[from] ParseError),
    #[error("the Tab link failed: {0}")]
    Io(#[from] io::Error),
}

impl From<Errno> for TabError {
    fn from(errno: Errno) -> Self {
        if matches!(errno, Errno::PIPE | Errno::CONNRESET) { Self::Closed } else { Self::Io(errno.into()) }
    }
}

fn socket() -> io::Result<OwnedFd> {
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    Ok(net::socket_with(AddressFamily::UNIX, SocketType::SEQPACKET, flags, None)?)
}

/// Runs `use_address` on a short name for `path`, since a socket's address holds only 108 bytes.
fn at(path: &Path, use_address: impl FnOnce(&SocketAddrUnix) -> rustix::io::Result<()>) -> io::Result<()> {
    let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return Err(Errno::INVAL.into()) };
    let folder = rustix::fs::open(folder, rustix::fs::OFlags::PATH | rustix::fs::OFlags::CLOEXEC, 0.into())?;
    Ok(use_address(&SocketAddrUnix::new(Path::new(&format!("/proc/self/fd/{}", folder.as_raw_fd())).join(name))?)?)
}

/// Makes the socket that a session listens on. Its folder's mode decides who may connect.
pub fn listen(path: &Path) -> io::Result<OwnedFd> {
    let listener = socket()?;
    at(path, |address| net::bind(&listener, address))?;
    net::listen(&listener, 8)?;
    Ok(listener)
}

/// One end of a link. It never blocks: what the kernel cannot take yet waits for [`Self::flush`].
pub struct TabSocket {
    socket: OwnedFd,
    backlog: VecDeque<Packet<OwnedFd>>,
}

impl TabSocket {
    pub fn connect(path: &Path) -> io::Result<Self> {
        let socket = socket()?;
        at(path, |address| net::connect(&socket, address))?;
        Ok(socket.into())
    }

    pub fn accept(listener: impl AsFd) -> io::Result<Self> {
        Ok(net::accept_with(listener, SocketFlags::CLOEXEC | SocketFlags::NONBLOCK)?.into())
    }

    pub fn send(&mut self, message: impl Message<OwnedFd>) -> Result<(), TabError> {
        self.send_all([message])
    }

    /// Messages that go together wake the peer once.
    pub fn send_all(&mut self, messages: impl IntoIterator<Item = impl Message<OwnedFd>>) -> Result<(), TabError> {
        messages.into_iter().try_for_each(|message| self.queue(message))?;
        self.flush()
    }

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

    /// While true, call [`Self::flush`] when the socket is writable.
    pub fn has_backlog(&self) -> bool {
        !self.backlog.is_empty()
    }

    pub fn flush(&mut self) -> Result<(), TabError> {
        while let Some(first) = self.backlog.front() {
            let descriptors: Vec<_> = first.descriptors.iter().map(AsFd::as_fd).collect();
            let mut space = [MaybeUninit::uninit(); CONTROL_BYTES];
            let mut controls = [SendAncillaryBuffer::new(&mut space), SendAncillaryBuffer::default()];
            if !descriptors.is_empty() {
                controls[0].push(SendAncillaryMessage::ScmRights(&descriptors));
            }
            let second = self.backlog.get(1).filter(|packet| packet.descriptors.is_empty());
            let bytes: Vec<_> = [first].into_iter().chain(second).map(|packet| [IoSlice::new(&packet.bytes)]).collect();
            let mut batch: Vec<_> =
                bytes.iter().zip(&mut controls).map(|(bytes, control)| MMsgHdr::new(bytes, control)).collect();
            let sent = match retry_on_intr(|| {
                net::sendmmsg(&self.socket, &mut batch, SendFlags::NOSIGNAL | SendFlags::DONTWAIT)
            }) {
                Err(Errno::AGAIN) => break,
                result => result?,
            };
            self.backlog.drain(..sent);
        }
        Ok(())
    }

    /// The next message that this release knows, or `None` if no more have arrived.
    pub fn receive<M: Message<OwnedFd>>(&mut self) -> Result<Option<M>, TabError> {
        while let Some(packet) = self.receive_packet()? {
            if let Some(message) = M::decode(packet)? {
                return Ok(Some(message));
            }
        }
        Ok(None)
    }

    /// The next packet, undecoded, or `None` if no more have arrived.
    pub fn receive_packet(&mut self) -> Result<Option<Packet<OwnedFd>>, TabError> {
        self.receive_vetted(Ok)
    }

    /// The same, with `vet` seeing the descriptors before any is used or closed.
    pub fn receive_vetted(
        &mut self,
        vet: impl FnOnce(Vec<OwnedFd>) -> Result<Vec<OwnedFd>, TabError>,
    ) -> Result<Option<Packet<OwnedFd>>, TabError> {
        let (mut bytes, mut space) = ([0; INLINE_BYTES], [MaybeUninit::uninit(); MOST_CONTROL_BYTES]);
        let mut control = RecvAncillaryBuffer::new(&mut space);
        let flags = RecvFlags::CMSG_CLOEXEC | RecvFlags::DONTWAIT;
        let received =
            match retry_on_intr(|| net::recvmsg(&self.socket, &mut [IoSliceMut::new(&mut bytes)], &mut control, flags))
            {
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
        // There is room for every descriptor, so the kernel has found no number for one.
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
    use wayray_protocol::desk::{Keyboard, MAX_KEYMAP_BYTES};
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
