//! The engine's vocabulary. Lengths are logical pixels.

pub const MAX_LENGTH: i32 = 32767;
pub const MAX_COORDINATE: u32 = 1 << 24;
pub const MAX_NAME_BYTES: usize = 256;

/// Whose rules a WM is written to, where the two protocols differ in more than words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Own,
    River,
}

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
pub struct Area {
    pub origin: Point,
    pub size: Size,
}

/// An output. It is named by its place in the list of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Screen {
    pub origin: Point,
    pub size: Size,
    /// In 120ths.
    pub scale: u32,
    /// What panels leave free.
    pub usable: Area,
}

impl Screen {
    /// Where a window of this size is centred, with its top left corner always on the screen.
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DecorationHint {
    #[default]
    OnlyClient,
    PrefersClient,
    PrefersServer,
    Either,
}

/// What an application says of its window.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    pub title: String,
    pub app_id: String,
    pub parent: Option<WindowId>,
    pub min_size: Size,
    pub max_size: Size,
    pub decoration: DecorationHint,
}

/// What an application asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wish {
    Fullscreen {
        wanted: bool,
        screen: Option<usize>,
    },
    Maximize(bool),
    Minimize,
    Move,
    Resize(Edges),
    /// The WM's menu for the window, at this place in its content.
    Menu(Point),
}

/// Which wishes are worth making.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capabilities {
    pub menu: bool,
    pub maximize: bool,
    pub fullscreen: bool,
    pub minimize: bool,
}

impl Default for Capabilities {
    fn default() -> Self {
        Self { menu: false, maximize: true, fullscreen: true, minimize: true }
    }
}

/// What an application is told.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Configure {
    /// A side of 0 is the application's to choose.
    pub size: Size,
    pub fullscreen: bool,
    pub maximized: bool,
    pub tiled: Edges,
    pub resizing: bool,
    pub activated: bool,
    pub server_decorated: bool,
    pub capabilities: Capabilities,
    /// The size to stay within, if the WM names one.
    pub bounds: Option<Size>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Border {
    pub edges: Edges,
    pub width: i32,
    pub argb: u32,
}

/// How a window is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Look {
    pub position: Point,
    pub border: Border,
    pub hidden: bool,
    /// The screen that it fills, whatever its position and border.
    pub fullscreen: Option<usize>,
    /// Its workspace or its tags are not active.
    pub away: bool,
    /// The only screen that may show it.
    pub screen: Option<usize>,
    /// From the content's corner.
    pub clip: Option<Area>,
    /// Cuts the content alone. The border goes around what is left.
    pub content_clip: Option<Area>,
    /// Its decorations are drawn even when it is fullscreen.
    pub always_decorated: bool,
}

impl Look {
    pub fn is_shown(&self) -> bool {
        !self.hidden && !self.away
    }

    pub fn is_decorated(&self) -> bool {
        self.always_decorated || self.fullscreen.is_none()
    }

    pub fn sole_screen(&self) -> Option<usize> {
        self.fullscreen.or(self.screen)
    }
}

/// A surface that the WM draws: a decoration of its `owner`, or else a shell surface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SurfaceId {
    pub owner: Option<WindowId>,
    pub serial: u64,
}

/// What has a place in the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    Window(WindowId),
    Surface(SurfaceId),
}

impl Node {
    pub fn window(self) -> Option<WindowId> {
        if let Self::Window(id) = self { Some(id) } else { None }
    }
}

/// Which side of its window a WM's surface is on, or of all windows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Layer {
    Below,
    #[default]
    Above,
    /// A shell surface that is a [`Node`].
    Stacked,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    Keysym(u32),
    /// As this layout has it, whichever is active.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeatEvent {
    Pointer(Point, Option<WindowId>),
    BindingPressed(u32),
    BindingReleased(u32),
    BindingRepeated(u32),
    /// Another key has moved while its own is down.
    BindingInterrupted(u32),
    UnboundKey(u32),
    Modifiers {
        before: u32,
        held: u32,
    },
    /// `None` on a surface that is neither a window's nor the WM's.
    Clicked(Option<WindowId>),
    ShellClicked(SurfaceId),
    Hovered(Option<WindowId>),
    DragMotion(Point),
    DragEnd,
}

/// A drag resizes if it has edges, and else moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Drag {
    pub window: WindowId,
    pub edges: Edges,
}

/// What a script asks of the WM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Errand {
    pub name: String,
    pub argument: String,
    pub window: Option<WindowId>,
}
