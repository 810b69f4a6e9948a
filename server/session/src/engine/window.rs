//! One window's state, named by its stage: asked for by the WM, in force, told to the WM, sent to the application.

use super::{Capabilities, Configure, Dialect, Edges, Facts, Look, Screen, Size, Wish};

/// What the manage phase decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Policy {
    /// The screen that it fills.
    pub fullscreen: Option<usize>,
    /// What the application is told.
    pub says_fullscreen: bool,
    pub maximized: bool,
    pub tiled: Edges,
    pub server_decorated: bool,
    pub resizing: bool,
    pub capabilities: Capabilities,
    pub bounds: Option<Size>,
}

impl Policy {
    pub fn set_fullscreen(&mut self, place: Option<usize>) {
        (self.fullscreen, self.says_fullscreen) = (place, place.is_some());
    }
}

/// What the current WM has heard.
#[derive(Default)]
pub(super) struct Told {
    pub facts: Option<Facts>,
    pub size: Option<Size>,
    /// Whether it knows the window's place.
    pub placed: bool,
    /// It has proposed a size, and is to hear the outcome even if that is no change.
    pub size_owed: bool,
    /// Granted while it was not answering.
    pub missed: Option<Wish>,
}

#[derive(Default)]
pub(super) struct Window {
    /// The application has described it, and waits for a first configure.
    pub introduced: bool,
    pub facts: Facts,
    /// As last committed. `None` until there is something to draw.
    pub size: Option<Size>,
    /// At most one of each kind.
    pub wishes: Vec<Wish>,
    /// Told to the WM, in a manage phase that has not ended.
    pub told_wishes: Vec<Wish>,
    pub told: Option<Told>,
    pub memo: String,

    pub requested_size: Option<Size>,
    pub requested_policy: Policy,
    pub requested_look: Look,
    pub requested_close: bool,

    /// The size to configure it with when it is not fullscreen.
    pub normal_size: Size,
    pub policy: Policy,
    /// `None` until it is first placed.
    pub look: Option<Look>,

    pub sent: Option<Configure>,
    /// It has yet to answer the last configure that reshaped it.
    pub behind: bool,
    /// The running transaction waits for that answer.
    pub awaited: bool,
}

impl Window {
    pub fn wish(&mut self, wish: Wish) {
        self.wishes.retain(|earlier| std::mem::discriminant(earlier) != std::mem::discriminant(&wish));
        self.wishes.push(wish);
    }

    /// Makes a wish on the application's behalf, unless it has a newer one of that kind.
    pub fn restate(&mut self, wish: Wish) {
        let newer = std::mem::replace(&mut self.wishes, vec![wish]);
        newer.into_iter().for_each(|wish| self.wish(wish));
    }

    /// river's protocol cannot tell a WM that a window is fullscreen or maximized, so the window asks anew.
    pub fn start_afresh(&mut self) {
        let Policy { fullscreen, maximized, .. } = self.policy;
        let capabilities = Capabilities { menu: true, ..Capabilities::default() };
        self.requested_policy = Policy { capabilities, ..Policy::default() };
        if fullscreen.is_some() {
            self.restate(Wish::Fullscreen { wanted: true, screen: fullscreen });
        }
        if maximized {
            self.restate(Wish::Maximize(true));
        }
    }

    /// Takes back the wishes that a WM heard and never answered.
    pub fn reclaim_wishes(&mut self) {
        let newer = std::mem::replace(&mut self.wishes, std::mem::take(&mut self.told_wishes));
        newer.into_iter().for_each(|wish| self.wish(wish));
    }

    /// Forgets what a WM asked for in an unfinished phase, and all that the next WM might not know to undo.
    pub fn forget_manager(&mut self) {
        (self.told, self.requested_size, self.requested_close) = (None, None, false);
        self.requested_policy = Policy { maximized: self.policy.maximized, ..Policy::default() };
        self.requested_policy.set_fullscreen(self.policy.fullscreen);
        self.requested_look = Look { position: self.look.unwrap_or_default().position, ..Look::default() };
    }

    /// Moves to the first screen whatever was on one that has gone. For river's WMs, fullscreen ends with its screen.
    pub fn keep_to_screens(&mut self, count: usize, dialect: Dialect) {
        if dialect == Dialect::River {
            self.requested_policy.fullscreen.take_if(|place| *place >= count);
        }
        let looks = self.look.iter_mut().chain([&mut self.requested_look]);
        let places = looks.flat_map(|look| [&mut look.fullscreen, &mut look.screen]);
        for place in places.chain([&mut self.policy.fullscreen, &mut self.requested_policy.fullscreen]).flatten() {
            *place = if *place < count { *place } else { 0 };
        }
    }

    pub fn committed(&mut self, size: Size, caught_up: bool) {
        self.size = Some(size);
        if !caught_up {
            return;
        }
        (self.behind, self.awaited) = (false, false);
        // Otherwise the next change of focus would undo a size that the application chose for itself.
        let fills = self.policy.fullscreen.is_some();
        if let Some(sent) = self.sent.as_mut().filter(|sent| !fills && !sent.fullscreen && !sent.maximized) {
            (sent.size, self.normal_size) = (size, size);
        }
    }

    pub fn configure(&self, screens: &[Screen], activated: bool, dragged: bool) -> Configure {
        let Policy { says_fullscreen: fullscreen, maximized, tiled, server_decorated, capabilities, bounds, .. } =
            self.policy;
        let filled = self.policy.fullscreen.and_then(|place| screens.get(place));
        let (size, resizing) = (filled.map_or(self.normal_size, |screen| screen.size), dragged || self.policy.resizing);
        Configure { size, fullscreen, maximized, tiled, resizing, activated, server_decorated, capabilities, bounds }
    }

    pub fn is_shown(&self) -> bool {
        self.look.is_some_and(|look| look.is_shown())
    }

    pub fn size_is_news(&self) -> bool {
        self.told.as_ref().is_some_and(|told| told.size != self.size || (told.size_owed && self.has_answered()))
    }

    pub fn has_answered(&self) -> bool {
        self.size.is_some() && !self.behind
    }
}
