use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::Result;
use wayray_codec::Picture;
use wayray_protocol::desk::Monitors;

use crate::desktop::Desktop;

/// All monitors side by side, with their top edges in line. What has no picture is black.
pub fn compose(desktop: &Desktop, monitors: &Monitors) -> Picture {
    let parts = (0..).zip(&monitors.monitors).map(|(index, monitor)| match desktop.picture(index) {
        Some(picture) => (picture.width(), picture.height(), Some(picture)),
        None => (monitor.width, monitor.height, None),
    });
    let (width, height) = parts.clone().fold((0, 0), |(w, h), (width, height, _)| (w + width, height.max(h)));
    let (mut whole, mut x) = (Picture::black(width, height), 0);
    for (width, _, picture) in parts {
        if let Some(picture) = picture {
            whole.paste(x, 0, picture.view());
        }
        x += width;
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
