//! Panels, wallpapers, launchers and notifications: surfaces that place themselves, by wlr-layer-shell.

mod arrange;
mod focus;
mod protocol;
mod stack;

use arrange::Wishes;
use smithay::backend::renderer::utils::with_renderer_surface_state;
use smithay::desktop::PopupManager;
use smithay::desktop::utils::with_surfaces_surface_tree;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{DisplayHandle, Resource};
use smithay::utils::{Logical, Point, Rectangle, Size, Transform};
use smithay::wayland::compositor::{SurfaceAttributes, send_surface_state, with_states};
use smithay::wayland::fractional_scale::with_fractional_scale;
use smithay::wayland::shell::wlr_layer::{Layer, LayerSurface, LayerSurfaceCachedState, WlrLayerShellState};
pub use stack::Band;

use crate::session::Session;
use crate::wayland::is_trusted;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// It has not said yet what it wants.
    New,
    Described,
    Mapped,
}

struct Layered {
    role: LayerSurface,
    /// Of its screen.
    place: usize,
    stage: Stage,
    wishes: Wishes,
    area: Rectangle<i32, Logical>,
    told_size: Option<Size<i32, Logical>>,
    /// A fullscreen window hides it.
    covered: bool,
    /// It follows its screen's frames.
    seen: bool,
    /// It has committed since the last refresh.
    stale: bool,
}

impl Layered {
    fn surface(&self) -> &WlSurface {
        self.role.wl_surface()
    }

    fn height(&self) -> u8 {
        match self.wishes.layer {
            Layer::Background => 0,
            Layer::Bottom => 1,
            Layer::Top => 2,
            Layer::Overlay => 3,
        }
    }

    /// Topmost first, with their corners on the desktop.
    fn popups(&self) -> impl Iterator<Item = (WlSurface, Point<i32, Logical>)> {
        let popups = PopupManager::popups_for_surface(self.surface());
        popups.map(|(popup, at)| (popup.wl_surface().clone(), self.area.loc + at - popup.geometry().loc))
    }

    fn roots(&self) -> impl Iterator<Item = WlSurface> {
        self.popups().map(|(root, _)| root).chain([self.surface().clone()])
    }
}

pub struct Layers {
    shell: WlrLayerShellState,
    /// Oldest first.
    all: Vec<Layered>,
    /// The one that has the keyboard until the user turns to something else.
    chosen: Option<WlSurface>,
}

impl Layers {
    pub fn new(display: &DisplayHandle, mode: crate::mode::Mode) -> Self {
        let shell = WlrLayerShellState::new_with_filter::<Session, _>(display, move |client| {
            mode.allows_layer_shell() && is_trusted(client)
        });
        Self { shell, all: Vec::new(), chosen: None }
    }

    fn add(&mut self, role: LayerSurface, place: usize) {
        self.all.push(Layered {
            role,
            place,
            stage: Stage::New,
            wishes: Wishes::default(),
            area: Rectangle::zero(),
            told_size: None,
            covered: false,
            seen: false,
            stale: false,
        });
    }

    fn find(&self, surface: &WlSurface) -> Option<&Layered> {
        self.all.iter().find(|own| own.surface() == surface)
    }

    pub fn area_of(&self, surface: &WlSurface) -> Option<Rectangle<i32, Logical>> {
        self.find(surface).map(|own| own.area)
    }

    pub fn is_seen(&self, surface: &WlSurface) -> bool {
        self.find(surface).is_some_and(|own| own.seen)
    }

    pub fn mark_stale(&mut self, surface: &WlSurface) {
        self.all.iter_mut().filter(|own| own.surface() == surface).for_each(|own| own.stale = true);
    }

    /// The surface trees that follow this screen's frames, or that cannot be seen.
    pub fn paced_by(&self, place: Option<usize>) -> impl Iterator<Item = WlSurface> {
        self.all.iter().filter(move |own| own.seen.then_some(own.place) == place).flat_map(Layered::roots)
    }
}

