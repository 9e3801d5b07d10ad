/* Plays the modulator on an advanced timer of an STM32G4. It supports two levels, and one edge of
 * each leg in a control period. Channels 1 to 3 are legs a to c. CHx is the upper gate, and CHxN is
 * the lower gate. Both are active high.
 *
 * Call pwmx_stm32_init once. In each control interrupt, call pwmx_stm32_begin, pwmx_modulator_step
 * and pwmx_stm32_load, in that order. To end a run, call pwmx_stm32_trip. The timer triggers the
 * ADC with TRGO2 at the start of each control period.
 *
 * Safety rules:
 * - This file was tested on a model of the timer's registers. It was not run on hardware. Check the
 *   gate signals with an oscilloscope before you connect the DC link.
 * - Give each gate a pull-down resistor, because a pin floats until you set it up.
 * - Add a watchdog that turns the gates off. If the processor stalls or stops at a breakpoint, the
 *   legs stay on their levels and the current keeps rising.
 *
 * The counter counts up, and each compare match sets a level. A repeated period therefore makes no
 * edge. The compare values take effect at the update event, but the levels take effect only at a
 * COM event. A timer cannot trigger its own COM event. A second timer, the relay, therefore turns
 * each update event into a COM event. */
#pragma once
#include "../modulator/modulator.h"

#ifndef PWMX_STM32_READ_
#define PWMX_STM32_READ_(address) (*(volatile uint32_t *)(address))
#define PWMX_STM32_WRITE_(address, value) (*(volatile uint32_t *)(address) = (value))
#endif

/* The registers' offsets [byte], each with the values of its fields. */
#define PWMX_STM32_CR1_ 0x00U
#define PWMX_STM32_CEN_ 0x1U
#define PWMX_STM32_UDIS_ 0x2U
#define PWMX_STM32_CKD_SHIFT_ 8U
#define PWMX_STM32_CR2_ 0x04U
#define PWMX_STM32_CCPC_CCUS_ 0x5U
#define PWMX_STM32_MMS_UPDATE_ 0x20U
#define PWMX_STM32_MMS2_UPDATE_ 0x200000U /* = 2 * 2^20 */
#define PWMX_STM32_SMCR_ 0x08U
#define PWMX_STM32_SMS_RESET_ 0x4U
#define PWMX_STM32_DIER_ 0x0CU
#define PWMX_STM32_UIE_ 0x1U
#define PWMX_STM32_SR_ 0x10U /* writing 0 clears a flag, and writing 1 leaves it */
#define PWMX_STM32_UIF_ 0x1U
#define PWMX_STM32_COMIF_ 0x20U
#define PWMX_STM32_BREAK_FLAGS_ 0x2180U /* BIF, B2IF and SBIF */
#define PWMX_STM32_EGR_ 0x14U
#define PWMX_STM32_UG_ 0x1U
#define PWMX_STM32_CCMR1_ 0x18U /* channels 1 and 2, with 8 bits each */
#define PWMX_STM32_CCMR2_ 0x1CU
#define PWMX_STM32_HIGH_AT_MATCH_ 0x18U /* these three are OCxM, with OCxPE */
#define PWMX_STM32_LOW_AT_MATCH_ 0x28U
#define PWMX_STM32_LOW_NOW_ 0x48U
#define PWMX_STM32_CCER_ 0x20U
#define PWMX_STM32_SIX_OUTPUTS_ 0x555U
#define PWMX_STM32_CNT_ 0x24U
#define PWMX_STM32_PSC_ 0x28U
#define PWMX_STM32_ARR_ 0x2CU
#define PWMX_STM32_RCR_ 0x30U
#define PWMX_STM32_CCR1_ 0x34U
#define PWMX_STM32_BDTR_ 0x44U
#define PWMX_STM32_OSSI_OSSR_ 0xC00U /* a gate that is off is driven low */
#define PWMX_STM32_BKE_ 0x1000U
#define PWMX_STM32_MOE_ 0x8000U

#define PWMX_STM32_MAX_PERIOD_ 65536U /* = 2^16 */
#define PWMX_STM32_MAX_DTG_ 1008U     /* = 63 * 16 */
#define PWMX_STM32_MAX_ITR_ 15U
/* No edge comes in this time [tick] at a period's start, so that the COM event comes first. ST's
 * manual does not give the delay of that event, so init checks that it is at most about half of
 * this time. */
