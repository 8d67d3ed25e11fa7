/* marquee.core.ports: the machine's serial ports, with libserialport. */
#include <dirent.h>
#include <errno.h>
#include <libserialport.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "bindings/host/host.h"

#define LIST "marquee.ports"

/* Writes the link that udev keeps in the folder for the port; the first by name, of several. */
static void find_link(const char *folder, const char *port, char found[PATH_MAX])
{
    found[0] = '\0';
    DIR *links = opendir(folder);
    if (!links)
        return;
    for (const struct dirent *entry; (entry = readdir(links));) {
        char path[PATH_MAX];
        char target[PATH_MAX] = {0};
        snprintf(path, sizeof path, "%s/%s", folder, entry->d_name);
        if (readlink(path, target, sizeof target - 1) > 0 &&
            strcmp(basename(target), basename(port)) == 0 && (!found[0] || strcmp(path, found) < 0))
            memcpy(found, path, sizeof path);
    }
    closedir(links);
}

static void set_link(lua_State *L, const char *field, const char *folder, const char *port)
{
    char path[PATH_MAX];
    find_link(folder, port, path);
    field_set_string(L, field, path[0] ? path : NULL);
}

static void set_usb_identity(lua_State *L, const struct sp_port *port)
{
    int vendor = 0;
    int product = 0;
    char id[sizeof "0403:6001"];
    if (sp_get_port_usb_vid_pid(port, &vendor, &product) == SP_OK) {
        snprintf(id, sizeof id, "%04x:%04x", (uint16_t)vendor, (uint16_t)product);
        field_set_string(L, "usb_id", id);
    }
    field_set_string(L, "manufacturer", sp_get_port_usb_manufacturer(port));
    field_set_string(L, "product", sp_get_port_usb_product(port));
    field_set_string(L, "serial", sp_get_port_usb_serial(port));
}

static void push_port(lua_State *L, struct sp_port *port)
{
    const char *path = sp_get_port_name(port);
    enum sp_transport kind = sp_get_port_transport(port);
    lua_newtable(L);
    field_set_string(L, "path", path);
    field_set_string(L, "kind",
                     kind == SP_TRANSPORT_USB         ? "usb"
                     : kind == SP_TRANSPORT_BLUETOOTH ? "bluetooth"
                                                      : "built-in");
    field_set_boolean(L, "permitted", access(path, R_OK | W_OK) == 0 || errno != EACCES);
    set_link(L, "by_id", "/dev/serial/by-id", path);
    set_link(L, "by_path", "/dev/serial/by-path", path);
    if (kind == SP_TRANSPORT_USB)
        set_usb_identity(L, port);
}

static int list_close(lua_State *L)
{
    struct sp_port ***ports = lua_touserdata(L, 1);
    if (*ports)
        sp_free_port_list(*ports);
    return 0;
}

/* list() -> marquee.Port[], or nil and a problem */
static int list(lua_State *L)
{
    struct sp_port ***ports = object_new(L, LIST, sizeof(void *));
    lua_toclose(L, -1);
    if (sp_list_ports(ports) != SP_OK)
        return push_failure(L, "cannot list the serial ports; is /sys mounted?");
    lua_newtable(L);
    for (int i = 0; (*ports)[i]; i++) {
        push_port(L, (*ports)[i]);
        lua_rawseti(L, -2, i + 1);
    }
    return 1;
}

int binding_ports(lua_State *L)
{
    static const luaL_Reg methods[] = {{"__close", list_close}, {0}};
    static const luaL_Reg functions[] = {{"list", list}, {0}};
    object_class(L, LIST, methods);
    luaL_newlib(L, functions);
    return 1;
}
