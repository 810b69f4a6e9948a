//! Shows the session's cursor as the host's, so that it moves with no round trip.

use wayray_protocol::seat::{CursorImage, CursorShape};
use winit::event_loop::ActiveEventLoop;
use winit::platform::wayland::ActiveEventLoopExtWayland;
use winit::window::{CursorIcon, CustomCursor, Window};

pub fn show(event_loop: &ActiveEventLoop, window: &Window, look: Option<&CursorShape>) {
    match look {
        None => window.set_cursor(CursorIcon::Default),
        Some(CursorShape::Hidden(_)) => return window.set_cursor_visible(false),
        Some(CursorShape::Named(name)) => window.set_cursor(name.parse::<CursorIcon>().unwrap_or_default()),
        Some(CursorShape::Image(image)) => {
            // Wayland wants the sides of a buffer to be multiples of its scale.
            let step = if event_loop.is_wayland() { window.scale_factor().ceil().max(1.0) as u32 } else { 1 };
            let (width, height) = (image.width.next_multiple_of(step), image.height.next_multiple_of(step));
            // winit multiplies by alpha on Wayland, but hands X11 the bytes as they are.
            let rgba = to_rgba(image, width, height, event_loop.is_wayland());
            let (x, y) = (image.hotspot_x as u16, image.hotspot_y as u16);
            match CustomCursor::from_rgba(rgba, width as u16, height as u16, x, y) {
                Ok(source) => window.set_cursor(event_loop.create_custom_cursor(source)),
                Err(error) => tracing::error!("cannot show a cursor: {error}"),
            }
        }
    }
    window.set_cursor_visible(true);
}

/// Returns an image's bytes in winit's order, padded with clear pixels to `width` and `height`.
fn to_rgba(image: &CursorImage, width: u32, height: u32, straight_alpha: bool) -> Vec<u8> {
    let mut rgba = vec![[0; 4]; (width * height) as usize];
    for (row, source) in rgba.chunks_mut(width as usize).zip(image.pixels.as_chunks().0.chunks(image.width as usize)) {
        for (pixel, &[blue, green, red, alpha]) in row.iter_mut().zip(source) {
            // The division rounds up, since winit rounds down on the way back.
            let divide = |value: u8| (u32::from(value) * 255).div_ceil(u32::from(alpha.max(1))).min(255) as u8;
            *pixel = if straight_alpha {
                [divide(red), divide(green), divide(blue), alpha]
            } else {
                [red, green, blue, alpha]
            };
        }
    }
    rgba.into_flattened()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_are_reordered_and_the_padding_is_clear() {
        let image = CursorImage { width: 1, height: 1, pixels: vec![0, 17, 51, 51], ..CursorImage::default() };
        assert_eq!(to_rgba(&image, 1, 1, false), [51, 17, 0, 51]);
        assert_eq!(to_rgba(&image, 2, 1, true), [255, 85, 0, 51, 0, 0, 0, 0]);
    }
}
