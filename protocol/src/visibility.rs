//! When a Wayland window of ours may draw.
