/* Numbers and text that travel as ASCII hex digits. */
#ifndef PROTOCOL_DIGITS_H
#define PROTOCOL_DIGITS_H

#include "protocol/frame.h"
#include "protocol/value.h"

enum digits_case {
    DIGITS_UPPER = 'A',
    DIGITS_LOWER = 'a',
};

/* The lowest `count` digits of the number. */
void digits_add(struct frame *out, unsigned number, int count, enum digits_case letters);
/* Two digits for each character. */
void digits_add_text(struct frame *out, const char *text, enum digits_case letters);

/* These read `count` digits, two to a byte, and return false unless all are hex and paired. */
bool digits_read(const uint8_t *digits, size_t count, uint8_t *bytes);
bool digits_read_text(const uint8_t *digits, size_t count, struct value *value);

#endif
