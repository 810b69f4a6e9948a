//! A subsurface's position is part of its parent's state. smithay takes it for the subsurface's own, so a video that
//! plays in one would run ahead of the window around it, and a paused one would stay behind.

use std::sync::Mutex;

use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{DisplayHandle, Resource, Weak};
use smithay::utils::{Logical, Point};
use smithay::wayland::compositor::{self, Cacheable, SubsurfaceCachedState, SurfaceData, with_states};

/// The mark on a surface that has had subsurfaces.
struct HasSubsurfaces;

/// The positions that a parent's commit gives its children, until they have been applied.
#[derive(Default)]
struct ChildPositions(Vec<(Weak<WlSurface>, Point<i32, Logical>)>);

impl Cacheable for ChildPositions {
    fn commit(&mut self, _: &DisplayHandle) -> Self {
        std::mem::take(self)
    }

    fn merge_into(self, into: &mut Self, _: &DisplayHandle) {
        if !self.0.is_empty() {
            *into = self;
        }
    }
}

/// The position that a subsurface's parent last gave it.
#[derive(Default)]
struct AppliedPosition(Mutex<Option<Point<i32, Logical>>>);

fn set_applied_position(states: &SurfaceData, position: Option<Point<i32, Logical>>) {
    if let Ok(mut applied) = states.data_map.get_or_insert_threadsafe(AppliedPosition::default).0.lock() {
        *applied = position;
    }
}

/// Starts to tie a new subsurface's position to the commits of its parent.
pub fn track<D: 'static>(child: &WlSurface, parent: &WlSurface) {
    with_states(child, |states| set_applied_position(states, None));
    if with_states(parent, |states| states.data_map.insert_if_missing_threadsafe(|| HasSubsurfaces)) {
        compositor::add_pre_commit_hook::<D, _>(parent, |_, _, parent| record_positions(parent));
    }
}

/// Adds the positions that the children have asked for to their parent's pending state.
fn record_positions(parent: &WlSurface) {
    let requested = |states: &SurfaceData| states.cached_state.get::<SubsurfaceCachedState>().pending().location;
    let children = compositor::get_children(parent);
    let positions = children.iter().map(|child| (child.downgrade(), with_states(child, requested))).collect();
    with_states(parent, |states| *states.cached_state.get::<ChildPositions>().pending() = ChildPositions(positions));
}

/// Corrects the positions after a commit has taken effect: the surface stays where it was, and its children move.
pub fn apply_positions(surface: &WlSurface) {
    let children = with_states(surface, |states| {
        if let Some(position) = states.data_map.get::<AppliedPosition>().and_then(|applied| *applied.0.lock().ok()?) {
            states.cached_state.get::<SubsurfaceCachedState>().current().location = position;
        }
        match states.data_map.get::<HasSubsurfaces>() {
            Some(_) => std::mem::take(states.cached_state.get::<ChildPositions>().current()),
            None => ChildPositions::default(),
        }
    });
    for (child, position) in children.0 {
        let Ok(child) = child.upgrade() else { continue };
        with_states(&child, |states| {
            set_applied_position(states, Some(position));
            states.cached_state.get::<SubsurfaceCachedState>().current().location = position;
        });
    }
}
