//! What one application may have and do, so that it cannot take the desktop down with it. One that goes past a limit is
//! disconnected. These checks stand before smithay's handling of surfaces and shared memory.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_buffer::WlBuffer;
use smithay::reexports::wayland_server::protocol::wl_callback::WlCallback;
use smithay::reexports::wayland_server::protocol::wl_compositor::{self, WlCompositor};
use smithay::reexports::wayland_server::protocol::wl_region::WlRegion;
use smithay::reexports::wayland_server::protocol::wl_shm::{self, WlShm};
use smithay::reexports::wayland_server::protocol::wl_shm_pool::{self, WlShmPool};
use smithay::reexports::wayland_server::protocol::wl_subcompositor::{self, WlSubcompositor};
use smithay::reexports::wayland_server::protocol::wl_subsurface::WlSubsurface;
use smithay::reexports::wayland_server::protocol::wl_surface::{self, WlSurface};
use smithay::reexports::wayland_server::{
    Client, DataInit, Dispatch, DisplayHandle, Resource, delegate_dispatch, delegate_global_dispatch,
};
use smithay::wayland::compositor::{
    self, CompositorState, RegionUserData, SubsurfaceUserData, SurfaceUserData, with_states,
};
use smithay::wayland::shell::xdg::{PopupSurface, ToplevelSurface, XdgPopupSurfaceData};
use smithay::wayland::shm::{ShmBufferUserData, ShmPoolUserData, ShmState};

use super::ClientState;
use crate::session::Session;

/// Menus and tooltips count too.
pub const MAX_WINDOWS: usize = 512;
const MAX_SURFACES: usize = 8192;
/// Pools count too. Each may keep a descriptor open here.
const MAX_BUFFERS: usize = 8192;
/// From a larger one pixman draws nothing, and leaves whatever was there before.
const MAX_BUFFER_SIDE: usize = 32_000;
/// Of subsurfaces, and of menus.
const MAX_DEPTH: usize = 64;
/// The Wayland library reads from an application until its socket is empty, and meanwhile no key or frame moves.
const MAX_COMMITS_AT_ONCE: usize = 10_000;
/// `wl_display`'s error for a request that the compositor has no room for.
const NO_MEMORY: u32 = 2;

/// An error for the application, with its code.
type Verdict = Result<(), (u32, String)>;

#[derive(Default)]
pub struct Usage {
    surfaces: AtomicUsize,
    buffers: AtomicUsize,
    /// The commits are those of this reading of the applications' sockets.
    reading: AtomicUsize,
    commits: AtomicUsize,
}

impl Usage {
    fn commit(&self, reading: usize) -> Verdict {
        if self.reading.swap(reading, Relaxed) != reading {
            self.commits.store(0, Relaxed);
        }
        add(&self.commits, MAX_COMMITS_AT_ONCE, "commits without a pause")
    }
}

fn add(count: &AtomicUsize, limit: usize, what: &str) -> Verdict {
    within(count.fetch_add(1, Relaxed) + 1, limit, what)
}

fn within(count: usize, limit: usize, what: &str) -> Verdict {
    if count <= limit { Ok(()) } else { Err((NO_MEMORY, format!("an application may have at most {limit} {what}"))) }
}

fn height(surface: &WlSurface) -> usize {
    compositor::get_children(surface).iter().map(|child| 1 + height(child)).max().unwrap_or(0)
}

fn nest(surface: &WlSurface, parent: &WlSurface) -> Verdict {
    let depth = std::iter::successors(Some(parent.clone()), compositor::get_parent).count();
    within(depth + height(surface), MAX_DEPTH, "subsurfaces within one another")
}

/// Whether the request may go ahead.
fn enforce(object: &impl Resource, verdict: Verdict) -> bool {
    verdict.map_err(|(code, message)| object.post_error(code, message)).is_ok()
}