#define PWMX_STM32_COM_TICKS_ 32U

typedef struct {
    uintptr_t timer;    /* the address of TIM1, TIM8 or TIM20 */
    uintptr_t relay;    /* the address of a free general-purpose timer, with the same clock */
    uint16_t timer_itr; /* the number of the timer's ITR input that has the relay's TRGO */
    uint16_t relay_itr; /* the number of the relay's ITR input that has the timer's TRGO */
    uint32_t clock_hz;
    uint32_t period_ticks;
    uint32_t clear_before; /* [tick] time without switching before the ADC's trigger */
    uint32_t clear_after;  /* [tick] time without switching after the ADC's trigger */
    bool has_trip_input;   /* true if BKIN, which is active low, trips the port */
} pwmx_stm32_settings_t;

typedef struct {
    volatile bool is_tripped;   /* if true, the gates stay off until the next init */
    volatile uint32_t overruns; /* the number of late loads since init */
    uintptr_t timer_;
    uint32_t period_;    /* [tick] */
    uint32_t cr1_;       /* without UDIS */
    uint16_t levels_[3]; /* at the end of the last plan */
    bool is_on_;         /* the first load has turned the gates on */
    bool may_load_;
    bool was_late_;
} pwmx_stm32_t;

static inline uint32_t pwmx_stm32_read_(const pwmx_stm32_t *port, uint32_t offset)
{
    return PWMX_STM32_READ_(port->timer_ + offset);
}

static inline void pwmx_stm32_write_(const pwmx_stm32_t *port, uint32_t offset, uint32_t value)
{
    PWMX_STM32_WRITE_(port->timer_ + offset, value);
}

/* Turns all gates off at once. They stay off until the next pwmx_stm32_init. A fault interrupt may
 * call this function, even during pwmx_stm32_begin or pwmx_stm32_load. Do not call it before the
 * first pwmx_stm32_init, or during any init. */
static inline void pwmx_stm32_trip(pwmx_stm32_t *port)
{
    const uint32_t bdtr = pwmx_stm32_read_(port, PWMX_STM32_BDTR_);
    pwmx_stm32_write_(port, PWMX_STM32_BDTR_, bdtr & ~(uint32_t)PWMX_STM32_MOE_);
    port->is_tripped = true;
}

/* Returns whether the gates may be on, and trips if they may not. */
static inline bool pwmx_stm32_check_trip_(pwmx_stm32_t *port)
{
    const uint32_t breaks = pwmx_stm32_read_(port, PWMX_STM32_SR_) & PWMX_STM32_BREAK_FLAGS_;
    const bool is_tripped = port->is_tripped || (breaks != 0U);
    if (is_tripped) {
        pwmx_stm32_trip(port);
    }
    return !is_tripped;
}

/* Returns whether an update event has come since the last call. */
static inline bool pwmx_stm32_take_update_(const pwmx_stm32_t *port)
{
    const bool has_updated = (pwmx_stm32_read_(port, PWMX_STM32_SR_) & PWMX_STM32_UIF_) != 0U;
    if (has_updated) {
        pwmx_stm32_write_(port, PWMX_STM32_SR_, ~(uint32_t)PWMX_STM32_UIF_);
    }
    return has_updated;
}

/* Waits until the counter reaches `tick`. A read takes a tick or more, which bounds the loop. */
static inline void pwmx_stm32_wait_until_(const pwmx_stm32_t *port, uint32_t tick)
{
    uint32_t reads;
    for (reads = 0U; reads < tick; reads++) {
        if (pwmx_stm32_read_(port, PWMX_STM32_CNT_) >= tick) {
            break;
        }
    }
}

/* Rounds a dead time [tick] up to one that DTG and CKD can give, and returns that. */
static inline uint32_t pwmx_stm32_round_dead_time_(uint32_t ticks, uint32_t *dtg, uint32_t *ckd)
{
    /* In its four ranges, DTG is a count of steps plus an offset. A step is 2^shift clocks. */
    static const uint32_t longest[3] = {127U, 254U, 504U};
    static const uint32_t shifts[4] = {0U, 1U, 3U, 4U};
    static const uint32_t offsets[4] = {0U, 64U, 160U, 192U};
    uint32_t divider = 0U;
    uint32_t range = 0U;
    uint32_t shift;
    uint32_t steps;
    while ((divider < 2U) && (ticks > ((uint32_t)PWMX_STM32_MAX_DTG_ << divider))) {
        divider++;
    }
    while ((range < 3U) && (ticks > (longest[range] << divider))) {
        range++;
    }
    shift = shifts[range] + divider;
    steps = (ticks + (((uint32_t)1U << shift) - 1U)) >> shift;
    *dtg = steps + offsets[range];
    *ckd = divider;
    return steps << shift;
}

