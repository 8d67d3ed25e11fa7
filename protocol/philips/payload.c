/* How SICP lays values out, for both sides. */
#include "protocol/philips/philips.h"

/* An input's code, and the older scheme's pair of bytes for it. */
static const struct {
    int32_t input;
    uint8_t pair[2];
} older_inputs[] = {
    {0x0D, {0x09, 0x00}},
    {0x06, {0x05, 0x01}},
    {0x0A, {0x07, 0x01}},
    {0x0E, {0x09, 0x01}},
};

static bool has_item(const struct command *row)
{
    return row->form == PHILIPS_TEXT || row->form == PHILIPS_HOURS;
}

static bool takes_data(const struct command *row, const struct philips_message *request, bool write)
{
    if (!write)
        return has_item(row) ? request->length == 1 && request->data[0] == row->index
                             : request->length == 0;
    if (row->form != PHILIPS_UP && row->form != PHILIPS_DOWN)
        return request->length > 0;
    return request->length > (size_t)row->index &&
           request->data[row->index] == (row->form == PHILIPS_UP);
}

const struct command *philips_requested(const struct philips_message *request, bool *write)
{
    for (size_t i = 0; request->code != 0 && i < philips_sicp_protocol.command_count; i++) {
        const struct command *row = &philips_sicp_protocol.commands[i];
        *write = row->set_code == request->code;
        if ((*write || row->get_code == request->code) && takes_data(row, request, *write))
            return row;
    }
    return NULL;
}

size_t philips_shared_size(const struct command *command, const int32_t *options)
{
    if (command->flags & COMMAND_PICTURE)
        return PHILIPS_PICTURE_SIZE;
    return options[PHILIPS_OPTION_SINGLE_VOLUME] ? 1 : 2;
}

bool philips_add_input(struct frame *out, int32_t input, int32_t playlist, const int32_t *options)
{
    const uint8_t *pair = (uint8_t[]){(uint8_t)input, (uint8_t)playlist};
    bool is_known = !options[PHILIPS_OPTION_INPUT_SCHEME];
    for (size_t i = 0; !is_known && i < COUNT_OF(older_inputs); i++) {
        is_known = older_inputs[i].input == input;
        pair = is_known ? older_inputs[i].pair : pair;
    }
    frame_add_bytes(out, pair, 2);
    frame_add(out, (unsigned)options[PHILIPS_OPTION_INPUT_LABEL]);
    frame_add(out, 0);
    return is_known;
}

/* An older pair that is not known gives a number that no input has. */
static int32_t read_input(const uint8_t *data, const int32_t *options)
{
    if (!options[PHILIPS_OPTION_INPUT_SCHEME])
        return data[0];
    for (size_t i = 0; i < COUNT_OF(older_inputs); i++) {
        if (older_inputs[i].pair[0] == data[0] && older_inputs[i].pair[1] == data[1])
            return older_inputs[i].input;
    }
    return data[0] << 8 | data[1];
}

void philips_add_tiling(struct frame *out, const uint8_t *parts, const int32_t *options)
{
    int32_t width = options[PHILIPS_OPTION_GRID_WIDTH];
    frame_add(out, parts[TILING_ON]);
    frame_add(out, parts[TILING_BEZEL]);
    frame_add(out, parts[TILING_POSITION]);
    frame_add(out, (unsigned)((parts[TILING_ROWS] - 1) * width + parts[TILING_COLUMNS]));
}

/* Not by the document's own formula, which fails for a wall of the full width. */
void philips_read_tiling(const uint8_t *data, const int32_t *options, uint8_t *parts)
{
    int32_t width = options[PHILIPS_OPTION_GRID_WIDTH];
    parts[TILING_ON] = data[PHILIPS_TILING_ON];
    if (data[PHILIPS_TILING_BEZEL] != PHILIPS_KEEP)
        parts[TILING_BEZEL] = data[PHILIPS_TILING_BEZEL];
    if (data[PHILIPS_TILING_POSITION] != 0)
        parts[TILING_POSITION] = data[PHILIPS_TILING_POSITION];
    if (data[PHILIPS_TILING_GRID] != 0) {
        parts[TILING_COLUMNS] = (uint8_t)((data[PHILIPS_TILING_GRID] - 1) % width + 1);
        parts[TILING_ROWS] = (uint8_t)((data[PHILIPS_TILING_GRID] - 1) / width + 1);
    }
}

static size_t length_needed(const struct command *command)
{
    switch (command->form) {
    case PHILIPS_SERIAL:
    case PHILIPS_TEXT:
        return 0;
    case PHILIPS_SHARED:
        return (size_t)command->index + 1;
    case PHILIPS_INPUT:
    case PHILIPS_PLAYLIST:
    case PHILIPS_HOURS:
        return 2;
    case PHILIPS_TILING:
    case PHILIPS_TILE:
        return PHILIPS_TILING_SIZE;
    default:
        return 1;
    }
}

bool philips_read_value(const struct philips_message *message, const struct command *command,
                        const int32_t *options, struct value *value)
{
    const uint8_t *data = message->data;
    uint8_t parts[TILING_PART_COUNT] = {0, 1, 1, 1, 1};
    if (message->length < length_needed(command))
        return false;
    switch (command->form) {
    case PHILIPS_SERIAL:
    case PHILIPS_TEXT:
        value_set_text(value, data, message->length);
        break;
    case PHILIPS_INPUT:
        value->number = read_input(data, options);
        break;
    case PHILIPS_HOURS:
        value->number = data[0] << 8 | data[1];
        break;
    case PHILIPS_LIST:
        value->count = message->length < VALUE_ITEMS_MAX ? message->length : VALUE_ITEMS_MAX;
        for (size_t i = 0; i < value->count; i++)
            value->items[i] = data[i];
        break;
    case PHILIPS_TILING:
        philips_read_tiling(data, options, parts);
        value->number = parts[command->index];
        break;
    case PHILIPS_TILE:
        philips_read_tiling(data, options, parts);
        tiling_join(parts, value);
        break;
    default:
        value->number = data[length_needed(command) - 1];
    }
    return true;
}
