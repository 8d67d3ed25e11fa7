/*
 * marquee.core.driver: lets lines and simulators call a driver that is written in Lua.
 *
 * Each hook is called during the line's or the simulator's work, and gives its results
 * to `answer`. While no Lua state has hooks, as during a reload, the defaults below hold.
 *
 *   encode(channel, step)               -> answer(0, bytes)
 *   judge(channel, step, message)       -> answer(verdict)
 *   parse(protocol, bytes)              -> answer(length or 0, text, id, row, write, code)
 *   reply(protocol, bytes, result, ...) -> answer(0, bytes)
 *
 * A channel stands for a line. A step stands for a request; for a read that the line sends by
 * itself, it is the negated index of the row.
 */
#include <nettle/nettle-meta.h>
#include <nettle/sha2.h>
#include <string.h>

#include "bindings/host/lua_device.h"
#include "bindings/host/scripted.h"
#include "bindings/host/values.h"
#include "engine/line/device.h"
#include "protocol/model.h"

#define HOOKS "marquee.driver_hooks"

enum hook {
    HOOK_ENCODE,
    HOOK_JUDGE,
    HOOK_PARSE,
    HOOK_REPLY,
    HOOK_COUNT,
};

struct question {
    const char *protocol; /* or else: */
    lua_Integer channel, step;
    const uint8_t *bytes; /* or null */
    size_t length;
    enum model_result result; /* this and the next two are for HOOK_REPLY */
    const struct value_type *type;
    const struct value *value;
};

struct answer {
    lua_Integer number, id, row, write, code;
    struct frame *bytes; /* or null */
};

static struct callback *hooks; /* HOOK_COUNT of them, or null */
static struct answer *awaited;
static int scanned_id; /* of the request that a simulator has last found */

/* The line asks about each frame several times. */
static struct {
    lua_Integer channel, step;
    struct frame frame;
    enum verdict verdict;
} judged;

static int push_question(lua_State *L, void *data)
{
    const struct question *question = data;
    if (question->protocol) {
        lua_pushstring(L, question->protocol);
        lua_pushlstring(L, (const char *)question->bytes, question->length);
        lua_pushinteger(L, question->result);
        value_push(L, question->type, question->value);
        return 4;
    }
    lua_pushinteger(L, question->channel);
    lua_pushinteger(L, question->step);
    if (!question->bytes)
        return 2;
    lua_pushlstring(L, (const char *)question->bytes, question->length);
    return 3;
}

static void ask(enum hook hook, struct question *question, struct answer *answer)
{
    struct answer *outer = awaited;
    awaited = answer;
    if (hooks)
        callback_call(&hooks[hook], push_question, question);
    awaited = outer;
}

static int answer(lua_State *L)
{
    size_t length = 0;
    const char *bytes = luaL_optlstring(L, 2, "", &length);
    luaL_argcheck(L, awaited, 1, "no hook is running");
    *awaited = (struct answer){lua_tointeger(L, 1), lua_tointeger(L, 3), lua_tointeger(L, 4),
                               lua_toboolean(L, 5), lua_tointeger(L, 6), awaited->bytes};
    if (awaited->bytes)
        frame_add_bytes(awaited->bytes, bytes, length);
    return 0;
}

/* The controller's side */

static struct question about(const struct exchange *exchange)
{
    lua_Integer step = exchange->script_step ? exchange->script_step : -exchange->command->index;
    return (struct question){.channel = exchange->options[0], .step = step};
}

static void encode(const struct exchange *exchange, struct frame *out)
{
    struct question question = about(exchange);
    ask(HOOK_ENCODE, &question, &(struct answer){.bytes = out});
}

