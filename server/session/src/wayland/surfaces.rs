//! Surfaces and their buffers: each commit goes to whatever the surface is part of.

use std::sync::LazyLock;

use smithay::backend::renderer::utils::on_commit_buffer_handler;
use smithay::desktop::find_popup_root_surface;
use smithay::input::pointer::MotionEvent;
use smithay::output::Output;
use smithay::reexports::wayland_server::Client;
use smithay::reexports::wayland_server::protocol::wl_buffer::WlBuffer;
use smithay::reexports::wayland_server::protocol::wl_output::WlOutput;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::SERIAL_COUNTER;
use smithay::wayland::buffer::BufferHandler;
use smithay::wayland::compositor::{self, CompositorClientState, CompositorHandler, CompositorState};
use smithay::wayland::fractional_scale::{FractionalScaleHandler, with_fractional_scale};
use smithay::wayland::output::OutputHandler;
use smithay::wayland::shm::{ShmHandler, ShmState};

use super::clients::ClientState;
use super::subsurfaces;
use crate::session::Session;

impl CompositorHandler for Session {
    fn compositor_state(&mut self) -> &mut CompositorState {
        &mut self.wayland.compositor
    }

    fn client_compositor_state<'a>(&self, client: &'a Client) -> &'a CompositorClientState {
        static STRANGER: LazyLock<CompositorClientState> = LazyLock::new(Default::default);
        client.get_data::<ClientState>().map_or_else(|| &*STRANGER, |state| &state.compositor)
    }

    fn new_subsurface(&mut self, surface: &WlSurface, parent: &WlSurface) {
        subsurfaces::adopt(surface, parent);
    }

    fn commit(&mut self, surface: &WlSurface) {
        subsurfaces::apply_places(surface);
        if compositor::is_sync_subsurface(surface) {
            return on_commit_buffer_handler::<Self>(surface);
        }
        let mut root = surface.clone();
        while let Some(parent) = compositor::get_parent(&root) {
            root = parent;
        }
        let window = self.windows.find(&root);
        let wm_surface = if window.is_none() { self.wm_surfaces.find(&root) } else { None };
        // The old picture can be kept only before the new buffer is taken.
        let straggler = window.filter(|&id| self.hold_straggler(id));
        wm_surface.into_iter().for_each(|id| self.hold_wm_surface(id));
        on_commit_buffer_handler::<Self>(surface);
        if let Some(id) = window {
            let is_drawn = |session: &Self| session.windows.get(id).is_some_and(|window| !window.geometry.is_empty());
            let was_drawn = is_drawn(self);
            self.toplevel_committed(id, root == *surface);
            if !was_drawn && is_drawn(self) {
                // Keys must not wait for the render phase that shows it, or they would go to the window before.
                self.restore_focus();
            }
            straggler.into_iter().for_each(|id| self.release_straggler(id));
        } else if let Some(id) = wm_surface {
            self.wm_surface_committed(id);
        } else if self.pointer_images.committed(&root) {
            self.outputs.mark_dirty();
        } else if let Some(popup) = self.wayland.popups.find_popup(&root) {
            self.popup_committed(&popup);
            if let Ok(main) = find_popup_root_surface(&popup) {
                self.windows.find(&main).into_iter().for_each(|id| self.windows.mark_stale(id));
                self.layers.mark_stale(&main);
            }
        } else if !self.x11_surface_committed(&root) {
            self.layer_committed(&root);
        }
    }

    fn destroyed(&mut self, surface: &WlSurface) {
        // The pointer must leave it before it enters another, and later no event can name it.
        let pointer = self.input.pointer.clone();
        if pointer.current_focus().as_ref() == Some(surface) {
            let (location, serial, time) = (pointer.current_location(), SERIAL_COUNTER.next_serial(), self.timestamp());
            pointer.motion(self, None, &MotionEvent { location, serial, time });
        }
        self.windows.mark_scene_changed();
    }
}

impl FractionalScaleHandler for Session {
    fn new_fractional_scale(&mut self, surface: WlSurface) {
        let scale = self.outputs.nearest(Default::default()).scale();
        compositor::with_states(&surface, |states| {
            with_fractional_scale(states, |state| state.set_preferred_scale(state.preferred_scale().unwrap_or(scale)));
        });
    }
}

impl ShmHandler for Session {
    fn shm_state(&self) -> &ShmState {
        &self.wayland.shm
    }
}

impl BufferHandler for Session {
    fn buffer_destroyed(&mut self, _: &WlBuffer) {}
}

impl OutputHandler for Session {
    fn output_bound(&mut self, _: Output, _: WlOutput) {
        self.refresh_taskbars();
    }
}

smithay::delegate_fractional_scale!(Session);
smithay::delegate_output!(Session);
smithay::delegate_single_pixel_buffer!(Session);
smithay::delegate_viewporter!(Session);
