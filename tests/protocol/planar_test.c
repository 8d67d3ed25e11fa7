/* Both Planar protocols. Codes above 7F are written in octal, which ends after three digits. */
#include "tests/protocol/wire.h"

#define OK ascii("401+\r")
#define NO ascii("401-\r")

static struct frame pressed(struct model *model, const char *key)
{
    struct frame frame = {0};
    int32_t code = 0;
    assert_true(value_code_of(model->protocol->keys, key, &code));
    model->protocol->press(model, code, &frame);
    return frame;
}

static void expect_key(const char *protocol, struct frame frame, int32_t key)
{
    struct call call = call_set(protocol, 1, "volume", "1");
    expect_reply(&call, frame, VERDICT_NOT_MINE);
    struct notice notice = call.protocol->notice(&frame);
    assert_int_equal(notice.kind, NOTICE_KEY);
    assert_int_equal(notice.key, key);
}

static void the_sets_of_the_manual(void **state)
{
    (void)state;
    struct model model = model_on("planar", 2);
    expect_set(&model, "brightness", "76", hex("38 30 32 73 24 30 37 36 0D"),
               hex("34 30 32 2B 0D"));
    struct call call = call_set("planar", 2, "brightness", "176");
    expect_request(&call, hex("38 30 32 73 24 31 37 36 0D"));
    expect_served(&model, hex("38 30 32 73 24 31 37 36 0D"), hex("34 30 32 2D 0D"));
    expect_reply(&call, hex("34 30 32 2D 0D"), VERDICT_REFUSED);

    model = model_on("planar", 3);
    struct frame to_all = hex("38 39 39 73 24 30 37 36 0D");
    call = call_set("planar", 3, "brightness", "76");
    call.exchange.broadcast = true;
    expect_request(&call, to_all);
    assert_int_equal(call.protocol->address(&to_all, TO_DISPLAY), ADDRESS_BROADCAST);
    expect_served(&model, to_all, hex(""));
    assert_int_equal(model_number(&model, "brightness"), 76);
}

static void the_gets_of_the_manual(void **state)
{
    (void)state;
    struct model model = model_on("planar", 5);
    model_set_number(&model, "brightness", 67);
    expect_get(&model, "brightness", hex("38 30 35 67 62 30 30 30 0D"),
               hex("38 30 35 72 62 30 36 37 0D"), "67");
    /* The manual's examples of unknown codes, D3 and D7. Its table has D7 as the tile's row. */
    expect_served(&model, hex("38 30 35 67 D3 30 30 30 0D"), hex("34 30 35 2D 0D"));
    struct call call = call_get("planar", 7, "tile_row");
    expect_request(&call, hex("38 30 37 67 D7 30 30 30 0D"));
    expect_reply(&call, hex("34 30 37 2D 0D"), VERDICT_REFUSED);

    model = model_on("planar", 7);
    model_set_number(&model, "ambient_light", 1568);
    model_set_number(&model, "temperature", 75);
    expect_get(&model, "backlight_sensor", hex("39 30 37 67 6F 30 30 30 30 0D"),
               hex("39 30 37 72 6F 31 37 38 36 0D"), "1786");
    expect_get(&model, "ambient_light", hex("39 30 37 67 70 30 30 30 30 0D"),
               hex("39 30 37 72 70 31 35 36 38 0D"), "1568");
    expect_get(&model, "temperature", hex("39 30 37 67 71 30 30 30 30 0D"),
               hex("39 30 37 72 71 2B 30 37 35 0D"), "75");
    expect_get(&model, "hours", hex("3A 30 37 67 76 30 30 30 30 30 0D"),
               hex("3A 30 37 72 76 32 31 33 35 36 0D"), "21356");
}

static void tint_follows_the_table_and_not_the_examples(void **state)
{
    (void)state;
    struct model model = model_on("planar", 3);
    expect_served(&model, hex("38 30 33 73 27 30 33 32 0D"), hex("34 30 33 2D 0D"));
    expect_served(&model, hex("38 30 33 73 27 30 37 35 0D"), hex("34 30 33 2D 0D"));
    expect_set(&model, "tint", "32", hex("38 30 33 73 83 30 33 32 0D"), hex("34 30 33 2B 0D"));
    model.id = 7;
    expect_served(&model, hex("38 30 37 67 65 30 30 30 0D"), hex("34 30 37 2D 0D"));
    expect_get(&model, "tint", hex("38 30 37 67 B3 30 30 30 0D"), hex("38 30 37 72 B3 30 33 32 0D"),
               "32");
    struct call call = call_get("planar", 7, "tint");
    expect_reply(&call, hex("38 30 37 72 65 30 33 32 0D"), VERDICT_NOT_MINE);
}

