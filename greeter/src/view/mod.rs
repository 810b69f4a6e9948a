//! How the screen looks. Every shape is one flat colour, which costs the codec next to nothing.

mod builder;
mod login;
mod picker;
mod scene;
#[cfg(test)]
mod tests;

use wayray_paint::palette::{BRIGHT, MUTED, PANEL};
use wayray_paint::{Area, Colour, Face, Style};

use self::builder::RAISED;
pub use self::builder::SceneBuilder;
pub use self::scene::GreeterScene;
use crate::clock::ClockText;
use crate::greeter::{ClickAction, GreeterModel};
use crate::key::GreeterKey;

/// The discs of the background, from the outermost in. Each has a radius, as a fraction of the screen's height, and
/// a colour.
const BACKGROUND_DISCS: [(f32, u32); 3] = [(0.95, 0x14_1c_29), (0.72, 0x16_20_30), (0.50, 0x19_25_39)];
const PANEL_WIDTH: f32 = 408.0;
const MARGIN: f32 = 16.0;
/// The height of the strip along the bottom, which has the button for the keyboard layout.
const FOOTER_HEIGHT: f32 = 68.0;
const CLOCK_HEIGHT: f32 = 168.0;

/// Lays out the whole screen. `can_change_layout` says whether the compositor lets the user choose a layout.
pub fn compose(
    mut builder: SceneBuilder,
    greeter: &GreeterModel,
    clock: &ClockText,
    can_change_layout: bool,
) -> GreeterScene {
    for (radius, colour) in BACKGROUND_DISCS {
        builder.disc((builder.width / 2.0, builder.height * 1.22), builder.height * radius, Colour::rgb(colour));
    }
    let column =
        Area::new((builder.width - PANEL_WIDTH) / 2.0, MARGIN, PANEL_WIDTH, builder.height - FOOTER_HEIGHT - MARGIN);
    let top = match &greeter.picker {
        Some(picker) => picker::draw(&mut builder, column, picker, &greeter.layout),
        None => login::draw(&mut builder, column, greeter),
    };
    let footer = Area::new(MARGIN, builder.height - FOOTER_HEIGHT + 12.0, builder.width - 2.0 * MARGIN, 40.0);
    if top >= CLOCK_HEIGHT + MARGIN && greeter.picker.is_none() {
        let above = Area { y: top - CLOCK_HEIGHT, height: 100.0, ..column };
        builder.text(above, 0.5, Style::new(100.0, BRIGHT).with_face(Face::Light), &clock.time);
        builder.text(Area { y: above.bottom(), height: 28.0, ..above }, 0.5, Style::new(21.0, MUTED), &clock.date);
    } else {
        builder.text(Area { width: footer.width - 8.0, ..footer }, 1.0, Style::new(22.0, BRIGHT), &clock.time);
    }
    draw_layout_button(&mut builder, Area { width: footer.width - 88.0, ..footer }, &greeter.layout, can_change_layout);
    builder.finish()
}

/// Draws a keyboard icon and the name of the layout in use, at the left of `space`.
fn draw_layout_button(builder: &mut SceneBuilder, space: Area, layout: &str, can_change: bool) {
    let style = Style::new(16.0, BRIGHT);
    let left_padding = 48.0;
    let right_padding = if can_change { 56.0 } else { 14.0 };
    let area = Area { width: space.width.min(left_padding + style.width(layout) + right_padding), ..space };
    let hovered = can_change && builder.click_area(area, ClickAction::Key(GreeterKey::TogglePicker));
    builder.bordered(area, 10.0, (1.0, RAISED), if hovered { RAISED } else { PANEL });
    let (x, y) = (area.x + 25.0, area.centre().1);
    builder.bordered(Area::new(x - 12.0, y - 8.0, 24.0, 16.0), 3.0, (1.4, MUTED), PANEL);
    for dx in [-6.0, -2.0, 2.0, 6.0] {
        builder.disc((x + dx, y - 2.5), 1.1, MUTED);
    }
    builder.line((x, y), &[(-5.0, 2.5), (5.0, 2.5)], 1.6, MUTED);
    let label = Area { x: area.x + left_padding, width: area.width - left_padding - right_padding, ..area };
    builder.text(label, 0.0, style, layout);
    if can_change {
        builder.key_cap((area.right() - 27.0, y), "F2");
    }
}
