//! The choice of H.264 encoder, which the server only passes on to the gateway.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::ValueEnum;
use serde::Deserialize;

/// The flags, or the `[video]` table, that choose the H.264 encoder.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct VideoOptions {
    /// The H.264 encoder; auto takes VA-API if a trial encode works [default: auto]
    #[arg(long, requires = "single_user")]
    encoder: Option<EncoderOption>,
    /// The GPU for VA-API, such as /dev/dri/renderD128
    #[arg(long, value_name = "PATH", requires = "single_user")]
    render_node: Option<PathBuf>,
    /// Limit neither the gateway's system calls nor its files, for a GPU's driver that needs more
    #[arg(long, requires = "single_user")]
    unconfined: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
enum EncoderOption {
    Auto,
    Vaapi,
    Software,
}

impl VideoOptions {
    /// Returns the gateway's flags for these options.
    pub fn into_arguments(self) -> Vec<OsString> {
        let mut arguments = Vec::new();
        if let Some(encoder) = self.encoder.and_then(|encoder| encoder.to_possible_value()) {
            arguments.extend(["--encoder".into(), encoder.get_name().into()]);
        }
        if let Some(node) = self.render_node {
            arguments.extend(["--render-node".into(), node.into()]);
        }
        if self.unconfined {
            arguments.push("--unconfined".into());
        }
        arguments
    }
}
