//! Applications that answer a configure as fast as one can. Each has its own connection; one thread serves them all,
//! so that their own time is simply the time in which it is at work.

use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Result;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{MemfdFlags, ftruncate, memfd_create};
use rustix::time::{ClockId, clock_gettime};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::{wl_buffer, wl_compositor, wl_registry, wl_shm, wl_shm_pool, wl_surface};
use wayland_client::{Connection, EventQueue, delegate_noop};
use wayland_protocols::xdg::shell::client::{xdg_surface, xdg_toplevel, xdg_wm_base};

const POOL_BYTES: i32 = 1920 * 1080 * 4;

/// The work that the applications have done since it was last taken.
#[derive(Default)]
struct WorkCounters {
    nanoseconds: AtomicU64,
    resized: AtomicUsize,
}

/// The state of one application.
struct Window {
    surface: wl_surface::WlSurface,
    pool: wl_shm_pool::WlShmPool,
    /// The size of the last configure.
    wanted: (i32, i32),
    /// The size of the last buffer.
    drawn: (i32, i32),
    work: Arc<WorkCounters>,
}

pub struct Applications(Arc<WorkCounters>);

impl Applications {
    pub fn open(socket: &Path, count: usize) -> Result<Self> {
        let work = Arc::new(WorkCounters::default());
        let pixels = memfd_create("pixels", MemfdFlags::CLOEXEC)?;
        ftruncate(&pixels, POOL_BYTES as u64)?;
        let mut clients = Vec::new();
        for number in 0..count {
            let (globals, mut queue) = registry_queue_init(&Connection::from_socket(UnixStream::connect(socket)?)?)?;
            let handle = &queue.handle();
            let surface =
                globals.bind::<wl_compositor::WlCompositor, _, _>(handle, 4..=4, ())?.create_surface(handle, ());
            let shell: xdg_wm_base::XdgWmBase = globals.bind(handle, 2..=6, ())?;
            shell.get_xdg_surface(&surface, handle, ()).get_toplevel(handle, ()).set_title(format!("window {number}"));
            surface.commit();
            let shm: wl_shm::WlShm = globals.bind(handle, 1..=1, ())?;
            let pool = shm.create_pool(pixels.as_fd(), POOL_BYTES, handle, ());
            queue.flush()?;
            let mut window = Window { surface, pool, wanted: (200, 100), drawn: (0, 0), work: work.clone() };
            queue.dispatch_pending(&mut window)?;
            clients.push((queue, window));
        }
        let shared = work.clone();
        // The thread ends with the session.
        std::thread::spawn(move || while dispatch_ready(&mut clients, &shared).is_ok() {});
        Ok(Self(work))
    }

    /// Returns the processor time that the applications have used since the last call, and how many have resized.
    pub fn take_work(&self) -> (Duration, usize) {
        (Duration::from_nanos(self.0.nanoseconds.swap(0, Relaxed)), self.0.resized.swap(0, Relaxed))
    }
}

/// Waits until any application has events, and dispatches those of all that have.
fn dispatch_ready(clients: &mut [(EventQueue<Window>, Window)], work: &WorkCounters) -> Result<()> {
    let used = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime));
    let mut sockets: Vec<_> = clients.iter().map(|(queue, _)| PollFd::new(queue, PollFlags::IN)).collect();
    poll(&mut sockets, None)?;
    let ready: Vec<_> = sockets.iter().map(|socket| !socket.revents().is_empty()).collect();
    for ((queue, window), _) in clients.iter_mut().zip(ready).filter(|(_, ready)| *ready) {
        let start = used()?;
        if let Some(read_guard) = queue.prepare_read() {
            read_guard.read()?;
        }
        queue.dispatch_pending(window)?;
        queue.flush()?;
        work.nanoseconds.fetch_add((used()? - start).as_nanos() as u64, Relaxed);
    }
    Ok(())
}

/// Implements `Dispatch` for an interface, from a function body.
macro_rules! on_event {
    ($state:ty, $interface:ty, $data:ty, |$own:pat_param, $proxy:pat_param, $event:pat_param, $queue:pat_param| $body:block $($extra:tt)*) => {
        impl wayland_client::Dispatch<$interface, $data> for $state {
            fn event(
                $own: &mut Self,
                $proxy: &$interface,
                $event: <$interface as wayland_client::Proxy>::Event,
                _: &$data,
                _: &wayland_client::Connection,
                $queue: &wayland_client::QueueHandle<Self>,
            ) $body
            $($extra)*
        }
    };
}
pub(crate) use on_event;

on_event!(Window, xdg_toplevel::XdgToplevel, (), |window, _, event, _| {
    if let xdg_toplevel::Event::Configure { width: width @ 1.., height: height @ 1.., .. } = event {
        window.wanted = (width, height);
    }
});

on_event!(Window, xdg_surface::XdgSurface, (), |window, surface, event, queue| {
    let xdg_surface::Event::Configure { serial } = event else { return };
    surface.ack_configure(serial);
    if window.drawn != window.wanted {
        window.drawn = window.wanted;
        let (width, height) = window.wanted;
        let buffer = window.pool.create_buffer(0, width, height, width * 4, wl_shm::Format::Xrgb8888, queue, ());
        window.surface.attach(Some(&buffer), 0, 0);
        window.surface.damage_buffer(0, 0, width, height);
        window.work.resized.fetch_add(1, Relaxed);
    }
    window.surface.commit();
});

on_event!(Window, xdg_wm_base::XdgWmBase, (), |_, shell, event, _| {
    if let xdg_wm_base::Event::Ping { serial } = event {
        shell.pong(serial);
    }
});

on_event!(Window, wl_buffer::WlBuffer, (), |_, buffer, _, _| { buffer.destroy() });
on_event!(Window, wl_registry::WlRegistry, GlobalListContents, |_, _, _, _| {});
delegate_noop!(Window: wl_compositor::WlCompositor);
delegate_noop!(Window: wl_shm_pool::WlShmPool);
delegate_noop!(Window: ignore wl_shm::WlShm);
delegate_noop!(Window: ignore wl_surface::WlSurface);
