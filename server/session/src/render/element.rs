//! The render elements that a picture is made of.

use std::rc::Rc;

use smithay::backend::renderer::ImportAll;
use smithay::backend::renderer::element::solid::SolidColorRenderElement;
use smithay::backend::renderer::element::surface::{WaylandSurfaceRenderElement, render_elements_from_surface_tree};
use smithay::backend::renderer::element::utils::CropRenderElement;
use smithay::backend::renderer::element::{Kind, render_elements};
use smithay::backend::renderer::gles::GlesRenderer;
use smithay::backend::renderer::pixman::PixmanRenderer;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Physical, Point, Rectangle};

render_elements! {
    pub RendererElement<R> where R: ImportAll;
    Surface=WaylandSurfaceRenderElement<R>,
    Solid=SolidColorRenderElement,
    Cropped=CropRenderElement<WaylandSurfaceRenderElement<R>>,
}

/// A surface or a rectangle of colour on one output, for either renderer. It keeps the application's buffer from being
/// released.
#[derive(Clone)]
pub enum SceneElement {
    Pixman(Rc<RendererElement<PixmanRenderer>>),
    Gles(Rc<RendererElement<GlesRenderer>>),
}

impl SceneElement {
    pub(super) fn solid(solid: SolidColorRenderElement, on_gpu: bool) -> Self {
        if on_gpu {
            Self::Gles(Rc::new(RendererElement::Solid(solid)))
        } else {
            Self::Pixman(Rc::new(RendererElement::Solid(solid)))
        }
    }

    pub(super) fn for_pixman(&self) -> Option<&RendererElement<PixmanRenderer>> {
        if let Self::Pixman(drawable) = self { Some(drawable) } else { None }
    }

    pub(super) fn for_gles(&self) -> Option<&RendererElement<GlesRenderer>> {
        if let Self::Gles(drawable) = self { Some(drawable) } else { None }
    }
}

/// Returns the elements of a surface and its subsurfaces, topmost first, cut to `clip` if there is one.
pub fn tree<R: ImportAll<TextureId: Clone + 'static>>(
    renderer: &mut R,
    root: &WlSurface,
    corner: Point<i32, Physical>,
    scale: f64,
    clip: Option<Rectangle<i32, Physical>>,
) -> impl Iterator<Item = Rc<RendererElement<R>>> {
    let surfaces: Vec<WaylandSurfaceRenderElement<R>> =
        render_elements_from_surface_tree(renderer, root, corner, scale, 1.0, Kind::Unspecified);
    let cut = move |surface| match clip {
        Some(clip) => CropRenderElement::from_element(surface, scale, clip).map(RendererElement::Cropped),
        None => Some(RendererElement::Surface(surface)),
    };
    surfaces.into_iter().filter_map(cut).map(Rc::new)
}
