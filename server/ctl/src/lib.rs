//! `wayrayctl`: WayRay's command line for admins and users. Each verb that does more than send one request is a module.

mod cards;
mod connection;
mod doctor;
mod msg;
mod servers;
mod sessions;
mod settings;
mod shadow;
mod site_key;
mod table;
mod terminals;
mod top;
mod wm;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};
use wayray_host::program;
use wayray_protocol::login::control::Request;
use wayray_protocol::login::site_key::DEFAULT_PATH;

use crate::connection::ControlConnection;

/// Checks and controls WayRay.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// The server's settings, which say where to reach it [default: /etc/wayray/server.toml]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    verb: Verb,
}

#[derive(Subcommand)]
enum Verb {
    /// List the desktops: all of them for root, and else your own
    Sessions(table::OutputFormat),
    /// Lock a desktop, and send its terminal to the login screen
    Detach {
        /// A session's id or its user's name [default: your own]
        session: Option<String>,
    },
    /// End a desktop and all its programs; unsaved work is lost
    Terminate {
        /// A session's id or its user's name [default: your own]
        session: Option<String>,
    },
    /// Send a command to the desktop that you are in, as swaymsg does
    Msg {
        /// Such as `launcher`, `logout` or `workspace 2`
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        command: Vec<String>,
    },
    /// Ask a user to show their desktop on your terminal, for a help desk
    Shadow(shadow::Options),
    /// List the terminals, or approve or revoke one
    Terminals(terminals::Options),
    /// Show who uses what on this server, live
    Top(top::Options),
    /// List the cards, or enrol or remove one
    Cards(cards::Options),
    /// List this server and the others of its group
    Servers(table::OutputFormat),
    /// Start no more desktops on this server; those that run carry on
    Drain {
        /// Start them again
        #[arg(long)]
        undo: bool,
    },
    /// Make the file that every server of a group needs, from this server's key
    SiteKey {
        #[arg(default_value = DEFAULT_PATH)]
        file: PathBuf,
    },
    /// Swap the window manager of your desktop
    #[command(subcommand)]
    Wm(wm::WmVerb),
    /// Try what WayRay needs of this machine, and say how to fix what fails
    Doctor(doctor::Options),
}

fn run(Options { config, verb }: Options) -> Result<ExitCode> {
    let server = || ControlConnection::find(config.as_deref());
    match verb {
        Verb::Sessions(format) => sessions::list(&server()?, &format)?,
        Verb::Detach { session } => server()?.execute(&Request::Detach { session })?,
        Verb::Terminate { session } => server()?.execute(&Request::Terminate { session })?,
        Verb::Msg { command } => msg::send(&command.join(" "))?,
        Verb::Shadow(options) => shadow::run(&server()?, options)?,
        Verb::Terminals(options) => terminals::run(&server()?, options)?,
        Verb::Top(options) => top::run(&server()?, &options)?,
        Verb::Cards(options) => cards::run(&server()?, options)?,
        Verb::Wm(action) => wm::run(action)?,
        Verb::Servers(format) => servers::list(&server()?, &format)?,
        Verb::Drain { undo } => server()?.execute(&Request::Drain { draining: !undo })?,
        Verb::SiteKey { file } => site_key::create(config.as_deref(), &file)?,
        Verb::Doctor(options) => return doctor::run(&options, config.as_deref()),
    }
    Ok(ExitCode::SUCCESS)
}

/// Runs `wayrayctl` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    let options = wayray_manual::parse::<Options>();
    program::start_logging(tracing::Level::WARN);
    program::exit("wayrayctl", run(options))
}
