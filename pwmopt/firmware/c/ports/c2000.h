/* Plays the modulator on the type-4 ePWM of a TI C2000, with two edges of each leg in a control
 * period. Each module drives two complementary gates, which are active high. With two levels,
 * output A is the upper gate of a leg, and output B is the lower gate. An NPC leg has two modules.
 * The first has S1 on A and S3 on B. The second has S2 on A and S4 on B.
 *
 * Call pwmx_c2000_init once. In each control interrupt, call pwmx_c2000_begin, pwmx_modulator_step
 * and pwmx_c2000_load, in that order. To end a run, call pwmx_c2000_trip. The first module gives
 * the interrupts, and triggers the ADC with SOCA at the start of each control period.
 *
 * Safety rules:
 * - This file was tested on a model of the ePWM's registers. It was not run on hardware. Check the
 *   gate signals with an oscilloscope before you connect the DC link.
 * - Give each gate a pull-down resistor, because a pin floats until you set it up.
 * - Add a watchdog that turns the gates off. If the processor stalls or stops at a breakpoint, the
 *   legs stay on their levels and the current keeps rising.
 * - With three levels, call pwmx_c2000_trip from the trip interrupt. TZ1 turns only the outer gates
 *   off, and the inner gates follow the plan until that function runs.
 *
 * The counters count up and down, and each slope is one control period. A plan sets levels, and
 * acts on one slope only. The legs therefore keep their levels if the next plan is late. If no new
 * plan comes, the old plan repeats only in every second period, which cannot shorten a pulse. */
#pragma once
#include "../modulator/modulator.h"

#ifndef PWMX_C2000_READ_
#define PWMX_C2000_READ_(address) (*(volatile uint16_t *)(address))
#define PWMX_C2000_WRITE_(address, value) (*(volatile uint16_t *)(address) = (value))
#endif

/* The intrinsics of TI's compiler that open and close the protected registers. */
#ifdef __cplusplus
extern "C" {
#endif
extern void __eallow(void);
extern void __edis(void);
#ifdef __cplusplus
}
#endif

/* The registers' offsets [16-bit word], each with the values of its fields. */
#define PWMX_C2000_TBCTL_ 0x00U
#define PWMX_C2000_UP_AND_DOWN_ 0x800AU /* free run, no prescaler, no sync, TBPRD not shadowed */
#define PWMX_C2000_TBCTR_ 0x04U
#define PWMX_C2000_TBSTS_ 0x05U
#define PWMX_C2000_CTRDIR_ 0x1U
#define PWMX_C2000_CMPCTL_ 0x08U /* 0 shadows CMPA and CMPB */
#define PWMX_C2000_DBCTL_ 0x0CU
#define PWMX_C2000_COMPLEMENTARY_ 0xBU /* both from A, with both delays, and B inverted */
#define PWMX_C2000_AQCTL_ 0x10U
#define PWMX_C2000_SHDWAQAMODE_ 0x10U
#define PWMX_C2000_GLDCTL_ 0x34U
#define PWMX_C2000_ONE_SHOT_LOAD_ 0x25U /* GLD and OSHTMODE, at zero or period */
#define PWMX_C2000_GLDCFG_ 0x35U
#define PWMX_C2000_LOAD_PLAN_ 0x106U /* CMPA, CMPB and AQCTLA */
#define PWMX_C2000_XLINK_ 0x38U      /* two words, with a module's number in each 4 bits */
#define PWMX_C2000_AQCTLA_ 0x40U     /* 2 bits each for ZRO, PRD, CAU, CAD, CBU and CBD */
#define PWMX_C2000_CLEAR_ 1U
#define PWMX_C2000_SET_ 2U
#define PWMX_C2000_DBRED_ 0x51U
#define PWMX_C2000_DBFED_ 0x53U
#define PWMX_C2000_TBPRD_ 0x63U
#define PWMX_C2000_CMPA_ 0x6BU /* the upper word of CMPA; add 2 for CMPB */
#define PWMX_C2000_GLDCTL2_ 0x74U
#define PWMX_C2000_OSHTLD_ 0x1U
#define PWMX_C2000_TZSEL_ 0x80U
#define PWMX_C2000_OSHT1_ 0x100U
#define PWMX_C2000_TZCTL_ 0x84U /* what a trip forces; the other actions are disabled */
#define PWMX_C2000_A_LOW_ 0xFFEU
#define PWMX_C2000_B_LOW_ 0xFFBU
#define PWMX_C2000_BOTH_LOW_ 0xFFAU
#define PWMX_C2000_TZEINT_ 0x8DU
#define PWMX_C2000_TZFLG_ 0x93U
#define PWMX_C2000_TZCLR_ 0x97U
#define PWMX_C2000_TZFRC_ 0x9BU
#define PWMX_C2000_OST_ 0x4U /* in the four registers above */
#define PWMX_C2000_TZOSTFLG_ 0x95U
#define PWMX_C2000_TZOSTCLR_ 0x99U
#define PWMX_C2000_ALL_INPUTS_ 0xFFU
#define PWMX_C2000_ETSEL_ 0xA4U
#define PWMX_C2000_AT_BOTH_ENDS_ 0xB0BU /* INT and SOCA, at zero or period */
#define PWMX_C2000_ETPS_ 0xA6U
#define PWMX_C2000_AT_EACH_EVENT_ 0x101U
#define PWMX_C2000_ETFLG_ 0xA8U
#define PWMX_C2000_ETCLR_ 0xAAU
#define PWMX_C2000_INT_ 0x1U /* also in TZCLR */
#define PWMX_C2000_SOCA_ 0x4U

