#include "engine/osc/packet.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include "engine/base/memory.h"

#define BUNDLE "#bundle"
#define KNOWN_TAGS "ifsbhtdScmTFNI"

enum {
    WORD = 4,
    BUNDLE_HEADER = 16,
    DEPTH_MAX = 8,
};

/* A bundle that is being read. */
struct level {
    const char *end;
    lo_timetag time;
};

struct liblo liblo;

#define SYMBOL(name) DYNLOAD_SYMBOL(liblo, name)

const char *osc_load(void)
{
    static const struct dynload_symbol symbols[] = {LIBLO_FUNCTIONS(SYMBOL){0}};
    return dynload_load("liblo.so.7", "liblo7", symbols);
}

static uint32_t word_at(const char *bytes)
{
    uint32_t word = 0;
    memcpy(&word, bytes, sizeof word);
    return ntohl(word);
}

/* OSC 1.0 lets older senders leave the type tags out. With no arguments, nothing is lost. */
static lo_message read_message(const char *bytes, size_t length, const char **problem)
{
    size_t address_size = (strnlen(bytes, length) / WORD + 1) * WORD;
    if (address_size >= length)
        return address_size == length ? liblo.lo_message_new() : NULL;
    const char *tags = bytes + address_size;
    if (*tags != ',')
        *problem = "its arguments have no type tags";
    else if (memchr(tags, 0, length - address_size) && tags[1 + strspn(tags + 1, KNOWN_TAGS)])
        *problem = "one of its arguments has a type that is not supported";
    /* liblo only reads the bytes, whatever its prototype says. */
    return *problem ? NULL : liblo.lo_message_deserialise((void *)bytes, length, NULL);
}

static bool add_message(struct osc_packet *packet, const char *bytes, size_t length,
                        lo_timetag time)
{
    const char *problem = NULL;
    lo_message message = *bytes == '/' ? read_message(bytes, length, &problem) : NULL;
    if (!message && !problem)
        return false;
    packet->items = memory_resize(packet->items, (packet->count + 1) * sizeof *packet->items);
    packet->items[packet->count++] = (struct osc_item){bytes, message, time, problem};
    return true;
}

/* A bundle cannot be due before the bundle around it. The seconds wrap in 2036. */
static lo_timetag read_time(const char *tag, lo_timetag outer)
{
    lo_timetag own = {word_at(tag), word_at(tag + WORD)};
    bool is_earlier =
        own.sec == outer.sec ? own.frac < outer.frac : own.sec - outer.sec > INT32_MAX;
    return outer.sec != 0 && (own.sec == 0 || is_earlier) ? outer : own;
}

bool osc_packet_read(struct osc_packet *packet, const char *bytes, size_t length)
{
    struct level levels[DEPTH_MAX + 1] = {{bytes + length, LO_TT_IMMEDIATE}};
    size_t depth = 0;
    for (;;) {
        if (length == 0 || length % WORD != 0 || length > (size_t)(levels[depth].end - bytes))
            return false;
        if (length >= BUNDLE_HEADER && memcmp(bytes, BUNDLE, sizeof BUNDLE) == 0) {
            if (depth == DEPTH_MAX)
                return false;
            lo_timetag time = read_time(bytes + sizeof BUNDLE, levels[depth].time);
            levels[++depth] = (struct level){bytes + length, time};
            bytes += BUNDLE_HEADER;
        } else if (add_message(packet, bytes, length, levels[depth].time)) {
            bytes += length;
        } else {
            return false;
        }
        while (depth > 0 && bytes == levels[depth].end)
            depth--;
        if (depth == 0)
            return true;
        length = word_at(bytes);
        bytes += WORD;
    }
}

void osc_packet_clear(struct osc_packet *packet)
{
    for (size_t i = 0; i < packet->count; i++) {
        if (packet->items[i].message)
            liblo.lo_message_free(packet->items[i].message);
    }
    free(packet->items);
    *packet = (struct osc_packet){0};
}
