//! The test application's record of the events that it has received.

use std::collections::BTreeSet;
use std::time::Instant;

/// A Wayland event that an [`App`](crate::App) has received.
#[derive(Clone, Debug, PartialEq)]
pub enum AppEvent {
    /// The toplevel was configured. A side of 0 is the client's to choose.
    Configure {
        width: u32,
        height: u32,
    },
    Close,
    OutputEnter,
    OutputLeave,
    FocusIn,
    FocusOut,
    /// A key changed state. `name` is the name of its keysym, such as `Return`.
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
    /// The pointer scrolled by `distance`, in surface coordinates.
    Scroll {
        vertical: bool,
        distance: f64,
    },
    /// A wheel turned by `value120`, in 120ths of a notch.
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
    /// Text was dropped on the window.
    Dropped(String),
    /// The target has taken the text that this window dragged.
    DragFinished,
}

/// The events that an [`App`](crate::App) has received so far, and the state that they add up to.
#[derive(Clone, Debug, Default)]
pub struct Seen {
    pub events: Vec<AppEvent>,
    /// The text that was typed, with dead keys composed and keys repeated as `repeat_info` asks.
    pub text: String,
    /// The evdev codes of the keys and buttons that are down.
    pub held: BTreeSet<u32>,
    /// The modifiers and locks in effect, by XKB's names: `Shift`, `Lock`, `Control`, `Mod1`, `Mod2` and so on.
    pub modifiers: Vec<String>,
    /// The window has the keyboard focus.
    pub focused: bool,
    /// The pointer's position in surface coordinates, while it is over the window.
    pub pointer: Option<(f64, f64)>,
    /// The window's pointer lock or confinement is active.
    pub holds_pointer: bool,
    /// The sum of the pointer's relative motion.
    pub travelled: (f64, f64),
    /// The window's size, in surface coordinates.
    pub size: (u32, u32),
    pub fullscreen: bool,
    pub activated: bool,
    pub suspended: bool,
    /// The number of outputs that the window is on.
    pub outputs: i32,
    /// The preferred fractional scale, in 120ths.
    pub scale: Option<u32>,
    /// The time at which each frame callback came.
    pub frames: Vec<Instant>,
    /// The number of pictures that the window has committed.
    pub commits: u32,
    /// The error that ended the connection, if it has ended.
    pub failure: Option<String>,
    pub(super) roundtrips: u32,
}
