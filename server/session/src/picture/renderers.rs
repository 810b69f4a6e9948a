//! Which renderer draws, and linux-dmabuf.
//!
//! The picture must end in memory, so pixman is the quicker while every application's is there too. GLES takes over for
//! as long as some application has a buffer on the GPU.

use smithay::backend::allocator::dmabuf::{Dmabuf, WeakDmabuf};
use smithay::backend::renderer::ImportDma;
use smithay::reexports::wayland_server::DisplayHandle;
use smithay::wayland::dmabuf::{DmabufFeedbackBuilder, DmabufGlobal, DmabufHandler, DmabufState, ImportNotifier};

use super::gpu::{Gpu, has_render_node};
use crate::session::Session;

const SETTING: &str = "WAYRAY_RENDERER";

pub struct Acceleration {
    gpu: Option<Box<Gpu>>,
    /// GLES draws every frame.
    forced: bool,
    in_use: bool,
    failed: bool,
    buffers: Vec<WeakDmabuf>,
    protocol: DmabufState,
    global: Option<DmabufGlobal>,
}

impl Acceleration {
    /// A kiosk has none: it must start at once, and there is one for each waiting terminal.
    pub fn new(display: &DisplayHandle, mode: crate::mode::Mode) -> Self {
        let (forced, wanted) = match std::env::var(SETTING).unwrap_or_default().trim().to_lowercase().as_str() {
            _ if !mode.may_use_gpu() => (false, false),
            "gles" => (true, true),
            "pixman" => (false, false),
            other => {
                if !["", "auto"].contains(&other) {
                    tracing::warn!("{SETTING} is {other:?}; make it auto, pixman or gles");
                }
                (false, has_render_node())
            }
        };
        let gpu = wanted.then(|| Gpu::open(forced)).and_then(|opened| {
            opened.inspect_err(|error| tracing::warn!("drawing with pixman, and not with the GPU: {error:#}")).ok()
        });
        let mut protocol = DmabufState::new();
        let global = gpu.as_ref().and_then(|gpu| {
            let name = gpu.node.as_ref().map_or("software".into(), |(path, _)| path.to_string_lossy());
            tracing::info!("GLES has passed its self-test on {name}");
            let formats = Some(gpu.renderer.dmabuf_formats()).filter(|formats| formats.iter().next().is_some())?;
            let feedback = DmabufFeedbackBuilder::new(gpu.node.as_ref()?.1, formats).build().ok()?;
            Some(protocol.create_global_with_default_feedback::<Session>(display, &feedback))
        });
        Self { gpu: gpu.map(Box::new), forced, in_use: forced, failed: false, buffers: Vec::new(), protocol, global }
    }

    /// Whether applications may hand over buffers on the GPU.
    pub fn is_offered(&self) -> bool {
        self.global.is_some()
    }

    /// The GPU, if it is the one that draws now.
    pub(super) fn active(&mut self) -> Option<&mut Gpu> {
        self.gpu.as_deref_mut().filter(|_| self.in_use)
    }

    pub(super) fn give_up(&mut self, error: &anyhow::Error) {
        tracing::warn!("drawing with pixman from now on, since the GPU has failed: {error:#}");
        (self.gpu, self.failed) = (None, true);
    }
}

impl Session {
    /// Between frames. Pieces that are held are of the other renderer's making, so a change shows everything as it is.
    pub fn choose_renderer(&mut self) {
        let own = &mut self.painter.acceleration;
        if std::mem::take(&mut own.failed) {
            own.global.take().iter().for_each(|old| own.protocol.disable_global::<Self>(&self.wayland.display, old));
            return self.present();
        }
        let Some(gpu) = &mut own.gpu else { return };
        own.buffers.retain(|buffer| !buffer.is_gone());
        let wanted = own.forced || !own.buffers.is_empty();
        if std::mem::replace(&mut own.in_use, wanted) != wanted {
            gpu.rest();
            self.present();
        }
    }
}

impl DmabufHandler for Session {
    fn dmabuf_state(&mut self) -> &mut DmabufState {
        &mut self.painter.acceleration.protocol
    }

    fn dmabuf_imported(&mut self, _: &DmabufGlobal, buffer: Dmabuf, notifier: ImportNotifier) {
        let own = &mut self.painter.acceleration;
        if own.gpu.as_mut().is_none_or(|gpu| gpu.renderer.import_dmabuf(&buffer, None).is_err()) {
            return notifier.failed();
        }
        own.buffers.push(buffer.weak());
        // It fails only if the application has gone.
        let _ = notifier.successful::<Self>();
        self.choose_renderer();
    }
}

smithay::delegate_dmabuf!(Session);
