//! What one application may have and do, so that it cannot take the desktop down with it. One that goes past a limit is
//! disconnected. These checks stand before smithay's handling of surfaces and shared memory.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_buffer::WlBuffer;
use smithay::reexports::wayland_server::protocol::wl_compositor::{self, WlCompositor};
use smithay::reexports::wayland_server::protocol::wl_shm::{self, WlShm};
use smithay::reexports::wayland_server::protocol::wl_shm_pool::{self, WlShmPool};
use smithay::reexports::wayland_server::protocol::wl_subcompositor::{self, WlSubcompositor};
use smithay::reexports::wayland_server::protocol::wl_surface::{self, WlSurface};
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};
use smithay::wayland::compositor::{self, CompositorState, SurfaceUserData, with_states};
use smithay::wayland::shell::xdg::{PopupSurface, ToplevelSurface, XdgPopupSurfaceData, XdgShellState};
use smithay::wayland::shm::{ShmBufferUserData, ShmPoolUserData, ShmState};

use super::clients::{WaylandClientState, WaylandClients};

/// The most windows of one application. Menus and tooltips count too.
pub const MAX_WINDOWS: usize = 512;
const MAX_SURFACES: usize = 8192;
/// The most buffers of one application. Pools count too, since each may keep a descriptor open here.
const MAX_BUFFERS: usize = 8192;
/// The longest side of a buffer. From a larger one pixman draws nothing, and leaves whatever was there before.
const MAX_BUFFER_SIDE: usize = 32_000;
/// The deepest nesting of subsurfaces, and of menus.
const MAX_DEPTH: usize = 64;
/// The most commits in one dispatch. The Wayland library reads from an application until its socket is empty, and
/// meanwhile no key or frame moves.
const MAX_COMMITS_AT_ONCE: usize = 10_000;
/// `wl_display`'s error for a request that the compositor has no room for.
pub const NO_MEMORY: u32 = 2;

pub trait QuotaHandler {
    fn clients(&self) -> &WaylandClients;
}

/// The protocol error for an application that has gone past a limit.
struct QuotaError {
    code: u32,
    message: String,
}

/// The amounts that one application has used.
#[derive(Default)]
pub struct QuotaUsage {
    surfaces: AtomicUsize,
    buffers: AtomicUsize,
    /// The number of the dispatch that `commits` counts for.
    dispatch: AtomicUsize,
    commits: AtomicUsize,
}

impl QuotaUsage {
    fn count_commit(&self, dispatch: usize) -> Result<(), QuotaError> {
        if self.dispatch.swap(dispatch, Relaxed) != dispatch {
            self.commits.store(0, Relaxed);
        }
        count_one(&self.commits, MAX_COMMITS_AT_ONCE, "commits without a pause")
    }
}

fn count_one(count: &AtomicUsize, limit: usize, what: &str) -> Result<(), QuotaError> {
    check_limit(count.fetch_add(1, Relaxed) + 1, limit, what)
}

fn check_limit(count: usize, limit: usize, what: &str) -> Result<(), QuotaError> {
    if count <= limit {
        return Ok(());
    }
    Err(QuotaError { code: NO_MEMORY, message: format!("an application may have at most {limit} {what}") })
}

/// Returns how many levels of subsurfaces there are beneath a surface.
fn tree_height(surface: &WlSurface) -> usize {
    compositor::get_children(surface).iter().map(|child| 1 + tree_height(child)).max().unwrap_or(0)
}

fn check_nesting(surface: &WlSurface, parent: &WlSurface) -> Result<(), QuotaError> {
    let depth = std::iter::successors(Some(parent.clone()), compositor::get_parent).count();
    check_limit(depth + tree_height(surface), MAX_DEPTH, "subsurfaces within one another")
}

/// Posts the error of a check that has failed. Returns whether the request may go ahead.
fn enforce(object: &impl Resource, check: Result<(), QuotaError>) -> bool {
    let Err(QuotaError { code, message }) = check else { return true };
    object.post_error(code, message);
    false
}