#define PWMX_C2000_MAX_PERIOD_ 65535U    /* = 2^16 - 1 */
#define PWMX_C2000_MAX_DEAD_TIME_ 16383U /* = 2^14 - 1 */
#define PWMX_C2000_LEG_MODULES_ (PWMX_LEVELS - 1U)
#define PWMX_C2000_MODULES_ (3U * PWMX_C2000_LEG_MODULES_)
/* The time [tick] that is allowed for the load of the shadows, and for a write to arm that load. */
#define PWMX_C2000_MARGIN_ 4U
/* A load is not armed within this time [tick] of a period's end, because software could not tell
 * which period took the load. This is twice the time of eight register accesses and the code
 * between them. */
#define PWMX_C2000_ARMING_TICKS_ 256U

typedef struct {
    uintptr_t modules[PWMX_C2000_MODULES_]; /* base addresses, in the order of legs a, b and c */
    uint32_t clock_hz;                      /* EPWMCLK */
    uint32_t period_ticks;
    uint32_t clear_before; /* [tick] time without switching before the ADC's trigger */
    uint32_t clear_after;  /* [tick] time without switching after the ADC's trigger */
    bool has_trip_input;   /* true if TZ1, which is active low, trips the port */
} pwmx_c2000_settings_t;

typedef struct {
    volatile bool is_tripped;   /* if true, the gates stay off until the next init */
    volatile uint32_t overruns; /* the number of late loads since init */
    uintptr_t modules_[PWMX_C2000_MODULES_];
    uint32_t period_;    /* [tick] */
    uint16_t levels_[3]; /* at the end of the last plan */
    bool plays_rising_;  /* the slope of the last plan */
    bool awaits_slope_;  /* that plan may not start with the next period */
    bool is_on_;         /* the first load has turned the gates on */
    bool may_load_;
    bool was_late_;
} pwmx_c2000_t;

static inline uint32_t pwmx_c2000_read_(const pwmx_c2000_t *port, uint32_t module, uint32_t offset)
{
    return PWMX_C2000_READ_(port->modules_[module] + (uintptr_t)offset);
}

static inline void pwmx_c2000_write_(
    const pwmx_c2000_t *port, uint32_t module, uint32_t offset, uint32_t value)
{
    PWMX_C2000_WRITE_(port->modules_[module] + (uintptr_t)offset, (uint16_t)value);
}

static inline void pwmx_c2000_write_all_(const pwmx_c2000_t *port, uint32_t offset, uint32_t value)
{
    uint32_t module;
    for (module = 0U; module < PWMX_C2000_MODULES_; module++) {
        pwmx_c2000_write_(port, module, offset, value);
    }
}

static inline bool pwmx_c2000_is_rising_(const pwmx_c2000_t *port)
{
    return (pwmx_c2000_read_(port, 0U, PWMX_C2000_TBSTS_) & PWMX_C2000_CTRDIR_) != 0U;
}

/* Returns whether a period has started since the flag was cleared. This uses the flag of SOCA,
 * because that of INT comes back if a second interrupt is pending. */
static inline bool pwmx_c2000_has_started_(const pwmx_c2000_t *port)
{
    return (pwmx_c2000_read_(port, 0U, PWMX_C2000_ETFLG_) & PWMX_C2000_SOCA_) != 0U;
}

