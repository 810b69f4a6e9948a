//! The handlers for surfaces, buffers and outputs. Each commit goes to the part that the surface's role names.

use std::sync::LazyLock;

use smithay::backend::allocator::dmabuf::Dmabuf;
use smithay::backend::renderer::utils::on_commit_buffer_handler;
use smithay::output::Output;
use smithay::reexports::wayland_server::protocol::wl_buffer::WlBuffer;
use smithay::reexports::wayland_server::protocol::wl_callback::WlCallback;
use smithay::reexports::wayland_server::protocol::wl_compositor::WlCompositor;
use smithay::reexports::wayland_server::protocol::wl_output::WlOutput;
use smithay::reexports::wayland_server::protocol::wl_region::WlRegion;
use smithay::reexports::wayland_server::protocol::wl_shm::WlShm;
use smithay::reexports::wayland_server::protocol::wl_shm_pool::WlShmPool;
use smithay::reexports::wayland_server::protocol::wl_subcompositor::WlSubcompositor;
use smithay::reexports::wayland_server::protocol::wl_subsurface::WlSubsurface;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, delegate_dispatch, delegate_global_dispatch};
use smithay::wayland::buffer::BufferHandler;
use smithay::wayland::compositor::{
    self, CompositorClientState, CompositorHandler, CompositorState, RegionUserData, SubsurfaceUserData,
    SurfaceUserData,
};
use smithay::wayland::dmabuf::{DmabufGlobal, DmabufHandler, DmabufState, ImportNotifier};
use smithay::wayland::fractional_scale::{FractionalScaleHandler, with_fractional_scale};
use smithay::wayland::output::OutputHandler;
use smithay::wayland::shm::{ShmBufferUserData, ShmHandler, ShmPoolUserData, ShmState};

use super::Session;
use super::pointer::motion_to;
use crate::engine::WindowId;
use crate::scene::{LayerCommit, SceneWindow, SurfaceRole, root_of};
use crate::wayland::clients::{WaylandClientState, WaylandClients};
use crate::wayland::quota::{QuotaGuard, QuotaHandler};
use crate::wayland::subsurfaces;
use crate::wayland::taskbars::TaskbarHandler;

impl CompositorHandler for Session {
    fn compositor_state(&mut self) -> &mut CompositorState {
        &mut self.protocols.compositor
    }

    fn client_compositor_state<'a>(&self, client: &'a Client) -> &'a CompositorClientState {
        static FALLBACK: LazyLock<CompositorClientState> = LazyLock::new(Default::default);
        client.get_data::<WaylandClientState>().map_or_else(|| &*FALLBACK, |state| &state.compositor)
    }

    fn new_subsurface(&mut self, surface: &WlSurface, parent: &WlSurface) {
        subsurfaces::track::<Self>(surface, parent);
    }

    fn commit(&mut self, surface: &WlSurface) {
        subsurfaces::apply_positions(surface);
        if compositor::is_sync_subsurface(surface) {
            return on_commit_buffer_handler::<Self>(surface);
        }
        let root = root_of(surface);
        let role = SurfaceRole::of(&root);
        // The old picture can be frozen only before the new buffer is taken.
        let mut is_late = false;
        match role {
            SurfaceRole::Window(id) => is_late = self.scene.freeze_late_window(id, &self.engine, &mut self.painter),
            SurfaceRole::WmSurface(id) => self.scene.freeze_wm_surface(id, &self.engine, &mut self.painter),
            _ => {}
        }
        on_commit_buffer_handler::<Self>(surface);
        match role {
            SurfaceRole::Window(id) => {
                self.commit_window(id, root == *surface);
                if is_late {
                    self.scene.thaw_unless_resized(id, &self.engine);
                }
            }
            SurfaceRole::WmSurface(id) => self.scene.commit_wm_surface(id),
            SurfaceRole::PointerImage if self.pointer_images.shows(&root) => {
                self.pointer_images.commit(&root);
                self.scene.damage_outputs();
            }
            SurfaceRole::Popup => self.protocols.popups.commit(&root, &mut self.scene, &self.engine, &mut self.sync),
            SurfaceRole::Layer => {
                let commit = self.scene.commit_layer(&root);
                if commit == LayerCommit::TookKeyboard {
                    self.close_menu();
                }
                if commit != LayerCommit::Unchanged {
                    self.scene.arrange_layers(&mut self.engine, &mut self.sync);
                }
            }
            SurfaceRole::PointerImage | SurfaceRole::Other => {
                let is_awake = self.is_awake();
                self.xwayland.commit_surface(&root, is_awake, &mut self.scene, &mut self.engine);
            }
        }
    }

    fn destroyed(&mut self, surface: &WlSurface) {
        // The pointer must leave the surface before it enters another, and later no event can name it.
        let pointer = self.input.pointer.handle().clone();
        if pointer.current_focus().as_ref() == Some(surface) {
            pointer.motion(self, None, &motion_to(pointer.current_location()));
        }
        self.scene.mark_changed();
    }
}