/// Returns whether a new window or menu is within its application's limits, and disconnects the application if not.
pub fn admit_window(shell: &XdgShellState, surface: &WlSurface) -> bool {
    let windows = shell.toplevel_surfaces().iter().map(ToplevelSurface::wl_surface);
    let all = windows.chain(shell.popup_surfaces().iter().map(PopupSurface::wl_surface));
    let count = all.filter(|other| other.id().same_client_as(&surface.id())).count();
    let parent = |menu: &WlSurface| {
        with_states(menu, |states| states.data_map.get::<XdgPopupSurfaceData>()?.lock().ok()?.parent.clone())
    };
    // A menu may even be its own ancestor.
    let depth = std::iter::successors(parent(surface), parent).take(MAX_DEPTH + 1).count();
    enforce(surface, check_limit(count, MAX_WINDOWS, "windows"))
        && enforce(surface, check_limit(depth, MAX_DEPTH, "menus within one another"))
}

/// Lowers one of a client's counts, since an object that it counted has been destroyed.
fn give_back(clients: &WaylandClients, client: ClientId, count: fn(&QuotaUsage) -> &AtomicUsize) {
    if let Ok(data) = clients.display().backend_handle().get_client_data(client)
        && let Some(state) = data.downcast_ref::<WaylandClientState>()
    {
        count(&state.usage).fetch_sub(1, Relaxed);
    }
}

/// The dispatcher that checks a request, and passes it on to smithay if it is within the limits.
pub struct QuotaGuard;

/// Implements `Dispatch` on [`QuotaGuard`] for one interface: the checks of its requests, the smithay type that handles
/// them afterwards, and perhaps a count that the object's destruction lowers.
macro_rules! guard {
    ($interface:ty: $data:ty => $handler:ty $(, lowers $count:ident)?;
     $(|$clients:pat_param, $usage:pat_param| $request:pat $(if $when:expr)? => $check:expr),*) => {
        impl<D: QuotaHandler> Dispatch<$interface, $data, D> for QuotaGuard
        where
            $handler: Dispatch<$interface, $data, D>,
        {
            fn request(
                state: &mut D,
                client: &Client,
                object: &$interface,
                request: <$interface as Resource>::Request,
                data: &$data,
                display: &DisplayHandle,
                init: &mut DataInit<'_, D>,
            ) {
                $(if let $request = &request $(&& $when)? && let Some(own) = client.get_data::<WaylandClientState>() {
                    let $clients = state.clients();
                    let $usage = &own.usage;
                    if !enforce(object, $check) {
                        return;
                    }
                })*
                <$handler>::request(state, client, object, request, data, display, init);
            }

            fn destroyed(state: &mut D, client: ClientId, object: &$interface, data: &$data) {
                $(give_back(state.clients(), client.clone(), |usage| &usage.$count);)?
                <$handler>::destroyed(state, client, object, data);
            }
        }
    };
}

guard!(WlCompositor: () => CompositorState;
    |_, usage| wl_compositor::Request::CreateSurface { .. } => count_one(&usage.surfaces, MAX_SURFACES, "surfaces"));
guard!(WlSurface: SurfaceUserData => CompositorState, lowers surfaces;
    |clients, usage| wl_surface::Request::Commit => usage.count_commit(clients.dispatch_number()));
guard!(WlSubcompositor: () => CompositorState;
    |_, _| wl_subcompositor::Request::GetSubsurface { surface, parent, .. } => check_nesting(surface, parent));
guard!(WlShm: () => ShmState;
    |_, usage| wl_shm::Request::CreatePool { .. } => count_one(&usage.buffers, MAX_BUFFERS, "buffers"));
guard!(WlShmPool: ShmPoolUserData => ShmState, lowers buffers;
    |_, usage| wl_shm_pool::Request::CreateBuffer { .. } => count_one(&usage.buffers, MAX_BUFFERS, "buffers"),
    |_, _| wl_shm_pool::Request::CreateBuffer { width, height, .. } =>
        check_limit(usize::try_from(*width.max(height)).unwrap_or(0), MAX_BUFFER_SIDE, "pixels along a buffer's side"),
    // smithay would panic at such a size.
    |_, _| wl_shm_pool::Request::Resize { size } if *size <= 0 =>
        Err(QuotaError { code: wl_shm::Error::InvalidFd.into(), message: "cannot shrink wl_shm_pool".into() }));
guard!(WlBuffer: ShmBufferUserData => ShmState, lowers buffers;);