impl Session {
    /// `root` is of the tree that has committed.
    pub fn layer_committed(&mut self, root: &WlSurface) {
        let Some(own) = self.layers.all.iter_mut().find(|own| own.surface() == root) else { return };
        let wishes = with_states(root, |states| *states.cached_state.get::<LayerSurfaceCachedState>().current()).into();
        let drawn = with_renderer_surface_state(root, |state| state.buffer().is_some()).unwrap_or(false);
        let stage = match own.stage {
            _ if drawn => Stage::Mapped,
            Stage::Mapped => Stage::New,
            _ => Stage::Described,
        };
        own.stale = true;
        if (stage, wishes) == (own.stage, own.wishes) {
            return;
        }
        let wanted_keys = own.wants_keys();
        (own.stage, own.wishes) = (stage, wishes);
        own.told_size.take_if(|_| stage == Stage::New);
        if own.wants_keys() && !wanted_keys && own.is_above_windows() {
            self.layers.chosen = Some(root.clone());
            self.close_menu();
        }
        self.arrange_layers();
    }

    /// Places every layer surface, closes those whose screen has gone, and tells the engine what is left for windows.
    pub fn arrange_layers(&mut self) {
        let (all, screens) = (&mut self.layers.all, &mut self.outputs.screens);
        all.extract_if(.., |own| own.place >= screens.len()).for_each(|own| own.role.send_close());
        screens.iter_mut().for_each(|screen| screen.usable = screen.area);
        let mut order: Vec<_> = all.iter_mut().filter(|own| own.stage != Stage::New && own.role.alive()).collect();
        order.sort_by_key(|own| (!own.wishes.reserves(), std::cmp::Reverse(own.height())));
        for own in order {
            let screen = &mut screens[own.place];
            own.area = own.wishes.place(screen.area, screen.usable);
            if own.stage == Stage::Mapped {
                screen.usable = own.wishes.leaves(screen.usable);
            }
            if own.told_size.replace(own.area.size) != Some(own.area.size) {
                own.role.with_pending_state(|state| state.size = Some(own.area.size));
                own.role.send_configure();
                self.sync.barrier.stir();
            }
        }
        self.publish_screens();
        self.windows.mark_scene_changed();
    }

    /// True if any had committed.
    pub fn refresh_layers(&mut self, scene_changed: bool) -> bool {
        if scene_changed {
            self.cover_layers();
        }
        let (awake, mut any) = (self.is_awake(), false);
        for own in self.layers.all.iter_mut().filter(|own| (own.stale || scene_changed) && own.surface().is_alive()) {
            any |= std::mem::take(&mut own.stale);
            own.seen = awake && own.is_drawn();
            let screen = &mut self.outputs.screens[own.place];
            let mut wants_callback = false;
            for root in own.roots() {
                with_surfaces_surface_tree(&root, |surface, states| {
                    screen.output.enter(surface);
                    send_surface_state(surface, states, screen.scale().ceil() as i32, Transform::Normal);
                    with_fractional_scale(states, |fractional| fractional.set_preferred_scale(screen.scale()));
                    let mut attributes = states.cached_state.get::<SurfaceAttributes>();
                    wants_callback |= !attributes.current().frame_callbacks.is_empty();
                });
            }
            if own.seen { screen.pacer.mark_dirty() } else { self.unseen.wanted |= wants_callback }
        }
        any
    }

    /// Where a surface goes that names no screen: where the WM says, to the focused window, or else to the pointer.
    fn screen_in_use(&self) -> usize {
        let focused = self.engine.focus().and_then(|id| self.screen_of(id));
        let pointer = Rectangle::new(self.input.pointer.current_location().to_i32_floor(), (1, 1).into());
        self.screen_for_layers().or(focused).or(self.outputs.showing(pointer)).unwrap_or(0)
    }
}
