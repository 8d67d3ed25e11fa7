/*
 * marquee.core.frames: single frames, for the tools that work without a line. A direction is
 * "request" or "reply"; options are a list of codes, or nil; positions count from 1.
 */
#include "bindings/host/values.h"

static enum direction direction_check(lua_State *L, int index)
{
    static const char *const names[] = {[TO_DISPLAY] = "request", [FROM_DISPLAY] = "reply", NULL};
    return (enum direction)luaL_checkoption(L, index, NULL, names);
}

/* As a framer does, it shows the protocol no more than a frame can hold. */
static enum scan scan_some(const struct protocol *protocol, const char *bytes, size_t length,
                           enum direction direction, size_t *frame_length)
{
    *frame_length = 0;
    if (length == 0)
        return SCAN_MORE;
    return protocol->scan((const uint8_t *)bytes, length < FRAME_MAX ? length : FRAME_MAX,
                          direction, frame_length);
}

/* The protocols trust that `scan` has passed a frame, so nothing else may reach them. */
static struct frame frame_check(lua_State *L, int index, const struct protocol *protocol,
                                enum direction direction)
{
    size_t length = 0;
    size_t size = 0;
    const char *bytes = luaL_checklstring(L, index, &length);
    enum scan found = scan_some(protocol, bytes, length, direction, &size);
    luaL_argcheck(L, found == SCAN_FRAME && size == length, index, "not one frame");
    struct frame frame = {0};
    frame_add_bytes(&frame, bytes, length);
    return frame;
}

/* find(protocol, direction, bytes, from) -> the first and last position of the next frame */
static int find(lua_State *L)
{
    const struct protocol *protocol = protocol_check(L, 1);
    enum direction direction = direction_check(L, 2);
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, 3, &length);
    for (size_t at = (size_t)luaL_checkinteger(L, 4) - 1, size = 0; at < length; at++) {
        if (scan_some(protocol, bytes + at, length - at, direction, &size) == SCAN_FRAME) {
            lua_pushinteger(L, (lua_Integer)at + 1);
            lua_pushinteger(L, (lua_Integer)at + (lua_Integer)size);
            return 2;
        }
    }
    return 0;
}

/* damaged(protocol, direction, bytes) -> the stated length of a damaged frame at the start */
static int damaged(lua_State *L)
{
    size_t length = 0;
    size_t size = 0;
    const char *bytes = luaL_checklstring(L, 3, &length);
    enum scan found = scan_some(protocol_check(L, 1), bytes, length, direction_check(L, 2), &size);
    if (found != SCAN_DAMAGED || size == 0)
        return 0;
    lua_pushinteger(L, (lua_Integer)size);
    return 1;
}

/* describe(protocol, direction, frame, options) -> its meaning, and its ID, "all" or nil */
static int describe(lua_State *L)
{
    const struct protocol *protocol = protocol_check(L, 1);
    enum direction direction = direction_check(L, 2);
    struct frame frame = frame_check(L, 3, protocol, direction);
    int32_t options[PROTOCOL_OPTIONS_MAX];
    options_check(L, 4, protocol, options);
    meaning_push(L, protocol, &frame, direction, options);
    int id = protocol->address(&frame, direction);
    if (id >= 0)
        lua_pushinteger(L, id);
    else
        lua_pushstring(L, id == ADDRESS_BROADCAST ? "all" : NULL);
    return 2;
}

/* diagnose(protocol, direction, bytes) -> what is wrong, if they look like a frame gone wrong */
static int diagnose(lua_State *L)
{
    const struct protocol *protocol = protocol_check(L, 1);
    size_t length = 0;
    const uint8_t *bytes = (const uint8_t *)luaL_checklstring(L, 3, &length);
    char buffer[256];
    struct text fault = text_over(buffer, sizeof buffer);
    if (length == 0 || !protocol->diagnose(bytes, length, direction_check(L, 2), &fault))
        return 0;
    lua_pushstring(L, buffer);
    return 1;
}

/* From the arguments (protocol, options, command, id): a read that takes one request. */
static const struct protocol *read_check(lua_State *L, struct exchange *read, int32_t *options)
{
    const struct protocol *protocol = protocol_check(L, 1);
    options_check(L, 2, protocol, options);
    *read = (struct exchange){.command = command_check(L, 3, protocol),
                              .id = (unsigned)luaL_checkinteger(L, 4),
                              .options = options};
    luaL_argcheck(L, (read->command->flags & COMMAND_GET) && protocol_steps(protocol, read) == 1, 3,
                  "not a plain read");
    return protocol;
}

/* encode(protocol, options, command, id) -> the request that reads it */
static int encode(lua_State *L)
{
    int32_t options[PROTOCOL_OPTIONS_MAX];
    struct exchange read;
    struct frame frame = {0};
    read_check(L, &read, options)->encode(&read, &frame);
    lua_pushlstring(L, (const char *)frame.bytes, frame.length);
    return 1;
}

/* accept(protocol, options, command, id, frame) -> true and the value; false and why not; or nil */
static int accept_reply(lua_State *L)
{
    int32_t options[PROTOCOL_OPTIONS_MAX];
    struct exchange read;
    const struct protocol *protocol = read_check(L, &read, options);
    struct frame frame = frame_check(L, 5, protocol, FROM_DISPLAY);
    enum verdict verdict = protocol->accept(&read, &frame);
    if (verdict == VERDICT_NOT_MINE)
        return 0;
    lua_pushboolean(L, verdict == VERDICT_OK);
    if (verdict == VERDICT_OK)
        value_push(L, read.command->type, &read.value);
    else
        lua_pushstring(L, read.reason);
    return 2;
}

/*
 * greeting(protocol, frame) -> true if a display says this first on a connection; then also why
 * it will not talk to a controller without a password, if it will not
 */
static int greeting(lua_State *L)
{
    const struct protocol *protocol = protocol_check(L, 1);
    struct frame frame = frame_check(L, 2, protocol, FROM_DISPLAY);
    struct frame unsent = {0};
    struct session session = {0};
    struct notice notice = protocol->notice ? protocol->notice(&frame) : (struct notice){0};
    enum session_step step = SESSION_WAIT;
    if (protocol->greet && protocol->greet(&session, SESSION_OPENED, NULL, &unsent) == SESSION_WAIT)
        step = protocol->greet(&session, SESSION_FRAME, &frame, &unsent);
    lua_pushboolean(L, step != SESSION_WAIT || notice.kind == NOTICE_LOCKED);
    lua_pushstring(L, notice.kind == NOTICE_LOCKED ? notice.reason : session.reason);
    return 2;
}

int binding_frames(lua_State *L)
{
    static const luaL_Reg functions[] = {
        {"find", find},         {"damaged", damaged},
        {"describe", describe}, {"diagnose", diagnose},
        {"encode", encode},     {"accept", accept_reply},
        {"greeting", greeting}, {0},
    };
    luaL_newlib(L, functions);
    return 1;
}
