/* Text built in a caller's buffer. Appending past the end truncates. */
#ifndef PROTOCOL_TEXT_H
#define PROTOCOL_TEXT_H

#include <stddef.h>
#include <stdint.h>

struct text {
    char *chars; /* always terminated */
    size_t size;
    size_t length;
};

struct text text_over(char *buffer, size_t size);
void text_add(struct text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* "A6 01 00" */
void text_add_hex(struct text *text, const uint8_t *bytes, size_t length);

#endif
