/* Addresses: whatever is accepted has one spelling, which reads back as the same. */
#include "engine/transport/address.h"

#include "tests/fuzz/fuzz.h"

static void check_spelling(const struct address *address)
{
    struct address again;
    char text[ADDRESS_TEXT_MAX];
    address_format(address, text);
    REQUIRE(!address_parse(&again, text, 0));
    REQUIRE(again.kind == address->kind && again.port == address->port);
    REQUIRE(strcmp(again.name, address->name) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    REQUIRE(text);
    struct address address;
    if (!address_parse(&address, text, 0))
        check_spelling(&address);
    if (!address_parse(&address, text, 5000))
        check_spelling(&address);
    if (!address_parse_listener(&address, text) && address.port != 0)
        check_spelling(&address);
    free(text);
    return 0;
}