/* Waits for at least `ticks`. A read takes a tick or more, so the loop also ends if the clock is
 * stopped. */
static inline void pwmx_c2000_wait_(const pwmx_c2000_t *port, uint32_t ticks)
{
    uint32_t last = pwmx_c2000_read_(port, 0U, PWMX_C2000_TBCTR_);
    uint32_t waited = 0U;
    while (waited < ticks) {
        const uint32_t count = pwmx_c2000_read_(port, 0U, PWMX_C2000_TBCTR_);
        if (count > last) {
            waited += count - last;
        } else if (count < last) {
            waited += last - count;
        } else {
            waited++;
        }
        last = count;
    }
}

/* Returns the action that gives a module's output A its state on this level of the leg. */
static inline uint32_t pwmx_c2000_action_(uint32_t module, uint32_t level)
{
    const uint32_t lowest = PWMX_C2000_LEG_MODULES_ - (module % PWMX_C2000_LEG_MODULES_);
    return (level >= lowest) ? PWMX_C2000_SET_ : PWMX_C2000_CLEAR_;
}

/* Turns all gates off. They stay off until the next pwmx_c2000_init. With three levels, the outer
 * gates turn off first, and the inner gates at least one dead time later. A fault interrupt may
 * call this function, even during pwmx_c2000_begin or pwmx_c2000_load. Do not call it before the
 * first pwmx_c2000_init, or during any init. */
static inline void pwmx_c2000_trip(pwmx_c2000_t *port)
{
    __eallow();
    pwmx_c2000_write_(port, 0U, PWMX_C2000_TZEINT_, 0U);
    pwmx_c2000_write_all_(port, PWMX_C2000_TZFRC_, PWMX_C2000_OST_);
#if PWMX_LEVELS > 2U
    pwmx_c2000_wait_(port, pwmx_c2000_read_(port, 0U, PWMX_C2000_DBRED_));
#endif
    pwmx_c2000_write_all_(port, PWMX_C2000_TZCTL_, PWMX_C2000_BOTH_LOW_);
    __edis();
    port->is_tripped = true;
}

/* Returns whether the gates may be on, and trips if they may not. Until they are on, the port
 * itself holds OST set, so only the flags of the inputs show a fault. */
static inline bool pwmx_c2000_check_trip_(pwmx_c2000_t *port)
{
    const uint32_t offset = port->is_on_ ? PWMX_C2000_TZFLG_ : PWMX_C2000_TZOSTFLG_;
    const uint32_t mask = port->is_on_ ? PWMX_C2000_OST_ : PWMX_C2000_ALL_INPUTS_;
    uint32_t flags = 0U;
    uint32_t module;
    for (module = 0U; module < PWMX_C2000_MODULES_; module++) {
        flags |= pwmx_c2000_read_(port, module, offset);
    }
    if (!port->is_tripped && ((flags & mask) != 0U)) {
        pwmx_c2000_trip(port);
    }
    return !port->is_tripped;
}

/* Gives one module its first plan, which sets the rest level, and sets up its shadows. */
static inline void pwmx_c2000_set_up_shadows_(const pwmx_c2000_t *port, uint32_t module)
{
    /* The modules lie 256 words apart, from a multiple of 4096. */
    const uint32_t number = ((uint32_t)port->modules_[module] >> 8U) & 0xFU;
    const uint32_t first = ((uint32_t)port->modules_[0] >> 8U) & 0xFU;
    const uint32_t action = pwmx_c2000_action_(module, PWMX_REST_LEVEL);
    const uint32_t rest = action | (action << 2U); /* at zero and at the period */
    pwmx_c2000_write_(port, module, PWMX_C2000_GLDCTL_, 0U);
    pwmx_c2000_write_(port, module, PWMX_C2000_CMPCTL_, 0U);
    pwmx_c2000_write_(port, module, PWMX_C2000_AQCTL_, 0U);
    pwmx_c2000_write_(port, module, PWMX_C2000_AQCTLA_, rest);
    /* The shadow register needs the rest level too, because a load from before this init may still
     * be armed. */
    pwmx_c2000_write_(port, module, PWMX_C2000_AQCTL_, PWMX_C2000_SHDWAQAMODE_);
    pwmx_c2000_write_(port, module, PWMX_C2000_AQCTLA_, rest);
    /* Only GLDCTL2 is linked, so that one write arms the load in all modules. */
    pwmx_c2000_write_(port, module, PWMX_C2000_XLINK_, number * 0x1111U);
    pwmx_c2000_write_(port, module, PWMX_C2000_XLINK_ + 1U, number | (first << 12U));
    pwmx_c2000_write_(port, module, PWMX_C2000_GLDCFG_, PWMX_C2000_LOAD_PLAN_);
    pwmx_c2000_write_(port, module, PWMX_C2000_GLDCTL_, PWMX_C2000_ONE_SHOT_LOAD_);
}

