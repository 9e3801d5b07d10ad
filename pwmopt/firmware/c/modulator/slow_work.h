/* Spreads the slow tasks over periods, because the slowest period sets a user's control rate. They
 * are a rebuild, a stage of the search for a transition point, and the end of a neutral point
 * window. */
#pragma once
#include "flux_tracking.h"
#include "trajectory_build.h"

/* Building a trajectory is the slowest task, so it is rebuilt for a new m at most once in this many
 * periods. In between, flux tracking makes up the difference. */
#define PWMX_REBUILD_PERIODS_ 10
/* A control period is short if it is at most mean_pulse divided by this. A pulse that is delayed to
 * the end of such a period adds little to the ripple. */
#define PWMX_SHORT_PERIOD_DIVISOR_ 4

/* Returns whether this period has time for a slow task. Only the first call can succeed. */
PWMX_INLINE_ bool pwmx_claim_slow_work_(pwmx_period_context_t_ *context)
{
    const bool has_time = context->may_do_slow_work;
    context->may_do_slow_work = false;
    return has_time;
}

/* Notes that the legs are put on a new trajectory now, which leaves less time for edges. */
PWMX_INLINE_ void pwmx_mark_busy_(pwmx_period_context_t_ *context)
{
    context->is_busy = true;
    if (context->state->period <= (context->state->mean_pulse / PWMX_SHORT_PERIOD_DIVISOR_)) {
        context->edges_left = PWMX_BUSY_EDGES_;
    }
}

/* Returns whether a trajectory should be built again for the present m. */
PWMX_INLINE_ bool pwmx_is_rebuild_due_(
    const pwmx_modulator_t *state, const pwmx_flux_trajectory_t_ *trajectory)
{
    return (state->rebuild_tick <= 0) && (trajectory->requested_m != state->filtered_m);
}

PWMX_LOCAL_ void pwmx_rebuild_(
    pwmx_modulator_t *state, pwmx_flux_trajectory_t_ *trajectory, bool is_urgent)
{
    pwmx_build_trajectory_(trajectory, state->filtered_m, is_urgent);
    state->rebuild_tick = PWMX_REBUILD_PERIODS_ * state->period;
}

/* Returns whether a slow task fits in with the running pattern's edges. It waits for a period in
 * which no edge is due, but for one mean pulse at most. The cursors must be those of that
 * pattern. */
PWMX_INLINE_ bool pwmx_has_spare_time_(const pwmx_period_context_t_ *context)
{
    const pwmx_modulator_t *state = context->state;
    bool is_quiet = true;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        is_quiet = is_quiet
            && (pwmx_tick_of_angle_(context, k, state->legs[k].cursor.angle) >= context->horizon);
    }
    return is_quiet || (state->overdue_ticks >= state->mean_pulse);
}

/* Returns whether to do a slow task in this period, while a pattern runs. */
PWMX_LOCAL_ bool pwmx_claim_quiet_period_(pwmx_period_context_t_ *context)
{
    pwmx_modulator_t *state = context->state;
    bool is_claimed = false;
    state->overdue_ticks = pwmx_min_(state->overdue_ticks + state->period, state->mean_pulse);
    if (pwmx_has_spare_time_(context) && pwmx_claim_slow_work_(context)) {
        state->overdue_ticks = 0;
        is_claimed = true;
    }
    return is_claimed;
}
