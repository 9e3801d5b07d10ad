/* The modulator's public functions. */
#include "../common/divide.h"
#include "planner.h"

#define PWMX_MODE_UNUSABLE_ 0U
#define PWMX_MODE_STOPPED_ 1U
#define PWMX_MODE_RUNNING_ 2U
/* These keep every sum of times and fluxes within 32 bits. */
#define PWMX_MAX_PERIOD_TICKS_ 0x400000U
#define PWMX_MAX_TURN_TICKS_ 0x8000000U
/* With fewer ticks in a mean pulse, rounding would be much of the ripple. */
#define PWMX_MIN_MEAN_PULSE_ 16
/* Beyond the edges of half a turn, which a pattern may bunch, a burst has these for changes. */
#define PWMX_SPARE_EDGES_ 4

/* Rounded up, so that a drive that runs exactly at a limit is within it. */
PWMX_LOCAL_ uint32_t pwmx_frequency_to_speed_(
    uint32_t millihertz, uint32_t period, uint32_t clock_hz)
{
    const uint32_t seconds = pwmx_divide_u64_((uint64_t)period << 32U, clock_hz) + 1U;
    return pwmx_divide_u64_(((uint64_t)millihertz * seconds) >> 8U, 1000U) + 1U;
}

PWMX_LOCAL_ void pwmx_reset_planner_(pwmx_modulator_t *state)
{
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        state->legs[k].flux = 0;
#if PWMX_LEVELS > 2U
        state->bands[k] = 0;
        state->half_step = 1;
#endif
    }
    state->fractions[0] = 0U;
    state->fractions[1] = 0U;
    state->smooth_m = 0U;
    state->low_row = 0U;
    state->m_noise = 0U;
    state->phase_noise = 0U;
    state->strain = PWMX_RATE_LIMIT_NONE_;
    state->allowed = PWMX_GEAR_COUNT_ + 1U;
    state->periods = 0U;
    state->expected_phase = 0U;
    state->waited = 0U;
    state->running = 0U;
    state->tracks[0].source = PWMX_SOURCE_NONE_;
    state->tracks[0].count = 0U;
    state->tracks[1].source = PWMX_SOURCE_NONE_;
}

