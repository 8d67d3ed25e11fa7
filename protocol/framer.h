/* Cuts a stream of bytes into frames, whatever the splits and the noise. */
#ifndef PROTOCOL_FRAMER_H
#define PROTOCOL_FRAMER_H

#include "protocol/protocol.h"

struct framer {
    const struct protocol *protocol;
    enum direction direction;
    uint8_t bytes[FRAME_MAX];
    size_t length;
    unsigned skipped; /* bytes that were part of no frame; the owner may reset both counts */
    unsigned damaged; /* frames with a wrong checksum or ending */
};

void framer_init(struct framer *framer, const struct protocol *protocol, enum direction direction);

/*
 * Takes bytes from `*bytes`, advancing it, until there is a frame. Call it until it returns
 * false, by when all of them have been taken.
 */
bool framer_next(struct framer *framer, const uint8_t **bytes, size_t *length, struct frame *out);

/*
 * For when the line has gone quiet with bytes still held: a false header may be waiting for a body
 * that will never come. Finds a whole frame behind it, and keeps the bytes if there is none.
 * Looking sooner could mistake part of a payload for a frame.
 */
bool framer_recover(struct framer *framer, struct frame *out);

#endif
