#include "engine/fetch/curl.h"

#include <stdbool.h>

#define SYMBOL(name) DYNLOAD_SYMBOL(libcurl, name)

struct curl_functions libcurl;

const char *libcurl_load(void)
{
    static const struct dynload_symbol symbols[] = {CURL_FUNCTIONS(SYMBOL){0}};
    static bool loaded;
    const char *problem =
        loaded ? NULL : dynload_load_with_tls("libcurl.so.4", "libcurl4 or libcurl4t64", symbols);
    if (loaded || problem)
        return problem;
    CURLcode result = libcurl.curl_global_init(CURL_GLOBAL_DEFAULT);
    loaded = result == CURLE_OK;
    return loaded ? NULL : libcurl.curl_easy_strerror(result);
}
