//! The globals that a session offers, the state of its protocols, and the handlers of the smaller ones.

use std::time::Duration;

use anyhow::Result;
use smithay::input::SeatState;
use smithay::reexports::wayland_protocols::ext::idle_notify::v1::server::ext_idle_notification_v1::ExtIdleNotificationV1;
use smithay::reexports::wayland_protocols::ext::idle_notify::v1::server::ext_idle_notifier_v1::ExtIdleNotifierV1;
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation::WpPresentation;
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation_feedback::WpPresentationFeedback;
use smithay::reexports::wayland_protocols::xdg::foreign::zv1::server::{
    zxdg_exported_v1::ZxdgExportedV1, zxdg_exporter_v1::ZxdgExporterV1, zxdg_imported_v1::ZxdgImportedV1,
    zxdg_importer_v1::ZxdgImporterV1,
};
use smithay::reexports::wayland_protocols::xdg::foreign::zv2::server::{
    zxdg_exported_v2::ZxdgExportedV2, zxdg_exporter_v2::ZxdgExporterV2, zxdg_imported_v2::ZxdgImportedV2,
    zxdg_importer_v2::ZxdgImporterV2,
};
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::WmCapabilities;
use smithay::reexports::wayland_protocols_misc::server_decoration::server::org_kde_kwin_server_decoration_manager::Mode as KdeMode;
use smithay::reexports::wayland_protocols_wlr::foreign_toplevel::v1::server::{
    zwlr_foreign_toplevel_handle_v1::ZwlrForeignToplevelHandleV1,
    zwlr_foreign_toplevel_manager_v1::ZwlrForeignToplevelManagerV1,
};
use smithay::reexports::wayland_protocols_wlr::screencopy::v1::server::{
    zwlr_screencopy_frame_v1::ZwlrScreencopyFrameV1, zwlr_screencopy_manager_v1::ZwlrScreencopyManagerV1,
};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DisplayHandle, delegate_dispatch, delegate_global_dispatch};
use smithay::utils::{Clock, Monotonic};
use smithay::wayland::compositor::CompositorState;
use smithay::wayland::cursor_shape::CursorShapeManagerState;
use smithay::wayland::fractional_scale::FractionalScaleManagerState;
use smithay::wayland::idle_inhibit::{IdleInhibitHandler, IdleInhibitManagerState};
use smithay::wayland::input_method::InputMethodManagerState;
use smithay::wayland::output::OutputManagerState;
use smithay::wayland::presentation::{PresentationFeedbackState, PresentationState};
use smithay::wayland::security_context::{
    SecurityContext, SecurityContextHandler, SecurityContextListenerSource, SecurityContextState,
};
use smithay::wayland::selection::data_device::DataDeviceState;
use smithay::wayland::selection::primary_selection::PrimarySelectionState;
use smithay::wayland::selection::{ext_data_control, wlr_data_control};
use smithay::wayland::shell::kde::decoration::KdeDecorationState;
use smithay::wayland::shell::wlr_layer::WlrLayerShellState;
use smithay::wayland::shell::xdg::XdgShellState;
use smithay::wayland::shell::xdg::decoration::XdgDecorationState;
use smithay::wayland::shm::ShmState;
use smithay::wayland::single_pixel_buffer::SinglePixelBufferState;
use smithay::wayland::text_input::TextInputManagerState;
use smithay::wayland::viewporter::ViewporterState;
use smithay::wayland::virtual_keyboard::VirtualKeyboardManagerState;
use smithay::wayland::xdg_activation::{
    XdgActivationHandler, XdgActivationState, XdgActivationToken, XdgActivationTokenData,
};
use wayray_protocol::seat::Keyboard;
use wayray_protocol::tab::FromSession;

