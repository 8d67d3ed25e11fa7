/*
 * The protocol named by $FUZZ_TARGET, on both sides: each input is a `struct setup`, then a stream
 * that is given to a display as requests and to a controller as replies. Without $FUZZ_TARGET it
 * lists the protocols. With $FUZZ_SEEDS it first writes there a request and reply for each row.
 */
#include "protocol/framer.h"

#include <limits.h>
#include <sanitizer/asan_interface.h>

#include "protocol/model.h"
#include "tests/fuzz/fuzz.h"

enum {
    WRITE = 1 << 0,
    PASSWORD = 1 << 1,
    STANDBY = 1 << 2,
    MEND = 1 << 3, /* corrects checksums, so that mutated payloads get past the framer */
};

struct setup {
    uint8_t flags;
    uint8_t piece; /* the stream arrives in pieces of this size, less one */
    uint8_t command;
    uint8_t number;
    uint8_t options[PROTOCOL_OPTIONS_MAX]; /* 0 is the default */
};

struct sides {
    struct model model;
    struct peer peer;
    struct session session;
    struct exchange exchange;
    unsigned steps;
};

static const struct protocol *protocol;

static int32_t choose(const struct value_type *type, uint8_t choice, int32_t fallback)
{
    size_t names = 0;
    while (type->names && type->names[names].name)
        names++;
    if (choice == 0)
        return fallback;
    return names > 0 ? type->names[choice % names].code : type->min + choice - 1;
}

static void begin_exchange(struct sides *sides, const struct setup *setup)
{
    const struct command *command = &protocol->commands[setup->command % protocol->command_count];
    bool can_write = command->flags & (COMMAND_SET | COMMAND_ACTION);
    struct exchange *exchange = &sides->exchange;
    *exchange = (struct exchange){.command = command, .id = 1, .options = sides->model.options};
    exchange->write = can_write && ((setup->flags & WRITE) || !(command->flags & COMMAND_GET));
    if (exchange->write && command->type) {
        model_peek(&sides->model, command, &exchange->value);
        exchange->value.number = choose(command->type, setup->number, exchange->value.number);
    }
    bool is_valid =
        !exchange->write || !command->type || value_is_valid(command->type, &exchange->value);
    sides->steps = is_valid ? protocol_steps(protocol, exchange) : 0;
}

static void set_up(struct sides *sides, const struct setup *setup)
{
    *sides = (struct sides){0};
    struct model *model = &sides->model;
    struct frame out = {0};
    model_init(model, protocol, 1);
    model->power = setup->flags & STANDBY ? MODEL_OFF : MODEL_ON;
    model->password = sides->session.password = setup->flags & PASSWORD ? "secret" : NULL;
    for (size_t i = 0; i < protocol->option_count; i++) {
        const struct value_type *type = protocol->options[i].type;
        struct value chosen = {.number = choose(type, setup->options[i], model->options[i])};
        if (value_is_valid(type, &chosen))
            model->options[i] = chosen.number;
    }
    if (protocol->welcome)
        protocol->welcome(model, &sides->peer, &out);
    out.length = 0;
    if (protocol->greet)
        protocol->greet(&sides->session, SESSION_OPENED, NULL, &out);
    begin_exchange(sides, setup);
}

static void hear_request(struct sides *sides, const struct frame *frame)
{
    struct frame reply = {0};
    size_t length = 0;
    protocol->serve(&sides->model, &sides->peer, frame, &reply);
    REQUIRE(reply.length < FRAME_MAX);
    if (reply.length > 0)
        protocol->scan(reply.bytes, reply.length, FROM_DISPLAY, &length);
}

static void hear_reply(struct sides *sides, const struct frame *frame)
{
    struct exchange *exchange = &sides->exchange;
    struct frame out = {0};
    if (protocol->notice) {
        struct notice notice = protocol->notice(frame);
        REQUIRE(notice.kind != NOTICE_LOCKED || notice.reason);
    }
    if (protocol->greet &&
        protocol->greet(&sides->session, SESSION_FRAME, frame, &out) == SESSION_FAILED)
        REQUIRE(sides->session.reason);
    if (exchange->step >= sides->steps)
        return;
    enum verdict verdict = protocol->accept(exchange, frame);
    REQUIRE(verdict == VERDICT_OK || verdict == VERDICT_NOT_MINE || exchange->reason[0]);
    if (verdict != VERDICT_OK)
        return;
    exchange->step++;
    sides->steps = protocol_steps(protocol, exchange);
    const struct value_type *type =
        exchange->write ? exchange->command->result : exchange->command->type;
    char buffer[512];
    struct text text = text_over(buffer, sizeof buffer);
    out.length = 0;
    if (exchange->step < sides->steps)
        protocol->encode(exchange, &out);
    else if (type)
        value_describe(type, &exchange->value, &text);
}

/* Past its length a frame is still valid memory, which only poison keeps a parser out of. */
static void hear(struct sides *sides, struct frame *frame, enum direction direction)
{
    char buffer[512];
    struct text meaning = text_over(buffer, sizeof buffer);
    REQUIRE(frame->length > 0 && frame->length <= FRAME_MAX);
    ASAN_POISON_MEMORY_REGION(frame->bytes + frame->length, FRAME_MAX - frame->length);
    REQUIRE(protocol->address(frame, direction) >= ADDRESS_BROADCAST);
    protocol->describe(frame, direction, sides->model.options, &meaning);
    REQUIRE(meaning.length > 0);
    for (size_t i = 0; i < meaning.length; i++)
        REQUIRE((uint8_t)buffer[i] >= ' '); /* it goes to logs and terminals */
    (direction == TO_DISPLAY ? hear_request : hear_reply)(sides, frame);
    ASAN_UNPOISON_MEMORY_REGION(frame->bytes, FRAME_MAX);
}