PWMX_LOCAL_ pwmx_status_t pwmx_init_timing_(
    pwmx_modulator_t *state, uint32_t clock_hz, uint32_t period)
{
    const uint64_t millihertz = (uint64_t)clock_hz * 1000U;
    const uint64_t two_periods = (uint64_t)period * 2U;
    pwmx_status_t status = PWMX_ERROR_TIMER;
    if ((period <= PWMX_MAX_PERIOD_TICKS_) && (period < clock_hz)
        && (millihertz <= ((uint64_t)PWMX_MAX_TURN_TICKS_ * PWMX_CARRIER_MILLIHERTZ_))
        && ((two_periods * PWMX_MAX_MILLIHERTZ_) < millihertz)
        && ((two_periods * PWMX_SWITCHING_MILLIHERTZ_)
            <= (millihertz * (PWMX_MAX_LEG_EDGES - 1U)))) {
        const uint32_t dead_time = pwmx_tables[0].dead_time_ns;
        /* A timer's dead time is whole ticks too, so the two parts are rounded up one by one. */
        const uint32_t least = pwmx_ns_to_ticks_(dead_time, clock_hz)
            + pwmx_ns_to_ticks_(pwmx_tables[0].min_pulse_ns - dead_time, clock_hz);
        state->min_pulse = pwmx_max_(pwmx_to_signed_(least), 1);
        state->mean_pulse = pwmx_to_signed_(pwmx_divide_u64_(
            (millihertz / 2U) + (PWMX_SWITCHING_MILLIHERTZ_ - 1U), PWMX_SWITCHING_MILLIHERTZ_));
        /* A little slower than the limit, which makes up for the edges that changes add. */
        state->half_period = state->mean_pulse + (state->mean_pulse / 64);
        state->burst = state->mean_pulse * (pwmx_to_signed_(PWMX_MAX_EDGES) + PWMX_SPARE_EDGES_);
        state->switching_speed =
            pwmx_frequency_to_speed_(PWMX_SWITCHING_MILLIHERTZ_, period, clock_hz);
        state->carrier_speed = pwmx_frequency_to_speed_(PWMX_CARRIER_MILLIHERTZ_, period, clock_hz);
        state->top_speed = pwmx_frequency_to_speed_(PWMX_MAX_MILLIHERTZ_, period, clock_hz);
        if ((state->mean_pulse >= PWMX_MIN_MEAN_PULSE_) && (state->mean_pulse > state->min_pulse)) {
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
        status = (period_ticks != 0U) ? pwmx_init_timing_(state, clock_hz, period_ticks)
                                      : PWMX_ERROR_TIMER;
        state->mode = PWMX_MODE_RUNNING_;
        if (status != PWMX_OK) {
            state->mode = PWMX_MODE_UNUSABLE_;
            state->min_pulse = 0;
        }
        state->period = pwmx_to_signed_(period_ticks & 0x7FFFFFFFU);
        state->edge_limit = PWMX_MAX_LEG_EDGES;
#if PWMX_MACHINE_
        state->loads[0] = PWMX_LOAD_COUNT_ / 2U;
        state->loads[1] = PWMX_LOAD_COUNT_ / 2U;
#endif
        for (k = 0U; k < 3U; k++) {
            state->legs[k].level = PWMX_LEVEL_STEPS_ / 2;
            state->legs[k].ready = state->min_pulse;
            state->legs[k].due = 0;
        }
        pwmx_reset_planner_(state);
    }
    return status;
}

PWMX_API_ pwmx_status_t pwmx_modulator_limit_edges(pwmx_modulator_t *state, uint16_t most)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((state != NULL) && (state->mode != PWMX_MODE_UNUSABLE_) && (most > 0U)) {
        const int32_t limit = pwmx_min_(pwmx_to_signed_(most), pwmx_to_signed_(PWMX_MAX_LEG_EDGES));
        status = PWMX_ERROR_TIMER;
        if (((state->period - 1) / state->mean_pulse) < limit) {
            state->edge_limit = pwmx_to_unsigned_(limit);
            status = PWMX_OK;
        }
    }
    return status;
}

#if PWMX_MACHINE_
PWMX_API_ void pwmx_modulator_set_voltage_angle(pwmx_modulator_t *state, uint32_t angle)
{
    if (state != NULL) {
        state->loads[0] = pwmx_nearest_load_(angle, state->loads[0]);
        /* In reverse a pattern is played mirrored, and so the machine that it meets is too. */
        state->loads[1] = pwmx_nearest_load_(0U - angle, state->loads[1]);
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
        const int32_t most = pwmx_to_signed_(PWMX_MAX_TURN_TICKS_ / 4U);
        /* Line b-c is sqrt(3) beta, and line a-c is 3/2 alpha and half of that. */
        const int32_t b =
            pwmx_mulhi_s32_(4 * PWMX_LEVEL_STEPS_ * pwmx_clamp_magnitude_(beta, most), 1859775393);
        const int32_t a = ((3 * PWMX_LEVEL_STEPS_ * pwmx_clamp_magnitude_(alpha, most)) + b) / 2;
        state->legs[0].flux = pwmx_clamp_magnitude_(state->legs[0].flux + a, most);
        state->legs[1].flux = pwmx_clamp_magnitude_(state->legs[1].flux + b, most);
    }
}