use super::Session;
use crate::engine::WindowId;
use crate::input::SeatInput;
use crate::mode::Mode;
use crate::scene::{SurfaceRole, VirtualOutputs};
use crate::wayland::activation::Activation;
use crate::wayland::clients::{WaylandClientState, is_trusted};
use crate::wayland::foreign::{ExportedSurfaces, ForeignHandler};
use crate::wayland::globals::{PrivilegedGlobal, PublicGlobal};
use crate::wayland::idle::{IdleNotifier, IdleNotifyHandler};
use crate::wayland::layout_choice::{LayoutChoice, LayoutChoiceHandler, WayrayLayoutV1};
use crate::wayland::popups::Popups;
use crate::wayland::presentation::{PresentationFeedback, PresentationHandler};
use crate::wayland::sandbox::SandboxListener;
use crate::wayland::screencopy::{CaptureData, LastCopied, Screencopy, ScreencopyHandler};
use crate::wayland::taskbars::{TaskbarHandler, TaskbarRequest, Taskbars};
use crate::wayland::xdg_shell::XdgShell;

/// The state of each protocol that is no larger part's own.
pub struct Protocols {
    pub activation: Activation,
    pub idle: IdleNotifier,
    pub popups: Popups,
    pub presentation: PresentationFeedback,
    pub screencopy: Screencopy,
    pub taskbars: Taskbars,
    pub xdg_shell: XdgShell,
    exported: ExportedSurfaces,
    // The remaining fields are smithay's own state, which its handler traits ask for.
    pub compositor: CompositorState,
    pub data_device: DataDeviceState,
    pub ext_data_control: ext_data_control::DataControlState,
    pub kde_decoration: KdeDecorationState,
    pub layer_shell: WlrLayerShellState,
    pub primary_selection: PrimarySelectionState,
    pub seats: SeatState<Session>,
    pub shm: ShmState,
    pub wlr_data_control: wlr_data_control::DataControlState,
}

impl Protocols {
    /// Creates the seat, and every global that the mode allows but for those of the GPU and the outputs.
    pub fn new(display: &DisplayHandle, mode: Mode) -> Result<(Self, SeatInput)> {
        if mode.allows_layout_choice() {
            display.create_global::<Session, WayrayLayoutV1, ()>(1, ());
        }
        if mode.has_window_manager() {
            super::wm::create_globals(display);
        }
        if mode.allows_screen_capture() {
            display.create_global::<Session, ZwlrScreencopyManagerV1, ()>(3, ());
        }
        if mode.has_desktop_protocols() {
            display.create_global::<Session, ZxdgExporterV1, ()>(1, ());
            display.create_global::<Session, ZxdgImporterV1, ()>(1, ());
            display.create_global::<Session, ZxdgExporterV2, ()>(1, ());
            display.create_global::<Session, ZxdgImporterV2, ()>(1, ());
            display.create_global::<Session, ExtIdleNotifierV1, ()>(2, ());
            IdleInhibitManagerState::new::<Session>(display);
            TextInputManagerState::new::<Session>(display);
            InputMethodManagerState::new::<Session, _>(display, is_trusted);
            VirtualKeyboardManagerState::new::<Session, _>(display, is_trusted);
            display.create_global::<Session, ZwlrForeignToplevelManagerV1, ()>(3, ());
        }
        OutputManagerState::new_with_xdg_output::<Session>(display);
        XdgDecorationState::new::<Session>(display);
        ViewporterState::new::<Session>(display);
        FractionalScaleManagerState::new::<Session>(display);
        CursorShapeManagerState::new::<Session>(display);
        SecurityContextState::new::<Session, _>(display, is_trusted);
        SinglePixelBufferState::new::<Session>(display);
        PresentationState::new::<Session>(display, Clock::<Monotonic>::new().id() as u32);
        let activation = Activation::new(XdgActivationState::new::<Session>(display));
        let compositor = CompositorState::new_v6::<Session>(display);
        let shm = ShmState::new::<Session>(display, []);
        let capabilities = [WmCapabilities::Fullscreen, WmCapabilities::Maximize, WmCapabilities::Minimize];
        let xdg_shell = XdgShell::new(XdgShellState::new_with_capabilities::<Session>(display, capabilities), mode);
        let data_device = DataDeviceState::new::<Session>(display);
        let frames = if mode.has_window_manager() { KdeMode::Server } else { KdeMode::Client };
        let kde_decoration = KdeDecorationState::new::<Session>(display, frames);
        let primary_selection = PrimarySelectionState::new::<Session>(display);
        let primary = Some(&primary_selection);
        let may_watch = move |client: &Client| mode.allows_clipboard_managers() && is_trusted(client);
        let wlr_data_control = wlr_data_control::DataControlState::new::<Session, _>(display, primary, may_watch);
        let ext_data_control = ext_data_control::DataControlState::new::<Session, _>(display, primary, may_watch);
        let mut seats = SeatState::new();
        let input = SeatInput::new(display, &mut seats, mode)?;
        let may_layer = move |client: &Client| mode.allows_layer_shell() && is_trusted(client);
        let layer_shell = WlrLayerShellState::new_with_filter::<Session, _>(display, may_layer);
        let protocols = Self {
            activation,
            idle: IdleNotifier::default(),
            popups: Popups::default(),
            presentation: PresentationFeedback::default(),
            screencopy: Screencopy::default(),
            taskbars: Taskbars::default(),
            xdg_shell,
            exported: ExportedSurfaces::default(),
            compositor,
            data_device,
            ext_data_control,
            kde_decoration,
            layer_shell,
            primary_selection,
            seats,
            shm,
            wlr_data_control,
        };
        Ok((protocols, input))
    }
}

