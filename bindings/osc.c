/* marquee.core.osc: OSC packets to and from Lua, by liblo. The sockets are marquee.core.udp's. */
#include <string.h>

#include "bindings/host/host.h"
#include "engine/osc/packet.h"

#define PACKET "marquee.osc_packet"
#define DRAFT "marquee.osc_draft"

#define NTP_TO_UNIX_S UINT32_C(2208988800)
#define NTP_FRACTIONS 4294967296.0

/* Unsigned, so that it stays right when the seconds of NTP wrap in 2036. */
static lua_Number unix_time(lo_timetag time)
{
    return (uint32_t)(time.sec - NTP_TO_UNIX_S) + time.frac / NTP_FRACTIONS;
}

/* Arguments are aligned to only four bytes, so each is copied out. */
static void push_argument(lua_State *L, char type, const char *data)
{
    lo_arg value = {0};
    if (strchr("ifcbmhdt", type))
        memcpy(&value, data, strchr("hdt", type) ? sizeof value.h : sizeof value.i);
    switch (type) {
    case LO_INT32:
    case LO_INT64:
        lua_pushinteger(L, type == LO_INT32 ? value.i : value.h);
        break;
    case LO_FLOAT:
    case LO_DOUBLE:
        lua_pushnumber(L, type == LO_FLOAT ? value.f : value.d);
        break;
    case LO_TIMETAG:
        lua_pushnumber(L, unix_time(value.t));
        break;
    case LO_STRING:
    case LO_SYMBOL:
        lua_pushstring(L, data);
        break;
    case LO_CHAR:
    case LO_MIDI:
        lua_pushlstring(L, (const char *)value.m, type == LO_CHAR ? 1 : sizeof value.m);
        break;
    case LO_BLOB:
        lua_pushlstring(L, data + sizeof value.i, (size_t)value.i);
        break;
    case LO_NIL:
        lua_pushnil(L);
        break;
    default:
        lua_pushboolean(L, type != LO_FALSE);
    }
}

static void push_item(lua_State *L, const struct osc_item *item)
{
    lua_newtable(L);
    field_set_string(L, "address", item->address);
    if (!item->message) {
        field_set_string(L, "problem", item->problem);
        return;
    }
    const char *types = liblo.lo_message_get_types(item->message);
    lo_arg **arguments = liblo.lo_message_get_argv(item->message);
    field_set_string(L, "types", types);
    if (item->time.sec != 0) {
        lua_pushnumber(L, unix_time(item->time));
        lua_setfield(L, -2, "time");
    }
    for (int i = 0; types[i]; i++) {
        push_argument(L, types[i], (const char *)arguments[i]);
        lua_rawseti(L, -2, i + 1);
    }
}

/*
 * decode(bytes) -> a list of { address, types, time?, argument... }, or nil if it is malformed.
 * A message that must be discarded is { address, problem }.
 */
static int decode(lua_State *L)
{
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, 1, &length);
    struct osc_packet *packet = object_new(L, PACKET, sizeof *packet);
    lua_toclose(L, -1);
    if (!osc_packet_read(packet, bytes, length))
        return 0;
    lua_newtable(L);
    for (size_t i = 0; i < packet->count; i++) {
        push_item(L, &packet->items[i]);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

static int packet_close(lua_State *L)
{
    osc_packet_clear(luaL_checkudata(L, 1, PACKET));
    return 0;
}

static int add_blob(lua_State *L, lo_message message, int index)
{
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, index, &length);
    lo_blob blob = liblo.lo_blob_new((int32_t)length, bytes);
    if (!blob)
        return -1;
    int error = liblo.lo_message_add_blob(message, blob);
    liblo.lo_blob_free(blob);
    return error;
}

static int add_argument(lua_State *L, lo_message message, char type, int index)
{
    switch (type) {
    case LO_INT32:
        return liblo.lo_message_add_int32(message, (int32_t)luaL_checkinteger(L, index));
    case LO_INT64:
        return liblo.lo_message_add_int64(message, luaL_checkinteger(L, index));
    case LO_FLOAT:
        return liblo.lo_message_add_float(message, (float)luaL_checknumber(L, index));
    case LO_DOUBLE:
        return liblo.lo_message_add_double(message, luaL_checknumber(L, index));
    case LO_STRING:
        return liblo.lo_message_add_string(message, luaL_checkstring(L, index));
    case LO_BLOB:
        return add_blob(L, message, index);
    case LO_TRUE:
        return liblo.lo_message_add_true(message);
    case LO_FALSE:
        return liblo.lo_message_add_false(message);
    case LO_NIL:
        return liblo.lo_message_add_nil(message);
    default:
        return -1;
    }
}

/* encode(address, types, argument...) -> bytes */
static int encode(lua_State *L)
{
    const char *address = luaL_checkstring(L, 1);
    const char *types = luaL_checkstring(L, 2);
    lo_message *message = object_new(L, DRAFT, sizeof *message);
    lua_toclose(L, -1);
    *message = liblo.lo_message_new();
    luaL_argcheck(L, *message, 1, "not enough memory");
    for (int i = 0; types[i]; i++)
        luaL_argcheck(L, add_argument(L, *message, types[i], 3 + i) == 0, 3 + i, "cannot be sent");
    size_t length = liblo.lo_message_length(*message, address);
    void *bytes = lua_newuserdatauv(L, length, 0);
    lua_pushlstring(L, liblo.lo_message_serialise(*message, address, bytes, NULL), length);
    return 1;
}

static int draft_close(lua_State *L)
{
    lo_message *message = luaL_checkudata(L, 1, DRAFT);
    if (*message)
        liblo.lo_message_free(*message);
    return 0;
}

int binding_osc(lua_State *L)
{
    static const luaL_Reg packet[] = {{"__close", packet_close}, {0}};
    static const luaL_Reg draft[] = {{"__close", draft_close}, {0}};
    static const luaL_Reg functions[] = {{"decode", decode}, {"encode", encode}, {0}};
    const char *problem = osc_load();
    if (problem)
        return luaL_error(L, "%s", problem);
    object_class(L, PACKET, packet);
    object_class(L, DRAFT, draft);
    luaL_newlib(L, functions);
    return 1;
}
