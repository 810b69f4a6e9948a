/* libva's side of the driver: objects by id, and the faults. */
#include "driver.h"
#include <stdatomic.h>

#define OK VA_STATUS_SUCCESS
#define FAILED VA_STATUS_ERROR_OPERATION_FAILED
#define IDS 4096

struct buffer {
    VABufferType type;
    size_t size;
    uint8_t data[];
};

static void *_Atomic objects[IDS];
static atomic_int contexts;

static unsigned keep(void *object) {
    for (unsigned id = 1; id < IDS; id++)
        if (atomic_compare_exchange_strong(&objects[id], &(void *){NULL}, object))
            return id;
    abort(); /* Something leaks. */
}

static VAStatus destroy(VADriverContextP driver, unsigned id) {
    if (id < IDS)
        free(atomic_exchange(&objects[id], NULL));
    return OK;
}

static int fault(const char *name, int otherwise) {
    const char *value = getenv(name);
    return value ? atoi(value) : otherwise;
}

static VAStatus query_profiles(VADriverContextP driver, VAProfile *profiles, int *count) {
    profiles[0] = VAProfileH264ConstrainedBaseline;
    profiles[1] = VAProfileH264Main;
    profiles[2] = VAProfileH264High;
    *count = 3;
    return OK;
}

static VAStatus query_entrypoints(VADriverContextP driver, VAProfile profile, VAEntrypoint *points, int *count) {
    points[0] = VAEntrypointVLD;
    points[1] = VAEntrypointEncSlice;
    *count = 2;
    return OK;
}

static VAStatus get_attributes(VADriverContextP driver, VAProfile profile, VAEntrypoint point, VAConfigAttrib *list,
                               int count) {
    for (VAConfigAttrib *at = list; at < list + count; at++)
        at->value = at->type == VAConfigAttribRTFormat          ? VA_RT_FORMAT_YUV420
                    : at->type == VAConfigAttribRateControl     ? VA_RC_CQP
                    : at->type == VAConfigAttribEncMaxRefFrames ? 1
                                                                : VA_ATTRIB_NOT_SUPPORTED;
    return OK;
}

/* A configuration is just its entry point. */
static VAStatus create_config(VADriverContextP driver, VAProfile profile, VAEntrypoint point, VAConfigAttrib *list,
                              int count, VAConfigID *id) {
    *id = IDS + point;
    return OK;
}

static VAStatus query_surface_attributes(VADriverContextP driver, VAConfigID config, VASurfaceAttrib *list,
                                         unsigned *count) {
    if (list)
        *list = (VASurfaceAttrib){VASurfaceAttribPixelFormat, VA_SURFACE_ATTRIB_GETTABLE,
                                  {VAGenericValueTypeInteger, {VA_FOURCC_NV12}}};
    *count = 1;
    return OK;
}

static VAStatus create_surfaces(VADriverContextP driver, unsigned format, unsigned width, unsigned height,
                                VASurfaceID *ids, unsigned count, VASurfaceAttrib *list, unsigned attributes) {
    struct surface shape = {FFALIGN(width, 128), FFALIGN(height, 32)};
    for (unsigned at = 0; at < count; at++)
        ids[at] = keep(memcpy(calloc(1, sizeof shape + shape.pitch * shape.height * 3 / 2), &shape, sizeof shape));
    return OK;
}

static VAStatus destroy_surfaces(VADriverContextP driver, VASurfaceID *ids, int count) {
    while (count--)
        destroy(driver, ids[count]);
    return OK;
}

static VAStatus create_context(VADriverContextP driver, VAConfigID config, int width, int height, int flags,
                               VASurfaceID *targets, int count, VAContextID *id) {
    if (contexts >= fault("VA_DOUBLE_CONTEXTS", INT_MAX))
        return VA_STATUS_ERROR_ALLOCATION_FAILED;
    contexts++;
    struct context *context = calloc(1, sizeof *context);
    context->encodes = config == IDS + VAEntrypointEncSlice;
    *id = keep(context);
    return OK;
}

static VAStatus destroy_context(VADriverContextP driver, VAContextID id) {
    struct context *context = objects[id];
    avcodec_free_context(&context->codec);
    contexts--;
    return destroy(driver, id);
}

static VAStatus create_buffer(VADriverContextP driver, VAContextID context, VABufferType type, unsigned size,
                              unsigned count, void *data, VABufferID *id) {
    struct buffer *buffer = calloc(1, sizeof *buffer + sizeof(VACodedBufferSegment) + size * count);
    *buffer = (struct buffer){type, size * count};
    if (data)
        memcpy(buffer->data, data, buffer->size);
    *id = keep(buffer);
    return OK;
}

static VAStatus map_buffer(VADriverContextP driver, VABufferID id, void **data) {
    *data = ((struct buffer *)objects[id])->data;
    return OK;
}

static VAStatus begin_picture(VADriverContextP driver, VAContextID id, VASurfaceID target) {
    struct context *context = objects[id];
    context->target = target;
    context->length = 0;
    return OK;
}

static VAStatus render_picture(VADriverContextP driver, VAContextID id, VABufferID *buffers, int count) {
    struct context *context = objects[id];
    for (int at = 0; at < count; at++) {
        struct buffer *buffer = objects[buffers[at]];
        if (buffer->type == VAEncSequenceParameterBufferType)
            memcpy(&context->sequence, buffer->data, sizeof context->sequence);
        if (buffer->type == VAEncPictureParameterBufferType)
            memcpy(&context->encoding, buffer->data, sizeof context->encoding);
        if (buffer->type == VAPictureParameterBufferType)
            memcpy(&context->decoding, buffer->data, sizeof context->decoding);
        if (buffer->type == VASliceDataBufferType && !add_slice(context, buffer->data, buffer->size))
            return FAILED;
    }
    return OK;
}

