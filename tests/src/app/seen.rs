use std::collections::BTreeSet;
use std::time::Instant;

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// A side of 0 is the client's to choose.
    Configure {
        width: u32,
        height: u32,
    },
    Close,
    OutputEnter,
    OutputLeave,
    FocusIn,
    FocusOut,
    /// `name` is the keysym's, as in `Return`.
    Key {
        name: String,
        pressed: bool,
    },
    PointerEnter {
        x: f64,
        y: f64,
    },
    PointerLeave,
    Motion {
        x: f64,
        y: f64,
    },
    Button {
        code: u32,
        pressed: bool,
    },
    /// In surface coordinates.
    Scroll {
        vertical: bool,
        distance: f64,
    },
    /// In 120ths of a notch.
    Wheel {
        vertical: bool,
        value120: i32,
    },
    ScrollStop,
    TouchDown {
        id: i32,
        x: f64,
        y: f64,
    },
    TouchMotion {
        id: i32,
        x: f64,
        y: f64,
    },
    TouchUp {
        id: i32,
    },
    TouchCancel,
    DragEnter,
    Dropped(String),
    /// What this window dragged has been taken.
    DragFinished,
}

/// What an [`App`](crate::App) has been told so far.
#[derive(Clone, Debug, Default)]
pub struct Seen {
    pub events: Vec<Event>,
    /// What was typed, with dead keys composed and keys repeated as `repeat_info` asks.
    pub text: String,
    /// The evdev codes of the keys and buttons that are down.
    pub held: BTreeSet<u32>,
    /// The modifiers and locks in effect, by XKB's names: `Shift`, `Lock`, `Control`, `Mod1`, `Mod2` and so on.
    pub modifiers: Vec<String>,
    pub focused: bool,
    pub pointer: Option<(f64, f64)>,
    /// Its lock or its fence is in force.
    pub holds_pointer: bool,
    /// The sum of the relative motion.
    pub travelled: (f64, f64),
    /// In surface coordinates.
    pub size: (u32, u32),
    pub fullscreen: bool,
    pub activated: bool,
    pub suspended: bool,
    /// How many outputs the window is on.
    pub outputs: i32,
    /// The preferred fractional scale, in 120ths.
    pub scale: Option<u32>,
    /// When each frame callback came.
    pub frames: Vec<Instant>,
    pub commits: u32,
    /// Why the connection ended.
    pub failure: Option<String>,
    pub(super) roundtrips: u32,
}
