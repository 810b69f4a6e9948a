//! xdg-foreign: a dialog names its parent across two connections, as Chromium's file chooser and portals do.
//!
//! smithay serves only the second version, and Debian 12's GTK speaks only the first.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use smithay::reexports::wayland_protocols::xdg::foreign::zv1::server::{
    zxdg_exported_v1, zxdg_exporter_v1, zxdg_imported_v1, zxdg_importer_v1,
};
use smithay::reexports::wayland_protocols::xdg::foreign::zv2::server::{
    zxdg_exported_v2, zxdg_exporter_v2, zxdg_imported_v2, zxdg_importer_v2,
};
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New};

use crate::session::Session;

/// By handle.
pub type Exported = HashMap<String, WlSurface>;

pub fn advertise(display: &DisplayHandle) {
    display.create_global::<Session, zxdg_exporter_v1::ZxdgExporterV1, ()>(1, ());
    display.create_global::<Session, zxdg_importer_v1::ZxdgImporterV1, ()>(1, ());
    display.create_global::<Session, zxdg_exporter_v2::ZxdgExporterV2, ()>(1, ());
    display.create_global::<Session, zxdg_importer_v2::ZxdgImporterV2, ()>(1, ());
}

impl Session {
    /// The handle cannot be guessed, since the hasher's key is random.
    fn export(&mut self, surface: WlSurface) -> String {
        let handle = format!("{:016x}", RandomState::new().hash_one(&surface));
        self.wayland.exported.insert(handle.clone(), surface);
        handle
    }

    fn adopt(&mut self, handle: &str, child: &WlSurface) -> Option<()> {
        let (parent, child) = (self.windows.find(self.wayland.exported.get(handle)?)?, self.windows.find(child)?);
        // Only an older window, so that these never form a ring.
        (parent < child).then(|| self.engine.update_properties(child, |facts| facts.parent = Some(parent)))
    }
}

macro_rules! global {
    ($interface:ty) => {
        impl GlobalDispatch<$interface, ()> for Session {
            fn bind(
                _: &mut Self,
                _: &DisplayHandle,
                _: &Client,
                new: New<$interface>,
                _: &(),
                init: &mut DataInit<'_, Self>,
            ) {
                init.init(new, ());
            }
        }
    };
}

/// The versions differ only in their names.
macro_rules! serve {
    (
        $exporter:ident::$Exporter:ident::$Export:ident, $exported:ident::$Exported:ident,
        $importer:ident::$Importer:ident::$Import:ident, $imported:ident::$Imported:ident
    ) => {
        global!($exporter::$Exporter);
        global!($importer::$Importer);

        impl Dispatch<$exporter::$Exporter, ()> for Session {
            fn request(
                session: &mut Self,
                _: &Client,
                _: &$exporter::$Exporter,
                request: $exporter::Request,
                _: &(),
                _: &DisplayHandle,
                init: &mut DataInit<'_, Self>,
            ) {
                if let $exporter::Request::$Export { id, surface } = request {
                    let handle = session.export(surface);
                    init.init(id, handle.clone()).handle(handle);
                }
            }
        }

        impl Dispatch<$exported::$Exported, String> for Session {
            fn request(
                _: &mut Self,
                _: &Client,
                _: &$exported::$Exported,
                _: $exported::Request,
                _: &String,
                _: &DisplayHandle,
                _: &mut DataInit<'_, Self>,
            ) {
            }

            fn destroyed(session: &mut Self, _: ClientId, _: &$exported::$Exported, handle: &String) {
                session.wayland.exported.remove(handle);
            }
        }

        impl Dispatch<$importer::$Importer, ()> for Session {
            fn request(
                session: &mut Self,
                _: &Client,
                _: &$importer::$Importer,
                request: $importer::Request,
                _: &(),
                _: &DisplayHandle,
                init: &mut DataInit<'_, Self>,
            ) {
                if let $importer::Request::$Import { id, handle } = request {
                    let is_known = session.wayland.exported.contains_key(&handle);
                    let imported = init.init(id, handle);
                    if !is_known {
                        imported.destroyed();
                    }
                }
            }
        }

        impl Dispatch<$imported::$Imported, String> for Session {
            fn request(
                session: &mut Self,
                _: &Client,
                _: &$imported::$Imported,
                request: $imported::Request,
                handle: &String,
                _: &DisplayHandle,
                _: &mut DataInit<'_, Self>,
            ) {
                if let $imported::Request::SetParentOf { surface } = request {
                    session.adopt(handle, &surface);
                }
            }
        }
    };
}

serve!(
    zxdg_exporter_v1::ZxdgExporterV1::Export,
    zxdg_exported_v1::ZxdgExportedV1,
    zxdg_importer_v1::ZxdgImporterV1::Import,
    zxdg_imported_v1::ZxdgImportedV1
);
serve!(
    zxdg_exporter_v2::ZxdgExporterV2::ExportToplevel,
    zxdg_exported_v2::ZxdgExportedV2,
    zxdg_importer_v2::ZxdgImporterV2::ImportToplevel,
    zxdg_imported_v2::ZxdgImportedV2
);
