//! One window's state, named by its stage: requested by the WM, in force, reported to the WM, sent to the application.

use super::{
    ClientRequest, Configure, Dialect, Edges, LayoutChange, ManageChange, OutputGeometry, RequestError, Size,
    WindowCapabilities, WindowPlacement, WindowProperties, limits,
};

/// The part of a window's state that the manage phase decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WindowPolicy {
    /// The output that the window fills.
    pub fullscreen: Option<usize>,
    /// The application is told that it is fullscreen.
    says_fullscreen: bool,
    pub maximized: bool,
    pub tiled: Edges,
    server_decorated: bool,
    resizing: bool,
    capabilities: WindowCapabilities,
    bounds: Option<Size>,
}

impl WindowPolicy {
    fn set_fullscreen(&mut self, output: Option<usize>) {
        self.fullscreen = output;
        self.says_fullscreen = output.is_some();
    }
}

/// The things that the attached WM has been told about a window.
#[derive(Default)]
pub struct ReportedState {
    pub properties: Option<WindowProperties>,
    pub size: Option<Size>,
    /// The WM knows where the window is.
    pub placed: bool,
    /// The WM has proposed a size, and is to be told the result even if that is no change.
    pub size_owed: bool,
    /// A request that was granted while the WM was not responding.
    pub missed_request: Option<ClientRequest>,
}

/// The engine's record of a window.
#[derive(Default)]
pub struct ManagedWindow {
    /// The application has described the window, and waits for a first configure.
    pub ready: bool,
    pub properties: WindowProperties,
    /// The size last committed, or `None` until there is something to draw.
    pub size: Option<Size>,
    /// The application's requests for the next manage phase, with at most one of each kind.
    pub requests: Vec<ClientRequest>,
    /// The requests that were reported in a manage phase that has not ended.
    pub reported_requests: Vec<ClientRequest>,
    /// The WM's knowledge of the window, or `None` until the window has been announced to it.
    pub reported: Option<ReportedState>,
    /// The text that a WM has left with the window for its successor.
    pub memo: String,

    pub requested_size: Option<Size>,
    pub requested_policy: WindowPolicy,
    pub requested_placement: WindowPlacement,
    pub requested_close: bool,

    /// The size to configure the window with when it is not fullscreen.
    pub normal_size: Size,
    pub policy: WindowPolicy,
    /// The placement in force, or `None` until the window is first placed.
    pub placement: Option<WindowPlacement>,

    /// The last configure that the application was sent.
    pub sent: Option<Configure>,
    /// The application has yet to answer the last configure that reshaped the window.
    pub behind: bool,
    /// The running transaction waits for that answer.
    pub awaited: bool,
}

impl ManagedWindow {
    pub fn add_request(&mut self, request: ClientRequest) {
        request.add_to(&mut self.requests);
    }

    /// Makes a request on the application's behalf, unless it has made a newer one of that kind.
    pub fn repeat_request(&mut self, request: ClientRequest) {
        self.prepend_requests(vec![request]);
    }

    /// Takes back the requests that a WM was told of and never answered.
    pub fn reclaim_requests(&mut self) {
        let unanswered = std::mem::take(&mut self.reported_requests);
        self.prepend_requests(unanswered);
    }

    fn prepend_requests(&mut self, older: Vec<ClientRequest>) {
        for newer in std::mem::replace(&mut self.requests, older) {
            self.add_request(newer);
        }
    }

    /// Asks anew to be fullscreen or maximized, for a WM whose protocol cannot say that the window is so already.
    pub fn request_state_anew(&mut self) {
        let WindowPolicy { fullscreen, maximized, .. } = self.policy;
        let capabilities = WindowCapabilities { menu: true, ..WindowCapabilities::default() };
        self.requested_policy = WindowPolicy { capabilities, ..WindowPolicy::default() };
        if fullscreen.is_some() {
            self.repeat_request(ClientRequest::Fullscreen { wanted: true, output: fullscreen });
        }
        if maximized {
            self.repeat_request(ClientRequest::Maximize(true));
        }
    }

    /// Notes a change that takes effect when the manage phase ends.
    pub fn change_policy(&mut self, change: ManageChange, output_count: usize) -> Result<(), RequestError> {
        let existing = |output: Option<usize>| output.map(|index| limits::output_or_first(index, output_count));
        let policy = &mut self.requested_policy;
        match change {
            ManageChange::Propose(size) => {
                limits::require(limits::is_size(size))?;
                self.requested_size = Some(size);
            }
            ManageChange::ServerDecorated(on) => policy.server_decorated = on,
            ManageChange::Fullscreen(output) => policy.set_fullscreen(existing(output)),
            ManageChange::Fill(output) => policy.fullscreen = existing(output),
            ManageChange::SayFullscreen(on) => policy.says_fullscreen = on,
            ManageChange::Resizing(on) => policy.resizing = on,
            ManageChange::Capabilities(capabilities) => policy.capabilities = capabilities,
            ManageChange::Bounds(size) => {
                limits::require(limits::is_size(size))?;
                policy.bounds = (size != Size::default()).then_some(size);
            }
            ManageChange::Tiled(edges) => policy.tiled = edges,
            ManageChange::Maximized(on) => policy.maximized = on,
            ManageChange::Close => self.requested_close = true,
        }
        Ok(())
    }