impl XdgActivationHandler for Session {
    fn activation_state(&mut self) -> &mut XdgActivationState {
        self.protocols.activation.tokens()
    }

    fn token_created(&mut self, _: XdgActivationToken, data: XdgActivationTokenData) -> bool {
        self.protocols.activation.admit_token(&data, &self.input)
    }

    fn request_activation(&mut self, token: XdgActivationToken, data: XdgActivationTokenData, surface: WlSurface) {
        if self.protocols.activation.redeem_token(&token, &data)
            && let SurfaceRole::Window(id) = SurfaceRole::of(&surface)
        {
            self.protocols.activation.activate(id, &mut self.scene, &mut self.engine, &mut self.sync);
        }
    }
}

smithay::delegate_xdg_activation!(Session);

impl ForeignHandler for Session {
    fn exported_surfaces(&mut self) -> &mut ExportedSurfaces {
        &mut self.protocols.exported
    }

    fn set_foreign_parent(&mut self, child: WindowId, parent: WindowId) {
        self.engine.update_properties(child, |properties| properties.parent = Some(parent));
    }
}

delegate_global_dispatch!(Session: [ZxdgExporterV1: ()] => PublicGlobal);
delegate_global_dispatch!(Session: [ZxdgImporterV1: ()] => PublicGlobal);
delegate_global_dispatch!(Session: [ZxdgExporterV2: ()] => PublicGlobal);
delegate_global_dispatch!(Session: [ZxdgImporterV2: ()] => PublicGlobal);
delegate_dispatch!(Session: [ZxdgExporterV1: ()] => ExportedSurfaces);
delegate_dispatch!(Session: [ZxdgExportedV1: String] => ExportedSurfaces);
delegate_dispatch!(Session: [ZxdgImporterV1: ()] => ExportedSurfaces);
delegate_dispatch!(Session: [ZxdgImportedV1: String] => ExportedSurfaces);
delegate_dispatch!(Session: [ZxdgExporterV2: ()] => ExportedSurfaces);
delegate_dispatch!(Session: [ZxdgExportedV2: String] => ExportedSurfaces);
delegate_dispatch!(Session: [ZxdgImporterV2: ()] => ExportedSurfaces);
delegate_dispatch!(Session: [ZxdgImportedV2: String] => ExportedSurfaces);

impl IdleNotifyHandler for Session {
    fn idle_notifier(&mut self) -> &mut IdleNotifier {
        &mut self.protocols.idle
    }

    fn now(&self) -> Duration {
        self.clock.now()
    }
}

impl IdleInhibitHandler for Session {
    fn inhibit(&mut self, surface: WlSurface) {
        self.protocols.idle.add_inhibitor(surface);
        self.protocols.idle.refresh_inhibitors(&self.scene, &self.protocols.popups, self.clock);
    }

