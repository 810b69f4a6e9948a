//! Checks each way to encode and decode video, by sending a moving picture through it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use wayray_codec::video::VideoError;
use wayray_h264::trial::{Subject, Trial, TrialError, TrialResult};
use wayray_h264::{BackendChoice, render_nodes};

use super::{CheckResult, CheckStatus};

#[derive(clap::Args)]
#[group(id = "video")]
pub struct Options {
    /// The encoder that has to work: auto, vaapi or software
    #[arg(long, default_value_t)]
    encoder: BackendChoice,
    /// The GPU to try [default: each one in /dev/dri]
    #[arg(long, value_name = "PATH")]
    render_node: Option<PathBuf>,
}

/// Returns the checks' results, and the encoder that a server with these options would use.
pub fn check(options: &Options) -> (Vec<CheckResult>, Option<&'static str>) {
    let on_each_node = |subject: fn(&Path) -> Subject<'_>| match render_nodes(options.render_node.as_deref()) {
        Ok(nodes) => nodes.into_iter().map(|node| (Trial::FULL.run(subject(&node)), Some(node))).collect(),
        Err(error) => vec![(Err(error.into()), None)],
    };
    let x264 = Trial::FULL.run(Subject::X264);
    let encodes = on_each_node(|node| Subject::VaapiEncode(node));
    let decodes = on_each_node(|node| Subject::VaapiDecode(node));

    let wants_device = options.encoder != BackendChoice::Software;
    let encoder = if wants_device && encodes.iter().any(|(outcome, _)| outcome.is_ok()) {
        Some("vaapi")
    } else if x264.is_ok() && options.encoder != BackendChoice::Vaapi {
        Some("x264")
    } else {
        None
    };
    let lacks_device = options.encoder == BackendChoice::Vaapi && encoder.is_none();
    // x264 has to work even beside a device, as it is the fallback.
    let mut checks = vec![describe("x264", None, x264, true)];
    for (name, outcomes, required) in [("vaapi-encode", encodes, lacks_device), ("vaapi-decode", decodes, false)] {
        for (outcome, node) in outcomes {
            let is_garbage = wants_device && matches!(outcome, Err(TrialError::Garbage(_)));
            checks.push(describe(name, node, outcome, required || is_garbage));
        }
    }
    (checks, encoder)
}

/// Turns a trial's outcome into a check's result. A trial that is not `required` may fail without failing the check.
fn describe(name: &'static str, node: Option<PathBuf>, outcome: TrialResult, required: bool) -> CheckResult {
    let device = node.map(|node| node.to_string_lossy().into_owned());
    let figures = match outcome {
        Ok(figures) => figures,
        Err(failure) => {
            let status = if required { CheckStatus::Failed } else { CheckStatus::Unavailable };
            return CheckResult { name, device, status, detail: VideoError::from(failure).0, figures: BTreeMap::new() };
        }
    };
    let encode = figures.encode.as_micros() as f64 / 1e3;
    let decode = figures.decode.as_micros() as f64 / 1e3;
    let psnr = (figures.psnr * 10.0).round() / 10.0;
    let bytes = figures.bytes as f64;
    let on_device = device.as_ref().map(|device| format!(" on {device:?}")).unwrap_or_default();
    let detail = format!(
        "{psnr:.1} dB, {:.1} kB, encode {encode:.1} ms, decode {decode:.1} ms for a 720p picture{on_device}",
        bytes / 1e3
    );
    let figures = [("psnr_db", psnr), ("bytes", bytes), ("encode_ms", encode), ("decode_ms", decode)].into();
    CheckResult { name, device, status: CheckStatus::Ok, detail, figures }
}
