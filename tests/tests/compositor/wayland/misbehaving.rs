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
use wayray_tests::{App, PATIENCE, Running, Server, Terminal};

use crate::wayland::client::Client;
use crate::wayland::{OPAQUE, RED, window};

/// A desktop with another application at work in it.
struct Scene {
    bystander: App,
    wm: Running,
    terminal: Terminal,
    server: Server,
}

impl Scene {
    fn start() -> Self {
        let server = Server::start();
        let (mut terminal, bystander) = (server.terminal(), server.window("bystander", 300, 200));
        terminal.run("wait window bystander");
        Self { bystander, wm: server.session().child("wayray-wm"), terminal, server }
    }

    fn offender(&mut self) -> (Client, WlSurface) {
        let client = Client::connect(&self.server);
        let (surface, _) = window(&client, &mut self.terminal);
        (client, surface)
    }

    /// The offender's last requests cost it its connection, for this `cause`.
    #[track_caller]
    fn assert_expelled(&mut self, offender: &Client, cause: &str) {
        let _ = offender.connection.flush();
        let closed = poll(&mut [PollFd::new(&socket(offender), PollFlags::RDHUP)], PATIENCE.try_into().ok().as_ref());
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

fn socket(client: &Client) -> UnixStream {
    client.connection.backend().poll_fd().try_clone_to_owned().unwrap().into()
}

fn pool(client: &Client, bytes: i32) -> (WlShmPool, File) {
    let file = File::from(memfd_create("test-pool", MemfdFlags::CLOEXEC).unwrap());
    file.set_len(bytes as u64).unwrap();
    (client.shm.create_pool(file.as_fd(), bytes, &client.queue, ()), file)
}

fn show(client: &Client, surface: &WlSurface, pool: &WlShmPool, (width, height): (i32, i32)) {
    surface.attach(Some(&pool.create_buffer(0, width, height, width * 4, Format::Xrgb8888, &client.queue, ())), 0, 0);
    surface.damage(0, 0, i32::MAX, i32::MAX);
    surface.commit();
}

fn new_surface(client: &Client) -> WlSurface {
    client.compositor.create_surface(&client.queue, ())
}

/// Makes the limit's worth, which must go well, and then one more.
fn exceed(client: &Client, limit: usize, mut make: impl FnMut()) {
    for count in 1..=limit {
        make();
        if count % 25 == 0 || count == limit {
            client.flush();
        }
    }
    make();
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

#[test]
fn a_pool_that_shrinks() {
    let mut scene = Scene::start();
    // A large window is copied in another way than a small one.
    for size in [(200, 100), (700, 550)] {
        let client = Client::connect(&scene.server);
        let (surface, role) = window(&client, &mut scene.terminal);
        let (pool, file) = pool(&client, size.0 * size.1 * 4);
        role.set_window_geometry(0, 0, size.0, size.1);
        show(&client, &surface, &pool, size);
        client.flush();
        scene.terminal.sync();
        file.set_len(0).unwrap();
        show(&client, &surface, &pool, size);
        scene.assert_expelled(&client, "Bad pool size");
    }
    for bytes in [100, 0, -1] {
        let (client, _) = scene.offender();
        pool(&client, 4096).0.resize(bytes);
        scene.assert_expelled(&client, "cannot shrink");
    }
}

#[test]
fn a_huge_surface() {
    let mut scene = Scene::start();
    let client = Client::connect(&scene.server);
    let (surface, role) = window(&client, &mut scene.terminal);
    let (pool, _file) = pool(&client, i32::MAX);
    let viewport = client.bind::<WpViewporter>().get_viewport(&surface, &client.queue, ());
    let child = new_surface(&client);
    let place = client.subcompositor.get_subsurface(&child, &surface, &client.queue, ());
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
        place.set_position(at, at);
        show(&client, &surface, &pool, size);
        client.flush();
        scene.server.assert_exact(scene.terminal.run("move 400 300\nmove 30 30"));
    }
    show(&client, &surface, &pool, (32_001, 1));
    scene.assert_expelled(&client, "at most 32000 pixels");
}

#[test]
fn endless_commits() {
    let mut scene = Scene::start();
    let (client, surface) = scene.offender();
    // More than the limit, but it lets the compositor catch up.
    let idle = new_surface(&client);
    for _ in 0..11 {
        (0..1000).for_each(|_| idle.commit());
        client.flush();
    }
    let commit = words(&[surface.id().protocol_id(), 8 << 16 | u32::from(wl_surface::REQ_COMMIT_OPCODE)]);
    let (mut socket, flood) = (socket(&client), commit.repeat(20_000));
    socket.set_nonblocking(false).unwrap();
    assert!((0..100).any(|_| socket.write_all(&flood).is_err()));
    scene.assert_expelled(&client, "at most 10000 commits without a pause");
}

#[test]
fn thousands_of_windows() {
    let mut scene = Scene::start();
    let client = Client::connect(&scene.server);
    let (buffer, _) = client.buffer(20, 20, Format::Xrgb8888, RED);
    exceed(&client, 512, || {
        let surface = new_surface(&client);
        client.shell.get_xdg_surface(&surface, &client.queue, ()).get_toplevel(&client.queue, ());
        surface.commit();
        surface.attach(Some(&buffer), 0, 0);
        surface.commit();
    });
    scene.assert_expelled(&client, "at most 512 windows");
}

#[test]
fn thousands_of_pools_and_of_surfaces() {
    let mut scene = Scene::start();
    let client = Client::connect(&scene.server);
    // What is destroyed does not count.
    let (first, _) = pool(&client, 4096);
    first.create_buffer(0, 1, 1, 4, Format::Xrgb8888, &client.queue, ()).destroy();
    pool(&client, 4096).0.destroy();
    let mut pools = 0..2000;
    exceed(&client, 8191, || match pools.next() {
        Some(_) => drop(pool(&client, 4096)),
        None => drop(first.create_buffer(0, 1, 1, 4, Format::Xrgb8888, &client.queue, ())),
    });
    scene.assert_expelled(&client, "at most 8192 buffers");

    let client = Client::connect(&scene.server);
    new_surface(&client).destroy();
    exceed(&client, 8192, || drop(new_surface(&client)));
    scene.assert_expelled(&client, "at most 8192 surfaces");
}

#[test]
fn subsurfaces_and_menus_within_one_another_without_end() {
    let mut scene = Scene::start();
    for outwards in [false, true] {
        let client = Client::connect(&scene.server);
        let mut last = new_surface(&client);
        exceed(&client, 64, || {
            let next = new_surface(&client);
            let (child, parent) = if outwards { (&last, &next) } else { (&next, &last) };
            client.subcompositor.get_subsurface(child, parent, &client.queue, ());
            last = next;
        });
        scene.assert_expelled(&client, "at most 64 subsurfaces");
    }
    let client = Client::connect(&scene.server);
    let positioner = client.shell.create_positioner(&client.queue, ());
    positioner.set_size(10, 10);
    positioner.set_anchor_rect(0, 0, 1, 1);
    let role: XdgSurface = client.shell.get_xdg_surface(&new_surface(&client), &client.queue, ());
    role.get_popup(Some(&role), &positioner, &client.queue, ());
    scene.assert_expelled(&client, "at most 64 menus");
}

#[test]
fn a_socket_that_is_never_read() {
    let mut scene = Scene::start();
    let (client, _) = scene.offender();
    // Its thread stops at the next event, while it has the keyboard.
    let frozen = client.heard.lock().unwrap();
    scene.terminal.run(&format!("type {}", "unread ".repeat(50))).sync();
    let corner = scene.terminal.screenshot().find(App::COLOUR).unwrap();
    scene.terminal.run(&format!("move {} {}\nclick\ntype a", corner.right() - 20, corner.bottom() - 20)).sync();
    assert_eq!(scene.bystander.seen().text, "a");

    // Each new registry is sent every global, until no more fits.
    let get_registry = |id| words(&[1, 12 << 16 | 1, id]);
    let mut socket = socket(&client);
    let unused = (0..100).map(|_| new_surface(&client).id().protocol_id()).max().unwrap() + 1;
    client.connection.flush().unwrap();
    socket.set_nonblocking(false).unwrap();
    assert!((unused..1_000_000).any(|id| socket.write_all(&get_registry(id)).is_err()));
    drop(frozen);
    scene.assert_unharmed();
    assert!(!scene.server.process.errors().iter().any(|line| line.contains("broke the rules")));
}
