//! The terminal on bare hardware: KMS for the monitors and libinput for the rest, with no compositor beneath.
//!
//! The main thread runs the [`station`]: input, the hardware cursor and hot-plugging, none of which waits for a pixel.
//! Frames are drawn by the link's threads, and everything else by the [`presenter`]'s.

mod canvas;
mod card;
mod cursor;
mod head;
mod idle;
mod input;
mod keyboard;
mod mailbox;
mod modes;
mod outputs;
mod pointer;
mod presenter;
mod seat;
mod station;
mod theme;

use std::process::ExitCode;

use anyhow::{Result, ensure};
use wayray_protocol::desk::{Monitor, Monitors};
use wayray_protocol::wire::Capabilities;

use self::canvas::Canvas;
use self::input::Input;
use self::keyboard::Keys;
use self::outputs::Outputs;
use self::presenter::Presenter;
use self::seat::Seat;
use self::station::Station;
use crate::desktop::Desktop;
use crate::keys::Layout;
use crate::link::{Desk, Link};
use crate::options::Options;
use crate::screens::Message;
use crate::settings::Settings;

/// What the server is told until a monitor is plugged in.
const NO_MONITOR: Monitor = Monitor::new(1024, 768);

pub fn run(options: &Options) -> Result<ExitCode> {
    // Whoever wrote the settings is not here to read standard error.
    let (settings, mistake) = match options.settings() {
        Ok(settings) => (settings, None),
        Err(error) => {
            tracing::warn!("{error:#}");
            (Settings::default(), Some(Message::wrong_settings(&format!("{error:#}"))))
        }
    };
    let server = options.server_by(&settings)?;
    let layout = Layout::named(options.layout.as_deref().unwrap_or(&settings.layout))?;
    ensure!(
        outputs::any_card(),
        "this machine has no graphics device in /dev/dri; load its driver, or leave out --kms"
    );

    let seat = Seat::open()?;
    let (mut outputs, mut heads) = (Outputs::new(seat.clone(), &settings)?, Vec::new());
    outputs.scan(&mut heads);
    outputs.check_access()?;
    let mut monitors: Vec<_> = heads.iter().map(|head| head.monitor).collect();
    monitors.extend(monitors.is_empty().then_some(NO_MONITOR));

    let (keyboard, keys) = (layout.keyboard(), Keys::new(layout, settings.num_lock));
    let named = server.search.is_none().then(|| server.address.to_string());
    let first = monitors[0];
    let desk = Desk::new(Monitors { monitors }, keyboard, keys.locks());
    let link = Link::new(server, desk, Capabilities { h264: true, ..Capabilities::default() })?;
    let is_usable = mistake.is_none();
    let presenter = Presenter::start(Canvas::new(link.clone(), Desktop::new(options.video()), heads, named, mistake))?;
    let input = Input::open(seat.clone(), link.clone(), keys, first)?;
    let station = Station::new(seat, outputs, input, link.clone(), presenter.clone(), &settings);
    crate::attend(&link, options)?;
    if is_usable {
        link.start(presenter)?;
    }
    let error = station.run();
    link.say_goodbye();
    Err(error)
}
