/* Pins a protocol with literal bytes, on the controller's side and on the display's. */
#ifndef TESTS_PROTOCOL_WIRE_H
#define TESTS_PROTOCOL_WIRE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "protocol/framer.h"
#include "protocol/model.h"

/* "A6 01 00", and "ka 01 01\r" */
struct frame hex(const char *digits);
struct frame ascii(const char *text);

struct call {
    const struct protocol *protocol;
    struct exchange exchange;
};

struct call call_get(const char *protocol, unsigned id, const char *command);
/* `value` is a value's name or a number; null for an action without one, or for a record. */
struct call call_set(const char *protocol, unsigned id, const char *command, const char *value);

/* Asserts the present step's request, and that the framer finds it in any split and after noise. */
void expect_request(struct call *call, struct frame request);
/* Asserts the verdict on a reply, likewise framed, and goes to the next step if it is OK. */
void expect_reply(struct call *call, struct frame reply, enum verdict verdict);
/* Asserts that the call is complete, with this value as value_describe writes it. */
void expect_result(struct call *call, const char *described);

/* A simulated display that is on. */
struct model model_on(const char *protocol, unsigned id);
void expect_served(struct model *model, struct frame request, struct frame reply);

void expect_described(const char *protocol, struct frame frame, enum direction direction,
                      const char *meaning);
/* `fault` is null for bytes that do not look like the protocol's at all. */
void expect_diagnosed(const char *protocol, struct frame bytes, enum direction direction,
                      const char *fault);

/* A write of a record, with one item per field. */
#define call_set_record(protocol, id, command, ...)                                                \
    call_set_items(protocol, id, command, (const int32_t[]){__VA_ARGS__})
struct call call_set_items(const char *protocol, unsigned id, const char *command,
                           const int32_t *items);

/* Asserts that nothing can be sent, and why. */
void expect_impossible(struct call *call, const char *reason);

/* One step on both sides: the call sends `request`, the model gives `reply`, the call takes it. */
void expect_step(struct call *call, struct model *model, struct frame request, struct frame reply);
/* The same for the whole of a get, or of a write, of one step. */
void expect_get(struct model *model, const char *command, struct frame request, struct frame reply,
                const char *described);
void expect_set(struct model *model, const char *command, const char *value, struct frame request,
                struct frame reply);

#endif