    fn uninhibit(&mut self, surface: WlSurface) {
        self.protocols.idle.remove_inhibitor(&surface);
        self.protocols.idle.refresh_inhibitors(&self.scene, &self.protocols.popups, self.clock);
    }
}

delegate_global_dispatch!(Session: [ExtIdleNotifierV1: ()] => PrivilegedGlobal);
delegate_dispatch!(Session: [ExtIdleNotifierV1: ()] => IdleNotifier);
delegate_dispatch!(Session: [ExtIdleNotificationV1: ()] => IdleNotifier);
smithay::delegate_idle_inhibit!(Session);

impl LayoutChoiceHandler for Session {
    fn choose_keymap(&mut self, keymap: Keyboard) {
        if keymap.validate().is_ok()
            && self.set_keymap(keymap.clone())
            && let Some(link) = &mut self.link
        {
            link.send(FromSession::KeyboardChosen(keymap));
        }
        self.sync.extend();
    }
}

delegate_global_dispatch!(Session: [WayrayLayoutV1: ()] => PublicGlobal);
delegate_dispatch!(Session: [WayrayLayoutV1: ()] => LayoutChoice);

impl PresentationHandler for Session {
    fn presentation_feedback(&mut self) -> &mut PresentationFeedback {
        &mut self.protocols.presentation
    }
}

delegate_global_dispatch!(Session: [WpPresentation: u32] => PresentationState);
delegate_dispatch!(Session: [WpPresentation: u32] => PresentationFeedback);
delegate_dispatch!(Session: [WpPresentationFeedback: ()] => PresentationFeedbackState);

impl ScreencopyHandler for Session {
    fn screencopy(&mut self) -> &mut Screencopy {
        &mut self.protocols.screencopy
    }

    fn outputs(&self) -> &VirtualOutputs {
        self.scene.outputs()
    }
}

delegate_global_dispatch!(Session: [ZwlrScreencopyManagerV1: ()] => Screencopy);
delegate_dispatch!(Session: [ZwlrScreencopyManagerV1: LastCopied] => Screencopy);
delegate_dispatch!(Session: [ZwlrScreencopyFrameV1: CaptureData] => Screencopy);

impl SecurityContextHandler for Session {
    fn context_created(&mut self, listener: SecurityContextListenerSource, _: SecurityContext) {
        let listening = self.reactor.handle().insert_source(SandboxListener(listener), |stream, _, session| {
            session.clients.insert(stream, WaylandClientState::sandboxed());
        });
        if let Err(refusal) = listening {
            tracing::warn!("cannot listen on a sandbox's socket: {}", refusal.error);
        }
    }
}

smithay::delegate_security_context!(Session);

impl TaskbarHandler for Session {
    fn taskbars(&mut self) -> &mut Taskbars {
        &mut self.protocols.taskbars
    }

    fn outputs(&self) -> &VirtualOutputs {
        self.scene.outputs()
    }

    fn refresh_taskbars(&mut self) {
        self.protocols.taskbars.refresh::<Self>(self.clients.display(), &self.scene, &self.engine);
    }

    fn handle_taskbar_request(&mut self, window: WindowId, request: TaskbarRequest) {
        match request {
            TaskbarRequest::Activate => {
                self.protocols.activation.activate(window, &mut self.scene, &mut self.engine, &mut self.sync);
            }
            TaskbarRequest::Close => self.engine.close(window),
            TaskbarRequest::OnBehalf(request) => self.engine.handle_client_request(window, request),
            TaskbarRequest::Ignored => {}
        }
        self.sync.extend();
    }
}

delegate_global_dispatch!(Session: [ZwlrForeignToplevelManagerV1: ()] => Taskbars);
delegate_dispatch!(Session: [ZwlrForeignToplevelManagerV1: ()] => Taskbars);
delegate_dispatch!(Session: [ZwlrForeignToplevelHandleV1: WindowId] => Taskbars);
