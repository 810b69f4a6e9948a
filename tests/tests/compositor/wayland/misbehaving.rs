//! An application that misbehaves harms only itself.

use std::fs::File;
use std::io::Write;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{MemfdFlags, memfd_create};
use wayland_client::Proxy;
use wayland_client::protocol::wl_shm::Format;
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::{self, WlSurface};
use wayland_protocols::wp::viewporter::client::wp_viewporter::WpViewporter;
use wayland_protocols::xdg::shell::client::xdg_surface::XdgSurface;
use wayray_tests::colours::RED;
use wayray_tests::{App, ProcessHandle, Server, Terminal, WAIT_TIMEOUT};

use crate::wayland::client::WaylandClient;
use crate::wayland::{OPAQUE, window};

/// A desktop with a well-behaved application in it, which must not notice the others.
struct SharedDesktop {
    bystander: App,
    wm: ProcessHandle,
    terminal: Terminal,
    server: Server,
}

impl SharedDesktop {
    fn start() -> Self {
        let server = Server::start();
        let mut terminal = server.terminal();
        let bystander = server.window("bystander", 300, 200);
        terminal.run("wait window bystander");
        Self { bystander, wm: server.session().child("wayray-wm"), terminal, server }
    }

    /// Connects a new client, and maps its window.
    fn offender(&mut self) -> (WaylandClient, WlSurface) {
        let client = WaylandClient::connect(&self.server);
        let (surface, _) = window(&client, &mut self.terminal);
        (client, surface)
    }

    /// Asserts that the offender's last requests cost it its connection, for this `cause`, and harm nobody else.
    #[track_caller]
    fn assert_disconnected(&mut self, offender: &WaylandClient, cause: &str) {
        let _ = offender.connection.flush();
        let closed =
            poll(&mut [PollFd::new(&socket(offender), PollFlags::RDHUP)], WAIT_TIMEOUT.try_into().ok().as_ref());
        assert_eq!(closed, Ok(1), "it is still connected");
        self.server.process.await_log(cause);
        self.assert_unharmed();
    }

    #[track_caller]
    fn assert_unharmed(&mut self) {
        let before = self.bystander.seen().text;
        let picture = self.server.assert_exact(self.terminal.sync().run("type x"));
        assert_eq!(self.bystander.seen().text, before + "x");
        assert!(picture.find(App::COLOUR).is_some() && picture.find(RED).is_none() && self.wm.is_alive());
        assert_eq!(self.terminal.count("connections"), 1);
    }
}

fn socket(client: &WaylandClient) -> UnixStream {
    client.connection.backend().poll_fd().try_clone_to_owned().unwrap().into()
}

fn pool(client: &WaylandClient, bytes: i32) -> (WlShmPool, File) {
    let file = File::from(memfd_create("test-pool", MemfdFlags::CLOEXEC).unwrap());
    file.set_len(bytes as u64).unwrap();
    (client.shm.create_pool(file.as_fd(), bytes, &client.queue, ()), file)
}

fn show(client: &WaylandClient, surface: &WlSurface, pool: &WlShmPool, (width, height): (i32, i32)) {
    surface.attach(Some(&pool.create_buffer(0, width, height, width * 4, Format::Xrgb8888, &client.queue, ())), 0, 0);
    surface.damage(0, 0, i32::MAX, i32::MAX);
    surface.commit();
}

fn new_surface(client: &WaylandClient) -> WlSurface {
    client.compositor.create_surface(&client.queue, ())
}

/// Calls `make` `limit` times, which must go well, and then once more.
fn exceed(client: &WaylandClient, limit: usize, mut make: impl FnMut()) {
    for count in 1..=limit {
        make();
        if count % 25 == 0 || count == limit {
            client.flush();
        }
    }
    make();
}

/// Returns the bytes of a raw Wayland message.
fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

#[test]
fn a_pool_that_shrinks() {
    let mut desktop = SharedDesktop::start();
    // A large window is copied in another way than a small one.
    for size in [(200, 100), (700, 550)] {
        let client = WaylandClient::connect(&desktop.server);
        let (surface, role) = window(&client, &mut desktop.terminal);
        let (pool, file) = pool(&client, size.0 * size.1 * 4);
        role.set_window_geometry(0, 0, size.0, size.1);
        show(&client, &surface, &pool, size);
        client.flush();
        desktop.terminal.sync();
        file.set_len(0).unwrap();
        show(&client, &surface, &pool, size);
        desktop.assert_disconnected(&client, "Bad pool size");
    }
    for bytes in [100, 0, -1] {
        let (client, _) = desktop.offender();
        pool(&client, 4096).0.resize(bytes);
        desktop.assert_disconnected(&client, "cannot shrink");
    }
}

