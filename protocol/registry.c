#include "protocol/protocol.h"

/* One line a protocol, the commonest first: `marquee scan` tries them in this order. */
/* clang-format off */
#define EACH_PROTOCOL(X) \
    X(samsung_mdc) \
    X(lg) \
    X(pjlink) \
    X(nec) \
    X(philips_sicp) \
    X(otsc) \
    X(ctouch) \
    X(planar) \
    X(planar_noid) \
    X(dr2202)
/* clang-format on */

#define DECLARE(name) extern const struct protocol name##_protocol;
#define LIST(name) &name##_protocol,

EACH_PROTOCOL(DECLARE)

const struct protocol *const protocols[] = {EACH_PROTOCOL(LIST) NULL};
