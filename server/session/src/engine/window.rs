//! One window's state, named by its stage: asked for by the WM, in force, told to the WM, sent to the application.

use super::{Configure, Edges, Facts, Look, Screen, Size, Wish};

/// What the manage phase decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Policy {
    pub fullscreen: Option<usize>,
    pub maximized: bool,
    pub tiled: Edges,
    pub server_decorated: bool,
}

/// What the current WM has heard.
#[derive(Default)]
pub(super) struct Told {
    pub facts: Option<Facts>,
    pub size: Option<Size>,
    /// Whether it knows the window's place.
    pub placed: bool,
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

    /// Takes back the wishes that a WM heard and never answered.
    pub fn reclaim_wishes(&mut self) {
        let newer = std::mem::replace(&mut self.wishes, std::mem::take(&mut self.told_wishes));
        newer.into_iter().for_each(|wish| self.wish(wish));
    }

    /// Forgets what a WM asked for in an unfinished phase, and all that the next WM might not know to undo.
    pub fn forget_manager(&mut self) {
        (self.told, self.requested_size, self.requested_close) = (None, None, false);
        self.requested_policy = Policy { tiled: Edges::default(), server_decorated: false, ..self.policy };
        self.requested_look = Look { position: self.look.unwrap_or_default().position, ..Look::default() };
    }

    /// Moves to the first screen whatever was on one that has gone.
    pub fn keep_to_screens(&mut self, count: usize) {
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
        if let Some(sent) = self.sent.as_mut().filter(|sent| !sent.fullscreen && !sent.maximized) {
            (sent.size, self.normal_size) = (size, size);
        }
    }

    pub fn configure(&self, screens: &[Screen], activated: bool, resizing: bool) -> Configure {
        let Policy { fullscreen, maximized, tiled, server_decorated } = self.policy;
        let size = fullscreen.and_then(|place| screens.get(place)).map_or(self.normal_size, |screen| screen.size);
        Configure { size, fullscreen: fullscreen.is_some(), maximized, tiled, resizing, activated, server_decorated }
    }

    pub fn is_shown(&self) -> bool {
        self.look.is_some_and(|look| look.is_shown())
    }

    pub fn size_is_news(&self) -> bool {
        self.told.as_ref().is_some_and(|told| told.size != self.size)
    }
}
