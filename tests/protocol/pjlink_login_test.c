/* PJLink's greeting and logins, as literal bytes. */
#include <string.h>

#include "protocol/pjlink/pjlink.h"
#include "tests/protocol/wire.h"

/* The password, the challenge and the MD5 digest are the specification's own example. */
#define PASSWORD "JBMIAProjectorLink"
#define GREETING "PJLINK 1 498e4a67\r"
#define MD5_LOGIN "5d8409bc1c3fa39749434aa3a5c38682"
#define OFFER "PJLINK 2 00112233445566778899aabbccddeeff\r"
#define SHA256_LOGIN                                                                               \
    "0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f"                                                             \
    "df4894e5200896bb54b648534fadb014124a73e0c78e011792f9a77efa72cd3c"

static void assert_bytes(const uint8_t *bytes, size_t length, const char *text)
{
    assert_int_equal(length, strlen(text));
    assert_memory_equal(bytes, text, length);
}

static void expect_greet(struct session *session, enum session_event event, const char *heard,
                         enum session_step step, const char *said)
{
    struct frame frame = ascii(heard ? heard : "");
    struct frame out = {0};
    assert_int_equal(pjlink_protocol.greet(session, event, heard ? &frame : NULL, &out), step);
    assert_bytes(out.bytes, out.length, said);
}

static struct session connection(const char *password, int memory)
{
    struct session session = {.password = password, .memory = memory};
    memset(session.random, 0x0F, sizeof session.random);
    expect_greet(&session, SESSION_OPENED, NULL, SESSION_WAIT, "");
    return session;
}

static struct session asking_for_sha256(int memory)
{
    struct session session = connection(PASSWORD, memory);
    expect_greet(&session, SESSION_FRAME, GREETING, SESSION_WAIT, "PJLINK 2\r");
    return session;
}

static void an_open_projector_needs_no_prefix(void **state)
{
    (void)state;
    struct session session = connection(PASSWORD, 0);
    expect_greet(&session, SESSION_FRAME, "%2POWR=1\r", SESSION_WAIT, "");
    expect_greet(&session, SESSION_FRAME, "pjlink 0\r", SESSION_READY, "");
    assert_int_equal(session.prefix_length, 0);
}

static void sha256_is_tried_first(void **state)
{
    (void)state;
    struct session session = asking_for_sha256(0);
    expect_greet(&session, SESSION_FRAME, OFFER, SESSION_READY, "");
    assert_bytes(session.prefix, session.prefix_length, SHA256_LOGIN);
}

static void anything_but_an_offer_falls_back_to_md5_for_good(void **state)
{
    (void)state;
    static const struct {
        enum session_event event;
        const char *heard;
    } cases[] = {
        {SESSION_FRAME, "PJLINK ERRA\r"},
        {SESSION_FRAME, "%1POWR=ERR1\r"},
        {SESSION_FRAME, "PJLINK 2 0011\r"},
        {SESSION_SILENCE},
        {SESSION_CLOSED},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct session session = asking_for_sha256(0);
        expect_greet(&session, cases[i].event, cases[i].heard, SESSION_RECONNECT, "");
        for (int later = 0; later < 2; later++) {
            session = connection(PASSWORD, session.memory);
            expect_greet(&session, SESSION_FRAME, GREETING, SESSION_READY, "");
            assert_bytes(session.prefix, session.prefix_length, MD5_LOGIN);
        }
    }
}

static void one_dropped_connection_does_not_give_up_sha256(void **state)
{
    (void)state;
    struct session session = asking_for_sha256(0);
    expect_greet(&session, SESSION_FRAME, OFFER, SESSION_READY, "");
    session = asking_for_sha256(session.memory);
    expect_greet(&session, SESSION_CLOSED, NULL, SESSION_RECONNECT, "");
    session = asking_for_sha256(session.memory);
    expect_greet(&session, SESSION_CLOSED, NULL, SESSION_RECONNECT, "");
    session = connection(PASSWORD, session.memory);
    expect_greet(&session, SESSION_FRAME, GREETING, SESSION_READY, "");
}

static void failures_name_their_cure(void **state)
{
    (void)state;
    struct session session = connection(NULL, 0);
    expect_greet(&session, SESSION_FRAME, GREETING, SESSION_FAILED, "");
    assert_non_null(strstr(session.reason, "needs a password: give"));
    session = connection(PASSWORD, 0);
    expect_greet(&session, SESSION_SILENCE, NULL, SESSION_FAILED, "");
    assert_non_null(strstr(session.reason, "no PJLink greeting came: check"));

    struct frame refusal = ascii("pjlink erra\r");
    struct notice notice = pjlink_protocol.notice(&refusal);
    assert_int_equal(notice.kind, NOTICE_LOCKED);
    assert_non_null(strstr(notice.reason, "refused the login: set"));
    struct frame name = ascii("%1NAME=ERRA\r");
    assert_int_equal(pjlink_protocol.notice(&name).kind, NOTICE_NONE);
}

