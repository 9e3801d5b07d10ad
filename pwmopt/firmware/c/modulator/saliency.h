/* Which of a salient machine's tables suits the angle of its voltage. */
#pragma once
#include "../common/data.h"
#include "flux_trajectory.h"

#if PWMX_MACHINE_
/* Another table must be nearer by two degrees, so that noise on the angle changes no pattern. */
#define PWMX_LOAD_HYSTERESIS_ 47721859U

/* Of the tables of one gear, the one for the direction of a step. */
#define PWMX_LOAD_INDEX_(step) ((step)->state->loads[((step)->way == 1U) ? 0U : 1U])

/* A machine is the same half a turn on, so only twice the angle counts, and is compared. */
PWMX_LOCAL_ uint32_t pwmx_voltage_angle_distance_(uint32_t angle, uint32_t load)
{
    const uint32_t own = pwmx_voltage_angles[load];
    const uint32_t gap = pwmx_abs_diff_((2U * (angle - own)) + PWMX_HALF_TURN_, PWMX_HALF_TURN_);
#if PWMX_SYMMETRIC_
    /* A pattern that is its own mirror image serves the opposite angle too. */
    const uint32_t other = pwmx_abs_diff_((2U * (angle + own)) + PWMX_HALF_TURN_, PWMX_HALF_TURN_);
    return (other < gap) ? other : gap;
#else
    return gap;
#endif
}

PWMX_LOCAL_ uint32_t pwmx_nearest_load_(uint32_t angle, uint32_t present)
{
    const uint32_t gap = pwmx_voltage_angle_distance_(angle, present);
    const uint32_t play = (gap > PWMX_LOAD_HYSTERESIS_) ? PWMX_LOAD_HYSTERESIS_ : gap;
    uint32_t least = gap - play;
    uint32_t best = present;
    uint32_t load;
    for (load = 0U; load < PWMX_LOAD_COUNT_; load++) {
        const uint32_t own = pwmx_voltage_angle_distance_(angle, load);
        if (own < least) {
            least = own;
            best = load;
        }
    }
    return best;
}
#else
#define PWMX_LOAD_INDEX_(step) 0U
#endif