/* Sets up all modules. Returns whether their clock is stopped, so that they will start in step. */
static inline bool pwmx_c2000_set_up_(
    const pwmx_c2000_t *port, uint32_t dead_time, bool has_trip_input)
{
    uint32_t module;
    __eallow();
    pwmx_c2000_write_all_(port, PWMX_C2000_TBCTL_, PWMX_C2000_UP_AND_DOWN_);
    pwmx_c2000_write_all_(port, PWMX_C2000_TBPRD_, port->period_);
    pwmx_c2000_write_all_(port, PWMX_C2000_TBCTR_, 0U);
    pwmx_c2000_write_all_(port, PWMX_C2000_DBRED_, dead_time);
    pwmx_c2000_write_all_(port, PWMX_C2000_DBFED_, dead_time);
    pwmx_c2000_write_all_(port, PWMX_C2000_DBCTL_, PWMX_C2000_COMPLEMENTARY_);
    pwmx_c2000_write_all_(port, PWMX_C2000_TZSEL_, has_trip_input ? PWMX_C2000_OSHT1_ : 0U);
    pwmx_c2000_write_all_(port, PWMX_C2000_TZOSTCLR_, PWMX_C2000_ALL_INPUTS_);
    for (module = 0U; module < PWMX_C2000_MODULES_; module++) {
        pwmx_c2000_set_up_shadows_(port, module);
    }
    __edis();
    pwmx_c2000_write_(port, 0U, PWMX_C2000_ETPS_, PWMX_C2000_AT_EACH_EVENT_);
    pwmx_c2000_write_(port, 0U, PWMX_C2000_ETSEL_, PWMX_C2000_AT_BOTH_ENDS_);
    pwmx_c2000_write_(port, 0U, PWMX_C2000_ETCLR_, PWMX_C2000_INT_ | PWMX_C2000_SOCA_);
    return pwmx_c2000_read_(port, 0U, PWMX_C2000_TBCTR_) == 0U;
}

/* Tells the modulator what this timer can play. The dead band counts single ticks, so the
 * modulator's pulses already have room for it. */
static inline pwmx_status_t pwmx_c2000_init_modulator_(
    pwmx_modulator_t *modulator, const pwmx_c2000_settings_t *settings, uint32_t dead_time)
{
    /* An edge turns its second gate on one dead time later. */
    const uint32_t before = settings->clear_before + dead_time;
    const uint32_t after = settings->clear_after;
    pwmx_status_t status =
        pwmx_modulator_init(modulator, settings->clock_hz, settings->period_ticks);
    if (status == PWMX_OK) {
        status = pwmx_modulator_limit_edges(modulator, 2U);
    }
    if (status == PWMX_OK) {
        status = pwmx_modulator_set_dead_time(modulator, dead_time);
    }
    if (status == PWMX_OK) {
        status = pwmx_modulator_keep_clear(modulator,
            (before > PWMX_C2000_MARGIN_) ? before : PWMX_C2000_MARGIN_,
            (after > PWMX_C2000_MARGIN_) ? after : PWMX_C2000_MARGIN_);
    }
    return status;
}

/* Turns the gates off, and sets up the modulator and the modules. Do not call pwmx_modulator_init
 * yourself.
 *
 * Enable the modules' clocks and clear TBCLKSYNC before this call. After the call, set TBCLKSYNC,
 * so that all modules start together, and set up the pins. Disable the port's interrupts during the
 * call, because no other function of the port may interrupt it.
 *
 * Returns PWMX_OK, or one of these errors. After an error, the port is tripped. If `port` or
 * `settings` is NULL, the function only returns PWMX_ERROR_ARGUMENT.
 * - PWMX_ERROR_TIMER: the period or the dead time is too long for the timer, the modulator rejects
 *   the period, or TBCLKSYNC was set.
 * - PWMX_ERROR_ARGUMENT: `modulator` is NULL, or the ADC's window and the dead time take more than
 *   half of the period. */
