/* A frame: the bytes of one message. */
#ifndef PROTOCOL_FRAME_H
#define PROTOCOL_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    FRAME_MAX = 264
};

enum direction {
    TO_DISPLAY,
    FROM_DISPLAY,
};

struct frame {
    size_t length;
    uint8_t bytes[FRAME_MAX];
};

/* These append; what does not fit is dropped. */
void frame_add(struct frame *frame, unsigned byte);
void frame_add_bytes(struct frame *frame, const void *bytes, size_t length);
void frame_add_text(struct frame *frame, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void frame_copy(struct frame *to, const struct frame *from);
bool frame_equals(const struct frame *a, const struct frame *b);

uint8_t bytes_xor(const uint8_t *bytes, size_t length);

/* Reads exactly `count` ASCII digits (7 at most) in base 10 or 16. -1 if one is not a digit. */
int32_t bytes_number(const uint8_t *bytes, size_t count, int base);

#endif
