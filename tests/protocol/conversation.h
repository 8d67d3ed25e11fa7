/* A protocol's two sides talking to each other, for tests that cover every protocol. */
#ifndef TESTS_PROTOCOL_CONVERSATION_H
#define TESTS_PROTOCOL_CONVERSATION_H

#include "tests/protocol/wire.h"

enum {
    CONVERSATION_FRAMES_MAX = 16
};

struct conversation {
    struct model model;
    struct peer peer;
    struct session session;
    /* The latest exchange's frames, by direction. */
    struct frame frames[2][CONVERSATION_FRAMES_MAX];
    size_t counts[2];
};

/* With a display that is on, past any greeting. */
void conversation_open(struct conversation *conversation, const struct protocol *protocol,
                       unsigned id);

/*
 * Takes every step of a get or a write, until one is not OK. What is impossible counts as refused,
 * and silence as not mine.
 */
enum verdict conversation_run(struct conversation *conversation, const struct command *command,
                              bool write, struct value *value);

/* The same sequence on every run. */
uint32_t random_below(uint32_t limit);

/* Any value that the type allows. */
struct value random_value(const struct value_type *type);

#endif
