#include "protocol/timecode.h"

#include <string.h>

enum {
    ARTNET_OPERATION_END = 10,
    ARTNET_STREAM = 13,
    ARTNET_TIME = 14,
    MIDI_STATUS = 0x80,
    MIDI_EXCLUSIVE = 0xF0,
    MIDI_QUARTER_FRAME = 0xF1,
    MIDI_EXCLUSIVE_END = 0xF7,
    MIDI_REAL_TIME = 0xF8,
    MIDI_UNIVERSAL = 0x7F,
};

/* The name, the operation 0x9700 with its low byte first, and version 14. */
static const uint8_t artnet_header[ARTNET_TIME] = {'A', 'r', 't',  '-',  'N',  'e',
                                                   't', 0,   0x00, 0x97, 0x00, 0x0E};

static const unsigned frames_in_second[] = {24, 25, 30, 30};

static double timecode_fps(enum timecode_rate rate)
{
    return rate == TIMECODE_DROP ? 30000.0 / 1001 : frames_in_second[rate];
}

bool timecode_is_valid(const struct timecode *time)
{
    bool is_dropped = time->rate == TIMECODE_DROP && time->frames < 2 && time->seconds == 0 &&
                      time->minutes % 10 != 0;
    return time->rate <= TIMECODE_30 && time->hours < 24 && time->minutes < 60 &&
           time->seconds < 60 && time->frames < frames_in_second[time->rate] && !is_dropped;
}

static enum timecode_result judge(const struct timecode *time)
{
    return timecode_is_valid(time) ? TIMECODE_FRAME : TIMECODE_DAMAGED;
}

enum timecode_result artnet_timecode_read(const uint8_t *bytes, size_t length,
                                          struct timecode *time)
{
    if (length < ARTNET_OPERATION_END || memcmp(bytes, artnet_header, ARTNET_OPERATION_END) != 0)
        return TIMECODE_NONE;
    if (length < ARTNET_TIMECODE_SIZE)
        return TIMECODE_DAMAGED;
    if (bytes[ARTNET_STREAM] != 0)
        return TIMECODE_NONE;
    const uint8_t *field = bytes + ARTNET_TIME;
    *time = (struct timecode){field[3], field[2], field[1], field[0], (enum timecode_rate)field[4]};
    return judge(time);
}

void artnet_timecode_write(const struct timecode *time, uint8_t bytes[ARTNET_TIMECODE_SIZE])
{
    const unsigned fields[] = {time->frames, time->seconds, time->minutes, time->hours, time->rate};
    memcpy(bytes, artnet_header, ARTNET_TIME);
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        bytes[ARTNET_TIME + i] = (uint8_t)fields[i];
}

/* The hours share their byte with the rate. */
static struct timecode midi_time(unsigned hours, unsigned minutes, unsigned seconds,
                                 unsigned frames)
{
    return (struct timecode){hours & 0x1F, minutes, seconds, frames,
                             (enum timecode_rate)(hours >> 5 & 3)};
}

/* Eight pieces in order give the time at the first of them, 1.75 frames ago. */
static enum timecode_result read_piece(struct mtc_reader *reader, uint8_t byte,
                                       struct timecode *time)
{
    unsigned number = byte >> 4;
    if (number != reader->piece_count)
        reader->piece_count = 0;
    if (number != reader->piece_count)
        return TIMECODE_NONE;
    reader->pieces[reader->piece_count++] = byte & 0x0F;
    if (reader->piece_count < sizeof reader->pieces)
        return TIMECODE_NONE;
    reader->piece_count = 0;
    unsigned fields[4];
    for (size_t i = 0; i < 4; i++)
        fields[i] = reader->pieces[2 * i] + 16U * reader->pieces[2 * i + 1];
    *time = midi_time(fields[3], fields[2], fields[1], fields[0]);
    time->age_s = 1.75 / timecode_fps(time->rate);
    return judge(time);
}

/* F0 7F device 01 01 hours minutes seconds frames F7 */
static enum timecode_result read_full_frame(struct mtc_reader *reader, struct timecode *time)
{
    const uint8_t *data = reader->exclusive;
    if (reader->exclusive_count != sizeof reader->exclusive || data[0] != MIDI_UNIVERSAL ||
        data[2] != 1 || data[3] != 1)
        return TIMECODE_NONE;
    reader->piece_count = 0;
    *time = midi_time(data[4], data[5], data[6], data[7]);
    time->is_location = true;
    return judge(time);
}

enum timecode_result mtc_read(struct mtc_reader *reader, uint8_t byte, struct timecode *time)
{
    uint8_t status = reader->status;
    if (byte >= MIDI_REAL_TIME) /* these may come between any two bytes */
        return TIMECODE_NONE;
    if (byte >= MIDI_STATUS) {
        bool is_end = status == MIDI_EXCLUSIVE && byte == MIDI_EXCLUSIVE_END;
        enum timecode_result result = is_end ? read_full_frame(reader, time) : TIMECODE_NONE;
        reader->status = byte;
        reader->exclusive_count = 0;
        return result;
    }
    if (status == MIDI_QUARTER_FRAME) {
        reader->status = 0;
        return read_piece(reader, byte, time);
    }
    if (status == MIDI_EXCLUSIVE && reader->exclusive_count < sizeof reader->exclusive)
        reader->exclusive[reader->exclusive_count++] = byte;
    else
        reader->status = 0;
    return TIMECODE_NONE;
}
