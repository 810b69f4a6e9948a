//! Finds and opens VA-API devices.

use std::ffi::CString;
use std::fmt;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::ptr::{NonNull, null_mut};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ffmpeg_next::ffi;
use wayray_codec::video::VideoError;

use super::BufferRef;
use crate::ffmpeg::{self, VideoSize};

const NODE_FOLDER: &str = "/dev/dri";

/// Returns the `chosen` render node, or else every one of this machine, sorted. It is an error if there is none.
pub fn render_nodes(chosen: Option<&Path>) -> Result<Vec<PathBuf>, VideoError> {
    if let Some(node) = chosen {
        return Ok(vec![node.into()]);
    }
    let entries = std::fs::read_dir(NODE_FOLDER).into_iter().flatten().flatten();
    let mut nodes: Vec<_> = entries
        .filter(|entry| entry.file_name().as_bytes().starts_with(b"renderD"))
        .map(|entry| entry.path())
        .collect();
    nodes.sort();
    if nodes.is_empty() {
        return Err(VideoError(format!("{NODE_FOLDER} has no render node; VA-API needs a GPU and its kernel driver")));
    }
    Ok(nodes)
}

/// An open VA-API device. It displays as the path of its render node.
pub struct VaapiDevice {
    reference: BufferRef,
    node: PathBuf,
    /// Whether a failure has been logged as a warning already.
    has_failed: AtomicBool,
}

impl VaapiDevice {
    /// Opens a render node. An error names the cause and the fix.
    pub fn open(node: &Path) -> Result<Arc<Self>, VideoError> {
        ffmpeg::prepare();
        let mut device = null_mut();
        if let Ok(name) = CString::new(node.as_os_str().as_bytes()) {
            let kind = ffi::AVHWDeviceType::AV_HWDEVICE_TYPE_VAAPI;
            // SAFETY: the name outlives the call, which leaves `device` null or makes it ours.
            unsafe { ffi::av_hwdevice_ctx_create(&mut device, kind, name.as_ptr(), null_mut(), 0) };
        }
        let device = NonNull::new(device).ok_or_else(|| VideoError(format!("{node:?} {}", diagnose(node))))?;
        Ok(Arc::new(Self { reference: BufferRef(device), node: node.into(), has_failed: AtomicBool::new(false) }))
    }

    /// Returns a new reference to the device, for a decoder to own.
    pub fn share(&self) -> *mut ffi::AVBufferRef {
        self.reference.share()
    }

    /// Creates a pool of NV12 surfaces. It grows as needed, which is to one or two, as no picture waits for a later
    /// one.
    pub(super) fn new_pool(&self, size: VideoSize) -> Result<BufferRef, ffmpeg_next::Error> {
        // SAFETY: our reference is a device.
        let pool = unsafe { ffi::av_hwframe_ctx_alloc(self.reference.0.as_ptr()) };
        let pool = BufferRef(NonNull::new(pool).ok_or(ffmpeg_next::Error::Unknown)?);
        // SAFETY: the data of such a reference is a frames context, which only we have so far.
        let frames = unsafe { &mut *pool.0.as_ref().data.cast::<ffi::AVHWFramesContext>() };
        let (width, height) = size.even();
        frames.format = ffi::AVPixelFormat::AV_PIX_FMT_VAAPI;
        frames.sw_format = ffi::AVPixelFormat::AV_PIX_FMT_NV12;
        frames.width = width as i32;
        frames.height = height as i32;
        // SAFETY: the context is filled in and not yet initialised.
        ffmpeg::check_status(unsafe { ffi::av_hwframe_ctx_init(pool.0.as_ptr()) })?;
        Ok(pool)
    }

    /// Logs a failure, as a warning only the first time: every later stream tries the device again, and may well fail
    /// the same way.
    pub fn report_failure(&self, consequence: &str, error: &VideoError) {
        if self.has_failed.swap(true, Ordering::Relaxed) {
            tracing::debug!("VA-API on {self} failed again, so {consequence}: {error}");
        } else {
            tracing::warn!("VA-API on {self} failed, so {consequence}: {error}");
        }
    }
}

impl fmt::Display for VaapiDevice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}", self.node)
    }
}

/// Returns why a node did not open, and the fix. FFmpeg's own error code is the same for most causes.
fn diagnose(node: &Path) -> String {
    let opened = match node.metadata() {
        Ok(metadata) if metadata.file_type().is_char_device() => {
            std::fs::File::options().read(true).write(true).open(node)
        }
        Ok(_) => Err(ErrorKind::InvalidInput.into()),
        Err(error) => Err(error),
    };
    match opened.map_err(|error| error.kind()) {
        Ok(_) => "has no working VA-API driver; install the GPU's (on Debian, va-driver-all)".into(),
        Err(ErrorKind::PermissionDenied) => "is closed to this user; add the user to the group `render`".into(),
        Err(ErrorKind::NotFound) => format!("does not exist; name a render node such as {NODE_FOLDER}/renderD128"),
        Err(_) => format!("is no render node; name one such as {NODE_FOLDER}/renderD128"),
    }
}
