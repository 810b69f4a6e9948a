//! The rules in which window management protocols differ by more than their words.

/// The rules that the WMs of one protocol are written to. The engine and input ask these, and never which protocol it
/// is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    /// The WM is told where windows are already, and which are fullscreen or maximized. If not, it learns sizes only in
    /// a render phase, and each window asks anew for the state that it has.
    pub adopts_window_state: bool,
    /// The WM takes commands from scripts.
    pub takes_ipc_commands: bool,
    /// The WM may change the layout between the manage phase and the render phase.
    pub lays_out_between_phases: bool,
    /// The WM may clear the focus outside a manage phase.
    pub clears_focus_at_any_time: bool,
    /// Each size that the WM proposes is answered with the window's size, even if that has not changed.
    pub expects_reply_to_each_size: bool,
    /// The WM keeps a new window from being configured by giving it no size.
    pub withholds_unsized_windows: bool,
    /// A window's decorations are drawn even when it is fullscreen.
    pub decorates_fullscreen: bool,
    /// A fullscreen window is drawn above the other windows, wherever the WM has stacked it.
    pub raises_fullscreen: bool,
    /// A window leaves fullscreen when its output goes. If not, it fills the first output.
    pub ends_fullscreen_with_output: bool,
    /// A binding matches a key's unshifted keysyms and then those that it would type, in any layout. If not, it matches
    /// only the key's unshifted Latin keysym.
    pub matches_translated_keysyms: bool,
    /// The level 3 and level 5 shifts count as modifiers of a binding.
    pub binds_level_shifts: bool,
    /// The WM repeats a held binding by its own timer, so it is told when to stop, and gets no repeats.
    pub times_own_repeats: bool,
    /// The WM's drags are pointer operations, which last until it ends them.
    pub uses_pointer_operations: bool,
    /// The WM takes the window under the pointer for hovered, however it came to be there.
    pub hovers_without_motion: bool,
    /// The WM may move the focus on a hover, on the release of a binding or at the end of a drag, so input waits for
    /// it.
    pub focuses_on_hover_and_release: bool,
}

impl Dialect {
    /// The rules of the `wayray_wm_*` protocol.
    pub const WAYRAY: Self = Self {
        adopts_window_state: true,
        takes_ipc_commands: true,
        lays_out_between_phases: false,
        clears_focus_at_any_time: false,
        expects_reply_to_each_size: false,
        withholds_unsized_windows: false,
        decorates_fullscreen: false,
        raises_fullscreen: false,
        ends_fullscreen_with_output: false,
        matches_translated_keysyms: false,
        binds_level_shifts: false,
        times_own_repeats: false,
        uses_pointer_operations: false,
        hovers_without_motion: false,
        focuses_on_hover_and_release: false,
    };

    /// The rules of river's protocols, and of what river lets its WMs rely on.
    pub const RIVER: Self = Self {
        adopts_window_state: false,
        takes_ipc_commands: false,
        lays_out_between_phases: true,
        clears_focus_at_any_time: true,
        expects_reply_to_each_size: true,
        withholds_unsized_windows: true,
        decorates_fullscreen: true,
        raises_fullscreen: true,
        ends_fullscreen_with_output: true,
        matches_translated_keysyms: true,
        binds_level_shifts: true,
        times_own_repeats: true,
        uses_pointer_operations: true,
        hovers_without_motion: true,
        focuses_on_hover_and_release: true,
    };
}

impl Default for Dialect {
    /// Returns the rules that hold while there is no WM.
    fn default() -> Self {
        Self::WAYRAY
    }
}
