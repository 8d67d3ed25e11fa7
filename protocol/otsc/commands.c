#include "protocol/otsc/otsc.h"

/* clang-format off */
#define INPUTS \
    {"hdmi1", 0x0D}, {"hdmi2", 0x06}, {"hdmi3", 0x0F}, {"hdmi4", 0x19}, {"dp1", 0x0A}, \
    {"dp2", 0x07}, {"dvi", 0x0E}, {"dvi2", 0x09}, {"vga", 0x05}, {"ops", 0x0B}, {"usb1", 0x0C}, \
    {"usb2", 0x08}, {"composite", 0x01}, {"svideo", 0x02}, {"component", 0x03}, \
    {"component2", 0x04}, {"browser", 0x10}, {"smartcms", 0x11}, {"media_server", 0x12}, \
    {"internal_storage", 0x13}, {"media_player", 0x16}, {"pdf_player", 0x17}, {"custom", 0x18}, \
    {"dvi_d", 0x0E}, {"card_dvi", 0x09}, {"video", 0x01}, {"dms", 0x12}
#define OLDER(name, number) {name, OTSC_OLDER_INPUT + (number), .if_reported = true}
#define LOCKS \
    {"off", 1}, {"on", 2}, {"all_but_power", 3}, {"all_but_volume", 4}, \
    {"all_but_power_and_volume", 7}

static const struct value_type power = {.names = VALUE_NAMES({"off", OTSC_POWER_OFF}, {"on", 2})};
static const struct value_type cold_start = {.names = VALUE_NAMES(
    {"off", 0}, {"on", 1}, {"last", 2})};
static const struct value_type input = {.code_max = 0xFFFF, .names = VALUE_NAMES(INPUTS,
    OLDER("vga", 0), OLDER("dvi", 1), OLDER("hdmi1", 2), OLDER("hdmi2", 3), OLDER("dp1", 4),
    OLDER("dp2", 5))};
static const struct value_type input_scheme = {.names = VALUE_NAMES({"newer", 0}, {"older", 1})};
static const struct value_type keypad_lock = {.names = VALUE_NAMES(LOCKS)};
static const struct value_type remote_lock = {.names = VALUE_NAMES(
    LOCKS, {"primary", 5}, {"secondary", 6})};
static const struct value_type gamma_curve = {.names = VALUE_NAMES(
    {"native", 1}, {"s_curve", 2}, {"2.2", 3}, {"2.4", 4}, {"dicom", 5})};
static const struct value_type color_temperature = {.names = VALUE_NAMES(
    {"native", 0x01}, {"11000k", 0x02}, {"10000k", 0x03}, {"9300k", 0x04}, {"7500k", 0x05},
    {"6500k", 0x06}, {"5770k", 0x07}, {"5500k", 0x08}, {"5000k", 0x09}, {"4000k", 0x0A},
    {"3400k", 0x0B}, {"3350k", 0x0C}, {"3000k", 0x0D}, {"2800k", 0x0E}, {"2600k", 0x0F},
    {"1850k", 0x10}, {"user", 0x00}, {"user2", 0x12}, {"user1", 0x00})};
static const struct value_type aspect = {.names = VALUE_NAMES(
    {"full", 3}, {"4:3", 0}, {"16:9", 6}, {"21:9", 4}, {"1:1", 2}, {"dynamic", 5}, {"custom", 1},
    {"normal", 0}, {"real", 2})};
static const struct value_type language = {.names = VALUE_NAMES(
    {"english", 0x00}, {"german", 0x01}, {"simplified_chinese", 0x02}, {"french", 0x03},
    {"italian", 0x04}, {"spanish", 0x05}, {"russian", 0x06}, {"polish", 0x07}, {"turkish", 0x08},
    {"traditional_chinese", 0x09}, {"japanese", 0x0A}, {"portuguese", 0x0B}, {"arabic", 0x0C},
    {"danish", 0x0D}, {"swedish", 0x0E}, {"finnish", 0x0F}, {"norwegian", 0x10}, {"dutch", 0x11})};
static const struct value_type pixel_shift = {.min = 10, .max = 900, .step = 10, .unit = "s",
    .names = VALUE_NAMES({"off", 0}, {"auto", OTSC_PIXEL_SHIFT_AUTO})};
