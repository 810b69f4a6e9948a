//! The limits of monitors, and their form on a command line.

use std::str::FromStr;

use super::{InvalidValue, Monitor, Monitors};

pub const MAX_MONITORS: usize = 8;
pub const MIN_SIDE: u32 = 64;
pub const MAX_SIDE: u32 = 8192;
/// The value of scale 1. Scales count in 120ths, as Wayland's fractional scales do.
pub const SCALE_ONE: u32 = 120;
/// The most pixels that a terminal's monitors may have together: those of four at 8K.
const MAX_PIXELS: u64 = 4 * 8192 * 4320;

impl Monitor {
    /// Returns a monitor of this size, at scale 1 and 60 Hz.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height, scale: SCALE_ONE, refresh_millihertz: 60_000 }
    }

    fn validate(&self) -> Result<(), InvalidValue> {
        let Self { width, height, scale, refresh_millihertz } = *self;
        if width.min(height) < MIN_SIDE || width.max(height) > MAX_SIDE {
            return Err(InvalidValue(format!(
                "{width}x{height} is out of range: each side must be {MIN_SIDE} to {MAX_SIDE}"
            )));
        }
        if !(SCALE_ONE / 2..=SCALE_ONE * 4).contains(&scale) {
            return Err(InvalidValue("the scale must be 0.5 to 4".into()));
        }
        if !(1_000..=500_000).contains(&refresh_millihertz) {
            return Err(InvalidValue("the refresh rate must be 1 to 500 Hz".into()));
        }
        Ok(())
    }
}

impl Monitors {
    /// Checks the number of monitors, the mode of each, and their pixels in all.
    pub fn validate(&self) -> Result<(), InvalidValue> {
        if !(1..=MAX_MONITORS).contains(&self.monitors.len()) {
            return Err(InvalidValue(format!("a terminal has 1 to {MAX_MONITORS} monitors")));
        }
        for monitor in &self.monitors {
            monitor.validate()?;
        }
        if self.monitors.iter().map(|m| u64::from(m.width * m.height)).sum::<u64>() > MAX_PIXELS {
            return Err(InvalidValue("the monitors together may have no more pixels than four at 8K".into()));
        }
        Ok(())
    }
}

/// Parses a list of the form `WxH[@SCALE][,WxH[@SCALE]]`.
impl FromStr for Monitors {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let parse = |one: &str| {
            let (size, scale) = one.split_once('@').unwrap_or((one, "1"));
            let (width, height) = size.split_once(['x', 'X', '×'])?;
            let scale = (scale.trim().parse::<f32>().ok()? * SCALE_ONE as f32).round() as u32;
            Some(Monitor { scale, ..Monitor::new(width.trim().parse().ok()?, height.trim().parse().ok()?) })
        };
        let monitors = text.split(',').map(parse).collect::<Option<_>>();
        let monitors = monitors
            .ok_or_else(|| InvalidValue(format!("{text:?} is not a size such as 1920x1080 or 3840x2160@1.5")))?;
        let monitors = Self { monitors };
        monitors.validate()?;
        Ok(monitors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_parse() {
        let parsed: Monitors = "3840x2160@1.5, 800X600".parse().unwrap();
        assert_eq!(parsed.monitors, [Monitor { scale: 180, ..Monitor::new(3840, 2160) }, Monitor::new(800, 600)]);
        assert!("64x8192".parse::<Monitors>().is_ok());
    }

    #[test]
    fn absurd_sizes_are_refused() {
        let nine = ["800x600"; 9].join(",");
        let huge = ["8192x8192"; 3].join(",");
        for text in ["", "0x0", "63x600", "8193x600", "99999999999x1", "800", "800x600@0", "800x600@nan", &nine, &huge]
        {
            assert!(text.parse::<Monitors>().is_err(), "{text}");
        }
    }
}
