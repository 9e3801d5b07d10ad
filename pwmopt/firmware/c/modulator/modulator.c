/* The modulator's public functions, apart from those of power_stage.c and timer.c. */
#include "flux_error.h"
#include "high_time.h"
#include "planner.h"
#include "switching_limit.h"

/* The longest control period. It keeps every sum of times and fluxes within 32 bits. An export for
 * a 16-bit timer may lower it. */
#define PWMX_MAX_PERIOD_TICKS_ 0x400000U /* = 2^22 */
/* With a shorter mean pulse [tick], rounding to ticks would be a large part of the ripple. */
#define PWMX_MIN_MEAN_PULSE_ 16
/* A factor [Q31] of the Clarke transform. */
#define PWMX_HALF_SQRT3_ 1859775393   /* = round(2^31 * sqrt(3) / 2) */
#define PWMX_LOW_31_BITS_ 0x7FFFFFFFU /* = 2^31 - 1 */

/* Converts a frequency to [turn/period Q24], for a period in [tick]. The result is rounded up, so
 * that a drive that runs exactly at a limit is within it. */
PWMX_LOCAL_ uint32_t pwmx_frequency_to_speed_(
    uint32_t millihertz, uint32_t period, uint32_t clock_hz)
{
    const uint32_t seconds = pwmx_divide_u64_((uint64_t)period << 32U, clock_hz) + 1U; /* [Q32] */
    return pwmx_divide_u64_(
               PWMX_Q32_TO_Q24_((uint64_t)millihertz * seconds), PWMX_MILLIHERTZ_PER_HZ_)
        + 1U;
}

/* Forgets the command, the pattern and the flux error. The legs keep their levels and limits. */
PWMX_LOCAL_ void pwmx_reset_planner_(pwmx_modulator_t *state)
{
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        state->legs[k].flux_error = 0;
        state->legs[k].late_flux = 0;
#if PWMX_LEVELS > 2U
        state->bands[k] = 0;
        state->carrier_direction = 1;
#endif
    }
#if PWMX_LEVELS > 2U
    pwmx_reset_neutral_(&state->neutral);
#endif
    state->charging_legs = 0U;
    state->late_fraction = 0;
#if PWMX_LOSS_LIMIT_
    state->loss.is_metering = false;
#endif
    state->flux_fractions[0] = 0U;
    state->flux_fractions[1] = 0U;
    pwmx_restart_m_window_(&state->m_ripple, 0);
    pwmx_adapt_following_(state, false);
    state->following.sample = 0U;
    state->m_ripple.amplitude = 0;
    state->m_ripple.last_swing = 0;
    state->filtered_m = 0U;
    state->cached_row = 0U;
    state->m_noise = 0U;
    state->phase_noise = 0U;
    state->rate_limit_state = PWMX_RATE_LIMIT_NONE_;
    state->allowed_gears = PWMX_GEAR_COUNT_ + 1U;
    state->rebuild_tick = 0;
    state->overdue_ticks = 0;
    state->choice_tick = 0;
    state->choice_speed = 0U;
    state->expected_phase = 0U;
    state->wait_angle = 0U;
    state->active = 0U;
    state->trajectories[0].source = PWMX_SOURCE_NONE_;
    state->trajectories[0].pulse_number = 0U;
    state->trajectories[1].source = PWMX_SOURCE_NONE_;
}

/* Converts the drive's limits to this clock and period [tick], if they suit the drive. */
PWMX_LOCAL_ pwmx_status_t pwmx_init_timing_(
    pwmx_modulator_t *state, uint32_t clock_hz, uint32_t period)
{
    const uint64_t clock_millihertz = (uint64_t)clock_hz * PWMX_MILLIHERTZ_PER_HZ_;
    const uint64_t two_periods = (uint64_t)period * 2U;
    pwmx_status_t status = PWMX_ERROR_TIMER;
    /* The period and a turn must not be too long. A period must also be under half a turn at the
     * highest speed, and its edges at the switching limit must fit the output with one to spare. */
    if ((period <= PWMX_MAX_PERIOD_TICKS_) && (period < clock_hz)
        && (clock_millihertz <= ((uint64_t)PWMX_MAX_TURN_TICKS_ * PWMX_CARRIER_MILLIHERTZ_))
        && ((two_periods * PWMX_MAX_MILLIHERTZ_) < clock_millihertz)
        && ((two_periods * PWMX_SWITCHING_MILLIHERTZ_)
            <= (clock_millihertz * (PWMX_MAX_LEG_EDGES - 1U)))) {
        const uint32_t dead_time_ns = pwmx_tables[0].dead_time_ns;
        /* A timer's dead time is whole ticks too, so it is rounded up separately. */
        const uint32_t dead_time = pwmx_dead_time_ticks(clock_hz);
        const uint32_t min_pulse =
            dead_time + pwmx_ns_to_ticks_(pwmx_tables[0].min_pulse_ns - dead_time_ns, clock_hz);
        pwmx_switching_limit_t_ *limit = &state->full_limit;
        state->max_dead_time = pwmx_to_signed_(dead_time);
        state->min_pulse = pwmx_max_(pwmx_to_signed_(min_pulse), 1);
        limit->min_cycle = pwmx_to_signed_(pwmx_divide_u64_(
            clock_millihertz + (PWMX_SWITCHING_MILLIHERTZ_ - 1U), PWMX_SWITCHING_MILLIHERTZ_));
        limit->mean_pulse = (limit->min_cycle + 1) / 2;
        limit->max_pulse_speed =
            pwmx_frequency_to_speed_(PWMX_SWITCHING_MILLIHERTZ_, period, clock_hz);
        limit->carrier_max_speed =
            pwmx_frequency_to_speed_(PWMX_CARRIER_MILLIHERTZ_, period, clock_hz);
        state->max_speed = pwmx_frequency_to_speed_(PWMX_MAX_MILLIHERTZ_, period, clock_hz);
#if PWMX_LOSS_LIMIT_
        if (!pwmx_init_loss_meter_(state)) {
            limit->mean_pulse = 0; /* which is refused below */
        }
#endif
        if ((limit->mean_pulse >= PWMX_MIN_MEAN_PULSE_) && (limit->mean_pulse > state->min_pulse)) {
            pwmx_apply_limit_(state, limit);
            status = PWMX_OK;
        }
    }
    return status;
}

