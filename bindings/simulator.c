/* marquee.core.simulator: simulated displays, which outlive the Lua state. */
#include <string.h>

#include "bindings/host/values.h"
#include "engine/sim/server.h"

#define UNIT "marquee.unit"

struct lua_unit {
    struct unit *unit;
    struct callback watch;
};

struct heard {
    const struct unit *unit;
    const struct hearing *hearing;
};

static const char *const fault_names[FAULT_COUNT] = {"silent",    "lose_reply", "late",
                                                     "corrupt",   "noise",      "split",
                                                     "duplicate", "refuse",     "disconnect"};

static struct unit *unit_check(lua_State *L)
{
    return ((struct lua_unit *)luaL_checkudata(L, 1, UNIT))->unit;
}

static const uint8_t *mac_check(lua_State *L, int index)
{
    size_t length = 0;
    const char *mac = luaL_checklstring(L, index, &length);
    luaL_argcheck(L, length == MAC_SIZE, index, "not six bytes");
    return (const uint8_t *)mac;
}

/*
 * unit{ line, protocol, id, baud, networked, options, password, mac, warmup } -> unit, and whether
 * it is new. One that is already there keeps its state.
 */
static int obtain_unit(lua_State *L)
{
    lua_settop(L, 1);
    luaL_checktype(L, 1, LUA_TTABLE);
    lua_getfield(L, 1, "line");
    lua_getfield(L, 1, "protocol");
    lua_getfield(L, 1, "options");
    lua_getfield(L, 1, "mac");
    const struct protocol *protocol = protocol_check(L, 3);
    struct simulator *simulator =
        simulator_obtain(host_engine(L), luaL_checkstring(L, 2), protocol);
    simulator->baud = (uint32_t)field_integer(L, 1, "baud", 0);
    simulator->networked = field_boolean(L, 1, "networked");
    unsigned id = (unsigned)field_integer(L, 1, "id", 1);
    bool is_new = !simulator_unit(simulator, id, false);
    struct unit *unit = simulator_unit(simulator, id, true);
    options_check(L, 4, protocol, unit->model.options);
    unit_set_password(unit, field_string(L, 1, "password"));
    unit->warmup_ns = field_time(L, 1, "warmup", unit->warmup_ns);
    unit->has_mac = !lua_isnil(L, 5);
    if (unit->has_mac)
        memcpy(unit->mac, mac_check(L, 5), MAC_SIZE);
    ((struct lua_unit *)object_new(L, UNIT, sizeof(struct lua_unit)))->unit = unit;
    lua_pushboolean(L, is_new);
    return 2;
}

/* unit:peek(command) -> value */
static int peek(lua_State *L)
{
    const struct model *model = &unit_check(L)->model;
    const struct command *command = command_check(L, 2, model->protocol);
    struct value value;
    model_peek(model, command, &value);
    value_push(L, command->type, &value);
    return 1;
}

/* unit:poke(command, value, at_once?): the last skips warming and cooling */
static int poke(lua_State *L)
{
    struct unit *unit = unit_check(L);
    struct model *model = &unit->model;
    const struct command *command = command_check(L, 2, model->protocol);
    struct value value;
    value_check(L, 3, command->type, &value);
    model_poke(model, command, &value);
    if (lua_toboolean(L, 4) && (model->power == MODEL_WARMING || model->power == MODEL_COOLING))
        model->power = model->power == MODEL_WARMING ? MODEL_ON : MODEL_OFF;
    unit_update(unit);
    return 0;
}

/* unit:fault{ a chance for each fault, delay, deaf, times } */
static int fault(lua_State *L)
{
    struct unit *unit = unit_check(L);
    struct faults faults = {.delay_ns = field_time(L, 2, "delay", 0),
                            .deaf_ns = field_time(L, 2, "deaf", 0),
                            .requests = (unsigned)field_integer(L, 2, "times", 0)};
    for (size_t i = 0; i < FAULT_COUNT; i++) {
        lua_getfield(L, 2, fault_names[i]);
        faults.chance[i] = lua_tonumber(L, -1);
    }
    unit->faults = faults;
    return 0;
}

/* unit:connect(boolean): its control cable */
static int connect_unit(lua_State *L)
{
    struct unit *unit = unit_check(L);
    unit->unplugged = !lua_toboolean(L, 2);
    unit_update(unit);
    return 0;
}

/* unit:set_warmup(seconds) */
static int set_warmup(lua_State *L)
{
    unit_check(L)->warmup_ns = time_check(L, 2);
    return 0;
}

