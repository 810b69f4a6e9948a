//! The terminal on bare hardware: KMS for the monitors and libinput for the rest, with no compositor beneath.
//!
//! The main thread runs the [`event_loop`]: input, the hardware cursor and hot-plugging, none of which waits for a
//! pixel. Frames are drawn by the network threads, and everything else by the [`frontend`]'s thread.

mod cursor;
mod device;
mod event_loop;
mod frontend;
mod head;
mod idle;
mod input;
mod keyboard;
mod mailbox;
mod modes;
mod outputs;
mod pointer;
mod seat;
mod theme;

use std::process::ExitCode;

use anyhow::{Result, ensure};
use wayray_client_core::{Presenter, StatusMessage};
use wayray_protocol::seat::{Monitor, Monitors};

use self::event_loop::KmsEventLoop;
use self::frontend::KmsFrontend;
use self::input::InputDevices;
use self::keyboard::KmsKeyboard;
use self::outputs::OutputScanner;
use self::seat::DeviceSeat;
use crate::client::Client;
use crate::keys::NamedKeymap;
use crate::options::Options;
use crate::settings::Settings;

/// The monitor that the server is told of until a real one is plugged in.
const PLACEHOLDER_MONITOR: Monitor = Monitor::new(1024, 768);

pub fn run(options: &Options) -> Result<ExitCode> {
    // A mistake goes on the monitors, since whoever wrote the settings is not here to read standard error.
    let (settings, settings_error) = match options.settings() {
        Ok(settings) => (settings, None),
        Err(error) => {
            tracing::warn!("{error:#}");
            (Settings::default(), Some(StatusMessage::wrong_settings(&format!("{error:#}"))))
        }
    };
    let server = options.server_with(&settings)?;
    let layout = NamedKeymap::named(options.layout.as_deref().unwrap_or(&settings.layout))?;
    ensure!(
        outputs::has_any_device(),
        "this machine has no graphics device in /dev/dri; load its driver, or leave out --kms"
    );

    let seat = DeviceSeat::open()?;
    let mut outputs = OutputScanner::new(seat.clone(), &settings)?;
    let mut heads = Vec::new();
    outputs.scan(&mut heads);
    outputs.check_access()?;
    let mut monitors: Vec<_> = heads.iter().map(|head| head.monitor).collect();
    if monitors.is_empty() {
        monitors.push(PLACEHOLDER_MONITOR);
    }

    let first_monitor = monitors[0];
    let mut config = options.terminal_config(&server, Monitors { monitors }, layout.keyboard())?;
    let keyboard = KmsKeyboard::new(layout, settings.num_lock);
    config.locks = keyboard.locks();
    let client = Client::new(server, config)?;
    let mut presenter = Presenter::new(Some(options.video()));
    *presenter.displays_mut() = heads;
    let may_connect = settings_error.is_none();
    let frontend = KmsFrontend::start(client.clone(), presenter, settings_error)?;
    let input = InputDevices::open(seat.clone(), client.clone(), keyboard, first_monitor)?;
    let event_loop = KmsEventLoop::new(seat, outputs, input, client.clone(), frontend.clone(), &settings);
    crate::watch_signals_and_cards(&client, options)?;
    if may_connect {
        client.start(frontend)?;
    }
    let error = event_loop.run();
    client.close();
    Err(error)
}
