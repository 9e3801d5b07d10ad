/* The public functions that tell the modulator about its power stage. */
#include "high_time.h"
#include "switching_limit.h"
#if PWMX_FOLLOWS_CURRENT_
#include "current_angle.h"
#endif

/* The limit [V0*tick] on each component of the current. */
#define PWMX_MAX_CURRENT_ 0x4000000 /* = 2^26 */
#if PWMX_LEVELS > 2U
/* The neutral point cannot be further [V0 E6] from the DC link's midpoint than the rails are. */
#define PWMX_MAX_OFFSET_ 500000 /* = 10^6 / 2 */
/* This factor [Q32] converts an offset from [V0 E6] to [V0 Q16]. */
#define PWMX_OFFSET_E6_TO_Q16_ 281474977 /* = round(2^(32 + 16) / 10^6) */
#endif

PWMX_API_ pwmx_status_t pwmx_modulator_set_dead_time(pwmx_modulator_t *state, uint32_t ticks)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((state != NULL) && (state->mode != PWMX_MODE_INIT_FAILED_)
        && (ticks <= pwmx_to_unsigned_(state->max_dead_time))) {
        state->dead_time = pwmx_to_signed_(ticks);
        status = PWMX_OK;
    }
    return status;
}

PWMX_API_ void pwmx_modulator_set_current(pwmx_modulator_t *state, int32_t alpha, int32_t beta)
{
    if (state != NULL) {
        state->current[0] = PWMX_LEVEL_STEPS_ * pwmx_clamp_magnitude_(alpha, PWMX_MAX_CURRENT_);
        state->current[1] = PWMX_LEVEL_STEPS_ * pwmx_clamp_magnitude_(beta, PWMX_MAX_CURRENT_);
        state->current_angle = 0U;
        state->has_current = true;
#if PWMX_FOLLOWS_CURRENT_
        pwmx_find_current_direction_(state);
#endif
    }
}

/* Returns a current [V0*tick], from milliamperes and a scale [Q16]. */
PWMX_LOCAL_ int32_t pwmx_scale_current_(int32_t milliamperes, uint32_t scale)
{
    const uint32_t unsigned_current = pwmx_magnitude_(pwmx_to_unsigned_(milliamperes));
    const uint64_t product = ((uint64_t)unsigned_current * scale) >> 16U;
    const int32_t magnitude =
        (product < (uint64_t)PWMX_MAX_CURRENT_) ? (int32_t)product : PWMX_MAX_CURRENT_;
    return (milliamperes < 0) ? -magnitude : magnitude;
}

PWMX_API_ void pwmx_modulator_set_current_ma(
    pwmx_modulator_t *state, int32_t alpha, int32_t beta, uint32_t scale)
{
    pwmx_modulator_set_current(
        state, pwmx_scale_current_(alpha, scale), pwmx_scale_current_(beta, scale));
}

PWMX_API_ uint32_t pwmx_current_scale(
    uint32_t clock_hz, uint32_t nanohenries, uint32_t bus_millivolts)
{
    const uint64_t product = (uint64_t)nanohenries * clock_hz;
    uint32_t scale = UINT32_MAX;
    /* Each condition keeps the quotient of the next division under 2^32. */
    if ((product >> 32U) < (PWMX_NS_PER_SECOND_ - 1U)) {
        const uint32_t ticks = pwmx_ns_to_ticks_(nanohenries, clock_hz); /* L / (1 ohm) */
        if ((ticks >> 16U) < bus_millivolts) {
            scale = pwmx_divide_u64_((uint64_t)ticks << 16U, bus_millivolts);
        }
    }
    return scale;
}

#if PWMX_LEVELS > 2U
PWMX_API_ void pwmx_modulator_set_neutral_point(pwmx_modulator_t *state, int32_t offset)
{
    if (state != NULL) {
        state->neutral.offset = pwmx_mulhi_rounded_(
            pwmx_clamp_magnitude_(offset, PWMX_MAX_OFFSET_), PWMX_OFFSET_E6_TO_Q16_);
        state->neutral.has_offset = true;
    }
}
#endif

PWMX_API_ pwmx_status_t pwmx_modulator_set_switching_limit(pwmx_modulator_t *state, uint32_t hertz)
{
    /* A leg's pulses are shared among the devices of its steps. */
    const uint32_t millihertz_per_hz = PWMX_MILLIHERTZ_PER_HZ_ * PWMX_TOP_LEVEL_;
    const uint32_t max_hertz = ((PWMX_SWITCHING_MILLIHERTZ_ - 1U) / millihertz_per_hz) + 1U;
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((state != NULL) && (state->mode != PWMX_MODE_INIT_FAILED_) && (hertz > 0U)
        && (hertz <= max_hertz)) {
        status = PWMX_OK;
        if (hertz == state->limit_hertz) {
            /* A caller may repeat its limit in each period. */
        } else if (hertz == max_hertz) {
            pwmx_apply_limit_(state, &state->full_limit);
        } else {
            status = pwmx_lower_limit_(state, hertz * millihertz_per_hz);
        }
        state->limit_hertz = (status == PWMX_OK) ? hertz : state->limit_hertz;
    }
    return status;
}

PWMX_API_ pwmx_status_t pwmx_modulator_limit_high_time(pwmx_modulator_t *state, uint32_t ticks)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((state != NULL) && (state->mode != PWMX_MODE_INIT_FAILED_)
        && ((ticks == 0U) || (ticks >= pwmx_min_high_time_(state, state->min_pulse)))) {
        uint32_t k;
        for (k = 0U; (k < 3U) && (state->max_high_ticks == 0U); k++) {
            state->legs[k].high_ticks = 0U; /* no time was counted without a limit */
        }
        if (ticks == 0U) {
            state->charging_angle = 0;
        } else if (ticks != state->max_high_ticks) {
            /* A leg is high for half of the time, and falls about a period before its limit. */
            const uint32_t period = pwmx_to_unsigned_(state->period);
            state->charging_rate = pwmx_divide_u64_((uint64_t)period << 24U, ticks - period) / 2U;
        } else {
            /* A caller may repeat its limit in each period. */
        }
        state->max_high_ticks = ticks;
        pwmx_update_gear_limit_(state);
        status = PWMX_OK;
    }
    return status;
}