PWMX_API_ pwmx_status_t pwmx_modulator_init(
    pwmx_modulator_t *state, uint32_t clock_hz, uint32_t period_ticks)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if (state != NULL) {
        uint32_t k;
        /* pwmx_apply_limit_ reads these, so they are set first. */
        for (k = 0U; k < 3U; k++) {
            state->legs[k].bucket_level = 0;
        }
        state->mean_pulse = 1;
        /* The mask keeps even a refused period from being negative. */
        state->period = pwmx_to_signed_(period_ticks & PWMX_LOW_31_BITS_);
        state->edge_limit = PWMX_MAX_LEG_EDGES;
        state->charging_angle = 0;
        status = (period_ticks != 0U) ? pwmx_init_timing_(state, clock_hz, period_ticks)
                                      : PWMX_ERROR_TIMER;
        state->mode = PWMX_MODE_RUNNING_;
        if (status != PWMX_OK) {
            state->mode = PWMX_MODE_INIT_FAILED_;
            state->min_pulse = 0;
        }
        state->first_tick = 0;
        state->last_tick = state->period - 1;
        state->max_high_ticks = 0U;
        state->clock_hz = clock_hz;
        state->m_ripple.window = pwmx_to_signed_(clock_hz / PWMX_RIPPLE_WINDOW_HZ_);
        state->limit_hertz = 0U;
        state->dead_time = 0;
        state->current_angle = 0U;
        state->has_current = false;
#if PWMX_LEVELS > 2U
        pwmx_init_neutral_(state);
#endif
#if PWMX_FOLLOWS_CURRENT_
        pwmx_init_lag_(&state->lag);
#else
#if PWMX_MACHINE_
        state->load_indices[0] = PWMX_LOAD_COUNT_ / 2U;
        state->load_indices[1] = PWMX_LOAD_COUNT_ / 2U;
#endif
#endif
        for (k = 0U; k < 3U; k++) {
            state->legs[k].level = PWMX_LEVEL_STEPS_ / 2;
            state->legs[k].earliest_tick = state->min_pulse;
        }
        pwmx_reset_planner_(state);
    }
    return status;
}

#if PWMX_MACHINE_
PWMX_API_ void pwmx_modulator_set_voltage_angle(pwmx_modulator_t *state, uint32_t angle)
{
    if (state != NULL) {
#if PWMX_FOLLOWS_CURRENT_
        state->lag.voltage_angle = angle;
        state->lag.has_voltage_angle = true;
#else
        state->load_indices[0] = pwmx_nearest_load_(angle, state->load_indices[0]);
        /* In reverse a pattern is played mirrored, so it sees the negative of the angle. */
        state->load_indices[1] = pwmx_nearest_load_(0U - angle, state->load_indices[1]);
#endif
    }
}
#endif

PWMX_API_ void pwmx_modulator_stop(pwmx_modulator_t *state)
{
    if ((state != NULL) && (state->mode == PWMX_MODE_RUNNING_)) {
        state->mode = PWMX_MODE_STOPPED_;
    }
}

PWMX_API_ void pwmx_modulator_start(pwmx_modulator_t *state)
{
    if ((state != NULL) && (state->mode == PWMX_MODE_STOPPED_)) {
        state->mode = PWMX_MODE_RUNNING_;
        pwmx_reset_planner_(state);
    }
}

PWMX_API_ void pwmx_modulator_correct(pwmx_modulator_t *state, int32_t alpha, int32_t beta)
{
    if ((state != NULL) && (state->mode == PWMX_MODE_RUNNING_)) {
        /* This limit keeps the products below within 32 bits. */
        const int32_t limit = pwmx_to_signed_(PWMX_MAX_TURN_TICKS_ / 4U);
        /* In [level*tick], line b-c is sqrt(3) beta, and line a-c is (3 alpha + line b-c) / 2. */
        const int32_t line_bc = pwmx_mulhi_s32_(
            4 * PWMX_LEVEL_STEPS_ * pwmx_clamp_magnitude_(beta, limit), PWMX_HALF_SQRT3_);
        const int32_t line_ac =
            ((3 * PWMX_LEVEL_STEPS_ * pwmx_clamp_magnitude_(alpha, limit)) + line_bc) / 2;
        state->legs[0].flux_error =
            pwmx_clamp_magnitude_(state->legs[0].flux_error + line_ac, limit);
        state->legs[1].flux_error =
            pwmx_clamp_magnitude_(state->legs[1].flux_error + line_bc, limit);
    }
}