impl Session {
    /// Takes a commit in a window's tree. `is_main` says that it is of the main surface, and not of a subsurface.
    fn commit_window(&mut self, id: WindowId, is_main: bool) {
        let was_mapped = self.scene.windows().is_mapped(id);
        self.scene.mark_window_stale(id);
        match self.scene.windows().get(id).and_then(SceneWindow::toplevel).cloned() {
            Some(toplevel) => self.protocols.xdg_shell.commit(id, toplevel, is_main, &mut self.scene, &mut self.engine),
            None => self.xwayland.commit_window(id, &mut self.scene, &mut self.engine),
        }
        if !was_mapped && self.scene.windows().is_mapped(id) {
            // Keys must not wait for the render phase that shows it, or they would go to the window before.
            self.update_keyboard_focus();
        }
    }
}

impl QuotaHandler for Session {
    fn clients(&self) -> &WaylandClients {
        &self.clients
    }
}

delegate_global_dispatch!(Session: [WlCompositor: ()] => CompositorState);
delegate_global_dispatch!(Session: [WlSubcompositor: ()] => CompositorState);
delegate_dispatch!(Session: [WlCompositor: ()] => QuotaGuard);
delegate_dispatch!(Session: [WlSubcompositor: ()] => QuotaGuard);
delegate_dispatch!(Session: [WlSurface: SurfaceUserData] => QuotaGuard);
delegate_dispatch!(Session: [WlSubsurface: SubsurfaceUserData] => CompositorState);
delegate_dispatch!(Session: [WlCallback: ()] => CompositorState);
delegate_dispatch!(Session: [WlRegion: RegionUserData] => CompositorState);
smithay::delegate_viewporter!(Session);

impl BufferHandler for Session {
    fn buffer_destroyed(&mut self, _: &WlBuffer) {}
}

impl ShmHandler for Session {
    fn shm_state(&self) -> &ShmState {
        &self.protocols.shm
    }
}

delegate_global_dispatch!(Session: [WlShm: ()] => ShmState);
delegate_dispatch!(Session: [WlShm: ()] => QuotaGuard);
delegate_dispatch!(Session: [WlShmPool: ShmPoolUserData] => QuotaGuard);
delegate_dispatch!(Session: [WlBuffer: ShmBufferUserData] => QuotaGuard);
smithay::delegate_single_pixel_buffer!(Session);

impl DmabufHandler for Session {
    fn dmabuf_state(&mut self) -> &mut DmabufState {
        self.painter.acceleration.dmabuf_state()
    }

    fn dmabuf_imported(&mut self, _: &DmabufGlobal, buffer: Dmabuf, notifier: ImportNotifier) {
        if !self.painter.acceleration.import(&buffer) {
            return notifier.failed();
        }
        // It fails only if the application has gone.
        let _ = notifier.successful::<Self>();
        self.choose_renderer();
    }
}

smithay::delegate_dmabuf!(Session);

impl FractionalScaleHandler for Session {
    fn new_fractional_scale(&mut self, surface: WlSurface) {
        let scale = self.scene.outputs().showing_or_first(Default::default()).scale();
        compositor::with_states(&surface, |states| {
            with_fractional_scale(states, |state| state.set_preferred_scale(state.preferred_scale().unwrap_or(scale)));
        });
    }
}

smithay::delegate_fractional_scale!(Session);

impl OutputHandler for Session {
    fn output_bound(&mut self, _: Output, _: WlOutput) {
        self.refresh_taskbars();
    }
}

smithay::delegate_output!(Session);
