//! Saves the monitors' pictures as one PNG file.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::Result;
use wayray_client_core::{NoDisplay, Presenter};
use wayray_codec::{Picture, Rect};
use wayray_protocol::seat::Monitors;

/// Returns all monitors side by side, with their top edges in line. What has no picture is black.
pub fn compose(presenter: &Presenter<NoDisplay>, monitors: &Monitors) -> Picture {
    let mut parts = Vec::new();
    let (mut width, mut height) = (0, 0);
    for (index, monitor) in (0..).zip(&monitors.monitors) {
        let mut size = Rect::sized(monitor.width, monitor.height);
        if let Some(picture) = presenter.picture(index) {
            size = picture.bounds();
            parts.push((width, picture));
        }
        width += size.width;
        height = height.max(size.height);
    }
    let mut whole = Picture::black(width, height);
    for (x, picture) in parts {
        whole.paste(x, 0, picture.view());
    }
    whole
}

pub fn save(picture: &Picture, path: &Path) -> Result<()> {
    let mut rgb = vec![[0; 3]; picture.pixels().len()];
    for (bytes, &pixel) in rgb.iter_mut().zip(picture.pixels()) {
        *bytes = [(pixel >> 16) as u8, (pixel >> 8) as u8, pixel as u8];
    }
    let mut file = BufWriter::new(File::create(path)?);
    let mut encoder = png::Encoder::new(&mut file, picture.width(), picture.height());
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(rgb.as_flattened())?;
    writer.finish()?;
    Ok(file.flush()?)
}
