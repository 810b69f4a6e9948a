//! Premultiplied colours, their blending, and WayRay's palette.

/// A colour with premultiplied alpha, as the pixel `0xAARRGGBB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(u32);

impl Colour {
    /// The fully transparent colour.
    pub const CLEAR: Self = Self(0);

    /// Returns the opaque colour `0xRRGGBB`.
    pub const fn rgb(rgb: u32) -> Self {
        Self(rgb | 0xff00_0000)
    }

    /// Returns the colour as a premultiplied pixel, `0xAARRGGBB`.
    pub const fn pixel(self) -> u32 {
        self.0
    }

    /// Returns the colour made more transparent. `opacity` runs from 0, which is clear, to 1, which changes nothing.
    pub fn faded(self, opacity: f32) -> Self {
        Self(scale(self.0, (opacity.clamp(0.0, 1.0) * 255.0 + 0.5) as u32))
    }

    /// Returns the pixel that results from laying this colour over the pixel `under`.
    pub fn over(self, under: u32) -> u32 {
        self.0 + scale(under, 255 - (self.0 >> 24))
    }
}

/// Multiplies each channel by `factor` 255ths, rounded. It works on two channels at a time.
fn scale(pixel: u32, factor: u32) -> u32 {
    const PAIR: u32 = 0x00ff_00ff;
    let pair = |channels: u32| {
        let product = (channels & PAIR) * factor + 0x0080_0080;
        ((product + ((product >> 8) & PAIR)) >> 8) & PAIR
    };
    pair(pixel) | pair(pixel >> 8) << 8
}

/// The colours of WayRay's own screens.
pub mod palette {
    use super::Colour;

    /// The near black that fills a screen.
    pub const BACKGROUND: Colour = Colour::rgb(0x12_18_22);
    /// The dark blue of a panel that lies on the background.
    pub const PANEL: Colour = Colour::rgb(0x1c_25_33);
    /// The blue-grey of outlines and dividing lines.
    pub const BORDER: Colour = Colour::rgb(0x46_54_6a);
    /// The near white of the main text.
    pub const BRIGHT: Colour = Colour::rgb(0xf2_f5_f9);
    /// The grey of secondary text.
    pub const MUTED: Colour = Colour::rgb(0xa4_b0_c2);
    /// The accent, for what is focused or chosen.
    pub const BLUE: Colour = Colour::rgb(0x6c_b4_ff);
    /// The colour of WayRay's logo and of warnings.
    pub const AMBER: Colour = Colour::rgb(0xff_bd_52);
    /// The colour of errors.
    pub const RED: Colour = Colour::rgb(0xff_8f_87);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blending_is_premultiplied_and_never_overflows() {
        let half_red = Colour::rgb(0xff_00_00).faded(0.5);
        assert_eq!(half_red.over(0), 0x80_80_00_00);
        assert_eq!(half_red.over(0xff_00_00_ff), 0xff_80_00_7f);
        for step in 0..=255 {
            assert_eq!(Colour::rgb(0xff_ff_ff).faded(step as f32 / 255.0).over(u32::MAX), u32::MAX);
        }
    }
}