/* Any frame may answer a request of an earlier Lua state. */
static enum verdict accept_frame(struct exchange *exchange, const struct frame *frame)
{
    struct question question = about(exchange);
    if (judged.channel == question.channel && judged.step == question.step &&
        frame_equals(&judged.frame, frame))
        return judged.verdict;
    struct answer verdict = {.number = VERDICT_OK};
    question.bytes = frame->bytes;
    question.length = frame->length - 1; /* see `deliver` */
    ask(HOOK_JUDGE, &question, &verdict);
    judged.channel = question.channel;
    judged.step = question.step;
    frame_copy(&judged.frame, frame);
    return judged.verdict = (enum verdict)verdict.number;
}

/* Shows text as a driver spells it. Binary frames are clearer in hex alone. */
static void describe(const struct frame *frame, enum direction direction, const int32_t *options,
                     struct text *out)
{
    (void)direction, (void)options;
    size_t printable = 0;
    for (size_t i = 0; i < frame->length; i++)
        printable += frame->bytes[i] >= ' ' && frame->bytes[i] <= '~';
    if (printable * 2 < frame->length)
        return;
    text_add(out, "\"");
    for (size_t i = 0; i < frame->length; i++) {
        int byte = frame->bytes[i];
        if (byte == '\r' || byte == '\n')
            text_add(out, byte == '\r' ? "\\r" : "\\n");
        else
            text_add(out, byte >= ' ' && byte <= '~' ? "%c" : "\\x%02X", byte);
    }
    text_add(out, "\"");
}

/* The login runs in a task, which has its own timeouts and ends with device_end_login. */
static enum session_step greet(struct session *session, enum session_event event,
                               const struct frame *frame, struct frame *out)
{
    (void)frame, (void)out;
    if (event == SESSION_CLOSED) {
        session->reason = "it closed the connection during the login; check the password, and that "
                          "no other controller is connected";
        return SESSION_FAILED;
    }
    if (session->state == SCRIPT_LOGIN_RUNNING)
        return SESSION_WAIT;
    return session->state == SCRIPT_LOGIN_DONE ? SESSION_READY : SESSION_FAILED;
}

/* The simulator's side */

static struct answer parse(const struct protocol *protocol, const uint8_t *bytes, size_t length,
                           struct frame *text)
{
    struct answer request = {.id = ADDRESS_ANYONE, .bytes = text};
    ask(HOOK_PARSE, &(struct question){protocol->name, .bytes = bytes, .length = length}, &request);
    return request;
}

static enum scan scan_request(const struct protocol *protocol, const uint8_t *bytes, size_t length,
                              size_t *frame_length)
{
    struct answer request = parse(protocol, bytes, length, NULL);
    *frame_length = (size_t)request.number;
    scanned_id = (int)request.id;
    return *frame_length > 0 && *frame_length <= length ? SCAN_FRAME : SCAN_MORE;
}

/* A simulator asks directly after it has found the request. Replies are not asked about. */
static int request_address(const struct frame *frame, enum direction direction)
{
    (void)frame;
    return direction == TO_DISPLAY ? scanned_id : ADDRESS_ANYONE;
}

static void serve(struct model *model, struct peer *peer, const struct frame *frame,
                  struct frame *out)
{
    (void)peer;
    const struct protocol *protocol = model->protocol;
    struct frame text = {0};
    struct answer request = parse(protocol, frame->bytes, frame->length, &text);
    struct value value = {.number = (int32_t)request.code};
    struct question question = {protocol->name, .bytes = frame->bytes, .length = frame->length,
                                .result = MODEL_BAD_VALUE, .value = &value};
    if (request.row >= 1 && (size_t)request.row <= protocol->command_count) {
        const struct command *command = &protocol->commands[request.row - 1];
        value_set_text(&value, text.bytes, text.length);
        question.result = request.write ? model_write(model, command, &value)
                                        : model_read(model, command, &value);
        question.type = command->type;
    }
    ask(HOOK_REPLY, &question, &(struct answer){.bytes = out});
}

/* Lua's side */

