//! The engine's vocabulary. Lengths are logical pixels, and an output is named by its index in the list of them.

/// A window's number, which counts from 1 and is never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WindowId(pub u64);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Point {
    pub x: i32,
    pub y: i32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    pub width: i32,
    pub height: i32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LogicalRect {
    pub origin: Point,
    pub size: Size,
}

/// An output's place on the desktop, and its scale.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OutputGeometry {
    pub origin: Point,
    pub size: Size,
    /// The scale, in 120ths.
    pub scale: u32,
    /// The part that panels leave free.
    pub usable: LogicalRect,
}

impl OutputGeometry {
    /// Returns the position that centres a window of this size, with its top left corner always on the output.
    pub fn centre(&self, size: Size) -> Point {
        Point {
            x: self.origin.x + (self.size.width - size.width).max(0) / 2,
            y: self.origin.y + (self.size.height - size.height).max(0) / 2,
        }
    }
}

/// A set of a window's edges, in the bits that xdg-shell uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Edges(pub u32);

impl Edges {
    pub const TOP: Self = Self(1);
    pub const BOTTOM: Self = Self(2);
    pub const LEFT: Self = Self(4);
    pub const RIGHT: Self = Self(8);

    pub fn has(self, edge: Self) -> bool {
        self.0 & edge.0 != 0
    }
}

/// An application's preference for who draws its window's frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DecorationHint {
    #[default]
    OnlyClient,
    PrefersClient,
    PrefersServer,
    Either,
}

/// The things that an application says of its window.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct WindowProperties {
    pub title: String,
    pub app_id: String,
    pub parent: Option<WindowId>,
    pub min_size: Size,
    pub max_size: Size,
    pub decoration: DecorationHint,
}

/// Something that an application asks for its window, and that the WM decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClientRequest {
    Fullscreen {
        wanted: bool,
        output: Option<usize>,
    },
    Maximize(bool),
    Minimize,
    Move,
    Resize(Edges),
    /// The WM is to show its menu for the window, at this point of the content.
    Menu(Point),
}

impl ClientRequest {
    /// Returns whether the request starts a move or a resize with the pointer.
    pub fn is_drag(self) -> bool {
        matches!(self, Self::Move | Self::Resize(_))
    }

    /// Returns whether xdg-shell promises a configure in reply, even one that only says no.
    pub fn is_owed_configure(self) -> bool {
        matches!(self, Self::Fullscreen { .. } | Self::Maximize(_))
    }

    /// Adds the request to the end of a list, in place of any earlier one of its kind.
    pub fn add_to(self, requests: &mut Vec<Self>) {
        requests.retain(|earlier| std::mem::discriminant(earlier) != std::mem::discriminant(&self));
        requests.push(self);
    }
}

/// The requests that a window is told are worth making.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WindowCapabilities {
    pub menu: bool,
    pub maximize: bool,
    pub fullscreen: bool,
    pub minimize: bool,
}

impl Default for WindowCapabilities {
    fn default() -> Self {
        Self { menu: false, maximize: true, fullscreen: true, minimize: true }
    }
}

/// The state that an application is told its window has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Configure {
    /// The size, in which a side of 0 is the application's to choose.
    pub size: Size,
    pub fullscreen: bool,
    pub maximized: bool,
    pub tiled: Edges,
    pub resizing: bool,
    pub activated: bool,
    pub server_decorated: bool,
    pub capabilities: WindowCapabilities,
    /// The size to stay within, if the WM names one.
    pub bounds: Option<Size>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Border {
    pub edges: Edges,
    pub width: i32,
    pub argb: u32,
}

/// The place and the manner in which a window is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WindowPlacement {
    pub position: Point,
    pub border: Border,
    pub hidden: bool,
    /// The output that the window fills, whatever its position and border.
    pub fullscreen: Option<usize>,
    /// The window's workspace or tags are not active.
    pub off_workspace: bool,
    /// The only output that may show the window.
    pub output: Option<usize>,
    /// The rectangle to which the window is cut, counted from the content's corner.
    pub clip: Option<LogicalRect>,
    /// The rectangle to which the content alone is cut. The border goes around what is left.
    pub content_clip: Option<LogicalRect>,
    /// The window's decorations are drawn even when it is fullscreen.
    pub always_decorated: bool,
}

impl WindowPlacement {
    pub fn is_shown(&self) -> bool {
        !self.hidden && !self.off_workspace
    }

    pub fn is_decorated(&self) -> bool {
        self.always_decorated || self.fullscreen.is_none()
    }

    /// Returns the one output to which the window is confined, if it is confined.
    pub fn sole_output(&self) -> Option<usize> {
        self.fullscreen.or(self.output)
    }
}

/// A surface that the WM draws: a decoration of its `owner`, or else a shell surface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SurfaceId {
    pub owner: Option<WindowId>,
    pub serial: u64,
}

/// Something that has a place in the stacking order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StackNode {
    Window(WindowId),
    Surface(SurfaceId),
}

impl StackNode {
    pub fn window(self) -> Option<WindowId> {
        if let Self::Window(id) = self { Some(id) } else { None }
    }
}

/// The side of its window on which a decoration is drawn, or the side of all windows for a shell surface.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SurfaceLayer {
    Below,
    #[default]
    Above,
    /// The shell surface is a [`StackNode`], among the windows.
    Stacked,
}

/// The key or button of a binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    Keysym(u32),
    /// The key that has this keysym in this layout, whichever layout is active.
    KeysymIn {
        layout: u32,
        keysym: u32,
    },
    Button(u32),
}

/// A key or button, and the modifiers held with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chord {
    pub trigger: Trigger,
    pub modifiers: u32,
}

impl Chord {
    pub const SHIFT: u32 = 1;
    pub const CTRL: u32 = 4;
    pub const ALT: u32 = 8;
    pub const LEVEL5: u32 = 32;
    pub const SUPER: u32 = 64;
    pub const LEVEL3: u32 = 128;
}

/// Input that concerns the WM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeatEvent {
    /// The pointer is at this point, over this window.
    Pointer(Point, Option<WindowId>),
    BindingPressed(u32),
    BindingReleased(u32),
    BindingRepeated(u32),
    /// Another key has moved while the binding's own is down.
    BindingInterrupted(u32),
    /// A key with this keysym and no binding has been kept from applications.
    UnboundKey(u32),
    Modifiers {
        before: u32,
        held: u32,
    },
    /// A button has gone down on a window, or with `None` on a surface that is neither a window's nor the WM's.
    Clicked(Option<WindowId>),
    ShellClicked(SurfaceId),
    Hovered(Option<WindowId>),
    /// The pointer is this far from where the drag began.
    DragMotion(Point),
    DragEnd,
}

/// A drag of a window, which resizes it if it has edges, and else moves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WindowDrag {
    pub window: WindowId,
    pub edges: Edges,
}

/// A command that a script sends to the WM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IpcCommand {
    pub name: String,
    pub argument: String,
    pub window: Option<WindowId>,
}
