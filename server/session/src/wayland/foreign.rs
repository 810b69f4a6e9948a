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
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle};

use crate::engine::WindowId;
use crate::scene::SurfaceRole;

pub trait ForeignHandler: 'static {
    fn exported_surfaces(&mut self) -> &mut ExportedSurfaces;
    fn set_foreign_parent(&mut self, child: WindowId, parent: WindowId);
}

/// The surfaces that have been exported, by their handles.
#[derive(Default)]
pub struct ExportedSurfaces(HashMap<String, WlSurface>);

impl ExportedSurfaces {
    /// Returns a new handle for a surface. It cannot be guessed, since the hasher's key is random.
    fn export(&mut self, surface: WlSurface) -> String {
        let handle = format!("{:016x}", RandomState::new().hash_one(&surface));
        self.0.insert(handle.clone(), surface);
        handle
    }

    /// Returns the window that a handle names, if it is older than `child`, so that parents never form a ring.
    fn parent_for(&self, handle: &str, child: WindowId) -> Option<WindowId> {
        SurfaceRole::of(self.0.get(handle)?).window().filter(|&parent| parent < child)
    }
}

/// Serves one version of the protocol. The two differ only in their names.
macro_rules! serve {
    (
        $exporter:ident::$Exporter:ident::$Export:ident, $exported:ident::$Exported:ident,
        $importer:ident::$Importer:ident::$Import:ident, $imported:ident::$Imported:ident
    ) => {
        impl<D> Dispatch<$exporter::$Exporter, (), D> for ExportedSurfaces
        where
            D: ForeignHandler + Dispatch<$exported::$Exported, String>,
        {
            fn request(
                state: &mut D,
                _: &Client,
                _: &$exporter::$Exporter,
                request: $exporter::Request,
                _: &(),
                _: &DisplayHandle,
                init: &mut DataInit<'_, D>,
            ) {
                if let $exporter::Request::$Export { id, surface } = request {
                    let handle = state.exported_surfaces().export(surface);
                    init.init(id, handle.clone()).handle(handle);
                }
            }
        }

        impl<D: ForeignHandler> Dispatch<$exported::$Exported, String, D> for ExportedSurfaces {
            fn request(
                _: &mut D,
                _: &Client,
                _: &$exported::$Exported,
                _destroy: $exported::Request,
                _: &String,
                _: &DisplayHandle,
                _: &mut DataInit<'_, D>,
            ) {
            }

            fn destroyed(state: &mut D, _: ClientId, _: &$exported::$Exported, handle: &String) {
                state.exported_surfaces().0.remove(handle);
            }
        }

        impl<D> Dispatch<$importer::$Importer, (), D> for ExportedSurfaces
        where
            D: ForeignHandler + Dispatch<$imported::$Imported, String>,
        {
            fn request(
                state: &mut D,
                _: &Client,
                _: &$importer::$Importer,
                request: $importer::Request,
                _: &(),
                _: &DisplayHandle,
                init: &mut DataInit<'_, D>,
            ) {
                if let $importer::Request::$Import { id, handle } = request {
                    let is_known = state.exported_surfaces().0.contains_key(&handle);
                    let imported = init.init(id, handle);
                    if !is_known {
                        imported.destroyed();
                    }
                }
            }
        }

        impl<D: ForeignHandler> Dispatch<$imported::$Imported, String, D> for ExportedSurfaces {
            fn request(
                state: &mut D,
                _: &Client,
                _: &$imported::$Imported,
                request: $imported::Request,
                handle: &String,
                _: &DisplayHandle,
                _: &mut DataInit<'_, D>,
            ) {
                if let $imported::Request::SetParentOf { surface } = request
                    && let SurfaceRole::Window(child) = SurfaceRole::of(&surface)
                    && let Some(parent) = state.exported_surfaces().parent_for(handle, child)
                {
                    state.set_foreign_parent(child, parent);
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
