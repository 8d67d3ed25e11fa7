#include "protocol/digits.h"

void digits_add(struct frame *out, unsigned number, int count, enum digits_case letters)
{
    for (int shift = 4 * (count - 1); shift >= 0; shift -= 4) {
        unsigned digit = number >> shift & 0x0F;
        frame_add(out, digit < 10 ? '0' + digit : letters + digit - 10);
    }
}

void digits_add_text(struct frame *out, const char *text, enum digits_case letters)
{
    for (; *text; text++)
        digits_add(out, (uint8_t)*text, 2, letters);
}

bool digits_read(const uint8_t *digits, size_t count, uint8_t *bytes)
{
    for (size_t i = 0; i < count / 2; i++) {
        int32_t byte = bytes_number(digits + 2 * i, 2, 16);
        if (byte < 0)
            return false;
        bytes[i] = (uint8_t)byte;
    }
    return count % 2 == 0;
}

bool digits_read_text(const uint8_t *digits, size_t count, struct value *value)
{
    uint8_t bytes[FRAME_MAX / 2];
    if (count > FRAME_MAX || !digits_read(digits, count, bytes))
        return false;
    value_set_text(value, bytes, count / 2);
    return true;
}
