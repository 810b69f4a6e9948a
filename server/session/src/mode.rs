//! The kinds of session, and all that differs between them.
//!
//! The parts ask a [`Mode`] these questions and never compare it with a variant, so a new kind is added in this file.

#[derive(Clone, Copy, Debug)]
pub enum Mode {
    /// A user's whole desktop.
    Desktop,
    /// One program that fills the screen, with no WM and no protocol that could watch or steer it: `--kiosk`.
    Kiosk,
}

impl Mode {
    /// Returns whether a WM is started, and its protocols are offered. It is the WM that draws windows' frames.
    pub fn has_window_manager(self) -> bool {
        match self {
            Self::Desktop => true,
            Self::Kiosk => false,
        }
    }

    /// Returns whether every window but a dialog is made fullscreen, whatever it asks for.
    pub fn forces_fullscreen(self) -> bool {
        match self {
            Self::Desktop => false,
            Self::Kiosk => true,
        }
    }

    /// Returns whether programs may copy the screen, by wlr-screencopy.
    pub fn allows_screen_capture(self) -> bool {
        match self {
            Self::Desktop => true,
            Self::Kiosk => false,
        }
    }

    /// Returns whether programs may read the clipboard without the focus, by data-control.
    pub fn allows_clipboard_managers(self) -> bool {
        match self {
            Self::Desktop => true,
            Self::Kiosk => false,
        }
    }

    /// Returns whether programs may show panels and wallpapers, by wlr-layer-shell.
    pub fn allows_layer_shell(self) -> bool {
        match self {
            Self::Desktop => true,
            Self::Kiosk => false,
        }
    }

    /// Returns whether the protocols by which a desktop's programs work together are offered: xdg-foreign, and those
    /// for idleness, input methods and taskbars.
    pub fn has_desktop_protocols(self) -> bool {
        match self {
            Self::Desktop => true,
            Self::Kiosk => false,
        }
    }

    /// Returns whether a program may choose the keyboard's layout, by `wayray_layout_v1`.
    pub fn allows_layout_choice(self) -> bool {
        match self {
            Self::Desktop => false,
            Self::Kiosk => true,
        }
    }

    /// Returns whether scripts can reach the session, by i3's IPC.
    pub fn has_ipc(self) -> bool {
        match self {
            Self::Desktop => true,
            Self::Kiosk => false,
        }
    }

    /// Returns whether programs get an X display.
    pub fn has_xwayland(self) -> bool {
        match self {
            Self::Desktop => true,
            Self::Kiosk => false,
        }
    }

    /// Returns whether programs get a D-Bus session bus of their own.
    pub fn has_session_bus(self) -> bool {
        match self {
            Self::Desktop => true,
            Self::Kiosk => false,
        }
    }

    /// Returns whether a GPU may be opened, for GLES and linux-dmabuf.
    pub fn may_use_gpu(self) -> bool {
        match self {
            Self::Desktop => true,
            // A kiosk must start at once, and there is one for each waiting terminal.
            Self::Kiosk => false,
        }
    }

    /// Returns whether keys that are typed early are kept until a window can take them.
    pub fn queues_keys_for_first_window(self) -> bool {
        match self {
            Self::Desktop => false,
            Self::Kiosk => true,
        }
    }

    /// Returns whether the session may be a login screen, through which passwords pass under a shared account.
    pub fn may_be_greeter(self) -> bool {
        match self {
            Self::Desktop => false,
            Self::Kiosk => true,
        }
    }
}