impl Session {
    /// For a new window or menu. False if it is one too many.
    pub(super) fn admit_window(&self, surface: &WlSurface) -> bool {
        let shell = &self.wayland.shell;
        let windows = shell.toplevel_surfaces().iter().map(ToplevelSurface::wl_surface);
        let all = windows.chain(shell.popup_surfaces().iter().map(PopupSurface::wl_surface));
        let own = all.filter(|other| other.id().same_client_as(&surface.id())).count();
        let parent = |menu: &WlSurface| {
            with_states(menu, |states| states.data_map.get::<XdgPopupSurfaceData>()?.lock().ok()?.parent.clone())
        };
        // A menu may even be its own ancestor.
        let depth = std::iter::successors(parent(surface), parent).take(MAX_DEPTH + 1).count();
        let verdict = within(own, MAX_WINDOWS, "windows").and(within(depth, MAX_DEPTH, "menus within one another"));
        enforce(surface, verdict)
    }

    fn give_back(&self, client: ClientId, count: fn(&Usage) -> &AtomicUsize) {
        let data = self.wayland.display.backend_handle().get_client_data(client);
        if let Some(state) = data.as_deref().ok().and_then(|data| data.downcast_ref::<ClientState>()) {
            count(&state.usage).fetch_sub(1, Relaxed);
        }
    }
}

/// As `delegate_dispatch`, with a verdict on each request, and perhaps a count that the object's end lowers.
macro_rules! guard {
    ($interface:ty: $data:ty => $handler:ty $(, lowers $count:ident)?;
     $(|$session:pat_param, $usage:pat_param| $request:pat $(if $when:expr)? => $verdict:expr),*) => {
        impl Dispatch<$interface, $data> for Session {
            fn request(
                session: &mut Self,
                client: &Client,
                object: &$interface,
                request: <$interface as Resource>::Request,
                data: &$data,
                display: &DisplayHandle,
                init: &mut DataInit<'_, Self>,
            ) {
                $(if let $request = &request $(&& $when)? && let Some(state) = client.get_data::<ClientState>() {
                    let ($session, $usage) = (&*session, &state.usage);
                    if !enforce(object, $verdict) {
                        return;
                    }
                })*
                <$handler as Dispatch<_, _, Self>>::request(session, client, object, request, data, display, init);
            }

            fn destroyed(session: &mut Self, client: ClientId, object: &$interface, data: &$data) {
                $(session.give_back(client.clone(), |usage| &usage.$count);)?
                <$handler as Dispatch<_, _, Self>>::destroyed(session, client, object, data);
            }
        }
    };
}

guard!(WlCompositor: () => CompositorState;
    |_, usage| wl_compositor::Request::CreateSurface { .. } => add(&usage.surfaces, MAX_SURFACES, "surfaces"));
guard!(WlSurface: SurfaceUserData => CompositorState, lowers surfaces;
    |session, usage| wl_surface::Request::Commit => usage.commit(session.wayland.readings));
guard!(WlSubcompositor: () => CompositorState;
    |_, _| wl_subcompositor::Request::GetSubsurface { surface, parent, .. } => nest(surface, parent));
guard!(WlShm: () => ShmState;
    |_, usage| wl_shm::Request::CreatePool { .. } => add(&usage.buffers, MAX_BUFFERS, "buffers"));
guard!(WlShmPool: ShmPoolUserData => ShmState, lowers buffers;
    |_, usage| wl_shm_pool::Request::CreateBuffer { .. } => add(&usage.buffers, MAX_BUFFERS, "buffers"),
    |_, _| wl_shm_pool::Request::CreateBuffer { width, height, .. } =>
        within(usize::try_from(*width.max(height)).unwrap_or(0), MAX_BUFFER_SIDE, "pixels along a buffer's side"),
    // smithay would panic.
    |_, _| wl_shm_pool::Request::Resize { size } if *size <= 0 =>
        Err((wl_shm::Error::InvalidFd.into(), "cannot shrink wl_shm_pool".into())));
guard!(WlBuffer: ShmBufferUserData => ShmState, lowers buffers;);

delegate_global_dispatch!(Session: [WlCompositor: ()] => CompositorState);
delegate_global_dispatch!(Session: [WlSubcompositor: ()] => CompositorState);
delegate_global_dispatch!(Session: [WlShm: ()] => ShmState);
delegate_dispatch!(Session: [WlCallback: ()] => CompositorState);
delegate_dispatch!(Session: [WlRegion: RegionUserData] => CompositorState);
delegate_dispatch!(Session: [WlSubsurface: SubsurfaceUserData] => CompositorState);
