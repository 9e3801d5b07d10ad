/* Calls the modulator as the records on stdin say, and writes the output of each step to stdout. */
#include <stdio.h>
#include <string.h>

#include "pwm.h"

enum { STEP, INIT, LIMIT, STOP, START, CORRECT, ANGLE };
enum { DEAD_TIME = ANGLE + 1, CURRENT, MILLIAMPERES, SCALE, NEUTRAL_POINT, HERTZ };
enum { CLEAR = HERTZ + 1, HIGH_TIME, RESERVE };

int main(void)
{
    pwm_modulator_t state;
    pwm_output_t out;
    uint32_t call[4], scale = 0;
    memset(&state, 0xA5, sizeof state); /* init must set all that is read */
    while (fread(call, sizeof call, 1, stdin) == 1) {
        pwm_status_t status = PWM_OK;
        switch (call[0]) {
        case STEP:
            memset(&out, 0xA5, sizeof out);
            pwm_modulator_step(&state, call[1], (int32_t)call[2], call[3], &out);
            fwrite(&out, sizeof out, 1, stdout);
            break;
        case INIT: status = pwm_modulator_init(&state, call[1], call[2]); break;
        case LIMIT: status = pwm_modulator_limit_edges(&state, (uint16_t)call[1]); break;
        case STOP: pwm_modulator_stop(&state); break;
        case START: pwm_modulator_start(&state); break;
#ifdef PWM_VOLTAGE_ANGLE_ONE
        case ANGLE: pwm_modulator_set_voltage_angle(&state, call[1]); break;
#endif
        case DEAD_TIME: status = pwm_modulator_set_dead_time(&state, call[1]); break;
        case CURRENT: pwm_modulator_set_current(&state, (int32_t)call[1], (int32_t)call[2]); break;
        case MILLIAMPERES:
            pwm_modulator_set_current_ma(&state, (int32_t)call[1], (int32_t)call[2], scale);
            break;
        case SCALE: scale = pwm_current_scale(call[1], call[2], call[3]); break;
        case HERTZ: status = pwm_modulator_set_switching_limit(&state, call[1]); break;
        case CLEAR: status = pwm_modulator_keep_clear(&state, call[1], call[2]); break;
        case HIGH_TIME: status = pwm_modulator_limit_high_time(&state, call[1]); break;
        case RESERVE: status = pwm_modulator_reserve_dead_time(&state, call[1]); break;
#if PWM_LEVELS > 2
        case NEUTRAL_POINT: pwm_modulator_set_neutral_point(&state, (int32_t)call[1]); break;
#endif
        default: pwm_modulator_correct(&state, (int32_t)call[1], (int32_t)call[2]); break;
        }
        if (status != PWM_OK) {
            fprintf(stderr, "%d ", (int)status);
        }
    }
    return 0;
}