static const struct value_type level = {.max = 255};
static const struct value_type hours = {.max = 65535, .unit = "h"};

static const struct value_type picture_levels = {.kind = VALUE_RECORD, .fields = VALUE_FIELDS(
    {"brightness", &value_percent}, {"color", &value_percent}, {"contrast", &value_percent},
    {"sharpness", &value_percent}, {"tint", &value_percent}, {"black_level", &value_percent},
    {"gamma", &gamma_curve})};
static const struct value_type color_levels = {.kind = VALUE_RECORD, .fields = VALUE_FIELDS(
    {"red_gain", &level}, {"green_gain", &level}, {"blue_gain", &level},
    {"red_offset", &level}, {"green_offset", &level}, {"blue_offset", &level})};
static const struct value_type volume_levels = {.kind = VALUE_RECORD, .fields = VALUE_FIELDS(
    {"volume", &value_percent}, {"line_volume", &value_percent})};
static const struct value_type tone_levels = {.kind = VALUE_RECORD, .fields = VALUE_FIELDS(
    {"treble", &value_percent}, {"bass", &value_percent})};

static const struct value_type volume_limits = {.kind = VALUE_RECORD, .fields = VALUE_FIELDS(
    {"min", &value_percent, true, 0},
    {"max", &value_percent, true, 100},
    {"power_on", &value_percent, false, 20})};

static const struct value_type time_of_day = {.kind = VALUE_TIME};
static const struct value_type scheduled_input = {.names = VALUE_NAMES({"none", 0}, INPUTS)};
static const struct value_type days = {.kind = VALUE_FLAGS, .names = VALUE_NAMES(
    {"mon", 0x02}, {"tue", 0x04}, {"wed", 0x08}, {"thu", 0x10}, {"fri", 0x20}, {"sat", 0x40},
    {"sun", 0x80})};
static const struct value_type tag = {.min = 1, .max = 7, .names = VALUE_NAMES({"none", 0})};
static const struct value_type schedule = {.kind = VALUE_RECORD, .fields = VALUE_FIELDS(
    {"enabled", &value_switch, true, 1},
    {"start", &time_of_day, true, VALUE_NO_TIME},
    {"stop", &time_of_day, true, VALUE_NO_TIME},
    {"input", &scheduled_input, true, 0},
    {"days", &days, true, 0xFE},
    {"weekly", &value_switch, true, 1},
    {"tag", &tag, true, 0})};

