/* A VA-API driver for machines with no GPU. It keeps surfaces in memory and has libavcodec do the coding, so its
 * streams and pictures are real. It knows only what WayRay uses: NV12, one reference picture, constant quantizer.
 *
 * These variables, read at each use, make it misbehave:
 *   VA_DOUBLE_PICTURES=N   a context fails after N pictures
 *   VA_DOUBLE_CONTEXTS=N   only N contexts exist at once
 *   VA_DOUBLE_GARBAGE=1    it reports success, and returns noise
 *   VA_DOUBLE_GARBAGE=2    it codes properly, but gets the top half of every picture wrong
 */
#include <libavcodec/avcodec.h>
#include <stdbool.h>
#include <va/va_backend.h>

enum { GARBAGE_NOISE = 1, GARBAGE_PICTURE = 2 };

/* NV12, with rows `pitch` bytes apart. */
struct surface {
    unsigned pitch, height;
    uint8_t pixels[];
};

struct context {
    bool encodes;
    int pictures;
    VASurfaceID target;
    AVCodecContext *codec;
    VAEncSequenceParameterBufferH264 sequence;
    VAEncPictureParameterBufferH264 encoding;
    VAPictureParameterBufferH264 decoding;
    /* The access unit being gathered for decoding. */
    size_t length;
    uint8_t unit[4 << 20];
};

bool encode_picture(struct context *context, struct surface *source, VACodedBufferSegment *out);
bool add_slice(struct context *context, const uint8_t *slice, size_t length);
bool decode_picture(struct context *context, struct surface *target);
