//! xdg-shell's toplevels: what applications say of their windows goes to the engine.

use smithay::utils::{Logical, Size};
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::xdg::{
    SurfaceCachedState, ToplevelSurface, XdgShellState, XdgToplevelSurfaceData, XdgToplevelSurfaceRoleAttributes,
};
use wayray_protocol::seat::MAX_TITLE_BYTES;

use super::{kde_decoration, quota};
use crate::engine::{self, ClientRequest, DecorationHint, Engine, MAX_LENGTH, WindowId, WindowProperties};
use crate::mode::Mode;
use crate::scene::{Scene, SurfaceRole, WindowShell};
use crate::sync::SyncDriver;

pub struct XdgShell {
    /// smithay's record of the toplevels and the popups.
    pub state: XdgShellState,
    mode: Mode,
}

impl XdgShell {
    pub fn new(state: XdgShellState, mode: Mode) -> Self {
        Self { state, mode }
    }

    /// Makes a window of a toplevel, unless its application has too many.
    pub fn add_toplevel(&self, toplevel: ToplevelSurface, scene: &mut Scene, engine: &mut Engine) {
        if quota::admit_window(&self.state, toplevel.wl_surface()) {
            scene.add_window(engine.add_window(), WindowShell::Xdg(toplevel));
        }
    }

    /// Takes a commit in a toplevel's tree. `is_main` says that it is of the main surface, and not of a subsurface.
    pub fn commit(
        &self,
        id: WindowId,
        toplevel: ToplevelSurface,
        is_main: bool,
        scene: &mut Scene,
        engine: &mut Engine,
    ) {
        let was_mapped = scene.windows().is_mapped(id);
        let Some(window) = scene.measure_window(id) else { return };
        if window.is_mapped() {
            let answered = with_role(&toplevel, |role| role.current_serial).flatten();
            engine.handle_commit(id, limited(window.geometry().size), window.is_caught_up_by(answered));
        } else if was_mapped {
            return self.unmap(id, toplevel, scene, engine);
        }
        if !is_main {
            return;
        }
        let hints = with_states(toplevel.wl_surface(), |s| *s.cached_state.get::<SurfaceCachedState>().current());
        engine.update_properties(id, |properties| {
            properties.min_size = limited(hints.min_size);
            properties.max_size = limited(hints.max_size);
        });
        if !toplevel.is_initial_configure_sent() {
            self.force_fullscreen(id, engine);
            kde_decoration::report_preference(toplevel.wl_surface(), engine);
        }
        engine.mark_ready(id);
    }

    /// Passes an application's request about its window on to the engine.
    pub fn request(
        &self,
        toplevel: &ToplevelSurface,
        request: ClientRequest,
        engine: &mut Engine,
        sync: &mut SyncDriver,
    ) {
        if let Some(id) = window_of(toplevel) {
            engine.handle_client_request(id, request);
            self.force_fullscreen(id, engine);
            sync.extend();
        }
    }

    /// Closes a window that has taken its buffer away, as far as the WM knows. It may come back as a new one.
    fn unmap(&self, id: WindowId, toplevel: ToplevelSurface, scene: &mut Scene, engine: &mut Engine) {
        let properties = engine.properties(id).cloned().unwrap_or_default();
        scene.remove_window(id, engine);
        toplevel.reset_initial_configure_sent();
        self.add_toplevel(toplevel.clone(), scene, engine);
        describe(&toplevel, scene, engine, |new| *new = properties);
    }

    /// Makes a window fullscreen whatever it has asked for, if the mode says so and the window is no dialog.
    fn force_fullscreen(&self, id: WindowId, engine: &mut Engine) {
        if self.mode.forces_fullscreen() && engine.properties(id).is_some_and(|window| window.parent.is_none()) {
            engine.handle_client_request(id, ClientRequest::Fullscreen { wanted: true, output: None });
        }
    }
}

/// Returns the window that a toplevel is, unless it was refused.
pub fn window_of(toplevel: &ToplevelSurface) -> Option<WindowId> {
    SurfaceRole::of(toplevel.wl_surface()).window()
}

/// Changes the properties of the window that a toplevel is.
pub fn describe(
    toplevel: &ToplevelSurface,
    scene: &mut Scene,
    engine: &mut Engine,
    change: impl FnOnce(&mut WindowProperties),
) {
    if let Some(id) = window_of(toplevel) {
        scene.describe_window(id, engine, change);
    }
}

/// Takes a toplevel's preference by xdg-decoration.
pub fn set_decoration_hint(toplevel: &ToplevelSurface, hint: DecorationHint, scene: &mut Scene, engine: &mut Engine) {
    describe(toplevel, scene, engine, |window| window.decoration = hint);
    // The protocol promises an answer, even if the mode stays as it is.
    if toplevel.is_initial_configure_sent() {
        toplevel.send_configure();
    }
}

/// Returns a toplevel's title, cut to the length that the wire allows.
pub fn title_of(toplevel: &ToplevelSurface) -> String {
    with_role(toplevel, |role| truncated(role.title.as_deref())).unwrap_or_default()
}

/// Returns a toplevel's app id, cut to the length that the wire allows.
pub fn app_id_of(toplevel: &ToplevelSurface) -> String {
    with_role(toplevel, |role| truncated(role.app_id.as_deref())).unwrap_or_default()
}

fn with_role<T>(toplevel: &ToplevelSurface, read: impl FnOnce(&XdgToplevelSurfaceRoleAttributes) -> T) -> Option<T> {
    with_states(toplevel.wl_surface(), |s| Some(read(&*s.data_map.get::<XdgToplevelSurfaceData>()?.lock().ok()?)))
}

fn limited(size: Size<i32, Logical>) -> engine::Size {
    engine::Size { width: size.w.clamp(0, MAX_LENGTH), height: size.h.clamp(0, MAX_LENGTH) }
}

fn truncated(text: Option<&str>) -> String {
    let text = text.unwrap_or_default();
    text[..text.floor_char_boundary(MAX_TITLE_BYTES)].into()
}
