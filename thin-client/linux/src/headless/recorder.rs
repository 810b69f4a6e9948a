//! Writes every picture that the terminal holds as it comes, for `--record`.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, Result};
use wayray_codec::Picture;
use wayray_protocol::wire::ViewKind;

pub struct Recorder {
    /// The file, until a write to it has failed.
    file: Option<File>,
}

/// Returns the word for a kind of view, in recordings and in `stats`.
pub fn kind_name(kind: ViewKind) -> &'static str {
    match kind {
        ViewKind::Greeter => "greeter",
        ViewKind::Session => "session",
        ViewKind::Kiosk => "kiosk",
    }
}

impl Recorder {
    pub fn create(path: &Path) -> Result<Self> {
        let file = File::options().write(true).create(true).truncate(true).mode(0o600).open(path);
        Ok(Self { file: Some(file.with_context(|| format!("cannot record to {path:?}"))?) })
    }

    pub fn add(&mut self, kind: ViewKind, monitor: u32, picture: &Picture) {
        let Some(file) = &mut self.file else { return };
        let header = format!("{} {monitor} {} {}\n", kind_name(kind), picture.width(), picture.height());
        let pixels = bytemuck::cast_slice(picture.pixels());
        if let Err(error) = file.write_all(header.as_bytes()).and_then(|()| file.write_all(pixels)) {
            tracing::warn!("the recording stops here: {error}");
            self.file = None;
        }
    }
}