/* Returns the TS field of SMCR. It skips four inputs after ITR3, and lies in two places. */
static inline uint32_t pwmx_stm32_trigger_(uint32_t itr)
{
    const uint32_t code = (itr < 4U) ? itr : (itr + 4U);
    return ((code & 7U) << 4U) | ((code >> 3U) << 20U);
}

static inline void pwmx_stm32_write_modes_(const pwmx_stm32_t *port, const uint32_t modes[3])
{
    pwmx_stm32_write_(port, PWMX_STM32_CCMR1_, modes[0] | (modes[1] << 8U));
    pwmx_stm32_write_(port, PWMX_STM32_CCMR2_, modes[2]);
}

/* Starts both timers, with the gates off. Returns whether the relay gave a COM event in time. */
static inline bool pwmx_stm32_start_timers_(
    const pwmx_stm32_t *port, const pwmx_stm32_settings_t *settings, uint32_t dtg)
{
    const uint32_t modes[3] = {PWMX_STM32_LOW_NOW_, PWMX_STM32_LOW_NOW_, PWMX_STM32_LOW_NOW_};
    const uint32_t relay_trigger = pwmx_stm32_trigger_(settings->relay_itr);
    const uint32_t bke = settings->has_trip_input ? PWMX_STM32_BKE_ : 0U;
    uint32_t flags;
    pwmx_stm32_write_(port, PWMX_STM32_DIER_, 0U);
    pwmx_stm32_write_(port, PWMX_STM32_CR1_, 0U);
    pwmx_stm32_write_(port, PWMX_STM32_CR2_, 0U); /* the modes now take effect at once */
    pwmx_stm32_write_(port, PWMX_STM32_BDTR_, dtg | PWMX_STM32_OSSI_OSSR_ | bke);
    pwmx_stm32_write_modes_(port, modes);
    pwmx_stm32_write_(port, PWMX_STM32_CCER_, PWMX_STM32_SIX_OUTPUTS_);
    pwmx_stm32_write_(port, PWMX_STM32_PSC_, 0U);
    pwmx_stm32_write_(port, PWMX_STM32_RCR_, 0U);
    pwmx_stm32_write_(port, PWMX_STM32_ARR_, port->period_ - 1U);
    pwmx_stm32_write_(port, PWMX_STM32_SMCR_, pwmx_stm32_trigger_(settings->timer_itr));
    pwmx_stm32_write_(port, PWMX_STM32_CR2_,
        PWMX_STM32_CCPC_CCUS_ | PWMX_STM32_MMS_UPDATE_ | PWMX_STM32_MMS2_UPDATE_);

    /* The relay's TRGO is its reset. TS may change only while the slave mode is off. */
    PWMX_STM32_WRITE_(settings->relay + PWMX_STM32_CR2_, 0U);
    PWMX_STM32_WRITE_(settings->relay + PWMX_STM32_SMCR_, 0U);
    PWMX_STM32_WRITE_(settings->relay + PWMX_STM32_SMCR_, relay_trigger);
    PWMX_STM32_WRITE_(settings->relay + PWMX_STM32_SMCR_, relay_trigger | PWMX_STM32_SMS_RESET_);
    PWMX_STM32_WRITE_(settings->relay + PWMX_STM32_CR1_, PWMX_STM32_CEN_);

    pwmx_stm32_write_(port, PWMX_STM32_CNT_, 0U);
    pwmx_stm32_write_(port, PWMX_STM32_CR1_, port->cr1_);
    pwmx_stm32_write_(port, PWMX_STM32_SR_, 0U);
    pwmx_stm32_write_(port, PWMX_STM32_EGR_, PWMX_STM32_UG_);
    pwmx_stm32_wait_until_(port, PWMX_STM32_COM_TICKS_ / 2U);
    flags = pwmx_stm32_read_(port, PWMX_STM32_SR_);
    pwmx_stm32_write_(port, PWMX_STM32_SR_, ~(uint32_t)PWMX_STM32_UIF_);
    pwmx_stm32_write_(port, PWMX_STM32_DIER_, PWMX_STM32_UIE_);
    return (flags & PWMX_STM32_COMIF_) != 0U;
}

