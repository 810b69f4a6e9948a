//! Passes a wlcs client's connection on to the compositor, unchanged, with two services that wlcs needs.
//!
//! wlcs expects a compositor that manages windows itself, so the answer to a round trip or a commit waits until the WM
//! has settled. And it names what it wants placed by its own `wl_surface`, so the relay tracks which surface is which.

use std::collections::HashMap;
use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::thread;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::net::{RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, recvmsg};
use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags, sendmsg};

use crate::desktop::Controls;
use crate::wm::Tag;

const CONTROL_BYTES: usize = rustix::cmsg_space!(ScmRights(64));
/// The object id of `wl_display`.
const DISPLAY: u32 = 1;
// These are the opcodes of the requests that the relay reads or makes.
const SYNC: u16 = 0;
const GET_REGISTRY: u16 = 1;
const BIND: u16 = 0;
const DESTROY: u16 = 0;
const COMMIT: u16 = 6;
const GET_XDG_SURFACE: u16 = 2;
const GET_LAYER_SURFACE: u16 = 0;
const DESTROY_LAYER_SHELL: u16 = 1;
const SET_ANCHOR: u16 = 1;
const SET_MARGIN: u16 = 3;
/// The anchor of a layer surface at the top left.
const TOP_LEFT: u32 = 1 | 4;

/// The kinds of object that the relay tracks.
#[derive(Clone, Copy)]
enum ObjectKind {
    Registry,
    XdgShell,
    LayerShell,
    /// A `wl_surface` with an `xdg_surface`.
    Window(Tag),
    /// A `wl_surface` with this layer surface.
    Layer(u32),
}

/// The relay of one client, which has a thread for each direction.
pub struct Relay {
    compositor: UnixStream,
    objects: Mutex<HashMap<u32, ObjectKind>>,
    /// A lock that is held while events must wait.
    gate: Mutex<()>,
    controls: Arc<Controls>,
}

impl Relay {
    pub fn start(client: UnixStream, compositor: UnixStream, controls: Arc<Controls>) -> Arc<Self> {
        let relay = Arc::new(Self { compositor, objects: Mutex::default(), gate: Mutex::default(), controls });
        let requests = relay.clone();
        let events = relay.clone();
        let to_client = client.try_clone().unwrap();
        thread::spawn(move || {
            let _ = requests.pass_requests(&client);
            requests.compositor.shutdown(Shutdown::Write)
        });
        thread::spawn(move || {
            let _ = events.pass_events(&to_client);
            to_client.shutdown(Shutdown::Both)
        });
        relay
    }

    /// Moves a surface. A layer surface places itself, so for one of those the relay makes the requests in its name.
    pub fn place_surface(&self, surface: u32, (x, y): (i32, i32)) {
        match self.objects.lock().unwrap().get(&surface) {
            Some(&ObjectKind::Window(tag)) => self.controls.wm.place_window(tag, (x, y)),
            Some(&ObjectKind::Layer(role)) => {
                let margins = request(role, SET_MARGIN, &[y as u32, 0, 0, x as u32]);
                let all = [request(role, SET_ANCHOR, &[TOP_LEFT]), margins, request(surface, COMMIT, &[])];
                let _ = send(&self.compositor, &mut all.concat(), &mut Vec::new());
            }
            _ => eprintln!("surface {surface} is neither a window nor a layer surface, and cannot be placed"),
        }
    }