#define PICTURE (COMMAND_GET_SET | COMMAND_PICTURE)
#define FIELD(position, first) .form = OTSC_FIELD, .index = (position), .initial = (first)
#define WHOLE(name, code, help) \
    {#name, COMMAND_SET | COMMAND_TRANSIENT, 0, (code), &(name), (help), .form = OTSC_WHOLE}
#define LABEL(selector, text) .form = OTSC_LABEL, .index = (selector), .sample = (text)
#define SCHEDULE(page) \
    {"schedule" #page, COMMAND_GET_SET, 0x5B, 0x5A, &schedule, \
     "Page " #page " of the display's own on and off timer", .form = OTSC_SCHEDULE, .index = (page)}

static const struct command commands[] = {
    {"power", COMMAND_GET_SET | COMMAND_STANDBY, OTSC_GET_POWER, 0x18, &power,
     "On, or in standby"},
    {"input", COMMAND_GET_SET, 0xAD, 0xAC, &input, "The source shown",
     .form = OTSC_INPUT, .initial = 0x0D},
    {"cold_start", COMMAND_GET_SET, 0xA4, 0xA3, &cold_start,
     "The power state when the mains come back", .initial = 2},
    {"remote_lock", COMMAND_GET_SET, 0x1D, 0x1C, &remote_lock,
     "Locks the remote control, or sets its role in a chain"},
    {"keypad_lock", COMMAND_GET_SET, 0x1B, 0x1A, &keypad_lock, "Locks the display's own keys"},

    {"brightness", PICTURE, 0x33, 0x32, &value_percent, "Picture brightness", FIELD(0, 70)},
    {"color", PICTURE, 0x33, 0x32, &value_percent, "Color saturation", FIELD(1, 55)},
    {"contrast", PICTURE, 0x33, 0x32, &value_percent, "Picture contrast", FIELD(2, 50)},
    {"sharpness", PICTURE, 0x33, 0x32, &value_percent, "Edge enhancement", FIELD(3, 20)},
    {"tint", PICTURE, 0x33, 0x32, &value_percent, "Hue", FIELD(4, 50)},
    {"black_level", PICTURE, 0x33, 0x32, &value_percent, "Black level; not on all models",
     FIELD(5, 50)},
    {"gamma", PICTURE, 0x33, 0x32, &gamma_curve, "Gamma curve; not on all models", FIELD(6, 3)},
    {"color_temperature", PICTURE, 0x35, 0x34, &color_temperature,
     "White point; most models have only some of these", .initial = 0x06},
    {"red_gain", PICTURE, 0x37, 0x36, &level, "Red in the highlights", FIELD(0, 255)},
    {"green_gain", PICTURE, 0x37, 0x36, &level, "Green in the highlights", FIELD(1, 255)},
    {"blue_gain", PICTURE, 0x37, 0x36, &level, "Blue in the highlights", FIELD(2, 255)},
    {"red_offset", PICTURE, 0x37, 0x36, &level, "Red in the shadows", FIELD(3, 0)},
    {"green_offset", PICTURE, 0x37, 0x36, &level, "Green in the shadows", FIELD(4, 0)},
    {"blue_offset", PICTURE, 0x37, 0x36, &level, "Blue in the shadows", FIELD(5, 0)},
    {"aspect", PICTURE, 0x3B, 0x3A, &aspect, "How the picture is fitted to the screen",
     .form = OTSC_NIBBLE, .initial = 3},
    {"pixel_shift", COMMAND_GET_SET, 0xB1, 0xB2, &pixel_shift,
     "How often the picture is nudged, against burn-in", .form = OTSC_PIXEL_SHIFT},
    {"auto_adjust", COMMAND_ACTION, 0, 0x70, NULL, "Aligns a VGA picture",
     .form = OTSC_AUTO_ADJUST},

    {"volume", COMMAND_GET_SET, 0x45, 0x44, &value_percent, "Speaker volume; 0 serves as mute",
     FIELD(0, 30)},
    {"line_volume", COMMAND_GET_SET, 0x45, 0x44, &value_percent,
     "Audio output volume; not on all models", FIELD(1, 30)},
    {"volume_limits", COMMAND_SET, 0, 0xB8, &volume_limits,
     "The lowest and highest volume, and the volume at power-on", .form = OTSC_LIMITS},
    {"treble", COMMAND_GET_SET, 0x43, 0x42, &value_percent, "High tones; many models stop at 10", FIELD(0, 5)},
    {"bass", COMMAND_GET_SET, 0x43, 0x42, &value_percent, "Low tones; many models stop at 10", FIELD(1, 5)},

    WHOLE(picture_levels, 0x32, "All the picture levels in one frame, with no read first"),
    WHOLE(color_levels, OTSC_SET_COLORS, "All gains and offsets in one frame, with no read first"),
    WHOLE(volume_levels, 0x44, "Both volumes in one frame, with no read first"),
    WHOLE(tone_levels, 0x42, "Treble and bass in one frame, with no read first"),

    {"language", COMMAND_GET_SET, 0xC0, 0xC1, &language, "The language of the menus"},
    SCHEDULE(1), SCHEDULE(2), SCHEDULE(3), SCHEDULE(4), SCHEDULE(5), SCHEDULE(6), SCHEDULE(7),

    {"model", COMMAND_GET, 0xA1, 0, &value_string, "Model number", LABEL(0, "LH5542UHS")},
    {"firmware", COMMAND_GET, 0xA1, 0, &value_string, "Firmware version", LABEL(1, "FB01.07")},
    {"build_date", COMMAND_GET, 0xA1, 0, &value_string, "When the firmware was built",
     LABEL(2, "2021-03-15")},
    {"protocol_version", COMMAND_GET, 0xA2, 0, &value_string, "The version of OTSC spoken",
     LABEL(0, "3.2")},
    {"platform", COMMAND_GET, 0xA2, 0, &value_string, "The hardware platform", LABEL(1, "Eagle")},
    {"platform_version", COMMAND_GET, 0xA2, 0, &value_string, "The hardware platform's version",
     LABEL(2, "1.3")},
    {"serial", COMMAND_GET, 0x15, 0, &value_string, "Serial number",
     .form = OTSC_TEXT, .sample = "11752104500123"},
    {"hours", COMMAND_GET, 0x0F, 0, &hours, "Operating hours",
     .form = OTSC_HOURS, .index = 2, .initial = 4210},
};

static const struct protocol_option options[] = {
    [OTSC_OPTION_STANDBY_REFUSES] = {"standby_refuses", &value_switch, 0,
     "For a display that refuses even to report its `power` in standby: that then reads as off"},
    [OTSC_OPTION_NO_SOUND] = {"no_sound", &value_switch, 0,
     "Simulator only: plays a model that reports its volumes as FF, for not fitted"},
    [OTSC_OPTION_REPORTS_OFFSETS] = {"reports_offsets", &value_switch, 1,
     "Simulator only: off plays a display that reports its color offsets as 0"},
    [OTSC_OPTION_INPUT_SCHEME] = {"input_scheme", &input_scheme, 0,
     "Older Philips displays name an input by two bytes, and have vga, dvi, hdmi1, hdmi2, dp1 and "
     "dp2 (Mini DisplayPort). A read of `input` shows that, and a refusal causes one. This option "
     "is for a broadcast, and for a display that ignores the newer codes without refusing them"},
};
/* clang-format on */

const struct protocol otsc_protocol = {
    .name = "otsc",
    .alias = "iiyama",
    .title = "iiyama ProLite, some Philips and others",
    .verified =
        "Written from the maker's manual (version 3.2) and tested against each of its example "
        "frames, two of which have a misprinted checksum. Short payloads, the catch-all refusal "
        "and the selector before the hours are reported by the authors of public drivers. That "
        "ten is `0A` for `treble` and `bass`, and `hdmi4` in a schedule, are inferred. "
        "The older `input_scheme` is from one public driver, whose author tried only `hdmi1`. "
        "**Not tried on hardware.**",
    .notes =
        "- The manual gives 115200 baud; many models use 9600.\n"
        "- Only what the display's own menu offers is sure to work. A display gives the same "
        "refusal for a command it lacks as for one it cannot take in standby. One that refuses "
        "even "
        "to report its `power` needs the option `standby_refuses`.\n"
        "- Some take up to 7 s to reply: give those `timeout = \"8s\"`.\n"
        "- The picture levels, the gains and offsets, the two volumes and the two tones each share "
        "a payload. Setting one reads the payload and writes it back, so a broadcast must set "
        "all that share it. Some models lack `line_volume`, `black_level` and `gamma`.\n"
        "- **Most displays report their three offsets as 0.** While Marquee runs it remembers the "
        "offsets that it has set, reports those, and writes them again with each gain or offset. "
        "An engine also stores them, and after a restart writes them back before the first "
        "change of a gain or an offset. It cannot know any that were set in the menu, by a "
        "broadcast or by `marquee set`, and overwrites those. So give all three where you can; "
        "Marquee warns if it must write a 0. The [state](../running.md#stored-state)'s bucket "
        "`offsets` has them by name, under `ADDRESS ID`.\n"
        "- The range of `treble` and `bass` depends on the model. A display refuses what is above "
        "its own.\n"
        "- A schedule page runs every day of every week unless told otherwise. For `browser`, "
        "`media_player` and `pdf_player` it needs the `tag` of a bookmark, playlist or file.\n"
        "- Depending on the power-save menu, the LAN port is dead in standby: give a `mac`.\n"
        "- There is no mute and no tiling.",
    .bauds = (const uint32_t[]){115200, 9600, 0},
    .port = 5000,
    .id_min = 1,
    .id_max = 255,
    .has_ids = true,
    .has_broadcast = true,
    .has_checksum = true,
    .standby_lan = STANDBY_LAN_MAY_SLEEP,
    /* The manual promises a reply in half a second; real displays are slower. */
    .timing = {.timeout_ms = 2000, .warmup_ms = 30000},
    .commands = commands,
    .command_count = COUNT_OF(commands),
    .options = options,
    .option_count = COUNT_OF(options),
    .scan = otsc_scan,
    .address = otsc_address,
    .describe = otsc_describe,
    .diagnose = otsc_diagnose,
    .steps = otsc_steps,
    .encode = otsc_encode,
    .accept = otsc_accept,
    .serve = otsc_serve,
};
