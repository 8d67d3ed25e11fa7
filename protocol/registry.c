#include "protocol/protocol.h"

/* One line a protocol, the commonest first: `marquee scan` tries them in this order. */
#define EACH_PROTOCOL(X)

#define DECLARE(name) extern const struct protocol name##_protocol;
#define LIST(name) &name##_protocol,

EACH_PROTOCOL(DECLARE)

const struct protocol *const protocols[] = {EACH_PROTOCOL(LIST) NULL};
