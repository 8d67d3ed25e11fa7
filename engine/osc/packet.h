/* Takes an OSC packet apart: liblo reads each message, and this walks the bundles around them. */
#ifndef ENGINE_OSC_PACKET_H
#define ENGINE_OSC_PACKET_H

#include <lo/lo.h>
#include <stdbool.h>
#include <stdint.h>

#include "engine/base/dynload.h"

#define LIBLO_FUNCTIONS(X)                                                                         \
    X(lo_blob_free)                                                                                \
    X(lo_blob_new)                                                                                 \
    X(lo_message_add_blob)                                                                         \
    X(lo_message_add_double)                                                                       \
    X(lo_message_add_false)                                                                        \
    X(lo_message_add_float)                                                                        \
    X(lo_message_add_int32)                                                                        \
    X(lo_message_add_int64)                                                                        \
    X(lo_message_add_nil)                                                                          \
    X(lo_message_add_string)                                                                       \
    X(lo_message_add_true)                                                                         \
    X(lo_message_deserialise)                                                                      \
    X(lo_message_free)                                                                             \
    X(lo_message_get_argv)                                                                         \
    X(lo_message_get_types)                                                                        \
    X(lo_message_length)                                                                           \
    X(lo_message_new)                                                                              \
    X(lo_message_serialise)

extern struct liblo {
    LIBLO_FUNCTIONS(DYNLOAD_POINTER)
} liblo;

/* Call this before anything else here. Returns null, or why liblo cannot be loaded. */
const char *osc_load(void);

struct osc_item {
    const char *address; /* within the packet */
    lo_message message;
    lo_timetag time;     /* of its bundle; LO_TT_IMMEDIATE outside one */
    const char *problem; /* if `message` is null: why its arguments cannot be read */
};

/* A zeroed packet is empty. */
struct osc_packet {
    struct osc_item *items;
    size_t count;
};

/* False if any part is malformed. Either way the packet must be cleared. */
bool osc_packet_read(struct osc_packet *packet, const char *bytes, size_t length);
void osc_packet_clear(struct osc_packet *packet);

#endif
