#include "engine/base/dynload.h"

#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum {
    OPENSSL_NO_ATEXIT = 0x80000 /* OPENSSL_INIT_NO_ATEXIT */
};

static const char *explain(const char *package)
{
    static char message[512];
    snprintf(message, sizeof message, "%s; install the package %s", dlerror(), package);
    return message;
}

const char *dynload_load(const char *soname, const char *package,
                         const struct dynload_symbol *symbols)
{
    void *library = dlopen(soname, RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return explain(package);
    for (; symbols->name; symbols++) {
        void *function = dlsym(library, symbols->name);
        if (!function)
            return explain(package);
        memcpy(symbols->pointer, (const void *)&function, sizeof function);
    }
    return NULL;
}

const char *dynload_load_with_tls(const char *soname, const char *package,
                                  const struct dynload_symbol *symbols)
{
    const char *problem = dynload_load(soname, package, symbols);
    int (*initialize)(uint64_t options, const void *settings) = NULL;
    const struct dynload_symbol openssl[] = {{"OPENSSL_init_crypto", (void *)&initialize}, {0}};
    if (!problem && !dynload_load(soname, package, openssl))
        initialize(OPENSSL_NO_ATEXIT, NULL);
    return problem;
}
