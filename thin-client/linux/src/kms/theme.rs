//! The images of named cursors, from this machine's cursor theme.

use std::collections::HashMap;
use std::sync::Arc;
use std::{env, fs};

use wayray_protocol::seat::{CursorImage, MAX_CURSOR_SIDE, SCALE_ONE};
use winit::window::CursorIcon;
use xcursor::CursorTheme;
use xcursor::parser::{Image, parse_xcursor};

/// A cursor's nominal size in logical pixels.
const SIZE: u32 = 24;

pub struct CursorImages {
    theme: CursorTheme,
    /// The images that have been loaded, by icon and size.
    images: HashMap<(CursorIcon, u32), Arc<CursorImage>>,
}

impl CursorImages {
    pub fn new() -> Self {
        let name = env::var("XCURSOR_THEME").unwrap_or_else(|_| "default".into());
        Self { theme: CursorTheme::load(&name), images: HashMap::new() }
    }

    /// Returns the cursor of this name at a scale in 120ths.
    ///
    /// The server's text never reaches a path: a name that is not one of CSS's means the arrow.
    pub fn image(&mut self, name: &str, scale: u32) -> Arc<CursorImage> {
        let icon = name.parse::<CursorIcon>().unwrap_or_default();
        let size = SIZE * scale / SCALE_ONE;
        let load = || {
            let found = [icon, CursorIcon::Default].into_iter().find_map(|icon| load(&self.theme, icon, size));
            Arc::new(found.unwrap_or_else(|| arrow(size)))
        };
        self.images.entry((icon, size)).or_insert_with(load).clone()
    }
}

fn load(theme: &CursorTheme, icon: CursorIcon, size: u32) -> Option<CursorImage> {
    let path = [icon.name()].iter().chain(icon.alt_names()).find_map(|name| theme.load_icon(name))?;
    let images = parse_xcursor(&fs::read(path).ok()?)?;
    let is_valid = |image: &Image| [image.width, image.height].iter().all(|side| (1..=MAX_CURSOR_SIDE).contains(side));
    let Image { width, height, xhot, yhot, pixels_rgba, .. } =
        images.into_iter().filter(is_valid).min_by_key(|image| image.size.abs_diff(size))?;
    // Whatever their name, these bytes are in the file's order, which is ours.
    Some(CursorImage { width, height, hotspot_x: xhot, hotspot_y: yhot, pixels: pixels_rgba })
}

/// Draws the cursor of a machine with no theme: a white dart with a black edge.
fn arrow(size: u32) -> CursorImage {
    let side = (size * 3 / 4) as i32;
    let depth = |x: i32, y: i32| x.min(y - x).min(side - 1 - y - x * 2 / 5);
    let pixel = |index: i32| match depth(index % side, index / side) {
        ..0 => [0; 4],
        0 => [0, 0, 0, 255],
        _ => [255; 4],
    };
    let pixels = (0..side * side).flat_map(pixel).collect();
    CursorImage { width: side as u32, height: side as u32, hotspot_x: 0, hotspot_y: 0, pixels }
}