/* unit:press(key_code) */
static int press(lua_State *L)
{
    struct unit *unit = unit_check(L);
    luaL_argcheck(L, unit->model.protocol->press, 1, "the protocol reports no keys");
    unit_press(unit, (int32_t)luaL_checkinteger(L, 2));
    return 0;
}

/* unit:time_on() -> seconds */
static int time_on(lua_State *L)
{
    time_push(L, unit_time_on(unit_check(L)));
    return 1;
}

static int push_heard(lua_State *L, void *data)
{
    const struct heard *heard = data;
    const struct model *model = &heard->unit->model;
    const struct hearing *hearing = heard->hearing;
    time_push(L, hearing->time_ns);
    lua_pushlstring(L, (const char *)hearing->frame->bytes, hearing->frame->length);
    meaning_push(L, model->protocol, hearing->frame, TO_DISPLAY, model->options);
    lua_pushstring(L, model->written ? model->written->name : NULL);
    lua_newtable(L);
    if (hearing->answered_ns != NEVER)
        field_set_time(L, "answered", hearing->answered_ns);
    field_set_boolean(L, "ready", model->power == MODEL_ON);
    if (hearing->broadcast)
        field_set_boolean(L, "broadcast", true);
    for (unsigned i = 0; i < FAULT_COUNT; i++) {
        if (hearing->struck & 1U << i)
            field_set_boolean(L, fault_names[i], true);
    }
    return 5;
}

static void watch_cb(struct unit *unit, const struct hearing *hearing)
{
    callback_call(unit->context, push_heard, &(struct heard){unit, hearing});
}

/*
 * unit:watch(fn(time, bytes, meaning, written, fate)): called in the midst of the simulator's work.
 * `fate` has `answered`, `broadcast` (see struct hearing), `ready` (it is on and warm), and true
 * for each fault that struck.
 */
static int watch(lua_State *L)
{
    struct lua_unit *handle = luaL_checkudata(L, 1, UNIT);
    callback_set(&handle->watch, L, 2, 1);
    handle->unit->watch = watch_cb;
    handle->unit->context = &handle->watch;
    return 0;
}

static int unit_gc(lua_State *L)
{
    struct lua_unit *handle = lua_touserdata(L, 1);
    if (handle->unit && handle->unit->context == &handle->watch)
        handle->unit->watch = NULL;
    return 0;
}

/* unit:listen("HOST:PORT", "tcp"|"udp") -> the address that it got, or nil and a problem */
static int listen_on(lua_State *L)
{
    struct simulator *simulator = unit_check(L)->simulator;
    bool udp = luaL_checkoption(L, 3, NULL, (const char *const[]){"tcp", "udp", NULL});
    struct address address;
    union endpoint endpoint;
    const char *problem = address_parse_listener(&address, luaL_checkstring(L, 2));
    if (problem || !endpoint_from_address(&endpoint, &address, true))
        return push_failure(L, problem ? problem : "the host must be an IP address or localhost");
    int error =
        udp ? sim_serve_wake(simulator->engine, &endpoint) : sim_serve_tcp(simulator, &endpoint);
    if (error)
        return push_failure(L, uv_strerror(error));
    char text[ADDRESS_TEXT_MAX];
    endpoint_to_address(&endpoint, udp ? ADDRESS_UDP : ADDRESS_TCP, &address);
    address_format(&address, text);
    lua_pushstring(L, text);
    return 1;
}

/* unit:offer_pty(path, strict) -> the path, or nil and a problem */
static int offer_pty(lua_State *L)
{
    int error =
        sim_serve_pty(unit_check(L)->simulator, luaL_checkstring(L, 2), lua_toboolean(L, 3));
    lua_settop(L, 2);
    return error ? push_failure(L, uv_strerror(error)) : 1;
}

/* wake(mac) */
static int wake(lua_State *L)
{
    simulators_wake(host_engine(L), mac_check(L, 1));
    return 0;
}

int binding_simulator(lua_State *L)
{
    static const luaL_Reg unit[] = {
        {"peek", peek},        {"poke", poke},
        {"fault", fault},      {"connect", connect_unit},
        {"press", press},      {"time_on", time_on},
        {"watch", watch},      {"set_warmup", set_warmup},
        {"listen", listen_on}, {"offer_pty", offer_pty},
        {"__gc", unit_gc},     {0},
    };
    static const luaL_Reg functions[] = {{"unit", obtain_unit}, {"wake", wake}, {0}};
    object_class(L, UNIT, unit);
    luaL_newlib(L, functions);
    return 1;
}