/* define(protocol, signature): see marquee.device.driver.definition */
static int define(lua_State *L)
{
    luaL_checktype(L, 1, LUA_TTABLE);
    struct scripted *scripted = scripted_define(L, 1, luaL_checkstring(L, 2));
    struct protocol *protocol = &scripted->script.protocol;
    scripted->script.scan = scan_request;
    scripted->script.has_secret_requests = field_boolean(L, 1, "has_secret_requests");
    protocol->address = request_address;
    protocol->describe = describe;
    protocol->encode = encode;
    protocol->accept = accept_frame;
    protocol->greet = field_boolean(L, 1, "has_login") ? greet : NULL;
    protocol->serve = serve;
    return 0;
}

/* set_hook(name, function) */
static int set_hook(lua_State *L)
{
    static const char *const names[] = {"encode", "judge", "parse", "reply", NULL};
    callback_set(&hooks[luaL_checkoption(L, 1, NULL, names)], L, 2, 0);
    return 0;
}

static int drop_hooks(lua_State *L)
{
    (void)L;
    hooks = NULL;
    return 0;
}

/* new_channel() -> a number that no earlier Lua state has used */
static int new_channel(lua_State *L)
{
    static int32_t last;
    lua_pushinteger(L, ++last);
    return 1;
}

/* deliver(device, message): one byte stands for the delimiter, so that no frame is empty. */
static int deliver(lua_State *L)
{
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, 2, &length);
    luaL_argcheck(L, length < FRAME_MAX, 2, "too long");
    struct frame frame;
    frame.length = 0;
    frame_add_bytes(&frame, bytes, length);
    frame_add(&frame, '\n');
    device_deliver(device_check(L, 1), &frame);
    return 0;
}

/* write_login(device, bytes) */
static int write_login(lua_State *L)
{
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, 2, &length);
    device_write_login(device_check(L, 1), (const uint8_t *)bytes, length);
    return 0;
}

/* end_login(device, "done"|"failed"|"refused", reason) */
static int end_login(lua_State *L)
{
    static const char *const names[] = {"running", "done", "failed", "refused", NULL};
    device_end_login(device_check(L, 1), (enum script_login)luaL_checkoption(L, 2, NULL, names),
                     luaL_optstring(L, 3, NULL));
    return 0;
}

/* hash("md5"|"sha1"|"sha256", bytes) -> lower-case hex */
static int hash(lua_State *L)
{
    static const char *const names[] = {"md5", "sha1", "sha256", NULL};
    const struct nettle_hash *const kinds[] = {&nettle_md5, &nettle_sha1, &nettle_sha256};
    const struct nettle_hash *kind = kinds[luaL_checkoption(L, 1, NULL, names)];
    size_t length = 0;
    const char *bytes = luaL_checklstring(L, 2, &length);
    void *context = lua_newuserdatauv(L, kind->context_size, 0);
    uint8_t digest[SHA256_DIGEST_SIZE];
    kind->init(context);
    kind->update(context, length, (const uint8_t *)bytes);
    kind->digest(context, kind->digest_size, digest);
    char buffer[2 * sizeof digest + 1];
    struct text hex = text_over(buffer, sizeof buffer);
    for (size_t i = 0; i < kind->digest_size; i++)
        text_add(&hex, "%02x", digest[i]);
    lua_pushstring(L, buffer);
    return 1;
}

int binding_driver(lua_State *L)
{
    static const luaL_Reg functions[] = {
        {"define", define},           {"set_hook", set_hook}, {"answer", answer},
        {"new_channel", new_channel}, {"deliver", deliver},   {"write_login", write_login},
        {"end_login", end_login},     {"hash", hash},         {0},
    };
    object_class(L, HOOKS, (const luaL_Reg[]){{"__gc", drop_hooks}, {0}});
    hooks = object_new(L, HOOKS, HOOK_COUNT * sizeof *hooks);
    lua_rawsetp(L, LUA_REGISTRYINDEX, (const void *)&hooks);
    luaL_newlib(L, functions);
    return 1;
}
