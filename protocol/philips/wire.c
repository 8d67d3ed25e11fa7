/* SICP's frames: size id [group] code data... xor. */
#include "protocol/explain.h"
#include "protocol/philips/philips.h"

enum {
    AT_ID = 1,
    AT_GROUP = 2,
    HEAD_SIZE = 4,     /* as far as the code, in either layout */
    NUMBERS_MAX = 16,  /* data bytes, in any frame but a text report */
    LONGEST_FRAME = 64 /* the document says 40, but its own longest text makes 41 */
};

/* Whether the table has a frame with this code and so many bytes of data. */
static bool is_known(uint8_t code, size_t data_length, enum direction direction)
{
    const struct protocol *protocol = &philips_sicp_protocol;
    if (code == PHILIPS_STATUS)
        return direction == FROM_DISPLAY && data_length == 1;
    const struct command *row = protocol_command_by_code(protocol, code, false);
    if (direction == TO_DISPLAY)
        return row ? data_length <= 1
                   : data_length <= NUMBERS_MAX && protocol_command_by_code(protocol, code, true);
    return row && (row->type->kind == VALUE_TEXT || data_length <= NUMBERS_MAX);
}

/*
 * With no start marker, a quarter of all noise bytes could be a size, and would hold up the frames
 * behind them. So the head must make sense in one of the two layouts. A code that the table lacks
 * passes only behind the usual group, and never as 00 or 01, which is how a good frame looks from
 * one byte too early.
 */
static bool has_sound_head(const uint8_t *bytes, size_t size, enum direction direction)
{
    if (direction == FROM_DISPLAY && bytes[AT_ID] == 0)
        return false;
    if (size > HEAD_SIZE) {
        uint8_t code = bytes[AT_GROUP + 1];
        bool is_usual = bytes[AT_GROUP] == 0 || (bytes[AT_GROUP] == 1 && direction == FROM_DISPLAY);
        if ((is_usual && code > 1) || is_known(code, size - HEAD_SIZE - 1, direction))
            return true;
    }
    return is_known(bytes[AT_GROUP], size - HEAD_SIZE, direction);
}

static bool is_size(size_t size, enum direction direction)
{
    return size >= HEAD_SIZE + (size_t)(direction == FROM_DISPLAY) && size <= LONGEST_FRAME;
}

enum scan philips_scan(const uint8_t *bytes, size_t length, enum direction direction,
                       size_t *frame_length)
{
    size_t size = bytes[0];
    if (!is_size(size, direction))
        return SCAN_NOISE;
    if (length < HEAD_SIZE)
        return SCAN_MORE;
    if (!has_sound_head(bytes, size, direction))
        return SCAN_NOISE;
    if (length < size)
        return SCAN_MORE;
    *frame_length = size;
    return bytes_xor(bytes, size) == 0 ? SCAN_FRAME : SCAN_DAMAGED;
}

int philips_address(const struct frame *frame, enum direction direction)
{
    int id = frame->bytes[AT_ID];
    return direction == TO_DISPLAY && id == 0 ? ADDRESS_BROADCAST : id;
}

bool philips_diagnose(const uint8_t *bytes, size_t length, enum direction direction,
                      struct text *out)
{
    /* Any bytes could be called a frame with a wrong size, so ask for a known code too. */
    if (!is_size(length, direction) || !is_size(bytes[0], direction))
        return false;
    bool has_group = length > HEAD_SIZE && bytes[AT_GROUP] <= 1 &&
                     is_known(bytes[AT_GROUP + 1], length - HEAD_SIZE - 1, direction);
    if (!has_group && !(bytes[0] == length && has_sound_head(bytes, length, direction)))
        return false;
    /* A wrong size comes with a checksum that fits it, or one that fits the right size. */
    uint8_t sum = bytes_xor(bytes, length);
    if (bytes[0] == length + 1 && sum != 0 && (sum ^ bytes[0]) != length) {
        text_add(out, "the checksum is missing and should be %02X", sum);
        return true;
    }
    return explain_wrong_byte(out, "the size", bytes[0], length) ||
           explain_wrong_byte(out, "the checksum", bytes[length - 1], bytes_xor(bytes, length - 1));
}

bool philips_parse(const struct frame *frame, const int32_t *options,
                   struct philips_message *message)
{
    bool has_group = options[PHILIPS_OPTION_GROUP_BYTE];
    size_t at_code = AT_GROUP + (size_t)has_group;
    if (frame->length < at_code + 2)
        return false;
    *message =
        (struct philips_message){has_group ? frame->bytes[AT_GROUP] : 0, frame->bytes[at_code],
                                 frame->bytes + at_code + 1, frame->length - at_code - 2};
    return true;
}

void philips_begin(struct frame *out, unsigned id, unsigned group, unsigned code,
                   const int32_t *options)
{
    frame_add(out, 0);
    frame_add(out, id);
    if (options[PHILIPS_OPTION_GROUP_BYTE])
        frame_add(out, group);
    frame_add(out, code);
}

void philips_seal(struct frame *out)
{
    out->bytes[0] = (uint8_t)(out->length + 1);
    frame_add(out, bytes_xor(out->bytes, out->length));
}
