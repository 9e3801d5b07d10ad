/* Runs the modulator on the commands in a file. host.py writes that, and reads the results. */
#include <stdio.h>
#include <stdlib.h>

#include "drive.h"

enum { DONE, FAILED, BAD_TIMING, TOO_FEW_EDGES, CANNOT_WRITE };

/* A write can fail late, when the file is closed, so every step on a file is checked. */
static void check_written(int succeeded, const char *name)
{
    if (!succeeded) {
        perror(name);
        exit(CANNOT_WRITE);
    }
}

static FILE *create(const char *name)
{
    FILE *file = fopen(name, "wb");
    check_written(file != NULL, name);
    return file;
}

int main(int count, char **words)
{
    static drive_modulator_t state;
    static drive_output_t out;
    FILE *commands = fopen("commands", "rb");
    FILE *periods = create("periods");
    FILE *edges = create("edges");
    uint32_t command[4];
    uint32_t index;

    if (count != 4 || !commands) {
        return FAILED;
    }
    if (drive_modulator_init(
            &state, (uint32_t)strtoul(words[1], NULL, 10), (uint32_t)strtoul(words[2], NULL, 10))
        != DRIVE_OK) {
        return BAD_TIMING;
    }
    if (drive_modulator_limit_edges(&state, (uint16_t)strtoul(words[3], NULL, 10)) != DRIVE_OK) {
        return TOO_FEW_EDGES;
    }
    for (index = 0; fread(command, sizeof command, 1, commands) == 1; index++) {
#ifdef DRIVE_VOLTAGE_ANGLE_ONE
        drive_modulator_set_voltage_angle(&state, command[3]);
#endif
        drive_modulator_step(&state, command[0], (int32_t)command[1], command[2], &out);
        const uint32_t period[2] = {out.pulse_number, out.flags};
        check_written(fwrite(period, sizeof period, 1, periods) == 1, "periods");
        for (uint32_t leg = 0; leg < 3; leg++) {
            for (uint32_t i = 0; i < out.legs[leg].count; i++) {
                const uint32_t edge[4] = {
                    leg, index, out.legs[leg].ticks[i], out.legs[leg].levels[i]};
                check_written(fwrite(edge, sizeof edge, 1, edges) == 1, "edges");
            }
        }
    }
    check_written(fclose(periods) == 0, "periods");
    check_written(fclose(edges) == 0, "edges");
    return DONE;
}
