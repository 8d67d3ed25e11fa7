#include <string.h>

#include "tests/protocol/wire.h"

static const struct value_type shift = {
    .min = 10,
    .max = 90,
    .step = 10,
    .names = VALUE_NAMES({"off", 0}, {"none", 0}, {"off", 1}, {"busy", 99, true})};
static const struct value_type time_of_day = {.kind = VALUE_TIME};
static const struct value_type days = {.kind = VALUE_FLAGS,
                                       .names = VALUE_NAMES({"mon", 2}, {"tue", 4})};
static const struct value_type record = {
    .kind = VALUE_RECORD, .fields = VALUE_FIELDS({"at", &time_of_day}, {"days", &days})};
static const struct value_type list = {.kind = VALUE_LIST, .max = 5};

static bool allows(const struct value_type *type, int32_t number)
{
    return value_is_valid(type, &(struct value){.number = number});
}

static void expect_words(const struct value_type *type, struct value value, const char *words)
{
    char buffer[64];
    struct text text = text_over(buffer, sizeof buffer);
    value_describe(type, &value, &text);
    assert_string_equal(buffer, words);
}

static void expect_cleaned(const char *raw, const char *clean)
{
    struct value value;
    value_set_text(&value, (const uint8_t *)raw, strlen(raw));
    assert_string_equal(value.text, clean);
}

static void the_first_name_and_the_first_code_win(void **state)
{
    (void)state;
    int32_t code = -1;
    assert_true(value_code_of(&shift, "off", &code));
    assert_int_equal(code, 0);
    assert_false(value_code_of(&shift, "of", &code));
    assert_string_equal(value_name_of(&shift, 0), "off");
    assert_null(value_name_of(&shift, 10));
    assert_int_equal(value_usual_code(&shift, 1), 0);
    assert_int_equal(value_usual_code(&shift, 42), 42);
}

static void numbers_keep_to_range_step_and_names(void **state)
{
    (void)state;
    assert_true(allows(&shift, 0) && allows(&shift, 10) && allows(&shift, 90));
    assert_false(allows(&shift, 15) || allows(&shift, 100) || allows(&shift, -10));
    assert_false(allows(&shift, 99));
    assert_false(allows(&value_switch, 2));
    assert_true(allows(&time_of_day, VALUE_NO_TIME) && allows(&time_of_day, 1439));
    assert_false(allows(&time_of_day, -2) || allows(&time_of_day, 1440));
    assert_true(allows(&days, 0) && allows(&days, 6));
    assert_false(allows(&days, 3));
}

static void every_item_is_checked(void **state)
{
    (void)state;
    assert_true(value_is_valid(&record, &(struct value){.count = 2, .items = {60, 2}}));
    assert_false(value_is_valid(&record, &(struct value){.count = 2, .items = {60, 1}}));
    assert_false(value_is_valid(&record, &(struct value){.count = 1, .items = {60}}));
    assert_true(value_is_valid(&list, &(struct value){.count = 3, .items = {1, 2, 5}}));
    assert_false(value_is_valid(&list, &(struct value){.count = 3, .items = {1, 2, 6}}));
}

static void values_are_described(void **state)
{
    (void)state;
    expect_words(&shift, (struct value){.number = 99}, "busy");
    expect_words(&shift, (struct value){.number = 77}, "77");
    expect_words(&(struct value_type){.divisor = 10}, (struct value){.number = -49}, "-4.9");
    expect_words(&record, (struct value){.count = 2, .items = {65, 6}}, "{at=01:05 days=mon,tue}");
    expect_words(&record, (struct value){.count = 2, .items = {-1, 0}}, "{at=none days=none}");
    expect_words(&list, (struct value){.count = 2, .items = {1, 2}}, "{1 2}");
    expect_words(&value_string, (struct value){.text = "X"}, "\"X\"");
}

static void text_becomes_printable_utf8(void **state)
{
    (void)state;
    expect_cleaned("  LH 55\r\n ", "LH 55");
    expect_cleaned("a\033\177\233\302\233b", "ab");
    expect_cleaned("caf\351", "café");
    expect_cleaned("café €", "café €");
    expect_cleaned("\355\240\200", "í\302\240"); /* a surrogate is not UTF-8 */
    expect_cleaned("x\342", "xâ");
}

static void long_text_is_cut_between_characters(void **state)
{
    (void)state;
    uint8_t raw[VALUE_TEXT_MAX];
    struct value value;
    memset(raw, 0xE9, sizeof raw);
    raw[0] = 'x';
    value_set_text(&value, raw, sizeof raw);
    assert_int_equal(strlen(value.text), VALUE_TEXT_MAX - 1);
}

static void a_full_buffer_truncates(void **state)
{
    (void)state;
    char buffer[6];
    struct text text = text_over(buffer, sizeof buffer);
    text_add_hex(&text, (const uint8_t[]){0xA6, 0x01, 0x00}, 3);
    text_add(&text, "more");
    assert_string_equal(buffer, "A6 01");
    assert_int_equal(text.length, 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_name_and_the_first_code_win),
        cmocka_unit_test(numbers_keep_to_range_step_and_names),
        cmocka_unit_test(every_item_is_checked),
        cmocka_unit_test(values_are_described),
        cmocka_unit_test(text_becomes_printable_utf8),
        cmocka_unit_test(long_text_is_cut_between_characters),
        cmocka_unit_test(a_full_buffer_truncates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
