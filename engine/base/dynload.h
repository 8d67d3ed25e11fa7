/*
 * Shared libraries that are loaded only when a venue needs them, since linking them would cost
 * every run of the program milliseconds and megabytes.
 *
 *     #define FUNCTIONS(X) X(deflate) X(inflate)
 *     static struct { FUNCTIONS(DYNLOAD_POINTER) } zlib;
 *     #define SYMBOL(name) DYNLOAD_SYMBOL(zlib, name)
 *     static const struct dynload_symbol symbols[] = {FUNCTIONS(SYMBOL){0}};
 *
 * After dynload_load("libz.so.1", "zlib1g", symbols), call zlib.deflate(...).
 */
#ifndef ENGINE_BASE_DYNLOAD_H
#define ENGINE_BASE_DYNLOAD_H

struct dynload_symbol {
    const char *name;
    void *pointer; /* the address of the function pointer to fill */
};

/* A member that points to the function of that name, with the type that its header gives it. */
#define DYNLOAD_POINTER(name) __typeof__(name) *(name);
#define DYNLOAD_SYMBOL(table, name) {#name, (void *)&(table).name},

/*
 * Fills in the symbols, whose list ends with a null name. Returns null, or a message that names
 * the Debian package and lasts until the next call. It may be repeated; nothing is ever unloaded.
 */
const char *dynload_load(const char *soname, const char *package,
                         const struct dynload_symbol *symbols);

/*
 * Like dynload_load, for a library that may use OpenSSL. It also keeps OpenSSL from freeing its
 * tables at exit, because a thread may still be in a handshake then.
 */
const char *dynload_load_with_tls(const char *soname, const char *package,
                                  const struct dynload_symbol *symbols);

#endif