/* Tells the modulator what this timer can play. */
static inline pwmx_status_t pwmx_stm32_init_modulator_(
    pwmx_modulator_t *modulator, const pwmx_stm32_settings_t *settings, uint32_t dead_time)
{
    /* An edge turns its second gate on one dead time later. */
    const uint32_t before = settings->clear_before + dead_time;
    const uint32_t after = settings->clear_after;
    pwmx_status_t status =
        pwmx_modulator_init(modulator, settings->clock_hz, settings->period_ticks);
    if (status == PWMX_OK) {
        status = pwmx_modulator_limit_edges(modulator, 1U);
    }
    if (status == PWMX_OK) {
        status = pwmx_modulator_reserve_dead_time(modulator, dead_time);
    }
    if (status == PWMX_OK) {
        status = pwmx_modulator_set_dead_time(modulator, dead_time);
    }
    if (status == PWMX_OK) {
        status = pwmx_modulator_keep_clear(
            modulator, before, (after > PWMX_STM32_COM_TICKS_) ? after : PWMX_STM32_COM_TICKS_);
    }
    return status;
}

/* Turns the gates off, sets up the modulator, and starts the timers. Do not call
 * pwmx_modulator_init yourself.
 *
 * Enable the clocks of both timers before this call, and set up the pins after it. Disable the
 * port's interrupts during the call, because no other function of the port may interrupt it.
 *
 * Returns PWMX_OK, or one of these errors. After an error, the port is tripped. If `port` or
 * `settings` is NULL, the function only returns PWMX_ERROR_ARGUMENT.
 * - PWMX_ERROR_TIMER: the period or the dead time is too long for the timer, the modulator rejects
 *   the period, or the relay did not answer in time.
 * - PWMX_ERROR_ARGUMENT: `modulator` is NULL, an ITR number is above 15, the relay is the timer
 *   itself, or the ADC's window and the dead time take more than half of the period. */
static inline pwmx_status_t pwmx_stm32_init(
    pwmx_stm32_t *port, pwmx_modulator_t *modulator, const pwmx_stm32_settings_t *settings)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((port != NULL) && (settings != NULL)) {
        const uint32_t wanted = pwmx_dead_time_ticks(settings->clock_hz);
        uint32_t k;
        port->timer_ = settings->timer;
        pwmx_stm32_trip(port);
        port->overruns = 0U;
        port->period_ = settings->period_ticks;
        port->is_on_ = false;
        port->may_load_ = false;
        port->was_late_ = false;
        for (k = 0U; k < 3U; k++) {
            port->levels_[k] = PWMX_REST_LEVEL;
        }
        if ((port->period_ > PWMX_STM32_MAX_PERIOD_) || (wanted > (4U * PWMX_STM32_MAX_DTG_))) {
            status = PWMX_ERROR_TIMER;
        } else if ((settings->timer_itr > PWMX_STM32_MAX_ITR_)
            || (settings->relay_itr > PWMX_STM32_MAX_ITR_) || (settings->relay == settings->timer)
            || (settings->clear_before > PWMX_STM32_MAX_PERIOD_)) {
            status = PWMX_ERROR_ARGUMENT;
        } else {
            uint32_t dtg;
            uint32_t ckd;
            const uint32_t dead_time = pwmx_stm32_round_dead_time_(wanted, &dtg, &ckd);
            port->cr1_ = PWMX_STM32_CEN_ | (ckd << PWMX_STM32_CKD_SHIFT_);
            status = pwmx_stm32_init_modulator_(modulator, settings, dead_time);
            if (status == PWMX_OK) {
                status = pwmx_stm32_start_timers_(port, settings, dtg) ? PWMX_OK : PWMX_ERROR_TIMER;
            }
        }
        port->is_tripped = status != PWMX_OK;
    }
    return status;
}

/* Call this first in the control interrupt. It clears the interrupt's flag. If it returns true,
 * call pwmx_modulator_step once, and then pwmx_stm32_load once. If it returns false, call neither
 * function: the port has tripped, or the last plan has not started yet. */
static inline bool pwmx_stm32_begin(pwmx_stm32_t *port)
{
    const bool has_started = pwmx_stm32_take_update_(port);
    port->may_load_ = pwmx_stm32_check_trip_(port) && has_started;
    return port->may_load_;
}

