/* The engine with tests/support/runner.lua in place of the command line. */
#include "bindings/host/host.h"

int main(int argc, char **argv)
{
    return host_main("runner", argc - 1, argv + 1);
}