#[test]
fn a_huge_surface() {
    let mut desktop = SharedDesktop::start();
    let client = WaylandClient::connect(&desktop.server);
    let (surface, role) = window(&client, &mut desktop.terminal);
    let (pool, _file) = pool(&client, i32::MAX);
    let viewport = client.bind::<WpViewporter>().get_viewport(&surface, &client.queue, ());
    let child = new_surface(&client);
    let subsurface = client.subcompositor.get_subsurface(&child, &surface, &client.queue, ());
    client.paint(&child, 10, 10, OPAQUE | RED);
    role.set_window_geometry(0, 0, i32::MAX, i32::MAX);
    for (size, stretched, at) in [
        ((23_000, 23_000), -1, 0),
        ((32_000, 1), -1, 0),
        ((1, 32_000), -1, 0),
        ((10, 10), i32::MAX, 0),
        ((23_000, 23_000), 1, 0),
        ((10, 10), -1, i32::MAX),
        ((10, 10), i32::MAX, i32::MIN),
    ] {
        viewport.set_destination(stretched, stretched);
        subsurface.set_position(at, at);
        show(&client, &surface, &pool, size);
        client.flush();
        desktop.server.assert_exact(desktop.terminal.run("move 400 300\nmove 30 30"));
    }
    show(&client, &surface, &pool, (32_001, 1));
    desktop.assert_disconnected(&client, "at most 32000 pixels");
}

#[test]
fn endless_commits() {
    let mut desktop = SharedDesktop::start();
    let (client, surface) = desktop.offender();
    // These commits exceed the limit in all, but the client lets the compositor catch up between batches.
    let idle = new_surface(&client);
    for _ in 0..11 {
        for _ in 0..1000 {
            idle.commit();
        }
        client.flush();
    }
    let commit = words(&[surface.id().protocol_id(), 8 << 16 | u32::from(wl_surface::REQ_COMMIT_OPCODE)]);
    let mut socket = socket(&client);
    let flood = commit.repeat(20_000);
    socket.set_nonblocking(false).unwrap();
    assert!((0..100).any(|_| socket.write_all(&flood).is_err()));
    desktop.assert_disconnected(&client, "at most 10000 commits without a pause");
}

#[test]
fn thousands_of_windows() {
    let mut desktop = SharedDesktop::start();
    let client = WaylandClient::connect(&desktop.server);
    let (buffer, _) = client.buffer(20, 20, Format::Xrgb8888, RED);
    exceed(&client, 512, || {
        let surface = new_surface(&client);
        client.shell.get_xdg_surface(&surface, &client.queue, ()).get_toplevel(&client.queue, ());
        surface.commit();
        surface.attach(Some(&buffer), 0, 0);
        surface.commit();
    });
    desktop.assert_disconnected(&client, "at most 512 windows");
}

#[test]
fn thousands_of_pools_and_of_surfaces() {
    let mut desktop = SharedDesktop::start();
    let client = WaylandClient::connect(&desktop.server);
    // What is destroyed does not count.
    let (first, _) = pool(&client, 4096);
    first.create_buffer(0, 1, 1, 4, Format::Xrgb8888, &client.queue, ()).destroy();
    pool(&client, 4096).0.destroy();
    let mut pools = 0..2000;
    exceed(&client, 8191, || match pools.next() {
        Some(_) => drop(pool(&client, 4096)),
        None => drop(first.create_buffer(0, 1, 1, 4, Format::Xrgb8888, &client.queue, ())),
    });
    desktop.assert_disconnected(&client, "at most 8192 buffers");

    let client = WaylandClient::connect(&desktop.server);
    new_surface(&client).destroy();
    exceed(&client, 8192, || drop(new_surface(&client)));
    desktop.assert_disconnected(&client, "at most 8192 surfaces");
}

#[test]
fn subsurfaces_and_menus_within_one_another_without_end() {
    let mut desktop = SharedDesktop::start();
    for outwards in [false, true] {
        let client = WaylandClient::connect(&desktop.server);
        let mut last = new_surface(&client);
        exceed(&client, 64, || {
            let next = new_surface(&client);
            let (child, parent) = if outwards { (&last, &next) } else { (&next, &last) };
            client.subcompositor.get_subsurface(child, parent, &client.queue, ());
            last = next;
        });
        desktop.assert_disconnected(&client, "at most 64 subsurfaces");
    }
    let client = WaylandClient::connect(&desktop.server);
    let positioner = client.shell.create_positioner(&client.queue, ());
    positioner.set_size(10, 10);
    positioner.set_anchor_rect(0, 0, 1, 1);
    let role: XdgSurface = client.shell.get_xdg_surface(&new_surface(&client), &client.queue, ());
    role.get_popup(Some(&role), &positioner, &client.queue, ());
    desktop.assert_disconnected(&client, "at most 64 menus");
}

#[test]
fn a_socket_that_is_never_read() {
    let mut desktop = SharedDesktop::start();
    let (client, _) = desktop.offender();
    // The client has the keyboard, and this lock stops its thread at the next event.
    let frozen = client.received.lock().unwrap();
    desktop.terminal.run(&format!("type {}", "unread ".repeat(50))).sync();
    let corner = desktop.terminal.screenshot().find(App::COLOUR).unwrap();
    desktop.terminal.run(&format!("move {} {}\nclick\ntype a", corner.right() - 20, corner.bottom() - 20)).sync();
    assert_eq!(desktop.bystander.seen().text, "a");

    // Each new registry is sent every global, until no more fits.
    let get_registry = |id| words(&[1, 12 << 16 | 1, id]);
    let mut socket = socket(&client);
    let unused = (0..100).map(|_| new_surface(&client).id().protocol_id()).max().unwrap() + 1;
    client.connection.flush().unwrap();
    socket.set_nonblocking(false).unwrap();
    assert!((unused..1_000_000).any(|id| socket.write_all(&get_registry(id)).is_err()));
    drop(frozen);
    desktop.assert_unharmed();
    assert!(!desktop.server.process.errors().iter().any(|line| line.contains("broke the rules")));
}
