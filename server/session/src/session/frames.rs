//! Joins the scene, the painter and the link: composites into the Tab buffers, sends frame callbacks, and runs syncs.

use smithay::reexports::wayland_server::protocol::wl_callback::WlCallback;
use wayray_protocol::tab::FromSession;

use super::Session;
use crate::link::TabConnection;
use crate::scene::{PacerAction, send_callbacks, take_callbacks};
use crate::sync::BarrierAction;

/// Returns whether an output has a buffer that may be drawn in.
pub fn has_credit(link: &mut Option<TabConnection>, output: usize) -> bool {
    link.as_mut().is_some_and(|link| link.writable_buffer(output).is_some())
}

impl Session {
    /// Composites each output that is due, and sends the frame callbacks that are.
    pub(super) fn run_frames(&mut self) {
        match self.link.as_mut().map(TabConnection::allocate_buffers) {
            None | Some(Ok(false)) => {}
            Some(Ok(true)) => self.scene.damage_outputs(),
            Some(Err(_)) => {
                self.drop_link();
                self.scene.damage_outputs();
            }
        }
        for output in 0..self.scene.outputs().count() {
            while let Some(action) = self.scene.poll_frame(output, self.clock.now(), has_credit(&mut self.link, output))
            {
                match action {
                    PacerAction::Composite => self.composite(output),
                    PacerAction::Send(callbacks) => {
                        send_callbacks(callbacks);
                        self.clients.flush();
                    }
                }
            }
        }
        if self.scene.take_hidden_beat(self.clock.now()) {
            send_callbacks(self.finish_surfaces(None));
        }
    }

    /// Draws an output's damage into its free buffer, and hands that to the gateway.
    fn composite(&mut self, output: usize) {
        let drag_icon = self.pointer_images.drag_icon(self.input.pointer.location());
        let elements = self.scene.elements(output, drag_icon, &self.engine, &self.xwayland, &mut self.painter);
        let Some(link) = &mut self.link else { return };
        let Some((buffers, index)) = link.writable_buffer(output) else { return };
        let shapes = self.shadowing.shapes(output, self.scene.outputs());
        let damage = buffers.update(&mut self.painter, index, &elements, shapes, self.scene.outputs()[output].scale());
        if !damage.is_empty() {
            link.submit_frame(output, damage);
        }
        let callbacks = self.finish_surfaces(Some(output));
        self.scene.finish_frame(output, callbacks);
        self.sync.handle_composited(output);
    }

    /// Sends the presentation feedback of the surfaces that an output paces, or with `None` of those that cannot be
    /// seen, and takes their frame callbacks.
    fn finish_surfaces(&self, output: Option<usize>) -> Vec<WlCallback> {
        let roots = || self.scene.paced_by(output, self.is_awake(), &self.pointer_images, &self.xwayland);
        self.protocols.presentation.send(roots(), output.map(|index| self.scene.outputs()[index].output()));
        take_callbacks(roots())
    }

    /// Switches between pixman and GLES if that is due. Frozen elements are of the other renderer's making, so a switch
    /// shows everything as it is.
    pub(super) fn choose_renderer(&mut self) {
        if self.painter.acceleration.choose_renderer(self.clients.display()) {
            self.scene.present();
        }
    }

    pub(super) fn serve_screencopies(&mut self) {
        self.protocols.screencopy.serve(self.scene.outputs(), |index| {
            let drag_icon = self.pointer_images.drag_icon(self.input.pointer.location());
            let elements = self.scene.elements(index, drag_icon, &self.engine, &self.xwayland, &mut self.painter);
            let output = &self.scene.outputs()[index];
            self.painter.screenshot(&elements, output.pixels(), output.scale()).ok()
        });
    }

    /// Brings the terminal's cursor up to date: whose it is, its constraint, and its picture.
    pub(super) fn refresh_cursor(&mut self) {
        if let Some(river) = self.wm.river() {
            river.restore_cursor(self.input.pointer.handle(), &mut self.pointer_images);
        }
        self.input.update_constraints(&self.scene, &mut self.pointer_images);
        self.pointer_images.refresh_cursor(self.input.pointer.location(), self.scene.outputs(), &mut self.painter);
    }

    /// Carries the gateway's syncs on as far as they can go.
    pub(super) fn run_sync(&mut self) {
        loop {
            let is_quiet = self.xwayland.has_ponged() && self.engine.is_settled() && self.programs.have_started();
            match self.sync.poll(self.clock.now(), is_quiet, self.is_awake(), self.scene.outputs()) {
                None => return,
                Some(BarrierAction::Ping) => {
                    // Every surface that can be seen gets its callbacks, composited or not, and so draws before its
                    // pong.
                    self.scene.release_composited_callbacks();
                    for output in 0..self.scene.outputs().count() {
                        let roots =
                            self.scene.paced_by(Some(output), self.is_awake(), &self.pointer_images, &self.xwayland);
                        send_callbacks(take_callbacks(roots));
                    }
                    self.clients.flush();
                    self.xwayland.ping();
                    self.sync.ping_clients();
                }
                Some(BarrierAction::Composite) => self.sync.await_dirty_outputs(self.scene.outputs()),
                Some(BarrierAction::Done(ids)) => {
                    if let Some(link) = &mut self.link {
                        for id in ids {
                            link.send(FromSession::SyncDone(id));
                        }
                    }
                }
            }
        }
    }
}
