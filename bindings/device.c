/*
 * marquee.core.device: displays and other gear on lines.
 *
 * A request's `done` gets (nil, value, sent) or (code, problem, sent), where `sent` is the
 * monotonic time when its frame had left the wire, or nil. A fourth argument, true, says that the
 * problem already gives standby as a possible cause. Its options are nil or a table of
 * `background`, `first`, `broadcast`, `retries`, `timeout` and `feed`. For a driver written in Lua
 * they also have `step` (see driver.c), and `bytes` if the request is longer than a frame.
 */
#include <string.h>

#include "bindings/host/lua_device.h"
#include "bindings/host/serial_format.h"
#include "bindings/host/values.h"
#include "engine/base/memory.h"
#include "engine/line/burst.h"

#define REQUEST "marquee.request"

struct lua_request {
    struct request *request; /* null once it is done or cancelled */
    struct callback done, feed;
};

struct news {
    const char *name; /* may be null */
    const char *text;
    size_t length;
};

static int push_news(lua_State *L, void *data)
{
    const struct news *news = data;
    if (news->name)
        lua_pushstring(L, news->name);
    lua_pushlstring(L, news->text, news->length);
    return news->name ? 2 : 1;
}

static void event_cb(struct device *device, enum device_event event, const char *text,
                     size_t length)
{
    static const char *const names[] = {"connected", "unreachable", "key", "data", "login"};
    callback_call(&CONTAINER_OF(device, struct lua_device, device)->on_event, push_news,
                  &(struct news){names[event], text, length});
}

/*
 * open(settings, on_event) -> device, or nil and a problem. With no `protocol` it is a stream;
 * with no `id`, a broadcast. on_event(name, text) is called in the midst of the line's work.
 */
static int open_device(lua_State *L)
{
    luaL_checktype(L, 1, LUA_TTABLE);
    luaL_checktype(L, 2, LUA_TFUNCTION);
    struct device_settings settings = {
        .name = field_string(L, 1, "name"),
        .address = field_string(L, 1, "address"),
        .id = DEVICE_STREAM,
        .baud = (uint32_t)field_integer(L, 1, "baud", 0),
        .format = serial_format_check(L, 1),
        .password = field_string(L, 1, "password"),
        .timeout_ns = field_time(L, 1, "timeout", SECOND),
        .gap_ns = field_time(L, 1, "gap", 0),
        .latency_ns = field_time(L, 1, "latency", 0),
        .retries = (unsigned)field_integer(L, 1, "retries", 0),
    };
    luaL_argcheck(L, settings.address, 1, "no address");
    static const char *const policies[] = {"", "keep", "on_demand", "per_request", NULL};
    lua_getfield(L, 1, "connection");
    settings.policy = (enum connection_policy)luaL_checkoption(L, -1, "", policies);
    if (lua_getfield(L, 1, "protocol") != LUA_TNIL) {
        settings.protocol = protocol_check(L, lua_gettop(L));
        settings.id = (int)field_integer(L, 1, "id", ADDRESS_BROADCAST);
        lua_getfield(L, 1, "options");
        options_check(L, lua_gettop(L), settings.protocol, settings.options);
    }
    struct lua_device *device = object_new(L, DEVICE_CLASS, sizeof *device);
    char buffer[TRANSPORT_PROBLEM_MAX];
    struct text problem = text_over(buffer, sizeof buffer);
    if (!device_open(&device->device, host_engine(L), &settings, event_cb, &problem))
        return push_failure(L, buffer);
    callback_set(&device->on_event, L, 2, lua_gettop(L));
    return 1;
}

static int close_device(lua_State *L)
{
    struct lua_device *device = luaL_checkudata(L, 1, DEVICE_CLASS);
    device_close(&device->device);
    callback_clear(&device->on_event);
    return 0;
}

static int connect_device(lua_State *L)
{
    device_connect(device_check(L, 1));
    return 0;
}

