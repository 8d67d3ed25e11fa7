/* MDC's frames: AA code id length data... sum. A reply has the code FF, and A or N and the
 * request's code as its first data. */
#include <string.h>

#include "protocol/explain.h"
#include "protocol/samsung/samsung.h"

enum {
    START = 0xAA,
    AT_CODE = 1,
    AT_ID = 2,
    AT_LENGTH = 3,
    AT_DATA = 4,
    OVERHEAD = 5,
    BANNER_LENGTH = sizeof SAMSUNG_BANNER - 1,
};

/* Of a frame's bytes before its checksum. */
static uint8_t checksum(const uint8_t *bytes, size_t length)
{
    unsigned sum = 0;
    for (size_t i = 1; i < length; i++)
        sum += bytes[i];
    return (uint8_t)sum;
}

static enum scan scan_banner(const uint8_t *bytes, size_t length, size_t *frame_length)
{
    if (memcmp(bytes, SAMSUNG_BANNER, length < BANNER_LENGTH ? length : BANNER_LENGTH) != 0)
        return SCAN_NOISE;
    *frame_length = BANNER_LENGTH;
    return length < BANNER_LENGTH ? SCAN_MORE : SCAN_FRAME;
}

static bool begins_frame(const uint8_t *bytes, size_t length, enum direction direction)
{
    bool is_reply = direction == FROM_DISPLAY;
    if (bytes[0] != START || (length > AT_CODE && (bytes[AT_CODE] == SAMSUNG_REPLY) != is_reply))
        return false;
    return !is_reply || length <= AT_DATA || bytes[AT_DATA] == SAMSUNG_ACK ||
           bytes[AT_DATA] == SAMSUNG_NAK;
}

static bool has_room_for_result(const uint8_t *reply)
{
    return reply[AT_DATA] == SAMSUNG_NAK ? reply[AT_LENGTH] == 3 : reply[AT_LENGTH] >= 2;
}

enum scan samsung_scan(const uint8_t *bytes, size_t length, enum direction direction,
                       size_t *frame_length)
{
    if (!begins_frame(bytes, length, direction))
        return direction == FROM_DISPLAY ? scan_banner(bytes, length, frame_length) : SCAN_NOISE;
    if (length < OVERHEAD)
        return SCAN_MORE;
    if (direction == FROM_DISPLAY && !has_room_for_result(bytes))
        return SCAN_DAMAGED;
    size_t size = bytes[AT_LENGTH] + (size_t)OVERHEAD;
    if (length < size)
        return SCAN_MORE;
    *frame_length = size;
    return checksum(bytes, size - 1) == bytes[size - 1] ? SCAN_FRAME : SCAN_DAMAGED;
}

bool samsung_is_banner(const struct frame *frame)
{
    return frame->bytes[0] != START;
}

struct samsung_message samsung_parse(const struct frame *frame, enum direction direction)
{
    const uint8_t *data = frame->bytes + AT_DATA;
    size_t length = frame->length - OVERHEAD;
    if (direction == TO_DISPLAY)
        return (struct samsung_message){false, frame->bytes[AT_CODE], data, length};
    return (struct samsung_message){data[0] == SAMSUNG_NAK, data[1], data + 2, length - 2};
}

void samsung_begin(struct frame *out, unsigned code, unsigned id)
{
    frame_add_bytes(out, (uint8_t[]){START, (uint8_t)code, (uint8_t)id, 0}, AT_DATA);
}

void samsung_seal(struct frame *out)
{
    out->bytes[AT_LENGTH] = (uint8_t)(out->length - AT_DATA);
    frame_add(out, checksum(out->bytes, out->length));
}

const struct command *samsung_requested(const struct samsung_message *request)
{
    const struct protocol *protocol = &samsung_mdc_protocol;
    if (request->length == 0)
        return protocol_command_by_code(protocol, request->code, false);
    for (size_t i = 0; request->length == 1 && i < protocol->command_count; i++) {
        const struct command *row = &protocol->commands[i];
        if (row->form == SAMSUNG_FIXED && row->set_code == request->code &&
            row->index == request->data[0])
            return row;
    }
    const struct command *row = protocol_command_by_code(protocol, request->code, true);
    if (!row || row->form == SAMSUNG_FIXED)
        return NULL;
    return request->length == (row->form == SAMSUNG_LAYOUT ? 2 : 1) ? row : NULL;
}

void samsung_add_layout(struct frame *out, const uint8_t *parts, const int32_t *options)
{
    unsigned columns = parts[TILING_COLUMNS];
    unsigned rows = parts[TILING_ROWS];
    frame_add(out, options[SAMSUNG_OPTION_GRID_ORDER] ? columns << 4 | rows : rows << 4 | columns);
    frame_add(out, parts[TILING_POSITION]);
}

void samsung_read_layout(const uint8_t *data, const int32_t *options, uint8_t *parts)
{
    bool columns_first = options[SAMSUNG_OPTION_GRID_ORDER];
    parts[columns_first ? TILING_COLUMNS : TILING_ROWS] = data[0] >> 4;
    parts[columns_first ? TILING_ROWS : TILING_COLUMNS] = data[0] & 0x0F;
    parts[TILING_POSITION] = data[1];
}

/* Only 01 is a fault: 02 says that the part is not fitted or does not apply. */
static int32_t read_faults(const uint8_t *report)
{
    int32_t faults = 0;
    for (int i = 0; i < SAMSUNG_HEALTH_SIZE; i++)
        faults |= (i != SAMSUNG_DEGREES && report[i] == 1) << i;
    return faults;
}

