/* marquee.core.protocol: the protocols' tables as Lua data; marquee.device.protocols has their
 * shapes. */
#include "bindings/host/values.h"
#include "engine/transport/address.h"

static void set_type(lua_State *L, const char *field, const struct value_type *type);

static void set_names(lua_State *L, const struct value_name *names)
{
    lua_newtable(L);
    for (; names && names->name; names++) {
        lua_createtable(L, 0, 3);
        field_set_string(L, "name", names->name);
        field_set_integer(L, "code", names->code);
        field_set_boolean(L, "read_only", names->read_only);
        if (names->if_reported)
            field_set_boolean(L, "if_reported", true);
        list_append(L);
    }
    lua_setfield(L, -2, "names");
}

static void set_fields(lua_State *L, const struct value_field *fields)
{
    lua_newtable(L);
    for (; fields->name; fields++) {
        lua_createtable(L, 0, 4);
        field_set_string(L, "name", fields->name);
        field_set_boolean(L, "optional", fields->optional);
        field_set_integer(L, "fallback", fields->fallback);
        set_type(L, "type", fields->type);
        list_append(L);
    }
    lua_setfield(L, -2, "fields");
}

/* Rows that share a type share its table. */
static void set_type(lua_State *L, const char *field, const struct value_type *type)
{
    static const char *const kinds[] = {"number", "time", "flags", "text", "record", "list"};
    if (!type)
        return;
    luaL_checkstack(L, 8, NULL);
    if (lua_rawgetp(L, LUA_REGISTRYINDEX, type) == LUA_TNIL) {
        lua_pop(L, 1);
        lua_createtable(L, 0, 8);
        field_set_string(L, "kind", kinds[type->kind]);
        field_set_string(L, "unit", type->unit);
        if (type->max > type->min) {
            field_set_integer(L, "min", type->min);
            field_set_integer(L, "max", type->max);
        }
        if (type->kind == VALUE_NUMBER || type->kind == VALUE_LIST)
            field_set_integer(L, "code_max", type->code_max ? type->code_max : 0xFF);
        field_set_integer(L, "step", type->step > 1 ? type->step : 1);
        field_set_integer(L, "divisor", type->divisor > 1 ? type->divisor : 1);
        set_names(L, type->names);
        if (type->fields)
            set_fields(L, type->fields);
        lua_pushvalue(L, -1);
        lua_rawsetp(L, LUA_REGISTRYINDEX, type);
    }
    lua_setfield(L, -2, field);
}

static void push_command(lua_State *L, const struct command *command, size_t place)
{
    static const char *const flags[] = {"get",       "set",     "action",    "standby", "risky",
                                        "sets_baud", "sets_id", "transient", "picture"};
    lua_createtable(L, 0, 8);
    field_set_integer(L, "index", (lua_Integer)place);
    field_set_string(L, "name", command->name);
    field_set_string(L, "help", command->help);
    set_type(L, "type", command->type);
    set_type(L, "result", command->result);
    if (command->needs_class)
        field_set_integer(L, "needs_class", command->needs_class);
    if (command->holdoff_ms)
        field_set_time(L, "holdoff", command->holdoff_ms * MILLISECOND);
    for (size_t bit = 0; bit < COUNT_OF(flags); bit++) {
        if (command->flags & 1U << bit)
            field_set_boolean(L, flags[bit], true);
    }
}

static void set_numbers(lua_State *L, const char *field, const unsigned *numbers)
{
    lua_newtable(L);
    for (; numbers && *numbers; numbers++) {
        lua_pushinteger(L, *numbers);
        list_append(L);
    }
    lua_setfield(L, -2, field);
}