static inline bool pwmx_stm32_can_play_(const pwmx_stm32_t *port, const pwmx_output_t *out)
{
    bool can_play = true;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        const pwmx_leg_output_t *leg = &out->legs[k];
        can_play = can_play && (leg->level == port->levels_[k]) && (leg->count <= 1U);
        if (leg->count == 1U) {
            can_play = can_play && (leg->ticks[0] > PWMX_STM32_COM_TICKS_)
                && (leg->ticks[0] < port->period_) && (leg->levels[0] == (1U - leg->level));
        }
    }
    return can_play;
}

/* Writes a plan, which the next period then plays completely. Returns whether the plan was too late
 * for the period that follows pwmx_stm32_begin. */
static inline bool pwmx_stm32_write_plan_(pwmx_stm32_t *port, const pwmx_output_t *out)
{
    static const uint32_t at_match[2] = {PWMX_STM32_LOW_AT_MATCH_, PWMX_STM32_HIGH_AT_MATCH_};
    const uint32_t first_tick = pwmx_stm32_read_(port, PWMX_STM32_CNT_);
    uint32_t modes[3];
    uint32_t k;
    bool is_late;
    /* UDIS blocks the update event, and so the COM event. The COM event of an earlier update may
     * still be on its way. */
    pwmx_stm32_write_(port, PWMX_STM32_CR1_, port->cr1_ | PWMX_STM32_UDIS_);
    is_late = pwmx_stm32_take_update_(port);
    pwmx_stm32_wait_until_(port, PWMX_STM32_COM_TICKS_);
    for (k = 0U; k < 3U; k++) {
        const pwmx_leg_output_t *leg = &out->legs[k];
        uint32_t tick = port->period_ / 2U; /* with no edge, the match sets the present level */
        if (leg->count == 1U) {
            tick = leg->ticks[0];
            port->levels_[k] = leg->levels[0];
        }
        modes[k] = at_match[port->levels_[k]];
        pwmx_stm32_write_(port, PWMX_STM32_CCR1_ + (4U * k), tick);
    }
    pwmx_stm32_write_modes_(port, modes);
    pwmx_stm32_write_(port, PWMX_STM32_CR1_, port->cr1_);
    if (pwmx_stm32_read_(port, PWMX_STM32_CNT_) < first_tick) {
        /* A period has started. If it gave no update, it started under UDIS. */
        const uint32_t flags = pwmx_stm32_read_(port, PWMX_STM32_SR_);
        is_late = is_late || ((flags & PWMX_STM32_UIF_) == 0U);
    }
    return is_late;
}

/* Turns the gates on, with the legs on the rest level. */
static inline void pwmx_stm32_turn_on_(pwmx_stm32_t *port)
{
    const uint32_t bdtr = pwmx_stm32_read_(port, PWMX_STM32_BDTR_);
    if (pwmx_stm32_check_trip_(port)) {
        pwmx_stm32_write_(port, PWMX_STM32_BDTR_, bdtr | PWMX_STM32_MOE_);
        port->is_on_ = pwmx_stm32_check_trip_(port); /* that write may have undone a trip */
    }
}

/* Loads the plan from pwmx_modulator_step for the next control period. Call it in the control
 * interrupt, exactly once after each pwmx_stm32_begin that returned true.
 *
 * The first load turns the gates on, with all legs on PWMX_REST_LEVEL. That short-circuits a
 * spinning machine for up to one control period.
 *
 * A late plan is played one period later, and `overruns` counts it. The port trips if two loads in
 * a row are late, if the timer cannot play the plan, or if pwmx_stm32_begin has not returned
 * true. */
static inline void pwmx_stm32_load(pwmx_stm32_t *port, const pwmx_output_t *out)
{
    if (!port->may_load_ || !pwmx_stm32_can_play_(port, out)) {
        pwmx_stm32_trip(port);
    } else {
        bool is_late;
        if (!port->is_on_) {
            pwmx_stm32_turn_on_(port);
        }
        is_late = pwmx_stm32_write_plan_(port, out);
        if (is_late) {
            port->overruns = port->overruns + 1U;
            if (port->was_late_) {
                pwmx_stm32_trip(port);
            }
        }
        port->was_late_ = is_late;
    }
    port->may_load_ = false;
}