/* device:line() -> the line's address; and if bytes take time, its baud rate and bits per byte */
static int line(lua_State *L)
{
    const struct device *device = device_check(L, 1);
    lua_pushstring(L, device_line(device));
    if (device_wire_baud(device) == 0)
        return 1;
    lua_pushinteger(L, device_wire_baud(device));
    lua_pushinteger(L, device_bits_per_byte(device));
    return 3;
}

/* device:quirks() -> the names of what the line has noticed, as a set */
static int quirks(lua_State *L)
{
    static const char *const names[] = {"hangs_up", "stale_login", "login_each_command",
                                        "md5_only"};
    unsigned noticed = device_quirks(device_check(L, 1));
    lua_newtable(L);
    for (size_t bit = 0; bit < COUNT_OF(names); bit++) {
        if (noticed & 1U << bit)
            field_set_boolean(L, names[bit], true);
    }
    return 1;
}

/*
 * device:write_size(command, value, broadcast) -> how many requests the write takes and how long
 * the first is; or nil and why it cannot be done
 */
static int write_size(lua_State *L)
{
    const struct device_settings *settings = &device_check(L, 1)->settings;
    const struct protocol *protocol = settings->protocol;
    struct exchange exchange = {.command = command_check(L, 2, protocol),
                                .write = true,
                                .broadcast = lua_toboolean(L, 4),
                                .id = 1,
                                .options = settings->options};
    value_check(L, 3, exchange.command->type, &exchange.value);
    if (exchange.broadcast && !protocol->has_broadcast)
        return push_failure(L, "this protocol has no broadcast");
    unsigned steps = protocol_steps(protocol, &exchange);
    if (steps == 0)
        return push_failure(L, exchange.reason);
    struct frame frame = {0};
    protocol->encode(&exchange, &frame);
    lua_pushinteger(L, steps);
    lua_pushinteger(L, (lua_Integer)frame.length);
    return 2;
}

static void done_cb(struct request *request)
{
    struct lua_request *handle = request->context;
    handle->request = NULL;
    callback_clear(&handle->feed);
    callback_finish(&handle->done, outcome_push, request);
}

static void feed_cb(struct request *request, const uint8_t *bytes, size_t length)
{
    callback_call(&((struct lua_request *)request->context)->feed, push_news,
                  &(struct news){NULL, (const char *)bytes, length});
}

static void drop_request(struct callback *done)
{
    struct lua_request *handle = CONTAINER_OF(done, struct lua_request, done);
    if (handle->request)
        request_cancel(handle->request);
    handle->request = NULL;
    callback_clear(&handle->done);
    callback_clear(&handle->feed);
}

/* Pushes the handle, and returns a request that must be submitted before anything can raise. */
static struct request *begin_request(lua_State *L, struct device *device, int done, int options)
{
    bool has_options = lua_istable(L, options);
    struct request wanted = {.retries = device->settings.retries,
                             .timeout_ns = device->settings.timeout_ns};
    if (has_options) {
        wanted.background = field_boolean(L, options, "background");
        wanted.first = field_boolean(L, options, "first") && !wanted.background;
        wanted.broadcast = field_boolean(L, options, "broadcast");
        wanted.retries = (unsigned)field_integer(L, options, "retries", wanted.retries);
        wanted.timeout_ns = field_time(L, options, "timeout", wanted.timeout_ns);
    }
    struct lua_request *handle = object_new(L, REQUEST, sizeof *handle);
    int top = lua_gettop(L);
    callback_set(&handle->done, L, done, top);
    if (has_options && lua_getfield(L, options, "feed") != LUA_TNIL)
        callback_set(&handle->feed, L, top + 1, 0);
    lua_settop(L, top);
    callback_guard(&handle->done, drop_request);

    struct request *request = handle->request = request_new(device);
    request->background = wanted.background;
    request->first = wanted.first;
    request->broadcast |= wanted.broadcast && device->settings.protocol;
    request->retries = wanted.retries;
    request->timeout_ns = wanted.timeout_ns;
    request->done = done_cb;
    request->feed = feed_cb;
    request->context = handle;
    return request;
}

