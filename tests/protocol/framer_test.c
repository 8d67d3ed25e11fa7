/* Seeded properties of every protocol's framing, in both directions. */
#include <stdlib.h>
#include <string.h>

#include "tests/protocol/conversation.h"

enum {
    ROUNDS = 1500,
    BURST = 4, /* frames in a stream */
};

struct stream {
    const struct protocol *protocol;
    enum direction direction;
    uint8_t bytes[BURST * 2 * FRAME_MAX];
    size_t length;
};

/* A frame of any command. Random IDs and values put headers and endings inside it. */
static struct frame random_frame(const struct stream *stream)
{
    static struct conversation conversation;
    const struct protocol *protocol = stream->protocol;
    for (;;) {
        unsigned id = protocol->id_min + random_below(protocol->id_max - protocol->id_min + 1);
        for (const unsigned *reserved = protocol->reserved_ids; reserved && *reserved; reserved++)
            id = id == *reserved ? 1 : id;
        const struct command *command =
            &protocol->commands[random_below((uint32_t)protocol->command_count)];
        bool write =
            !(command->flags & COMMAND_GET) || ((command->flags & COMMAND_SET) && random_below(2));
        struct value value = random_value(write ? command->type : NULL);
        conversation_open(&conversation, protocol, protocol->has_ids ? id : 1);
        conversation_run(&conversation, command, write, &value);
        uint32_t count = (uint32_t)conversation.counts[stream->direction];
        if (count > 0)
            return conversation.frames[stream->direction][random_below(count)];
    }
}

static void append(struct stream *stream, const uint8_t *bytes, size_t length)
{
    memcpy(stream->bytes + stream->length, bytes, length);
    stream->length += length;
}

/* Bytes that cannot begin a frame. */
static void append_noise(struct stream *stream)
{
    for (uint32_t tries = random_below(8); tries > 0; tries--) {
        uint8_t byte = (uint8_t)random_below(256);
        if (stream->protocol->scan(&byte, 1, stream->direction, &(size_t){0}) == SCAN_NOISE)
            append(stream, &byte, 1);
    }
}

/* Feeds the stream in random pieces, then lets the line go quiet. */
static size_t cut_into_frames(const struct stream *stream, struct frame found[BURST + 1])
{
    struct framer framer;
    size_t count = 0;
    framer_init(&framer, stream->protocol, stream->direction);
    for (const uint8_t *next = stream->bytes; next < stream->bytes + stream->length;) {
        uint32_t left = (uint32_t)(stream->bytes + stream->length - next);
        size_t length = random_below(2) ? 1 : 1 + random_below(left);
        while (framer_next(&framer, &next, &length, &found[count]))
            assert_true(++count <= BURST);
    }
    while (framer_recover(&framer, &found[count]))
        assert_true(++count <= BURST);
    return count;
}

static void fail_on(const struct stream *stream, const char *what)
{
    char buffer[sizeof stream->bytes * 3];
    struct text text = text_over(buffer, sizeof buffer);
    text_add_hex(&text, stream->bytes, stream->length);
    fail_msg("%s: %s in %s", stream->protocol->name, what, buffer);
}

static void for_each_stream(void (*check)(struct stream *))
{
    for (const struct protocol *const *protocol = protocols; *protocol; protocol++) {
        for (int round = 0; round < ROUNDS; round++)
            check(&(struct stream){*protocol, round % 2 ? TO_DISPLAY : FROM_DISPLAY});
    }
}

static void check_burst(struct stream *stream)
{
    struct frame sent[BURST];
    struct frame found[BURST + 1];
    for (size_t i = 0; i < BURST; i++) {
        sent[i] = random_frame(stream);
        append_noise(stream);
        append(stream, sent[i].bytes, sent[i].length);
    }
    size_t count = cut_into_frames(stream, found);
    for (size_t i = 0; i < BURST; i++) {
        if (i >= count || !frame_equals(&found[i], &sent[i]))
            fail_on(stream, "a frame was lost");
    }
}

static void frames_survive_any_split_and_noise(void **state)
{
    (void)state;
    for_each_stream(check_burst);
}

/* Two pieces may by chance join into a valid frame, which no framer could tell from a real one. */
static bool lies_across(const struct stream *stream, const struct frame *frame, size_t joint)
{
    for (size_t at = 0; at < joint && at + frame->length <= stream->length; at++) {
        if (at + frame->length > joint &&
            memcmp(stream->bytes + at, frame->bytes, frame->length) == 0)
            return true;
    }
    return false;
}

static void check_false_header(struct stream *stream)
{
    struct frame broken = random_frame(stream);
    struct frame good = random_frame(stream);
    struct frame found[BURST + 1];
    size_t kept = random_below((uint32_t)broken.length);
    append(stream, broken.bytes, kept);
    append(stream, good.bytes, good.length);
    size_t count = cut_into_frames(stream, found);
    if (count > 0 && frame_equals(&found[count - 1], &good))
        return;
    if (count == 0 || !lies_across(stream, &found[0], kept))
        fail_on(stream, "the frame behind a false header was lost");
}

static void a_false_header_does_not_hide_the_frame_behind_it(void **state)
{
    (void)state;
    for_each_stream(check_false_header);
}

static void read_every_way(const struct stream *stream, const struct frame *frame,
                           struct text *text)
{
    static struct model model;
    const struct protocol *protocol = stream->protocol;
    model = model_on(protocol->name, 1);
    protocol->address(frame, stream->direction);
    protocol->describe(frame, stream->direction, model.options, text);
    assert_true(text->length > 0);
    if (stream->direction == TO_DISPLAY) {
        protocol->serve(&model, &(struct peer){0}, frame, &(struct frame){0});
        return;
    }
    for (size_t i = 0; i < protocol->command_count; i++) {
        const struct command *command = &protocol->commands[i];
        struct exchange exchange = {command, !(command->flags & COMMAND_GET), false, 1,
                                    model.options};
        enum verdict verdict = protocol->accept(&exchange, frame);
        assert_true(verdict == VERDICT_OK || verdict == VERDICT_NOT_MINE || exchange.reason[0]);
    }
}

static void check_damage(struct stream *stream)
{
    struct frame frame = random_frame(stream);
    frame.bytes[random_below((uint32_t)frame.length)] = (uint8_t)random_below(256);
    if (random_below(4) == 0)
        frame.length = 1 + random_below((uint32_t)frame.length);
    /* Of the exact size, so that the sanitizer sees a read past the end. */
    uint8_t *bytes = malloc(frame.length);
    assert_non_null(bytes);
    memcpy(bytes, frame.bytes, frame.length);

    char buffer[512];
    struct text text = text_over(buffer, sizeof buffer);
    size_t length = 0;
    if (stream->protocol->scan(bytes, frame.length, stream->direction, &length) == SCAN_FRAME) {
        assert_in_range(length, 1, frame.length);
        frame.length = length;
        read_every_way(stream, &frame, &text);
    } else if (stream->protocol->diagnose(bytes, frame.length, stream->direction, &text)) {
        assert_true(text.length > 0);
    }
    free(bytes);
}

static void damaged_frames_are_explained_safely(void **state)
{
    (void)state;
    for_each_stream(check_damage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_survive_any_split_and_noise),
        cmocka_unit_test(a_false_header_does_not_hide_the_frame_behind_it),
        cmocka_unit_test(damaged_frames_are_explained_safely),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