static inline pwmx_status_t pwmx_c2000_init(
    pwmx_c2000_t *port, pwmx_modulator_t *modulator, const pwmx_c2000_settings_t *settings)
{
    pwmx_status_t status = PWMX_ERROR_ARGUMENT;
    if ((port != NULL) && (settings != NULL)) {
        const uint32_t dead_time = pwmx_dead_time_ticks(settings->clock_hz);
        uint32_t module;
        for (module = 0U; module < PWMX_C2000_MODULES_; module++) {
            port->modules_[module] = settings->modules[module];
            port->levels_[module / PWMX_C2000_LEG_MODULES_] = PWMX_REST_LEVEL;
        }
        pwmx_c2000_trip(port);
        port->overruns = 0U;
        port->period_ = settings->period_ticks;
        /* By the first falling slope, the outputs have surely been set to the rest level. */
        port->plays_rising_ = false;
        port->awaits_slope_ = true;
        port->is_on_ = false;
        port->may_load_ = false;
        port->was_late_ = false;
        if ((port->period_ > PWMX_C2000_MAX_PERIOD_) || (dead_time > PWMX_C2000_MAX_DEAD_TIME_)) {
            status = PWMX_ERROR_TIMER;
        } else if (settings->clear_before > PWMX_C2000_MAX_PERIOD_) {
            status = PWMX_ERROR_ARGUMENT;
        } else {
            status = pwmx_c2000_init_modulator_(modulator, settings, dead_time);
        }
        if (status == PWMX_OK) {
            const bool is_stopped = pwmx_c2000_set_up_(port, dead_time, settings->has_trip_input);
            status = is_stopped ? PWMX_OK : PWMX_ERROR_TIMER;
        }
        port->is_tripped = status != PWMX_OK;
    }
    return status;
}

/* Call this first in the control interrupt. It clears the interrupt's flag. If it returns true,
 * call pwmx_modulator_step once, and then pwmx_c2000_load once. If it returns false, call neither
 * function: the port has tripped, or the last plan has not started yet. */
static inline bool pwmx_c2000_begin(pwmx_c2000_t *port)
{
    bool has_started;
    pwmx_c2000_write_(port, 0U, PWMX_C2000_ETCLR_, PWMX_C2000_INT_);
    has_started = pwmx_c2000_has_started_(port);
    if (has_started) {
        pwmx_c2000_write_(port, 0U, PWMX_C2000_ETCLR_, PWMX_C2000_SOCA_);
        if (port->awaits_slope_) {
            has_started = pwmx_c2000_is_rising_(port) == port->plays_rising_;
            port->awaits_slope_ = !has_started;
        }
    }
    port->may_load_ = pwmx_c2000_check_trip_(port) && has_started;
    return port->may_load_;
}

static inline bool pwmx_c2000_can_play_(const pwmx_c2000_t *port, const pwmx_output_t *out)
{
    bool can_play = true;
    uint32_t k;
    for (k = 0U; k < 3U; k++) {
        const pwmx_leg_output_t *leg = &out->legs[k];
        uint32_t level = leg->level;
        uint32_t tick = PWMX_C2000_MARGIN_;
        uint32_t i;
        can_play = can_play && (level == port->levels_[k]) && (leg->count <= 2U);
        for (i = 0U; can_play && (i < leg->count); i++) {
            const uint32_t next = leg->levels[i];
            can_play = (leg->ticks[i] > tick)
                && (leg->ticks[i] < (port->period_ - PWMX_C2000_MARGIN_)) && (next < PWMX_LEVELS)
                && ((next == (level + 1U)) || ((next + 1U) == level));
            tick = leg->ticks[i];
            level = next;
        }
    }
    return can_play;
}

/* Turns the gates on, with the legs on the rest level. There, an NPC leg's outer gates are off. */
static inline void pwmx_c2000_turn_on_(pwmx_c2000_t *port)
{
    if (pwmx_c2000_check_trip_(port)) {
        __eallow();
#if PWMX_LEVELS > 2U
        /* This turns the inner gates on. From now on, a trip input forces only the outer gates. */
        for (uint32_t module = 0U; module < PWMX_C2000_MODULES_; module += 2U) {
            pwmx_c2000_write_(port, module, PWMX_C2000_TZCTL_, PWMX_C2000_A_LOW_);
            pwmx_c2000_write_(port, module + 1U, PWMX_C2000_TZCTL_, PWMX_C2000_B_LOW_);
        }
#endif
        pwmx_c2000_write_all_(port, PWMX_C2000_TZCLR_, PWMX_C2000_OST_ | PWMX_C2000_INT_);
        pwmx_c2000_write_(port, 0U, PWMX_C2000_TZEINT_, PWMX_C2000_OST_);
        __edis();
        if (!pwmx_c2000_check_trip_(port)) {
            pwmx_c2000_trip(port); /* those writes may have undone a trip that came between them */
        }
        port->is_on_ = true;
    }
}