static void read_step(lua_State *L, int options, struct request *request)
{
    request->exchange.script_step = field_integer(L, options, "step", 0);
    if (lua_getfield(L, options, "bytes") == LUA_TSTRING) {
        const char *bytes = lua_tolstring(L, -1, &request->length);
        request->bytes = memcpy(memory_new(request->length + 1), bytes, request->length);
    }
    lua_pop(L, 1);
}

static struct request *begin_exchange(lua_State *L, bool write)
{
    struct device *device = device_check(L, 1);
    const struct command *command = command_check(L, 2, device->settings.protocol);
    bool is_scripted = protocol_script(device->settings.protocol);
    luaL_argcheck(
        L, is_scripted || command->flags & (write ? COMMAND_SET | COMMAND_ACTION : COMMAND_GET), 2,
        "not for this command");
    struct value value;
    value_check(L, 3, write ? command->type : NULL, &value);
    struct request *request = begin_request(L, device, write ? 4 : 3, write ? 5 : 4);
    request->exchange.command = command;
    request->exchange.write = write;
    request->exchange.value = value;
    if (is_scripted)
        read_step(L, write ? 5 : 4, request);
    return request;
}

/* device:read(command, done, options) -> request */
static int read_command(lua_State *L)
{
    request_submit(begin_exchange(L, false));
    return 1;
}

/* device:write(command, value, done, options, burst?) -> request */
static int write_command(lua_State *L)
{
    struct burst *burst = lua_islightuserdata(L, 6) ? lua_touserdata(L, 6) : NULL;
    struct request *request = begin_exchange(L, true);
    if (burst)
        burst_add(burst, request);
    request_submit(request);
    return 1;
}

/*
 * device:transmit("raw"|"send"|"ask", bytes, done, options) -> request. For "ask", feed(bytes) is
 * called in the midst of the line's work, until it calls request:satisfy().
 */
static int transmit(lua_State *L)
{
    static const char *const names[] = {"raw", "send", "ask", NULL};
    static const enum request_kind kinds[] = {REQUEST_RAW, REQUEST_SEND, REQUEST_ASK};
    struct device *device = device_check(L, 1);
    enum request_kind kind = kinds[luaL_checkoption(L, 2, NULL, names)];
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, 3, &length);
    struct request *request = begin_request(L, device, 4, 5);
    request->kind = kind;
    request->bytes = memcpy(memory_new(length + 1), bytes, length);
    request->length = length;
    request_submit(request);
    return 1;
}

static int cancel(lua_State *L)
{
    drop_request(&((struct lua_request *)luaL_checkudata(L, 1, REQUEST))->done);
    return 0;
}

static int satisfy(lua_State *L)
{
    struct lua_request *handle = luaL_checkudata(L, 1, REQUEST);
    if (handle->request)
        request_satisfy(handle->request);
    return 0;
}

/*
 * burst(at?, wait, fill): fill(burst) passes its argument to each device:write that belongs to
 * the burst, and keeps it no longer. See engine/line/burst.h.
 */
static int burst(lua_State *L)
{
    int64_t at_ns = lua_isnil(L, 1) ? 0 : time_check(L, 1);
    int64_t wait_ns = time_check(L, 2);
    lua_settop(L, 3);
    struct burst *made = burst_new(host_engine(L), at_ns, wait_ns);
    lua_pushlightuserdata(L, made);
    int status = lua_pcall(L, 1, 0, 0);
    burst_seal(made);
    return status == LUA_OK ? 0 : lua_error(L);
}

int binding_device(lua_State *L)
{
    static const luaL_Reg device[] = {
        {"read", read_command},
        {"write", write_command},
        {"transmit", transmit},
        {"connect", connect_device},
        {"line", line},
        {"quirks", quirks},
        {"close", close_device},
        {"__gc", close_device},
        {"write_size", write_size},
        {0},
    };
    static const luaL_Reg request[] = {{"cancel", cancel}, {"satisfy", satisfy}, {0}};
    static const luaL_Reg functions[] = {{"open", open_device}, {"burst", burst}, {0}};
    object_class(L, DEVICE_CLASS, device);
    object_class(L, REQUEST, request);
    luaL_newlib(L, functions);
    return 1;
}