/* Takes the period's wanted flux off what the legs gave. Leg c's is taken off all three. */
PWMX_INLINE_ void pwmx_update_flux_error_(pwmx_period_context_t_ *step)
{
    pwmx_modulator_t *state = step->state;
    /* More than any ripple; a larger debt would be paid back as a surge of current. */
    const int32_t most = pwmx_max_(state->mean_pulse, step->turn / (16 / PWMX_LEVEL_STEPS_));
    int64_t wanted[2];
    int32_t lines[2];
    uint32_t k;
    pwmx_commanded_flux_(step, state->period, step->sweep, wanted);
    for (k = 0U; k < 2U; k++) {
        const int64_t owed = wanted[k] + (int64_t)state->fractions[k];
        lines[k] = (state->legs[k].flux - state->legs[2].flux) - pwmx_integer_part_(owed);
        state->fractions[k] = (uint32_t)owed;
    }
    if (pwmx_peak_to_peak_(lines[0], lines[1], 0) > most) {
        /* The two outer legs give up alike, so that the voltage keeps its direction. */
        const int32_t middle = (pwmx_max_(pwmx_max_(lines[0], lines[1]), 0)
                                   + pwmx_min_(pwmx_min_(lines[0], lines[1]), 0))
            / 2;
        for (k = 0U; k < 2U; k++) {
            lines[k] = pwmx_clamp_magnitude_(lines[k] - middle, most / 2)
                - pwmx_clamp_magnitude_(-middle, most / 2);
        }
        step->flags |= PWMX_FLAG_FLUX_CLAMPED;
    }
    state->legs[0].flux = lines[0];
    state->legs[1].flux = lines[1];
    state->legs[2].flux = 0;
}

PWMX_INLINE_ void pwmx_step_running_(
    pwmx_period_context_t_ *step, uint32_t phase, int32_t advance, uint32_t m)
{
    pwmx_modulator_t *state = step->state;
    const pwmx_flux_trajectory_t_ *track;
    step->phase = phase;
    step->m = (m > PWMX_M_SIX_STEP_) ? PWMX_M_SIX_STEP_ : m;
    step->way = (advance < 0) ? UINT32_MAX : 1U;
    step->sweep = step->way * (uint32_t)advance;
    step->speed = step->sweep >> 8U;
    step->rate = step->sweep / (uint32_t)state->period;
    step->turn = 0;
    track = pwmx_plan_period_(step);
    if (track->source == PWMX_SOURCE_SIX_STEP_) {
        step->m = PWMX_M_SIX_STEP_; /* there is nothing else that it could give */
    }
    step->flags |= (step->m != m) ? PWMX_FLAG_M_CLAMPED : 0U;
    step->flags |= (step->speed > state->top_speed) ? PWMX_FLAG_OVERSPEED : 0U;
    step->out->pulse_number = (uint16_t)track->count;
}

PWMX_INLINE_ void pwmx_step_stopped_(pwmx_period_context_t_ *step)
{
    uint32_t k;
    step->flags = PWMX_FLAG_STOPPED;
    for (k = 0U; k < 3U; k++) {
        const pwmx_leg_state_t_ *leg = &step->state->legs[k];
        const int32_t way = (PWMX_LEVEL_STEPS_ / 2) - leg->level;
        if ((way != 0) || (leg->ready != 0)) {
            step->flags = 0U;
        }
        if (way != 0) {
            pwmx_switch_leg_(step, k, leg->ready, way);
        }
    }
    step->out->pulse_number = 0U;
}

PWMX_API_ void pwmx_modulator_step(
    pwmx_modulator_t *state, uint32_t phase, int32_t advance, uint32_t m, pwmx_output_t *out)
{
    if ((state != NULL) && (out != NULL)) {
        pwmx_period_context_t_ work;
        pwmx_period_context_t_ *step = &work;
        step->state = state;
        step->out = out;
        step->flags = 0U;
        out->ripple[0] =
            ((2 * state->legs[0].flux) - state->legs[1].flux) / (3 * PWMX_LEVEL_STEPS_);
        out->ripple[1] = pwmx_mulhi_s32_(
            (2 / PWMX_LEVEL_STEPS_) * state->legs[1].flux, 1239850262); /* over sqrt(3) */
        pwmx_begin_period_(state, out);
        if (state->mode == PWMX_MODE_RUNNING_) {
            pwmx_step_running_(step, phase, advance, m);
            pwmx_end_period_(state, out);
            pwmx_update_flux_error_(step);
        } else {
            pwmx_step_stopped_(step);
            pwmx_end_period_(state, out);
            pwmx_reset_planner_(state);
        }
        out->flags = (uint16_t)step->flags;
    }
}
