//! Which size and scale a monitor gets. No I/O.

use std::cmp::Reverse;

use drm::control::{Mode, ModeFlags, ModeTypeFlags};
use wayray_protocol::seat::{MAX_SIDE, MIN_SIDE, Monitor, SCALE_ONE};

/// A cable or a device that can carry none of this many modes is not helped by more.
const MAX_MODES: usize = 8;

/// Returns the modes to try, the best first: one from `video=` on the kernel's command line, the monitor's own, and
/// then ever lighter ones.
pub fn ranked(modes: &[Mode]) -> Vec<Mode> {
    let fits = |mode: &&Mode| {
        let sides = [mode.size().0, mode.size().1].map(u32::from);
        sides.iter().all(|side| (MIN_SIDE..=MAX_SIDE).contains(side)) && !mode.flags().contains(ModeFlags::INTERLACE)
    };
    let mut modes: Vec<_> = modes.iter().filter(fits).copied().collect();
    modes.sort_by_key(|mode| {
        let is_chosen = mode.mode_type().contains(ModeTypeFlags::USERDEF);
        let is_native = mode.mode_type().contains(ModeTypeFlags::PREFERRED);
        Reverse((is_chosen, is_native, mode.clock()))
    });
    let best = modes.first().map_or(0, Mode::clock);
    modes.retain(|mode| mode.clock() <= best);
    modes.dedup_by_key(|mode| (mode.size(), mode.vrefresh()));
    modes.truncate(MAX_MODES);
    modes
}

/// Describes a monitor in a mode. `millimetres` is its physical size, if it reports one.
pub fn monitor(mode: &Mode, millimetres: Option<(u32, u32)>, chosen_scale: Option<u32>) -> Monitor {
    let plain = Monitor::new(mode.size().0.into(), mode.size().1.into());
    let pixels_per_refresh = u64::from(mode.hsync().2) * u64::from(mode.vsync().2);
    let refresh = (u64::from(mode.clock()) * 1_000_000).checked_div(pixels_per_refresh).filter(|&rate| rate > 0);
    Monitor {
        scale: chosen_scale.unwrap_or_else(|| scale(plain, millimetres)),
        refresh_millihertz: refresh.map_or(plain.refresh_millihertz, |rate| rate.clamp(1_000, 500_000) as u32),
        ..plain
    }
}

/// Chooses a scale, in 120ths, from a monitor's dots per inch and its height.
fn scale(monitor: Monitor, millimetres: Option<(u32, u32)>) -> u32 {
    // Projectors and televisions give nothing, or their shape in place of their size.
    let Some((width, _)) = millimetres.filter(|&(width, _)| width > 160) else { return SCALE_ONE };
    match (monitor.width * 254 / 10 / width, monitor.height) {
        (200.., 1600..) => SCALE_ONE * 2,
        (135.., 1440..) => SCALE_ONE * 3 / 2,
        _ => SCALE_ONE,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mode(width: u16, height: u16, hertz: u32, kind: ModeTypeFlags) -> Mode {
        let (htotal, vtotal) = (width + 80, height + 20);
        Mode::from(drm_ffi::drm_mode_modeinfo {
            clock: u32::from(htotal) * u32::from(vtotal) * hertz / 1000,
            hdisplay: width,
            vdisplay: height,
            htotal,
            vtotal,
            type_: kind.bits(),
            vrefresh: hertz,
            ..Default::default()
        })
    }

    #[test]
    fn the_native_mode_comes_first_and_only_lighter_ones_follow() {
        let plain = ModeTypeFlags::DRIVER;
        let native = mode(1920, 1080, 60, ModeTypeFlags::PREFERRED);
        let heavy = mode(3840, 2160, 60, plain);
        let light = mode(1280, 720, 60, plain);
        assert_eq!(ranked(&[light, heavy, native, mode(9000, 100, 60, plain)]), [native, light]);
        let chosen = mode(800, 600, 60, ModeTypeFlags::USERDEF);
        assert_eq!(ranked(&[native, chosen]), [chosen]);
        assert_eq!(monitor(&native, None, None), Monitor::new(1920, 1080));
    }

    #[test]
    fn only_dense_monitors_are_scaled() {
        let scale = |width, height, millimetres| scale(Monitor::new(width, height), Some((millimetres, 1)));
        assert_eq!([scale(1920, 1080, 527), scale(1920, 1080, 309), scale(2560, 1440, 597)], [120; 3]);
        assert_eq!([scale(3840, 2160, 597), scale(3840, 2160, 344), scale(3840, 2160, 160)], [180, 240, 120]);
    }
}
