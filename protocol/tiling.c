#include "protocol/tiling.h"

const struct value_type tiling_extent = {.min = 1, .max = 15};
const struct value_type tiling_position = {.min = 1, .max = 15 * 15};
const struct value_type tiling_record = {
    .kind = VALUE_RECORD,
    .fields = VALUE_FIELDS({"columns", &tiling_extent}, {"rows", &tiling_extent},
                           {"column", &tiling_extent}, {"row", &tiling_extent},
                           {"bezel", &value_switch, true, 1})};

const struct command *tiling_row(const struct protocol *protocol, enum tiling_part part)
{
    static const char *const names[] = {"tiling", "tile_columns", "tile_rows", "tile_position",
                                        "tile_bezel"};
    return protocol_command(protocol, names[part]);
}

int32_t tiling_code(const struct command *row, uint8_t part)
{
    int32_t code = part;
    value_code_of(row->type, part ? "on" : "off", &code);
    return code;
}

uint8_t tiling_part_of(const struct command *row, int32_t code)
{
    int32_t on = 0;
    return (uint8_t)(value_code_of(row->type, "on", &on) ? code == on : code);
}

static void split(const struct value *tile, uint8_t parts[TILING_PART_COUNT])
{
    const int32_t *items = tile->items;
    parts[TILING_ON] = items[TILE_COLUMNS] > 1 || items[TILE_ROWS] > 1;
    parts[TILING_COLUMNS] = (uint8_t)items[TILE_COLUMNS];
    parts[TILING_ROWS] = (uint8_t)items[TILE_ROWS];
    parts[TILING_POSITION] =
        (uint8_t)((items[TILE_ROW] - 1) * items[TILE_COLUMNS] + items[TILE_COLUMN]);
    parts[TILING_BEZEL] = (uint8_t)items[TILE_BEZEL];
}

void tiling_join(const uint8_t parts[TILING_PART_COUNT], struct value *tile)
{
    tile->count = TILE_FIELD_COUNT;
    for (size_t i = 0; i < TILE_FIELD_COUNT; i++)
        tile->items[i] = 1;
    int32_t columns = parts[TILING_COLUMNS];
    if (!parts[TILING_ON] || columns == 0 || parts[TILING_ROWS] == 0)
        return;
    int32_t before = parts[TILING_POSITION] > 0 ? parts[TILING_POSITION] - 1 : 0;
    tile->items[TILE_COLUMNS] = columns;
    tile->items[TILE_ROWS] = parts[TILING_ROWS];
    tile->items[TILE_COLUMN] = before % columns + 1;
    tile->items[TILE_ROW] = before / columns + 1;
    tile->items[TILE_BEZEL] = parts[TILING_BEZEL];
}

bool tiling_check(struct exchange *exchange)
{
    const int32_t *tile = exchange->value.items;
    if (tile[TILE_COLUMN] <= tile[TILE_COLUMNS] && tile[TILE_ROW] <= tile[TILE_ROWS])
        return true;
    exchange_fail(exchange, VERDICT_REFUSED, "column %d, row %d is outside a wall of %d by %d",
                  tile[TILE_COLUMN], tile[TILE_ROW], tile[TILE_COLUMNS], tile[TILE_ROWS]);
    return false;
}

unsigned tiling_steps(struct exchange *exchange, unsigned count)
{
    if (!exchange->write)
        return exchange->step > 0 && exchange->scratch[TILING_ON] ? count : 1;
    if (!tiling_check(exchange))
        return 0;
    split(&exchange->value, exchange->scratch);
    return exchange->scratch[TILING_ON] ? count : 1;
}

unsigned tiling_steps_to_change(struct exchange *exchange)
{
    if (!exchange->broadcast)
        return exchange->write ? 2 : 1;
    exchange_fail(exchange, VERDICT_REFUSED,
                  "%s must be read before it is changed, so it cannot be broadcast",
                  exchange->command->name);
    return 0;
}

void tiling_took_parts(struct exchange *exchange)
{
    if (exchange->write)
        exchange->scratch[exchange->command->index] = (uint8_t)exchange->value.number;
    else
        tiling_join(exchange->scratch, &exchange->value);
}

void tiling_peek(const struct model *model, uint8_t parts[TILING_PART_COUNT])
{
    for (enum tiling_part part = 0; part < TILING_PART_COUNT; part++) {
        const struct command *row = tiling_row(model->protocol, part);
        struct value value;
        model_peek(model, row, &value);
        parts[part] = tiling_part_of(row, value.number);
    }
}

void tiling_mirror(struct model *model)
{
    uint8_t parts[TILING_PART_COUNT];
    struct value tile = {0};
    tiling_peek(model, parts);
    tiling_join(parts, &tile);
    model_poke(model, protocol_command(model->protocol, "tile"), &tile);
}