static void set_link(lua_State *L, const struct protocol *protocol)
{
    static const char *const standby[] = {"alive", "may sleep", "sleeps"};
    const struct protocol_timing *timing = &protocol->timing;
    set_numbers(L, "bauds", protocol->bauds);
    set_numbers(L, "reserved_ids", protocol->reserved_ids);
    if (protocol->port)
        field_set_integer(L, "port", protocol->port);
    if (protocol->last_resort_id)
        field_set_integer(L, "last_resort_id", protocol->last_resort_id);
    if (protocol->has_broadcast)
        field_set_integer(L, "broadcast_id", protocol->broadcast_id);
    field_set_integer(L, "id_min", protocol->has_ids ? protocol->id_min : 1);
    field_set_integer(L, "id_max", protocol->has_ids ? protocol->id_max : 1);
    field_set_boolean(L, "answers_broadcast", protocol->answers_broadcast);
    field_set_boolean(L, "has_ids", protocol->has_ids);
    field_set_boolean(L, "has_checksum", protocol->has_checksum);
    field_set_boolean(L, "has_login", protocol->greet != NULL);
    field_set_string(L, "standby_lan", standby[protocol->standby_lan]);
    field_set_time(L, "timeout", timing->timeout_ms * MILLISECOND);
    field_set_time(L, "gap", timing->gap_ms * MILLISECOND);
    field_set_time(L, "warmup", timing->warmup_ms * MILLISECOND);
    field_set_time(L, "idle_close", timing->idle_close_ms * MILLISECOND);
}

/* describe(name) -> marquee.Protocol */
static int describe(lua_State *L)
{
    const struct protocol *protocol = protocol_check(L, 1);
    lua_createtable(L, 0, 32);
    field_set_string(L, "name", protocol->name);
    field_set_string(L, "alias", protocol->alias);
    field_set_string(L, "title", protocol->title);
    field_set_string(L, "verified", protocol->verified);
    field_set_string(L, "notes", protocol->notes);
    set_link(L, protocol);
    set_type(L, "keys", protocol->keys);
    lua_newtable(L);
    for (size_t i = 0; i < protocol->command_count; i++) {
        push_command(L, &protocol->commands[i], i + 1);
        list_append(L);
    }
    lua_setfield(L, -2, "commands");
    lua_newtable(L);
    for (size_t i = 0; i < protocol->option_count; i++) {
        lua_newtable(L);
        field_set_string(L, "name", protocol->options[i].name);
        field_set_string(L, "help", protocol->options[i].help);
        field_set_integer(L, "fallback", protocol->options[i].fallback);
        set_type(L, "type", protocol->options[i].type);
        list_append(L);
    }
    lua_setfield(L, -2, "options");
    return 1;
}

/* names() -> the names in the registry's order, and a table from alias to name */
static int names(lua_State *L)
{
    lua_newtable(L);
    for (const struct protocol *const *each = protocols; *each; each++) {
        lua_pushstring(L, (*each)->name);
        list_append(L);
    }
    lua_newtable(L);
    for (const struct protocol *const *each = protocols; *each; each++) {
        if ((*each)->alias)
            field_set_string(L, (*each)->alias, (*each)->name);
    }
    return 2;
}

/* address(text, default_port?) -> { text, kind, name, port }, or nil and what is wrong */
static int address(lua_State *L)
{
    struct address parsed;
    const char *problem =
        address_parse(&parsed, luaL_checkstring(L, 1), (uint16_t)luaL_optinteger(L, 2, 0));
    if (problem)
        return push_failure(L, problem);
    char text[ADDRESS_TEXT_MAX];
    address_format(&parsed, text);
    lua_newtable(L);
    field_set_string(L, "text", text);
    field_set_string(L, "kind", address_kind_name(parsed.kind));
    field_set_string(L, "name", parsed.name);
    field_set_integer(L, "port", parsed.port);
    return 1;
}

int binding_protocol(lua_State *L)
{
    static const luaL_Reg functions[] = {
        {"names", names}, {"describe", describe}, {"address", address}, {0}};
    luaL_newlib(L, functions);
    return 1;
}