static void expect_answer(struct model *model, struct peer *peer, const char *request,
                          const char *reply)
{
    struct frame frame = ascii(request);
    struct frame out = {0};
    size_t length = 0;
    assert_int_equal(pjlink_protocol.scan(frame.bytes, frame.length, TO_DISPLAY, &length),
                     SCAN_FRAME);
    pjlink_protocol.serve(model, peer, &frame, &out);
    assert_bytes(out.bytes, out.length, reply);
    assert_int_equal(peer->hang_up, strcmp(reply, "PJLINK ERRA\r") == 0);
}

static struct peer welcomed(struct model *model, const char *random, const char *greeting)
{
    struct peer peer = {0};
    struct frame out = {0};
    struct frame bytes = hex(random);
    memcpy(peer.random, bytes.bytes, bytes.length);
    pjlink_protocol.welcome(model, &peer, &out);
    assert_bytes(out.bytes, out.length, greeting);
    return peer;
}

static struct model locked_projector(void)
{
    struct model model = model_on("pjlink", 1);
    model.password = PASSWORD;
    model.power = MODEL_OFF;
    return model;
}

static void the_simulator_checks_md5(void **state)
{
    (void)state;
    struct model model = locked_projector();
    struct peer peer = welcomed(&model, "49 8E 4A 67", GREETING);
    expect_answer(&model, &peer, "00000000000000000000000000000000%1POWR ?\r", "PJLINK ERRA\r");
    peer = welcomed(&model, "49 8E 4A 67", GREETING);
    expect_answer(&model, &peer, "%1POWR 1\r", "PJLINK ERRA\r");
    assert_int_equal(model.power, MODEL_OFF);

    peer = welcomed(&model, "49 8E 4A 67", GREETING);
    expect_answer(&model, &peer, MD5_LOGIN "%1POWR 1\r", "%1POWR=OK\r");
    expect_answer(&model, &peer, "%1POWR ?\r", "%1POWR=3\r");
    expect_answer(&model, &peer, MD5_LOGIN "%1POWR ?\r", "%1POWR=3\r");

    model.password = NULL;
    peer = welcomed(&model, "49 8E 4A 67", "PJLINK 0\r");
    expect_answer(&model, &peer, "%1POWR ?\r", "%1POWR=3\r");
}

static void the_simulator_checks_sha256_unless_it_is_older(void **state)
{
    (void)state;
    const char *random = "00 11 22 33 44 55 66 77 88 99 AA BB CC DD EE FF";
    struct model model = locked_projector();
    struct peer peer = welcomed(&model, random, "PJLINK 1 00112233\r");
    expect_answer(&model, &peer, "PJLINK 2\r", OFFER);
    expect_answer(&model, &peer, SHA256_LOGIN "%1POWR ?\r", "%1POWR=0\r");

    model.password = "another";
    peer = welcomed(&model, random, "PJLINK 1 00112233\r");
    expect_answer(&model, &peer, "PJLINK 2\r", OFFER);
    expect_answer(&model, &peer, SHA256_LOGIN "%1POWR ?\r", "PJLINK ERRA\r");

    model.options[PJLINK_OPTION_SHA256] = 0;
    peer = welcomed(&model, random, "PJLINK 1 00112233\r");
    expect_answer(&model, &peer, "PJLINK 2\r", "PJLINK ERRA\r");
}

static void a_login_is_described_without_its_digits(void **state)
{
    (void)state;
    expect_described("pjlink", ascii(MD5_LOGIN "%1POWR 1\r"), TO_DISPLAY,
                     "log in (MD5), set power on");
    expect_described("pjlink", ascii(SHA256_LOGIN "%1ABCD 7\r"), TO_DISPLAY,
                     "log in (SHA-256), ABCD \"7\"");
    expect_described("pjlink", ascii(GREETING), FROM_DISPLAY, "greeting: password needed");
    expect_described("pjlink", ascii(OFFER), FROM_DISPLAY, "SHA-256 login offered");
    expect_described("pjlink", ascii("PJLINK ERRA\r"), FROM_DISPLAY, "login refused");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_open_projector_needs_no_prefix),
        cmocka_unit_test(sha256_is_tried_first),
        cmocka_unit_test(anything_but_an_offer_falls_back_to_md5_for_good),
        cmocka_unit_test(one_dropped_connection_does_not_give_up_sha256),
        cmocka_unit_test(failures_name_their_cure),
        cmocka_unit_test(the_simulator_checks_md5),
        cmocka_unit_test(the_simulator_checks_sha256_unless_it_is_older),
        cmocka_unit_test(a_login_is_described_without_its_digits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