bool samsung_read_report(const struct samsung_message *reply, const struct command *command,
                         const int32_t *options, struct value *value)
{
    uint8_t parts[TILING_PART_COUNT];
    uint32_t ticks = 0;
    switch (command->form) {
    case SAMSUNG_TEXT:
        value_set_text(value, reply->data, reply->length);
        return true;
    case SAMSUNG_STATUS:
        value->count = value_field_count(command->type);
        for (size_t i = 0; i < value->count && i < reply->length; i++)
            value->items[i] = reply->data[i];
        return reply->length >= value->count;
    case SAMSUNG_HEALTH:
    case SAMSUNG_READING:
        if (reply->length < SAMSUNG_HEALTH_SIZE)
            return false;
        value->number = command->form == SAMSUNG_HEALTH ? read_faults(reply->data)
                                                        : reply->data[command->index];
        return true;
    case SAMSUNG_HOURS:
        for (size_t i = 0; i < reply->length; i++)
            ticks = ticks << 8 | reply->data[i];
        value->number = (int32_t)(ticks / SAMSUNG_TICKS_PER_HOUR);
        return reply->length >= 2 && reply->length <= sizeof ticks;
    case SAMSUNG_LAYOUT:
        if (reply->length < 2)
            return false;
        samsung_read_layout(reply->data, options, parts);
        value->number = parts[command->index];
        return true;
    default:
        value->number = reply->length > 0 ? reply->data[0] : 0;
        return reply->length > 0;
    }
}

int samsung_address(const struct frame *frame, enum direction direction)
{
    if (samsung_is_banner(frame))
        return ADDRESS_ANYONE;
    uint8_t id = frame->bytes[AT_ID];
    return direction == TO_DISPLAY && id == SAMSUNG_EVERYONE ? ADDRESS_BROADCAST : id;
}

static void describe_layout(const uint8_t *data, const int32_t *options, struct text *out)
{
    uint8_t parts[TILING_PART_COUNT];
    samsung_read_layout(data, options, parts);
    text_add(out, "tile %u of %u columns by %u rows", parts[TILING_POSITION], parts[TILING_COLUMNS],
             parts[TILING_ROWS]);
}

static void describe_unknown(const struct samsung_message *message, struct text *out)
{
    text_add(out, "unknown command %02X%s", message->code, message->length > 0 ? ": " : "");
    text_add_hex(out, message->data, message->length);
}

static void describe_request(const struct samsung_message *request, const int32_t *options,
                             struct text *out)
{
    const struct command *command = samsung_requested(request);
    if (!command) {
        describe_unknown(request, out);
    } else if (request->length == 0) {
        explain_request(out, false, command, 0, NULL);
    } else if (command->form == SAMSUNG_LAYOUT) {
        text_add(out, "set ");
        describe_layout(request->data, options, out);
    } else {
        explain_request(out, true, command, 0, &(struct value){.number = request->data[0]});
    }
}

static void describe_reply(const struct samsung_message *reply, const int32_t *options,
                           struct text *out)
{
    const struct command *echoed = samsung_requested(reply);
    const struct command *read =
        protocol_command_by_code(&samsung_mdc_protocol, reply->code, false);
    struct value value;
    if (reply->refused) {
        const struct command *set =
            protocol_command_by_code(&samsung_mdc_protocol, reply->code, true);
        explain_command(out, "refused", read ? read : set, reply->code, NULL);
        text_add(out, ": error %02X", reply->data[0]);
    } else if (echoed && (echoed->flags & COMMAND_ACTION)) {
        explain_command(out, "ok", echoed, 0, &(struct value){.number = reply->data[0]});
    } else if (!read || !samsung_read_report(reply, read, options, &value)) {
        describe_unknown(reply, out);
    } else if (read->form == SAMSUNG_LAYOUT) {
        text_add(out, "ok ");
        describe_layout(reply->data, options, out);
    } else {
        explain_command(out, "ok", read, 0, &value);
        if (read->form == SAMSUNG_HEALTH)
            text_add(out, ", temperature %u", reply->data[SAMSUNG_DEGREES]);
    }
}

void samsung_describe(const struct frame *frame, enum direction direction, const int32_t *options,
                      struct text *out)
{
    if (samsung_is_banner(frame)) {
        text_add(out, "secured mode: the display wants TLS and a PIN");
        return;
    }
    struct samsung_message message = samsung_parse(frame, direction);
    if (direction == TO_DISPLAY)
        describe_request(&message, options, out);
    else
        describe_reply(&message, options, out);
}

bool samsung_diagnose(const uint8_t *bytes, size_t length, enum direction direction,
                      struct text *out)
{
    if (length <= AT_LENGTH || !begins_frame(bytes, length, direction))
        return false;
    size_t size = bytes[AT_LENGTH] + (size_t)OVERHEAD;
    uint8_t sum = checksum(bytes, length - 1);
    /* A wrong length comes with a checksum that fits it, or one that fits the right length. */
    if (length + 1 == size && sum != bytes[length - 1] && (uint8_t)(sum - 1) != bytes[length - 1])
        text_add(out, "the checksum is missing and should be %02X", checksum(bytes, length));
    else if (length < OVERHEAD)
        text_add(out, "the frame is cut short: it should have %zu bytes", size);
    else if (length == size && sum == bytes[length - 1])
        text_add(out, "the length is %02X but should be 02 or more in an ACK, and 03 in a NAK",
                 bytes[AT_LENGTH]);
    else if (!explain_wrong_byte(out, "the length", bytes[AT_LENGTH], length - OVERHEAD))
        explain_wrong_byte(out, "the checksum", bytes[length - 1], sum);
    return true;
}
