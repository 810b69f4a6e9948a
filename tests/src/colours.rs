//! Colours that tests paint with or look for, as `0xRRGGBB`.

pub const RED: u32 = 0xff_0000;
pub const GREEN: u32 = 0x00_ff00;
pub const BLUE: u32 = 0x00_00ff;
pub const YELLOW: u32 = 0xff_ff00;

/// The blue of buttons and focus marks on WayRay's own screens.
pub const UI_BLUE: u32 = 0x6c_b4ff;
/// The amber of warnings on WayRay's own screens.
pub const UI_AMBER: u32 = 0xff_bd52;
/// The red of errors on WayRay's own screens.
pub const UI_RED: u32 = 0xff_8f87;
/// The default accent of `wayray-wm` and the panel.
pub const WM_ACCENT: u32 = 0x35_74d4;