/* Plans a period of a running drive. The arguments are those of pwmx_modulator_step. */
PWMX_INLINE_ void pwmx_step_running_(
    pwmx_period_context_t_ *context, uint32_t phase, int32_t advance, uint32_t m)
{
    pwmx_modulator_t *state = context->state;
    const pwmx_flux_trajectory_t_ *active;
#if PWMX_LEVELS > 2U
    bool is_window_due;
#endif
    context->phase = phase;
    context->m = (m > PWMX_M_SIX_STEP_) ? PWMX_M_SIX_STEP_ : m;
    context->direction = (advance < 0) ? PWMX_REVERSE_ : PWMX_FORWARD_;
    context->abs_advance = context->direction * (uint32_t)advance;
    context->speed = PWMX_Q32_TO_Q24_(context->abs_advance);
    context->angle_per_tick = context->abs_advance / (uint32_t)state->period;
    context->ticks_per_turn = 0;
    context->dead_time = state->has_current ? state->dead_time : 0;
    context->horizon = state->period + context->dead_time;
    context->has_stepped = false;
    context->edges_left = UINT32_MAX;
#if PWMX_LEVELS > 2U
    is_window_due = pwmx_extend_window_(context);
    context->may_do_slow_work = !is_window_due;
#else
    context->may_do_slow_work = true;
#endif
    if (state->charging_legs != 0U) {
        pwmx_end_charging_pulses_(context);
    }
#if PWMX_FOLLOWS_CURRENT_
    pwmx_filter_lag_(context);
#endif
    active = pwmx_plan_period_(context);
    if (state->max_high_ticks != 0U) {
        pwmx_start_charging_pulses_(context);
    }
#if PWMX_LEVELS > 2U
    pwmx_end_neutral_period_(context, is_window_due);
#endif
#if PWMX_LOSS_LIMIT_
    pwmx_drain_loss_(context, active->source == PWMX_SOURCE_CARRIER_);
#endif
    state->current_angle += pwmx_to_unsigned_(advance);
    if (active->source == PWMX_SOURCE_SIX_STEP_) {
        context->m = PWMX_M_SIX_STEP_; /* six-step can give no other m */
    }
    context->flags |= (context->m != m) ? PWMX_FLAG_M_CLAMPED : 0U;
    context->flags |= (context->speed > state->max_speed) ? PWMX_FLAG_OVERSPEED : 0U;
    context->out->pulse_number = (uint16_t)active->pulse_number;
}

/* Moves each leg to PWMX_REST_LEVEL as soon as it may switch. PWMX_FLAG_STOPPED is set once all
 * legs start a period on that level, and would be free to switch again. */
PWMX_INLINE_ void pwmx_step_stopped_(pwmx_period_context_t_ *context)
{
    uint32_t k;
    context->flags = PWMX_FLAG_STOPPED;
    for (k = 0U; k < 3U; k++) {
        const pwmx_leg_state_t_ *leg = &context->state->legs[k];
        const int32_t rise = (PWMX_LEVEL_STEPS_ / 2) - leg->level;
        if ((rise != 0) || (leg->earliest_tick > context->state->first_tick)) {
            context->flags = 0U;
        }
        if (rise != 0) {
            pwmx_switch_leg_(context, k, leg->earliest_tick, rise);
        }
    }
    if (context->state->max_high_ticks != 0U) {
        pwmx_start_charging_pulses_(context);
    }
    context->out->pulse_number = 0U;
}

PWMX_API_ void pwmx_modulator_step(
    pwmx_modulator_t *state, uint32_t phase, int32_t advance, uint32_t m, pwmx_output_t *out)
{
    if ((state != NULL) && (out != NULL)) {
        pwmx_period_context_t_ storage;
        pwmx_period_context_t_ *context = &storage;
        context->state = state;
        context->out = out;
        context->flags = 0U;
        context->is_busy = false;
        pwmx_report_ripple_(state, out->ripple);
        pwmx_begin_period_(state, out);
        if (state->mode == PWMX_MODE_RUNNING_) {
            pwmx_step_running_(context, phase, advance, m);
            pwmx_end_period_(state, out);
            pwmx_update_flux_error_(context);
        } else {
            pwmx_step_stopped_(context);
            pwmx_end_period_(state, out);
            pwmx_reset_planner_(state);
            state->has_current = false; /* it would be out of date at the next start */
#if PWMX_FOLLOWS_CURRENT_
            state->lag.has_direction = false;
            state->lag.has_angle = false;
#endif
        }
        out->flags = (uint16_t)context->flags;
    }
}