static void sensors_and_firmware(void **state)
{
    (void)state;
    struct model model = model_on("planar", 1);
    model_set_number(&model, "temperature", -12);
    model_set_number(&model, "rail_5v", 49);
    expect_get(&model, "temperature", ascii("901gq0000\r"), ascii("901rq-012\r"), "-12");
    expect_get(&model, "rail_5v", ascii("801gm000\r"), ascii("801rm049\r"), "4.9");
    expect_get(&model, "rail_12v", ascii("801gn000\r"), ascii("801rn120\r"), "12");
    expect_get(&model, "firmware", ascii("@01g\33400000000000\r"), ascii("@01r\334PS5550 p.12\r"),
               "\"PS5550 p.12\"");

    struct call call = call_get("planar", 1, "firmware");
    call.exchange.options = (const int32_t[]){1};
    expect_request(&call, ascii("801g\334000\r"));
    expect_reply(&call, ascii("B01r\334PS4200TL p.03\r"), VERDICT_OK);
    expect_result(&call, "\"PS4200TL p.03\"");
}

/* Sets a record, a frame for each field, and reads it back likewise. */
static void expect_record(struct call set, const char *const frames[][3], const char *described)
{
    struct model model = model_on("planar", 1);
    struct call get = call_get("planar", 1, set.exchange.command->name);
    for (size_t i = 0; i < set.exchange.value.count; i++) {
        expect_step(&set, &model, ascii(frames[i][0]), OK);
        expect_step(&get, &model, ascii(frames[i][1]), ascii(frames[i][2]));
    }
    expect_result(&set, described);
    expect_result(&get, described);
}

static void tiling(void **state)
{
    (void)state;
    static const char *const frames[][3] = {
        {"801s\244004\r", "801g\324000\r", "801r\324004\r"},
        {"801s\245003\r", "801g\325000\r", "801r\325003\r"},
        {"801s\246002\r", "801g\326000\r", "801r\326002\r"},
        {"801s\247001\r", "801g\327000\r", "801r\327001\r"},
        {"801s\250000\r", "801g\330000\r", "801r\330000\r"},
    };
    expect_record(call_set_record("planar", 1, "tile", 4, 3, 2, 1, 0), frames,
                  "{columns=4 rows=3 column=2 row=1 bezel=off}");
    struct call call = call_set_record("planar", 1, "tile", 2, 2, 1, 3, 1);
    expect_impossible(&call, "column 1, row 3 is outside a wall of 2 by 2");
}

static void the_clock(void **state)
{
    (void)state;
    static const char *const frames[][3] = {
        {"801s\230028\r", "801g\310000\r", "801r\310028\r"},
        {"801s\231002\r", "801g\311000\r", "801r\311002\r"},
        {"801s\232029\r", "801g\312000\r", "801r\312029\r"},
        {"801s\233023\r", "801g\313000\r", "801r\313023\r"},
        {"801s\234059\r", "801g\314000\r", "801r\314059\r"},
    };
    expect_record(call_set_record("planar", 1, "clock", 2028, 2, 29, 23, 59), frames,
                  "{year=2028 month=2 day=29 hour=23 minute=59}");
    struct call call = call_set_record("planar", 1, "clock", 2027, 2, 29, 0, 0);
    expect_impossible(&call, "month 2 of 2027 has only 28 days");
}

static void locks_pip_and_keys(void **state)
{
    (void)state;
    struct model model = model_on("planar", 1);
    expect_set(&model, "keypad_lock", "on", ascii("801sC000\r"), OK);
    expect_set(&model, "touch_lock", "on", ascii("801s\236000\r"), OK);
    expect_set(&model, "pip_input", "dvi", ascii("801s\214002\r"), OK);
    expect_set(&model, "pip_move", "up", ascii("801s\216001\r"), OK);
    expect_set(&model, "auto_adjust", NULL, ascii("801s\217000\r"), OK);
    expect_set(&model, "key", "mute", ascii("801sA007\r"), OK);
    expect_get(&model, "mute", ascii("801gg000\r"), ascii("801rg001\r"), "on");
    model.power = MODEL_OFF;
    expect_served(&model, ascii("801gg000\r"), NO);
    expect_set(&model, "key", "power", ascii("801sA000\r"), OK);
    assert_int_equal(model.power, MODEL_WARMING);
}

static void resets_keep_the_id(void **state)
{
    (void)state;
    struct model model = model_on("planar", 1);
    struct frame ok = ascii("412+\r");
    expect_set(&model, "volume", "60", ascii("801s5060\r"), OK);
    expect_set(&model, "save_settings", NULL, ascii("801s\255000\r"), OK);
    expect_set(&model, "monitor_id", "12", ascii("801s=012\r"), OK);
    expect_set(&model, "factory_reset", NULL, ascii("812s~000\r"), ok);
    assert_int_equal(model_number(&model, "volume"), 30);
    expect_set(&model, "load_settings", NULL, ascii("812s\254000\r"), ok);
    assert_int_equal(model_number(&model, "volume"), 60);
    expect_get(&model, "monitor_id", ascii("812gu000\r"), ascii("812ru012\r"), "12");
}

