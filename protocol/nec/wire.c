/* NEC's frames: SOH '0' destination source type length(2) STX body ETX BCC CR. */
#include <ctype.h>

#include "protocol/digits.h"
#include "protocol/explain.h"
#include "protocol/nec/nec.h"

enum {
    SOH = 0x01,
    STX = 0x02,
    ETX = 0x03,
    AT_DESTINATION = 2,
    AT_SOURCE = 3,
    AT_TYPE = 4,
    AT_LENGTH = 5,
    AT_STX = 7,
    AT_BODY = 8,
    OVERHEAD = 9, /* what the length does not count */
};

static bool fits_head(uint8_t byte, size_t at, enum direction direction)
{
    int type = byte - (direction == FROM_DISPLAY);
    switch (at) {
    case 0:
        return byte == SOH;
    case AT_DESTINATION:
    case AT_SOURCE:
        return (byte == NEC_CONTROLLER) == ((at == AT_SOURCE) == (direction == TO_DISPLAY));
    case AT_TYPE:
        return type == NEC_COMMAND || type == NEC_GET || type == NEC_SET;
    case AT_LENGTH:
    case AT_LENGTH + 1:
        return isxdigit(byte);
    case AT_STX:
        return byte == STX;
    default:
        return byte == '0';
    }
}

static bool begins_frame(const uint8_t *bytes, size_t length, enum direction direction)
{
    for (size_t at = 0; at < length && at < AT_BODY; at++) {
        if (!fits_head(bytes[at], at, direction))
            return false;
    }
    return true;
}

static size_t stated_size(const uint8_t *bytes)
{
    return (size_t)bytes_number(bytes + AT_LENGTH, 2, 16) + OVERHEAD;
}

/* By length, because the check byte can be CR or any other delimiter. */
enum scan nec_scan(const uint8_t *bytes, size_t length, enum direction direction,
                   size_t *frame_length)
{
    if (!begins_frame(bytes, length, direction))
        return SCAN_NOISE;
    if (length < AT_BODY)
        return SCAN_MORE;
    size_t size = stated_size(bytes);
    if (size < OVERHEAD + 2)
        return SCAN_DAMAGED;
    /* The body is text, so a delimiter in it shows a wrong length without waiting for the rest. */
    for (size_t at = AT_BODY; at < length && at < size - 3; at++) {
        if (bytes[at] >= SOH && bytes[at] <= ETX)
            return SCAN_DAMAGED;
    }
    if (length < size)
        return SCAN_MORE;
    *frame_length = size;
    bool whole = bytes[size - 3] == ETX && bytes[size - 2] == bytes_xor(bytes + 1, size - 3) &&
                 bytes[size - 1] == '\r';
    return whole ? SCAN_FRAME : SCAN_DAMAGED;
}

/* A group's address gives 0, which is no display's. */
int nec_address(const struct frame *frame, enum direction direction)
{
    int address = frame->bytes[direction == TO_DISPLAY ? AT_DESTINATION : AT_SOURCE];
    if (direction == TO_DISPLAY && address == NEC_EVERYONE)
        return ADDRESS_BROADCAST;
    return address > NEC_ID_BASE ? address - NEC_ID_BASE : 0;
}

bool nec_diagnose(const uint8_t *bytes, size_t length, enum direction direction, struct text *out)
{
    if (length < AT_BODY || !begins_frame(bytes, length, direction))
        return false;
    size_t etx = AT_BODY;
    while (etx < length && bytes[etx] != ETX)
        etx++;
    if (etx == length) {
        text_add(out, "there is no ETX (03): the frame has %zu bytes but should have %zu", length,
                 stated_size(bytes));
        return true;
    }
    uint8_t check = bytes_xor(bytes + 1, etx);
    if (explain_wrong_byte(out, "the length", stated_size(bytes) - OVERHEAD, etx + 1 - AT_STX))
        return true;
    if (length != etx + 3) {
        text_add(out, "ETX (03) should be followed by just the check byte %02X and CR (0D)", check);
        return true;
    }
    return explain_wrong_byte(out, "the check byte", bytes[etx + 1], check) ||
           explain_wrong_byte(out, "the last byte", bytes[etx + 2], '\r');
}

struct nec_message nec_parse(const struct frame *frame)
{
    return (struct nec_message){frame->bytes[AT_TYPE], frame->bytes + AT_BODY,
                                frame->length - OVERHEAD - 2};
}

void nec_begin(struct frame *out, unsigned destination, unsigned source, unsigned type)
{
    uint8_t head[] = {SOH, '0', (uint8_t)destination, (uint8_t)source, (uint8_t)type, 0, 0, STX};
    frame_add_bytes(out, head, sizeof head);
}

void nec_seal(struct frame *out)
{
    frame_add(out, ETX);
    size_t end = out->length;
    out->length = AT_LENGTH;
    nec_add(out, (int32_t)(end - AT_STX), 2);
    out->length = end;
    frame_add(out, bytes_xor(out->bytes + 1, end - 1));
    frame_add(out, '\r');
}

void nec_add(struct frame *out, int32_t number, int digits)
{
    digits_add(out, (unsigned)number, digits, DIGITS_UPPER);
}

int32_t nec_field(const struct nec_message *message, size_t offset, size_t digits)
{
    return offset + digits <= message->length ? bytes_number(message->body + offset, digits, 16)
                                              : -1;
}
