//! Which renderer draws, and linux-dmabuf.
//!
//! The picture must end in memory, so pixman is the quicker while every application's is there too. GLES takes over for
//! as long as some application has a buffer on the GPU.

use smithay::backend::allocator::dmabuf::{Dmabuf, WeakDmabuf};
use smithay::backend::renderer::ImportDma;
use smithay::reexports::wayland_server::DisplayHandle;
use smithay::wayland::dmabuf::{DmabufFeedbackBuilder, DmabufGlobal, DmabufState};

use super::gpu::{Gpu, has_render_node};
use crate::mode::Mode;
use crate::session::Session;

const SETTING: &str = "WAYRAY_RENDERER";

#[derive(Clone, Copy, PartialEq, Eq)]
enum RendererChoice {
    /// No GPU is opened.
    Pixman,
    /// GLES draws while some application has a buffer on the GPU.
    OnDemand,
    /// GLES draws every frame, in software if need be.
    Gles,
}

impl RendererChoice {
    fn from_environment() -> Self {
        match std::env::var(SETTING).unwrap_or_default().trim().to_lowercase().as_str() {
            "gles" => return Self::Gles,
            "pixman" => return Self::Pixman,
            "" | "auto" => {}
            other => tracing::warn!("{SETTING} is {other:?}; make it auto, pixman or gles"),
        }
        if has_render_node() { Self::OnDemand } else { Self::Pixman }
    }
}

/// The GPU, if there is one, and the buffers that applications have on it.
pub struct Acceleration {
    gpu: Option<Box<Gpu>>,
    /// GLES draws every frame.
    forced: bool,
    /// GLES is the renderer at present.
    in_use: bool,
    /// The GPU has failed since [`Self::choose_renderer`] was last called.
    failed: bool,
    buffers: Vec<WeakDmabuf>,
    protocol: DmabufState,
    global: Option<DmabufGlobal>,
}

impl Acceleration {
    pub(super) fn new(display: &DisplayHandle, mode: Mode) -> Self {
        let choice = if mode.may_use_gpu() { RendererChoice::from_environment() } else { RendererChoice::Pixman };
        let forced = choice == RendererChoice::Gles;
        let mut protocol = DmabufState::new();
        let mut gpu = None;
        let mut global = None;
        if choice != RendererChoice::Pixman {
            match Gpu::open(forced) {
                Ok(opened) => {
                    let name = opened.node.as_ref().map_or("software".into(), |node| node.path.to_string_lossy());
                    tracing::info!("GLES has passed its self-test on {name}");
                    global = advertise_dmabuf(display, &mut protocol, &opened);
                    gpu = Some(Box::new(opened));
                }
                Err(error) => tracing::warn!("drawing with pixman, and not with the GPU: {error:#}"),
            }
        }
        Self { gpu, forced, in_use: forced, failed: false, buffers: Vec::new(), protocol, global }
    }

    /// Returns whether applications may hand over buffers on the GPU.
    pub fn offers_dmabuf(&self) -> bool {
        self.global.is_some()
    }

    pub fn dmabuf_state(&mut self) -> &mut DmabufState {
        &mut self.protocol
    }

    /// Imports an application's buffer, and returns whether the GPU has taken it.
    pub fn import(&mut self, buffer: &Dmabuf) -> bool {
        let is_imported = self.gpu.as_mut().is_some_and(|gpu| gpu.renderer.import_dmabuf(buffer, None).is_ok());
        if is_imported {
            self.buffers.push(buffer.weak());
        }
        is_imported
    }

    /// Switches between pixman and GLES if that is due, and returns whether it has. Call it only between frames.
    pub fn choose_renderer(&mut self, display: &DisplayHandle) -> bool {
        if std::mem::take(&mut self.failed) {
            if let Some(global) = self.global.take() {
                self.protocol.disable_global::<Session>(display, &global);
            }
            return true;
        }
        let Some(gpu) = &mut self.gpu else { return false };
        self.buffers.retain(|buffer| !buffer.is_gone());
        let wanted = self.forced || !self.buffers.is_empty();
        if self.in_use == wanted {
            return false;
        }
        self.in_use = wanted;
        gpu.release_memory();
        true
    }

    /// Returns the GPU, if it is the one that draws at present.
    pub(super) fn active(&mut self) -> Option<&mut Gpu> {
        self.gpu.as_deref_mut().filter(|_| self.in_use)
    }

    /// Closes a GPU that has failed, and leaves the drawing to pixman for good.
    pub(super) fn give_up(&mut self, error: &anyhow::Error) {
        tracing::warn!("drawing with pixman from now on, since the GPU has failed: {error:#}");
        self.gpu = None;
        self.failed = true;
    }
}

/// Offers linux-dmabuf, if the GPU has a render node and can import any format.
fn advertise_dmabuf(display: &DisplayHandle, protocol: &mut DmabufState, gpu: &Gpu) -> Option<DmabufGlobal> {
    let formats = gpu.renderer.dmabuf_formats();
    formats.iter().next()?;
    let feedback = DmabufFeedbackBuilder::new(gpu.node.as_ref()?.device, formats).build().ok()?;
    Some(protocol.create_global_with_default_feedback::<Session>(display, &feedback))
}