static void only_the_awaited_reply_is_taken(void **state)
{
    (void)state;
    struct call call = call_get("planar", 1, "volume");
    expect_reply(&call, OK, VERDICT_NOT_MINE);
    expect_reply(&call, ascii("801rl001\r"), VERDICT_NOT_MINE);
    call = call_set("planar", 1, "volume", "20");
    struct frame report = ascii("801rf020\r");
    expect_reply(&call, report, VERDICT_NOT_MINE);
    assert_int_equal(call.protocol->notice(&report).kind, NOTICE_NONE);
}

/* The manual's captions for the two mute examples are the wrong way round. */
static void without_an_id(void **state)
{
    (void)state;
    struct model model = model_on("planar-noid", 1);
    expect_set(&model, "mute", "off", ascii("56000\r"), hex("2B 0D"));
    expect_set(&model, "mute", "on", ascii("56001\r"), hex("2B 0D"));
    expect_served(&model, ascii("56002\r"), hex("2D 0D"));
    expect_set(&model, "monitor_id", "12", ascii("5=012\r"), ascii("+\r"));
    assert_int_equal(model.id, 1);

    struct call call = call_set_record("planar-noid", 1, "tile", 2, 1, 2, 1, 1);
    expect_step(&call, &model, ascii("5\244002\r"), ascii("+\r"));
    expect_request(&call, ascii("5\245001\r"));
    expect_reply(&call, ascii("-\r"), VERDICT_REFUSED);
    for (size_t i = 0; i < call.protocol->command_count; i++)
        assert_false(call.protocol->commands[i].flags & COMMAND_GET);
}

static void keys_pass_through(void **state)
{
    (void)state;
    expect_key("planar", ascii("32E\r"), 0x2E);
    expect_key("planar", ascii("601p2E\r"), 0x2E);
    expect_key("planar-noid", ascii("321\r"), 0x21);
    expect_key("planar-noid", ascii("30C\r"), 0x0C);

    struct model model = model_on("planar", 1);
    assert_int_equal(pressed(&model, "dvi").length, 0);
    expect_set(&model, "remote_lock", "on", ascii("801sB000\r"), OK);
    assert_int_equal(pressed(&model, "vga").length, 0);
    expect_set(&model, "remote_lock", "passthrough", ascii("801sB002\r"), OK);
    static const char *const keys[][2] = {{"menu", "32E\r"}, {"down", "321\r"}, {"power", "30C\r"}};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        assert_string_equal((const char *)pressed(&model, keys[i][0]).bytes, keys[i][1]);
    expect_get(&model, "input", ascii("801gj000\r"), ascii("801rj006\r"), "dvi");
}

static void frames_are_described_and_diagnosed(void **state)
{
    (void)state;
    expect_described("planar", ascii("801s\230027\r"), TO_DISPLAY, "set clock_year 2027");
    expect_described("planar", ascii("801g\323000\r"), TO_DISPLAY, "get unknown command D3");
    expect_described("planar", ascii("901rq-012\r"), FROM_DISPLAY, "report temperature -12");
    expect_described("planar", ascii("32E\r"), FROM_DISPLAY, "key menu");
    expect_described("planar", NO, FROM_DISPLAY, "refused");
    expect_described("planar-noid", ascii("5~000\r"), TO_DISPLAY, "invoke factory_reset");
    expect_diagnosed("planar", ascii("A07gv00000\r"), TO_DISPLAY,
                     "the length is 41 but should be 3A");
    expect_diagnosed("planar", ascii("801s$076"), TO_DISPLAY, "the frame should end in 0D (CR)");
    expect_diagnosed("planar", ascii("56001\r"), TO_DISPLAY, NULL);
    expect_diagnosed("planar-noid", ascii("66001\r"), TO_DISPLAY,
                     "the length is 36 but should be 35");
    expect_diagnosed("planar-noid", ascii("5$76\r"), TO_DISPLAY,
                     "the command should be followed by three digits");
    expect_diagnosed("planar-noid", ascii("801s$076\r"), TO_DISPLAY, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sets_of_the_manual),
        cmocka_unit_test(the_gets_of_the_manual),
        cmocka_unit_test(tint_follows_the_table_and_not_the_examples),
        cmocka_unit_test(sensors_and_firmware),
        cmocka_unit_test(tiling),
        cmocka_unit_test(the_clock),
        cmocka_unit_test(locks_pip_and_keys),
        cmocka_unit_test(resets_keep_the_id),
        cmocka_unit_test(only_the_awaited_reply_is_taken),
        cmocka_unit_test(without_an_id),
        cmocka_unit_test(keys_pass_through),
        cmocka_unit_test(frames_are_described_and_diagnosed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