    fn pass_events(&self, client: &UnixStream) -> io::Result<()> {
        let mut bytes = Vec::new();
        let mut descriptors = Vec::new();
        loop {
            rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&self.compositor, PollFlags::IN)], None))?;
            let gate = self.gate.lock().unwrap();
            receive(&self.compositor, &mut bytes, &mut descriptors)?;
            drop(gate);
            send(client, &mut bytes, &mut descriptors)?;
        }
    }

    fn pass_requests(&self, client: &UnixStream) -> io::Result<()> {
        let mut unread = Vec::new();
        let mut batch = Vec::new();
        let mut descriptors = Vec::new();
        loop {
            receive(client, &mut unread, &mut descriptors)?;
            while let Some(message) = take_message(&mut unread) {
                let words: Vec<_> = message.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)).collect();
                let object = words[0];
                let opcode = words[1] as u16;
                if (object, opcode) == (DISPLAY, SYNC) {
                    send(&self.compositor, &mut batch, &mut descriptors)?;
                    self.controls.settle();
                }
                batch.extend(&message);
                // Any window that the WM gets during this commit is this surface's.
                if let Some(tag) = self.track_request(object, opcode, &words[2..], &message) {
                    let _gate = self.gate.lock().unwrap();
                    self.controls.wm.expect_window(tag, || {
                        let sent = send(&self.compositor, &mut batch, &mut descriptors);
                        self.controls.settle();
                        sent
                    })?;
                }
            }
            send(&self.compositor, &mut batch, &mut descriptors)?;
        }
    }

    /// Updates the tracked objects for a request. Returns a tag if the request commits a window or a layer surface.
    fn track_request(&self, object: u32, opcode: u16, arguments: &[u32], message: &[u8]) -> Option<Tag> {
        let mut objects = self.objects.lock().unwrap();
        let names = |interface: &[u8]| message.get(16..).is_some_and(|name| name.starts_with(interface));
        let (id, kind) = match (objects.get(&object).copied(), opcode) {
            (None, GET_REGISTRY) if object == DISPLAY => (arguments[0], ObjectKind::Registry),
            (Some(ObjectKind::Registry), BIND) if names(b"xdg_wm_base\0") => (*arguments.last()?, ObjectKind::XdgShell),
            (Some(ObjectKind::Registry), BIND) if names(b"zwlr_layer_shell_v1\0") => {
                (*arguments.last()?, ObjectKind::LayerShell)
            }
            (Some(ObjectKind::XdgShell), GET_XDG_SURFACE) => (arguments[1], ObjectKind::Window(Tag::unique())),
            (Some(ObjectKind::LayerShell), GET_LAYER_SURFACE) => (arguments[1], ObjectKind::Layer(arguments[0])),
            (Some(ObjectKind::Window(tag)), COMMIT) => return Some(tag),
            (Some(ObjectKind::Layer(_)), COMMIT) => return Some(Tag::default()),
            (Some(ObjectKind::XdgShell | ObjectKind::Window(_) | ObjectKind::Layer(_)), DESTROY)
            | (Some(ObjectKind::LayerShell), DESTROY_LAYER_SHELL) => {
                objects.remove(&object);
                return None;
            }
            _ => return None,
        };
        objects.insert(id, kind);
        None
    }
}

/// Returns the bytes of a request whose arguments are all 32-bit words.
fn request(object: u32, opcode: u16, arguments: &[u32]) -> Vec<u8> {
    let header = [object, (8 + 4 * arguments.len() as u32) << 16 | u32::from(opcode)];
    header.iter().chain(arguments).flat_map(|word| word.to_ne_bytes()).collect()
}

/// Removes the first message from `bytes` and returns it, if all of it is there.
fn take_message(bytes: &mut Vec<u8>) -> Option<Vec<u8>> {
    let length = (u32::from_ne_bytes(*bytes.get(4..)?.first_chunk()?) >> 16) as usize;
    if bytes.len() < length {
        return None;
    }
    Some(bytes.drain(..length).collect())
}

/// Reads once from `socket`, and appends the bytes and descriptors. The end of the stream is an error.
fn receive(socket: &UnixStream, bytes: &mut Vec<u8>, descriptors: &mut Vec<OwnedFd>) -> io::Result<()> {
    let mut chunk = [0; 4096];
    let mut space = [MaybeUninit::uninit(); CONTROL_BYTES];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let read = || recvmsg(socket, &mut [IoSliceMut::new(&mut chunk)], &mut control, RecvFlags::CMSG_CLOEXEC);
    let length = rustix::io::retry_on_intr(read)?.bytes;
    for message in control.drain() {
        if let RecvAncillaryMessage::ScmRights(rights) = message {
            descriptors.extend(rights);
        }
    }
    bytes.extend(&chunk[..length]);
    if length == 0 { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
}

/// Sends and removes all of `bytes`. The descriptors go with the first bytes that there are.
fn send(socket: &UnixStream, bytes: &mut Vec<u8>, descriptors: &mut Vec<OwnedFd>) -> io::Result<()> {
    while !bytes.is_empty() {
        let owned = std::mem::take(descriptors);
        let mut space = [MaybeUninit::uninit(); CONTROL_BYTES];
        let rights: Vec<_> = owned.iter().map(AsFd::as_fd).collect();
        let mut control = SendAncillaryBuffer::new(&mut space);
        assert!(rights.is_empty() || control.push(SendAncillaryMessage::ScmRights(&rights)));
        let write = || sendmsg(socket, &[IoSlice::new(bytes)], &mut control, SendFlags::NOSIGNAL);
        let length = rustix::io::retry_on_intr(write)?;
        bytes.drain(..length);
    }
    Ok(())
}
