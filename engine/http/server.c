/* Accepts connections, gives libmicrohttpd its turns on the loop, and hands requests over. */
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "engine/base/memory.h"
#include "engine/http/client.h"

enum {
    SEND_BUFFER_BYTES =
        128 * 1024, /* by default the kernel buffers megabytes for a stalled client */
};

struct microhttpd microhttpd;

#define SYMBOL(name) DYNLOAD_SYMBOL(microhttpd, name)
static const struct dynload_symbol symbols[] = {MICROHTTPD_FUNCTIONS(SYMBOL){0}};

static const char crowded[] =
    "HTTP/1.1 503 Service Unavailable\r\n"
    "Connection: close\r\nRetry-After: 1\r\nContent-Type: application/json\r\n"
    "Content-Length: 58\r\n\r\n"
    "{\"error\":{\"code\":\"busy\",\"message\":\"too many connections\"}}";

static struct http_client *oldest_ready(struct http_server *server)
{
    struct http_client *oldest = NULL;
    for (struct http_client *at = TAILQ_FIRST(&server->clients); at; at = TAILQ_NEXT(at, entry))
        if (at->stage == HTTP_READY && (!oldest || at->request.id < oldest->request.id))
            oldest = at;
    return oldest;
}

/* The handler gets one request in each loop iteration, so that many cannot delay timers. */
static void take_turn(struct http_server *server)
{
    microhttpd.MHD_run(server->daemon);
    MHD_UNSIGNED_LONG_LONG wait_ms =
        0; /* no timeouts are set, so any timeout means "run again now" */
    struct http_client *client = server->handler ? oldest_ready(server) : NULL;
    if (client || microhttpd.MHD_get_timeout(server->daemon, &wait_ms) == MHD_YES)
        http_server_wake(server);
    if (client) {
        client->stage = HTTP_HANDLED;
        server->handler(server->context, &client->request);
    }
}

static void turn_cb(struct timer *timer)
{
    take_turn(CONTAINER_OF(timer, struct http_server, turn));
}

static void poll_cb(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    take_turn(CONTAINER_OF(poll, struct http_server, poll));
}

void http_server_wake(struct http_server *server)
{
    if (!timer_is_running(&server->turn))
        timer_after(&server->engine->clock, &server->turn, 0, turn_cb);
}

static void hand_to_library(struct http_server *server, uv_tcp_t *tcp, int fd)
{
    union endpoint peer;
    int size = sizeof peer;
    int copy = uv_tcp_getpeername(tcp, &peer.any, &size) == 0 ? fcntl(fd, F_DUPFD_CLOEXEC, 0) : -1;
    if (copy < 0)
        return;
    /* This ends the stream of a client that left the network without closing it. */
    int patience_ms = (int)(server->limits.answer_ns / MILLISECOND);
    setsockopt(copy, IPPROTO_TCP, TCP_USER_TIMEOUT, &patience_ms, sizeof patience_ms);
    setsockopt(copy, SOL_SOCKET, SO_SNDBUF, &(int){SEND_BUFFER_BYTES}, sizeof(int));
    microhttpd.MHD_add_connection(server->daemon, copy, &peer.any, (socklen_t)size);
    http_server_wake(server);
}

/* At its own limit the library would leave callers waiting; so we accept, and refuse at once. */
static void admit(struct http_server *server)
{
    uv_tcp_t *tcp = memory_new(sizeof *tcp);
    uv_tcp_init(&server->engine->loop, tcp);
    tcp->data = tcp;
    int fd = -1;
    if (uv_accept((uv_stream_t *)&server->listener, (uv_stream_t *)tcp) == 0 &&
        uv_fileno((uv_handle_t *)tcp, &fd) == 0) {
        if (server->client_count < server->limits.connections) {
            hand_to_library(server, tcp, fd);
        } else {
            /* Closing on an unread request would send a reset, which may overtake the answer. */
            recv(fd, NULL, SEND_BUFFER_BYTES, MSG_TRUNC | MSG_DONTWAIT);
            send(fd, crowded, sizeof crowded - 1, MSG_DONTWAIT);
        }
    }
    uv_close((uv_handle_t *)tcp, engine_free_cb);
}

static void caller_cb(uv_stream_t *listener, int status)
{
    struct http_server *server = listener->data;
    if (status == 0 && server->handler)
        admit(server);
    else if (status == 0)
        server->caller_waits = true;
}

void http_serve(struct http_server *server, const struct http_limits *limits, http_handler *handler,
                void *context)
{
    server->limits = *limits;
    server->handler = handler;
    server->context = context;
    if (server->caller_waits)
        admit(server);
    server->caller_waits = false;
    http_server_wake(server);
}

void http_pause(struct http_server *server)
{
    server->handler = NULL;
}

void http_abandon(struct http_server *server)
{
    for (struct http_client *at = TAILQ_FIRST(&server->clients); at; at = TAILQ_NEXT(at, entry))
        if (at->stage == HTTP_HANDLED || at->stage == HTTP_STREAMING)
            http_client_hang_up(at);
}

static void poll_closed_cb(uv_handle_t *poll)
{
    uv_close((uv_handle_t *)&CONTAINER_OF(poll, struct http_server, poll)->listener,
             engine_free_cb);
}

static void close_server(struct resource *resource)
{
    struct http_server *server = CONTAINER_OF(resource, struct http_server, resource);
    engine_forget(resource);
    http_pause(server);
    microhttpd.MHD_run(server->daemon); /* the last answers go out */
    /* The library aborts if it is stopped with a connection suspended. */
    for (struct http_client *at = TAILQ_FIRST(&server->clients); at; at = TAILQ_NEXT(at, entry))
        http_client_hang_up(at);
    uv_close((uv_handle_t *)&server->poll, poll_closed_cb);
    microhttpd.MHD_stop_daemon(server->daemon);
    timer_stop(&server->engine->clock, &server->turn);
}

static const char *listen_on(struct http_server *server, union endpoint *endpoint)
{
    uv_tcp_t *tcp = &server->listener;
    int error = uv_tcp_bind(tcp, &endpoint->any, 0);
    error = error ? error : uv_listen((uv_stream_t *)tcp, SOMAXCONN, caller_cb);
    error = error ? error : uv_tcp_getsockname(tcp, &endpoint->any, &(int){sizeof *endpoint});
    if (error)
        return uv_strerror(error);
    server->daemon = http_clients_start(server);
    return server->daemon ? NULL : "libmicrohttpd did not start";
}

const char *http_open(struct http_server **opened, struct engine *engine, union endpoint *endpoint)
{
    const char *problem =
        dynload_load("libmicrohttpd.so.12", "libmicrohttpd12 or libmicrohttpd12t64", symbols);
    if (problem)
        return problem;
    struct http_server *server = memory_new(sizeof *server);
    server->engine = engine;
    TAILQ_INIT(&server->clients);
    uv_tcp_init(&engine->loop, &server->listener);
    server->listener.data = server;
    problem = listen_on(server, endpoint);
    if (problem) {
        uv_close((uv_handle_t *)&server->listener, engine_free_cb);
        return problem;
    }
    uv_poll_init(
        &engine->loop, &server->poll,
        microhttpd.MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd);
    uv_poll_start(&server->poll, UV_READABLE, poll_cb);
    engine_adopt(engine, &server->resource, close_server);
    *opened = server;
    return NULL;
}
