/* Runs the modulator on the host, with the arguments: clock_hz period_ticks max_edges.
 *
 * host.py writes the file "commands", and reads "periods" and "edges". All hold uint32_t records:
 *   commands  phase, advance, m, voltage angle    for each control period
 *   periods   pulse number, flags                 for each control period
 *   edges     leg, control period, tick, level    for each edge */
#include <stdio.h>
#include <stdlib.h>

#include "drive.h"

/* The exit statuses. */
enum { DONE, FAILED, BAD_TIMING, TOO_FEW_EDGES, CANNOT_WRITE };

/* A write can fail late, when the file is closed, so every operation on it is checked. */
static void check_written(int succeeded, const char *name)
{
    if (!succeeded) {
        perror(name);
        exit(CANNOT_WRITE);
    }
}

static FILE *create_file(const char *name)
{
    FILE *file = fopen(name, "wb");
    check_written(file != NULL, name);
    return file;
}

int main(int argc, char **argv)
{
    static drive_modulator_t state;
    static drive_output_t out;
    FILE *commands = fopen("commands", "rb");
    FILE *periods = create_file("periods");
    FILE *edges = create_file("edges");
    uint32_t command[4];
    uint32_t index;

    if (argc != 4 || !commands) {
        return FAILED;
    }
    if (drive_modulator_init(
            &state, (uint32_t)strtoul(argv[1], NULL, 10), (uint32_t)strtoul(argv[2], NULL, 10))
        != DRIVE_OK) {
        return BAD_TIMING;
    }
    if (drive_modulator_limit_edges(&state, (uint16_t)strtoul(argv[3], NULL, 10)) != DRIVE_OK) {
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
