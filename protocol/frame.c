#include "protocol/frame.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void frame_add(struct frame *frame, unsigned byte)
{
    if (frame->length < FRAME_MAX)
        frame->bytes[frame->length++] = (uint8_t)byte;
}

void frame_add_bytes(struct frame *frame, const void *bytes, size_t length)
{
    size_t room = FRAME_MAX - frame->length;
    length = length < room ? length : room;
    if (length > 0)
        memcpy(frame->bytes + frame->length, bytes, length);
    frame->length += length;
}

void frame_add_text(struct frame *frame, const char *format, ...)
{
    char text[FRAME_MAX + 1];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (length > 0)
        frame_add_bytes(frame, text, (size_t)length);
}

void frame_copy(struct frame *to, const struct frame *from)
{
    to->length = 0;
    frame_add_bytes(to, from->bytes, from->length);
}

bool frame_equals(const struct frame *a, const struct frame *b)
{
    return a->length == b->length && memcmp(a->bytes, b->bytes, a->length) == 0;
}

uint8_t bytes_xor(const uint8_t *bytes, size_t length)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < length; i++)
        sum ^= bytes[i];
    return sum;
}

static int digit_value(uint8_t digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    int letter = digit | 0x20;
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

int32_t bytes_number(const uint8_t *bytes, size_t count, int base)
{
    if (count == 0 || count > 7)
        return -1;
    int32_t number = 0;
    for (size_t i = 0; i < count; i++) {
        int digit = digit_value(bytes[i]);
        if (digit < 0 || digit >= base)
            return -1;
        number = number * base + digit;
    }
    return number;
}