/* Writes a plan into the shadow registers, for the slope after the present one. */
static inline void pwmx_c2000_write_shadows_(pwmx_c2000_t *port, const pwmx_output_t *out)
{
    const bool rises = !pwmx_c2000_is_rising_(port);
    uint32_t module;
    for (module = 0U; module < PWMX_C2000_MODULES_; module++) {
        const uint32_t k = module / PWMX_C2000_LEG_MODULES_;
        const pwmx_leg_output_t *leg = &out->legs[k];
        uint32_t last = pwmx_c2000_action_(module, leg->level);
        uint32_t actions = 0U;
        uint32_t i;
        for (i = 0U; i < leg->count; i++) {
            const uint32_t action = pwmx_c2000_action_(module, leg->levels[i]);
            if (action != last) {
                const uint32_t count = rises ? leg->ticks[i] : (port->period_ - leg->ticks[i]);
                const uint32_t shift = (4U * i) + (rises ? 4U : 6U);
                pwmx_c2000_write_(port, module, PWMX_C2000_CMPA_ + (2U * i), count);
                actions |= action << shift;
            }
            last = action;
            port->levels_[k] = leg->levels[i];
        }
        pwmx_c2000_write_(port, module, PWMX_C2000_AQCTLA_, actions);
    }
    port->plays_rising_ = rises;
}

/* Writes a plan, and arms its load in all modules at once. Returns whether the plan was too late
 * for the period that follows pwmx_c2000_begin. */
static inline bool pwmx_c2000_write_plan_(pwmx_c2000_t *port, const pwmx_output_t *out)
{
    uint32_t count;
    uint32_t ticks_left;
    bool is_late;
    pwmx_c2000_write_shadows_(port, out);
    count = pwmx_c2000_read_(port, 0U, PWMX_C2000_TBCTR_);
    ticks_left = port->plays_rising_ ? count : (port->period_ - count);
    is_late = pwmx_c2000_has_started_(port) || (ticks_left < PWMX_C2000_ARMING_TICKS_);
    if (is_late) {
        /* The slope may have changed, or is about to. Wait for that, and write the plan again. */
        pwmx_c2000_wait_(port, PWMX_C2000_ARMING_TICKS_);
        pwmx_c2000_write_shadows_(port, out);
    }
    __eallow();
    pwmx_c2000_write_(port, 0U, PWMX_C2000_GLDCTL2_, PWMX_C2000_OSHTLD_);
    __edis();
    /* After this, the flag means that the shadows have been loaded. */
    pwmx_c2000_wait_(port, PWMX_C2000_MARGIN_);
    pwmx_c2000_write_(port, 0U, PWMX_C2000_ETCLR_, PWMX_C2000_SOCA_);
    /* If this code was interrupted, a period may have started, and the plan missed its slope. */
    port->awaits_slope_ = pwmx_c2000_is_rising_(port) == port->plays_rising_;
    if (pwmx_c2000_has_started_(port)) {
        port->awaits_slope_ = true;
    }
    return is_late || port->awaits_slope_;
}

/* Loads the plan from pwmx_modulator_step for the next control period. Call it in the control
 * interrupt, exactly once after each pwmx_c2000_begin that returned true.
 *
 * The first load turns the gates on, with all legs on PWMX_REST_LEVEL. That short-circuits a
 * spinning machine for up to one control period.
 *
 * A late plan is played one period later, and `overruns` counts it. The port trips if two loads in
 * a row are late, if the timer cannot play the plan, or if pwmx_c2000_begin has not returned
 * true. */
static inline void pwmx_c2000_load(pwmx_c2000_t *port, const pwmx_output_t *out)
{
    if (!port->may_load_ || !pwmx_c2000_can_play_(port, out)) {
        pwmx_c2000_trip(port);
    } else {
        bool is_late;
        if (!port->is_on_) {
            pwmx_c2000_turn_on_(port);
        }
        is_late = pwmx_c2000_write_plan_(port, out);
        if (is_late) {
            port->overruns = port->overruns + 1U;
            if (port->was_late_) {
                pwmx_c2000_trip(port);
            }
        }
        port->was_late_ = is_late;
    }
    port->may_load_ = false;
}
