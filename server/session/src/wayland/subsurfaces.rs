//! A subsurface's place is part of its parent's state. smithay takes it for the subsurface's own, so a video that
//! plays in one would run ahead of the window around it, and a paused one would stay behind.

use std::sync::Mutex;

use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{DisplayHandle, Resource, Weak};
use smithay::utils::{Logical, Point};
use smithay::wayland::compositor::{self, Cacheable, SubsurfaceCachedState, SurfaceData, with_states};

use crate::session::Session;

type Place = Point<i32, Logical>;

/// Marks a surface that has had subsurfaces.
struct Parent;

/// Where a parent's commit puts its children, until that is done.
#[derive(Default)]
struct Places(Vec<(Weak<WlSurface>, Place)>);

impl Cacheable for Places {
    fn commit(&mut self, _: &DisplayHandle) -> Self {
        std::mem::take(self)
    }

    fn merge_into(self, into: &mut Self, _: &DisplayHandle) {
        if !self.0.is_empty() {
            *into = self;
        }
    }
}

/// Where a subsurface's parent last put it.
#[derive(Default)]
struct Placed(Mutex<Option<Place>>);

fn set_placed(states: &SurfaceData, place: Option<Place>) {
    if let Ok(mut placed) = states.data_map.get_or_insert_threadsafe(Placed::default).0.lock() {
        *placed = place;
    }
}

pub fn adopt(child: &WlSurface, parent: &WlSurface) {
    with_states(child, |states| set_placed(states, None));
    if with_states(parent, |states| states.data_map.insert_if_missing_threadsafe(|| Parent)) {
        compositor::add_pre_commit_hook::<Session, _>(parent, |_, _, parent| note_places(parent));
    }
}

fn note_places(parent: &WlSurface) {
    let asked = |states: &SurfaceData| states.cached_state.get::<SubsurfaceCachedState>().pending().location;
    let children = compositor::get_children(parent);
    let places = children.iter().map(|child| (child.downgrade(), with_states(child, asked))).collect();
    with_states(parent, |states| *states.cached_state.get::<Places>().pending() = Places(places));
}

/// Follows each commit that takes effect: the surface stays where it was, and its children move.
pub fn apply_places(surface: &WlSurface) {
    let places = with_states(surface, |states| {
        if let Some(place) = states.data_map.get::<Placed>().and_then(|placed| *placed.0.lock().ok()?) {
            states.cached_state.get::<SubsurfaceCachedState>().current().location = place;
        }
        states.data_map.get::<Parent>().map(|_| std::mem::take(states.cached_state.get::<Places>().current()))
    });
    for (child, place) in places.unwrap_or_default().0 {
        let Ok(child) = child.upgrade() else { continue };
        with_states(&child, |states| {
            set_placed(states, Some(place));
            states.cached_state.get::<SubsurfaceCachedState>().current().location = place;
        });
    }
}