/* Returns how many bytes were in frames, before the line went quiet. */
static size_t play(const struct setup *setup, const uint8_t *stream, size_t size, size_t piece,
                   enum direction direction)
{
    struct sides sides;
    struct framer framer;
    struct frame frame;
    size_t framed = 0;
    set_up(&sides, setup);
    framer_init(&framer, protocol, direction);
    for (size_t at = 0; at < size; at += piece) {
        const uint8_t *bytes = stream + at;
        size_t length = size - at < piece ? size - at : piece;
        for (; framer_next(&framer, &bytes, &length, &frame); framed += frame.length)
            hear(&sides, &frame, direction);
        REQUIRE(length == 0);
    }
    REQUIRE(framed + framer.skipped + framer.length == size);
    while (framer_recover(&framer, &frame))
        hear(&sides, &frame, direction);
    return framed;
}

/* A checksum is the last byte, or the one before an ending. */
static void mend_frame(uint8_t *bytes, size_t size, enum direction direction)
{
    for (size_t at = size - 1, length = 0; at + 2 >= size && at > 0; at--) {
        for (unsigned tries = 0; tries <= UINT8_MAX; tries++, bytes[at]++) {
            if (protocol->scan(bytes, size, direction, &length) == SCAN_FRAME)
                return;
        }
    }
}

/* On the stream itself, which unlike the framer's buffer ends where its memory does. */
static void scan_in_place(uint8_t *stream, size_t size, enum direction direction, bool mend)
{
    for (size_t at = 0; at < size; at++) {
        size_t length = 0;
        enum scan found = protocol->scan(stream + at, size - at, direction, &length);
        REQUIRE(found != SCAN_FRAME || (length > 0 && length <= size - at));
        if (mend && found == SCAN_DAMAGED && length > 0 && length <= size - at) {
            mend_frame(stream + at, length, direction);
            at += length - 1;
        }
    }
}

static void check_direction(const struct setup *setup, const uint8_t *data, size_t size,
                            enum direction direction)
{
    uint8_t *stream = malloc(size);
    REQUIRE(stream);
    memcpy(stream, data, size);
    char buffer[256];
    struct text fault = text_over(buffer, sizeof buffer);
    size_t length = 0;
    bool is_one_frame =
        protocol->scan(stream, size, direction, &length) == SCAN_FRAME && length == size;
    if (!is_one_frame && protocol->diagnose(stream, size, direction, &fault))
        REQUIRE(fault.length > 0);
    scan_in_place(stream, size, direction, (setup->flags & MEND) && protocol->has_checksum);
    size_t whole = play(setup, stream, size, size, direction);
    REQUIRE(play(setup, stream, size, setup->piece + 1U, direction) == whole);
    free(stream);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct setup setup;
    if (size <= sizeof setup)
        return 0;
    memcpy(&setup, data, sizeof setup);
    check_direction(&setup, data + sizeof setup, size - sizeof setup, TO_DISPLAY);
    check_direction(&setup, data + sizeof setup, size - sizeof setup, FROM_DISPLAY);
    return 0;
}

static void write_seed(const char *folder, struct setup setup, enum direction direction)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/seed-%u-%u-%d", folder, setup.command, setup.flags, direction);
    FILE *file = fopen(path, "wb");
    REQUIRE(file);
    fwrite(&setup, sizeof setup, 1, file);
    struct sides sides;
    struct frame frames[2] = {0};
    set_up(&sides, &setup);
    if (protocol->welcome)
        protocol->welcome(&sides.model, &sides.peer, &frames[FROM_DISPLAY]);
    fwrite(frames[direction].bytes, 1, frames[direction].length, file);
    for (unsigned step = 0; step == sides.exchange.step && step < sides.steps; step++) {
        frames[TO_DISPLAY].length = frames[FROM_DISPLAY].length = 0;
        protocol->encode(&sides.exchange, &frames[TO_DISPLAY]);
        protocol->serve(&sides.model, &sides.peer, &frames[TO_DISPLAY], &frames[FROM_DISPLAY]);
        fwrite(frames[direction].bytes, 1, frames[direction].length, file);
        if (frames[FROM_DISPLAY].length > 0)
            hear_reply(&sides, &frames[FROM_DISPLAY]);
    }
    fclose(file);
}

int LLVMFuzzerInitialize(int *count, char ***arguments)
{
    (void)count, (void)arguments;
    const char *name = getenv("FUZZ_TARGET");
    const char *seeds = getenv("FUZZ_SEEDS");
    if (!name) {
        for (const struct protocol *const *each = protocols; *each; each++)
            puts((*each)->name);
        exit(EXIT_SUCCESS);
    }
    protocol = protocol_find(name);
    REQUIRE(protocol);
    for (size_t row = 0; seeds && row < protocol->command_count; row++) {
        for (unsigned flags = MEND; flags <= (MEND | WRITE | PASSWORD); flags++) {
            struct setup setup = {.flags = (uint8_t)flags, .command = (uint8_t)row};
            write_seed(seeds, setup, TO_DISPLAY);
            write_seed(seeds, setup, FROM_DISPLAY);
        }
    }
    return 0;
}
