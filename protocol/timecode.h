/* Art-Net timecode and MIDI timecode: bytes in, frames out. */
#ifndef PROTOCOL_TIMECODE_H
#define PROTOCOL_TIMECODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The codes that Art-Net and MIDI both use. */
enum timecode_rate {
    TIMECODE_24,
    TIMECODE_25,
    TIMECODE_DROP,
    TIMECODE_30,
};

struct timecode {
    unsigned hours, minutes, seconds, frames;
    enum timecode_rate rate;
    double age_s;     /* how long before the last byte of the input this frame began */
    bool is_location; /* the source has moved here, and may not be running */
};

enum timecode_result {
    TIMECODE_NONE, /* other traffic, or not yet a whole time */
    TIMECODE_DAMAGED,
    TIMECODE_FRAME,
};

enum {
    ARTNET_TIMECODE_SIZE = 19
};

/* Whether there is such a frame at its rate. */
bool timecode_is_valid(const struct timecode *time);

enum timecode_result artnet_timecode_read(const uint8_t *bytes, size_t length,
                                          struct timecode *time);
void artnet_timecode_write(const struct timecode *time, uint8_t bytes[ARTNET_TIMECODE_SIZE]);

/* A zeroed reader is ready. */
struct mtc_reader {
    uint8_t status; /* of the MIDI message that is being read */
    uint8_t pieces[8];
    unsigned piece_count;
    uint8_t exclusive[8];
    unsigned exclusive_count;
};

enum timecode_result mtc_read(struct mtc_reader *reader, uint8_t byte, struct timecode *time);

#endif
