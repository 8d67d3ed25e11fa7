#include "tests/protocol/wire.h"

#include <stdlib.h>
#include <string.h>

static int32_t default_options[PROTOCOL_OPTIONS_MAX];

struct frame hex(const char *digits)
{
    struct frame frame = {0};
    for (char *end = NULL; *digits; digits = end) {
        frame_add(&frame, (unsigned)strtoul(digits, &end, 16));
        assert_true(end > digits);
    }
    return frame;
}

struct frame ascii(const char *text)
{
    struct frame frame = {0};
    frame_add_bytes(&frame, text, strlen(text));
    return frame;
}

static const struct protocol *find(const char *name)
{
    const struct protocol *protocol = protocol_find(name);
    assert_non_null(protocol);
    protocol_default_options(protocol, default_options);
    return protocol;
}

struct call call_get(const char *protocol, unsigned id, const char *command)
{
    struct call call = {.protocol = find(protocol)};
    call.exchange.command = protocol_command(call.protocol, command);
    call.exchange.id = id;
    call.exchange.options = default_options;
    assert_non_null(call.exchange.command);
    return call;
}

struct call call_set(const char *protocol, unsigned id, const char *command, const char *value)
{
    struct call call = call_get(protocol, id, command);
    call.exchange.write = true;
    if (value && !value_code_of(call.exchange.command->type, value, &call.exchange.value.number)) {
        char *end = NULL;
        call.exchange.value.number = (int32_t)strtol(value, &end, 10);
        assert_string_equal(end, "");
    }
    return call;
}

static void assert_frames_equal(const struct frame *actual, const struct frame *expected)
{
    char buffers[2][FRAME_MAX * 3];
    struct text got = text_over(buffers[0], sizeof buffers[0]);
    struct text wanted = text_over(buffers[1], sizeof buffers[1]);
    text_add_hex(&got, actual->bytes, actual->length);
    text_add_hex(&wanted, expected->bytes, expected->length);
    assert_string_equal(got.chars, wanted.chars);
}

static void assert_framed(const struct protocol *protocol, const struct frame *frame,
                          enum direction direction)
{
    struct frame stream = hex("00 FF");
    frame_add_bytes(&stream, frame->bytes, frame->length);
    for (size_t split = 0; split < stream.length; split++) {
        struct framer framer;
        struct frame found = {0};
        framer_init(&framer, protocol, direction);
        const uint8_t *bytes = stream.bytes;
        size_t length = split;
        assert_false(framer_next(&framer, &bytes, &length, &found));
        length = stream.length - split;
        assert_true(framer_next(&framer, &bytes, &length, &found) ||
                    framer_recover(&framer, &found));
        assert_frames_equal(&found, frame);
    }
}

void expect_request(struct call *call, struct frame request)
{
    struct frame encoded = {0};
    assert_true(call->exchange.step < protocol_steps(call->protocol, &call->exchange));
    call->protocol->encode(&call->exchange, &encoded);
    assert_frames_equal(&encoded, &request);
    assert_framed(call->protocol, &request, TO_DISPLAY);
}

void expect_reply(struct call *call, struct frame reply, enum verdict verdict)
{
    assert_framed(call->protocol, &reply, FROM_DISPLAY);
    int sender = call->protocol->address(&reply, FROM_DISPLAY);
    assert_true(sender == ADDRESS_ANYONE || sender == (int)call->exchange.id);
    assert_int_equal(call->protocol->accept(&call->exchange, &reply), verdict);
    call->exchange.step += verdict == VERDICT_OK;
}

void expect_result(struct call *call, const char *described)
{
    const struct command *command = call->exchange.command;
    char buffer[512];
    struct text text = text_over(buffer, sizeof buffer);
    assert_int_equal(call->exchange.step, protocol_steps(call->protocol, &call->exchange));
    value_describe(command->result ? command->result : command->type, &call->exchange.value, &text);
    assert_string_equal(buffer, described);
}

struct model model_on(const char *protocol, unsigned id)
{
    struct model model;
    model_init(&model, find(protocol), id);
    model.power = MODEL_ON;
    return model;
}

void expect_served(struct model *model, struct frame request, struct frame reply)
{
    struct peer peer = {0};
    struct frame served = {0};
    assert_framed(model->protocol, &request, TO_DISPLAY);
    model->protocol->serve(model, &peer, &request, &served);
    assert_frames_equal(&served, &reply);
}

void expect_described(const char *protocol, struct frame frame, enum direction direction,
                      const char *meaning)
{
    char buffer[512];
    struct text text = text_over(buffer, sizeof buffer);
    find(protocol)->describe(&frame, direction, default_options, &text);
    assert_string_equal(buffer, meaning);
}

void expect_diagnosed(const char *protocol, struct frame bytes, enum direction direction,
                      const char *fault)
{
    char buffer[512];
    struct text text = text_over(buffer, sizeof buffer);
    bool recognised = find(protocol)->diagnose(bytes.bytes, bytes.length, direction, &text);
    assert_string_equal(buffer, fault ? fault : "");
    assert_int_equal(recognised, fault != NULL);
}

struct call call_set_items(const char *protocol, unsigned id, const char *command,
                           const int32_t *items)
{
    struct call call = call_set(protocol, id, command, NULL);
    struct value *value = &call.exchange.value;
    value->count = value_field_count(call.exchange.command->type);
    memcpy(value->items, items, value->count * sizeof items[0]);
    assert_true(value_is_valid(call.exchange.command->type, value));
    return call;
}

void expect_impossible(struct call *call, const char *reason)
{
    assert_int_equal(protocol_steps(call->protocol, &call->exchange), 0);
    assert_string_equal(call->exchange.reason, reason);
}

void expect_step(struct call *call, struct model *model, struct frame request, struct frame reply)
{
    expect_request(call, request);
    expect_served(model, request, reply);
    expect_reply(call, reply, VERDICT_OK);
}

void expect_get(struct model *model, const char *command, struct frame request, struct frame reply,
                const char *described)
{
    struct call call = call_get(model->protocol->name, model->id, command);
    expect_step(&call, model, request, reply);
    expect_result(&call, described);
}

void expect_set(struct model *model, const char *command, const char *value, struct frame request,
                struct frame reply)
{
    struct call call = call_set(model->protocol->name, model->id, command, value);
    expect_step(&call, model, request, reply);
    assert_int_equal(call.exchange.step, protocol_steps(call.protocol, &call.exchange));
}