static void spoil(int kind, uint8_t *bytes, size_t count) {
    if (fault("VA_DOUBLE_GARBAGE", 0) == kind)
        for (size_t at = 0; at < count; at++)
            bytes[at] = kind == GARBAGE_NOISE ? at * 2654435761u >> 13 : 0;
}

static VAStatus end_picture(VADriverContextP driver, VAContextID id) {
    struct context *context = objects[id];
    struct surface *surface = objects[context->target];
    size_t luma = surface->pitch * surface->height;
    if (context->pictures++ >= fault("VA_DOUBLE_PICTURES", INT_MAX))
        return FAILED;
    if (context->encodes) {
        VACodedBufferSegment *out;
        map_buffer(driver, context->encoding.coded_buf, (void **)&out);
        spoil(GARBAGE_PICTURE, surface->pixels, luma / 2);
        if (!encode_picture(context, surface, out))
            return FAILED;
        spoil(GARBAGE_NOISE, out->buf, out->size);
    } else {
        if (!decode_picture(context, surface))
            return FAILED;
        spoil(GARBAGE_PICTURE, surface->pixels, luma / 2);
        spoil(GARBAGE_NOISE, surface->pixels, luma);
    }
    return OK;
}

static VAStatus query_image_formats(VADriverContextP driver, VAImageFormat *formats, int *count) {
    *formats = (VAImageFormat){.fourcc = VA_FOURCC_NV12, .byte_order = VA_LSB_FIRST, .bits_per_pixel = 12};
    *count = 1;
    return OK;
}

/* An image is a buffer, laid out as a surface of its size is. */
static VAStatus create_image(VADriverContextP driver, VAImageFormat *format, int width, int height, VAImage *image) {
    unsigned pitch = FFALIGN(width, 128), luma = pitch * FFALIGN(height, 32);
    *image = (VAImage){.format = *format, .width = width, .height = height, .data_size = luma * 3 / 2,
                       .num_planes = 2, .pitches = {pitch, pitch}, .offsets = {0, luma}};
    create_buffer(driver, 0, VAImageBufferType, image->data_size, 1, NULL, &image->buf);
    image->image_id = image->buf;
    return OK;
}

static VAStatus get_image(VADriverContextP driver, VASurfaceID surface, int x, int y, unsigned width, unsigned height,
                          VAImageID image) {
    struct buffer *buffer = objects[image];
    memcpy(buffer->data, ((struct surface *)objects[surface])->pixels, buffer->size);
    return OK;
}

static VAStatus put_image(VADriverContextP driver, VASurfaceID surface, VAImageID image, int x, int y, unsigned width,
                          unsigned height, int to_x, int to_y, unsigned to_width, unsigned to_height) {
    struct buffer *buffer = objects[image];
    memcpy(((struct surface *)objects[surface])->pixels, buffer->data, buffer->size);
    return OK;
}

static VAStatus nothing_to_do(VADriverContextP driver, unsigned id) { return OK; }

static VAStatus terminate(VADriverContextP driver) { return OK; }

static VAStatus unimplemented(void) { return VA_STATUS_ERROR_UNIMPLEMENTED; }

/* libva looks for its own version and then each earlier one. */
VAStatus __vaDriverInit_1_0(VADriverContextP driver) {
    driver->str_vendor = "WayRay's test double";
    driver->max_profiles = 3;
    driver->max_entrypoints = 2;
    driver->max_attributes = driver->max_image_formats = 1;
    driver->max_subpic_formats = driver->max_display_attributes = 1;
    void *none = unimplemented;
    *driver->vtable = (struct VADriverVTable){
        .vaTerminate = terminate,
        .vaQueryConfigProfiles = query_profiles,
        .vaQueryConfigEntrypoints = query_entrypoints,
        .vaGetConfigAttributes = get_attributes,
        .vaCreateConfig = create_config,
        .vaDestroyConfig = nothing_to_do,
        .vaQuerySurfaceAttributes = query_surface_attributes,
        .vaCreateSurfaces2 = create_surfaces,
        .vaDestroySurfaces = destroy_surfaces,
        .vaCreateContext = create_context,
        .vaDestroyContext = destroy_context,
        .vaCreateBuffer = create_buffer,
        .vaMapBuffer = map_buffer,
        .vaUnmapBuffer = nothing_to_do,
        .vaDestroyBuffer = destroy,
        .vaBeginPicture = begin_picture,
        .vaRenderPicture = render_picture,
        .vaEndPicture = end_picture,
        .vaSyncSurface = nothing_to_do,
        .vaQueryImageFormats = query_image_formats,
        .vaCreateImage = create_image,
        .vaDestroyImage = destroy,
        .vaGetImage = get_image,
        .vaPutImage = put_image,
        /* libva refuses a driver that leaves any of these out. */
        .vaQueryConfigAttributes = none, .vaCreateSurfaces = none, .vaBufferSetNumElements = none,
        .vaQuerySurfaceStatus = none, .vaDeriveImage = none, .vaSetImagePalette = none,
        .vaQuerySubpictureFormats = none, .vaCreateSubpicture = none, .vaDestroySubpicture = none,
        .vaSetSubpictureImage = none, .vaSetSubpictureChromakey = none, .vaSetSubpictureGlobalAlpha = none,
        .vaAssociateSubpicture = none, .vaDeassociateSubpicture = none, .vaQueryDisplayAttributes = none,
        .vaGetDisplayAttributes = none, .vaSetDisplayAttributes = none, .vaPutSurface = none,
    };
    return OK;
}