    /// Notes a change that takes effect when the render phase ends.
    pub fn change_layout(&mut self, change: LayoutChange, output_count: usize) -> Result<(), RequestError> {
        let placement = &mut self.requested_placement;
        match change {
            LayoutChange::Position(position) => {
                limits::require(limits::is_position(position))?;
                placement.position = position;
            }
            LayoutChange::Border(border) => {
                limits::require(limits::is_length(border.width))?;
                placement.border = border;
            }
            LayoutChange::Clip(area) => placement.clip = limits::clip(area)?,
            LayoutChange::ContentClip(area) => placement.content_clip = limits::clip(area)?,
            LayoutChange::Output(output) => {
                placement.output = output.map(|index| limits::output_or_first(index, output_count));
            }
            LayoutChange::Hidden(hidden) => placement.hidden = hidden,
        }
        Ok(())
    }

    /// Forgets what a WM asked for in an unfinished phase, and all that the next WM might not know to undo.
    pub fn forget_wm(&mut self) {
        self.reported = None;
        self.requested_size = None;
        self.requested_close = false;
        self.requested_policy = WindowPolicy { maximized: self.policy.maximized, ..WindowPolicy::default() };
        self.requested_policy.set_fullscreen(self.policy.fullscreen);
        let position = self.placement.unwrap_or_default().position;
        self.requested_placement = WindowPlacement { position, ..WindowPlacement::default() };
    }

    /// Moves to the first output whatever was on one that has gone, or ends fullscreen there if the dialect says so.
    pub fn keep_to_outputs(&mut self, count: usize, dialect: Dialect) {
        if dialect.ends_fullscreen_with_output {
            self.requested_policy.fullscreen.take_if(|index| *index >= count);
        }
        let keep = |output: &mut Option<usize>| *output = output.map(|index| limits::output_or_first(index, count));
        if let Some(placement) = &mut self.placement {
            keep(&mut placement.fullscreen);
            keep(&mut placement.output);
        }
        keep(&mut self.requested_placement.fullscreen);
        keep(&mut self.requested_placement.output);
        keep(&mut self.policy.fullscreen);
        keep(&mut self.requested_policy.fullscreen);
    }

    /// Grants fullscreen and drops every other request, in place of a WM. Returns whether a configure is owed.
    pub fn grant_requests(&mut self, output_count: usize) -> bool {
        let mut owed = false;
        for request in self.requests.drain(..) {
            if let ClientRequest::Fullscreen { wanted, output } = request {
                let fullscreen = wanted.then_some(limits::output_or_first(output.unwrap_or(0), output_count));
                self.behind |= fullscreen.is_some() != self.policy.fullscreen.is_some();
                self.policy.set_fullscreen(fullscreen);
                self.requested_policy.set_fullscreen(fullscreen);
                if let Some(reported) = &mut self.reported {
                    reported.missed_request = Some(request);
                }
            }
            owed |= request.is_owed_configure();
        }
        owed
    }

    /// Returns the placement to use while no WM responds. A new window is centred on `output`, once it has a size.
    pub fn fallback_placement(&self, output: OutputGeometry) -> Option<WindowPlacement> {
        let fullscreen = self.policy.fullscreen;
        match self.placement {
            None => Some(WindowPlacement { position: output.centre(self.size?), fullscreen, ..Default::default() }),
            // Its place changes with the commit that changes its size, so that no frame shows one without the other.
            Some(placement) if self.behind => Some(placement),
            Some(placement) => Some(WindowPlacement { fullscreen, ..placement }),
        }
    }

    pub fn handle_commit(&mut self, size: Size, caught_up: bool) {
        self.size = Some(size);
        if !caught_up {
            return;
        }
        self.behind = false;
        self.awaited = false;
        // Otherwise the next change of focus would undo a size that the application chose for itself.
        if self.policy.fullscreen.is_none()
            && let Some(sent) = self.sent.as_mut().filter(|sent| !sent.fullscreen && !sent.maximized)
        {
            sent.size = size;
            self.normal_size = size;
        }
    }

    /// Returns the configure that the policy in force calls for.
    pub fn configure(&self, outputs: &[OutputGeometry], activated: bool, is_dragged_to_resize: bool) -> Configure {
        let policy = self.policy;
        let filled = policy.fullscreen.and_then(|index| outputs.get(index));
        Configure {
            size: filled.map_or(self.normal_size, |output| output.size),
            fullscreen: policy.says_fullscreen,
            maximized: policy.maximized,
            tiled: policy.tiled,
            resizing: is_dragged_to_resize || policy.resizing,
            activated,
            server_decorated: policy.server_decorated,
            capabilities: policy.capabilities,
            bounds: policy.bounds,
        }
    }

    pub fn is_shown(&self) -> bool {
        self.placement.is_some_and(|placement| placement.is_shown())
    }

    /// Returns whether the WM knows of the window, and is owed its size.
    pub fn has_unreported_size(&self) -> bool {
        let Some(reported) = &self.reported else { return false };
        reported.size != self.size || (reported.size_owed && self.has_answered())
    }

    /// Returns the size that the WM is owed, if any, and notes it as reported.
    pub fn take_unreported_size(&mut self) -> Option<Size> {
        let size = self.size.filter(|_| self.has_unreported_size())?;
        let has_answered = self.has_answered();
        let reported = self.reported.as_mut()?;
        reported.size = Some(size);
        reported.size_owed &= !has_answered;
        Some(size)
    }

    fn has_answered(&self) -> bool {
        self.size.is_some() && !self.behind
    }
}
