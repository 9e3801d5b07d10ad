/* TIM8 of an STM32G4 with TIM5 as its relay, after chapters 29 and 30 of RM0440. */
#include "model.h"
#include <string.h>

enum { TIM8 = 0x40013400, TIM5 = 0x40000C00 };
enum { CR1, CR2, SMCR, DIER, SR, EGR, CCMR1, CCMR2, CCER, CNT, PSC, ARR, RCR, CCR1, CCR2, CCR3 };
enum { BDTR = CCR3 + 2, REGISTERS };
enum { CEN = 1 << 0, UDIS = 1 << 1, CKD = 3 << 8 };
enum { CCPC = 1 << 0, CCUS = 1 << 2, MMS = 7 << 4, MMS2 = 15 << 20 };
enum { SMS = 7, TS = 7 << 4 | 3 << 20 };
enum { UIF = 1 << 0, COMIF = 1 << 5, BIF = 1 << 7, SBIF = 1 << 13 };
enum { DTG = 255, OSSI = 1 << 10, OSSR = 1 << 11, BKE = 1 << 12, MOE = 1 << 15 };
enum { FROZEN, ACTIVE_ON_MATCH, INACTIVE_ON_MATCH, TOGGLE, FORCED_INACTIVE };
enum { TRGO_RESET = 0, TRGO_UPDATE = 2, SLAVE_RESET = 4 };
/* The TS codes of ITR4, which has TIM5's TRGO, and of ITR5, which has TIM8's. */
enum { FROM_TIM5 = 1 << 20, FROM_TIM8 = 1 << 20 | 1 << 4 };

/* The bits that are modelled. Any other that is set, such as AOE or a polarity, is a failure. */
static const uint32_t known_bits[REGISTERS] = {[CR1] = CEN | UDIS | CKD,
    [CR2] = CCPC | CCUS | MMS | MMS2,
    [SMCR] = TS,
    [DIER] = 1,
    [SR] = ~0U,
    [EGR] = 1,
    [CCMR1] = 0x7878,
    [CCMR2] = 0x78,
    [CCER] = 0x555,
    [CNT] = 0xFFFF,
    [ARR] = 0xFFFF,
    [CCR1] = 0xFFFF,
    [CCR2] = 0xFFFF,
    [CCR3] = 0xFFFF,
    [BDTR] = DTG | OSSI | OSSR | BKE | MOE};

static struct {
    uint32_t registers[REGISTERS];
    uint32_t relay[SMCR + 1];
    uint32_t compares[3], modes[3], enables; /* the active copies */
    reference_t references[3];
    uint32_t dead_time;
    uint32_t trigger_countdown; /* [tick] until the relay's TRGO arrives, or 0 */
} timer;

static uint32_t *const r = timer.registers;

static uint32_t channel_bits(int channel)
{
    return r[CCMR1 + channel / 2] >> (8 * (channel % 2));
}

static uint32_t decode_dead_time(void)
{
    const uint32_t dtg = r[BDTR] & DTG, ckd = (r[CR1] & CKD) >> 8;
    require(ckd != 3, "CKD is reserved");
    if (dtg >> 7 == 0) {
        return dtg << ckd;
    }
    if (dtg >> 6 == 2) {
        return (64 + (dtg & 63)) * 2 << ckd;
    }
    return (32 + (dtg & 31)) * (dtg >> 5 == 6 ? 8U : 16U) << ckd;
}

static void take_modes(void)
{
    for (int channel = 0; channel < 3; channel++) {
        timer.modes[channel] = channel_bits(channel) >> 4 & 7;
        require(timer.modes[channel] <= FORCED_INACTIVE && timer.modes[channel] != TOGGLE,
            "this output mode is not modelled");
    }
    timer.enables = r[CCER];
}

/* The counter starts again, from an overflow or from UG. */
static void restart(void)
{
    r[CNT] = 0;
    signals.has_period_started = true;
    if (r[CR1] & UDIS) {
        return;
    }
    memcpy(timer.compares, &r[CCR1], sizeof timer.compares);
    r[SR] |= UIF;
    signals.is_control_pending |= r[DIER] & 1;
    signals.has_adc_trigger |= (r[CR2] & MMS2) >> 20 == TRGO_UPDATE;
    if ((r[CR2] & MMS) >> 4 == TRGO_UPDATE && timer.relay[SMCR] == (FROM_TIM8 | SLAVE_RESET)
        && (timer.relay[CR1] & CEN) && (timer.relay[CR2] & MMS) >> 4 == TRGO_RESET) {
        timer.trigger_countdown = signals.relay_delay;
    }
}

void model_reset(void)
{
    memset(&timer, 0, sizeof timer);
    r[ARR] = 0xFFFF;
}

void model_settle(void)
{
    /* A break acts on its level: MOE cannot be set, nor the flag cleared, while it lasts. */
    if ((r[BDTR] & BKE) && (signals.is_trip_low || signals.has_system_trip)) {
        r[BDTR] &= ~(uint32_t)MOE;
        r[SR] |= signals.is_trip_low ? BIF : SBIF;
    }
    signals.high_pins = signals.floating_pins = 0;
    for (int channel = 0; channel < 3; channel++) {
        reference_t *reference = &timer.references[channel];
        const uint32_t enables = timer.enables >> (4 * channel) & 5;
        if (timer.modes[channel] == FORCED_INACTIVE) {
            set_reference(reference, false);
        }
        require(enables == 0 || enables == 5, "a single output is not modelled");
        if (!enables || !(r[BDTR] & (MOE | OSSI))) {
            signals.floating_pins |= 3U << (2 * channel);
        } else if ((r[BDTR] & MOE) && reference->age >= timer.dead_time) {
            signals.high_pins |= (reference->level ? 1U : 2U) << (2 * channel);
        }
    }
}

void model_tick(void)
{
    if (timer.trigger_countdown && --timer.trigger_countdown == 0 && (r[SMCR] & TS) == FROM_TIM5
        && (r[CR2] & CCPC) && (r[CR2] & CCUS)) {
        take_modes();
        r[SR] |= COMIF;
    }
    if (r[CR1] & CEN) {
        if (r[CNT] == r[ARR]) {
            restart();
        } else {
            r[CNT] = (r[CNT] + 1) & 0xFFFF;
        }
    }
    for (int channel = 0; channel < 3; channel++) {
        const uint32_t mode = timer.modes[channel];
        timer.references[channel].age++;
        if (r[CNT] == timer.compares[channel]
            && (mode == ACTIVE_ON_MATCH || mode == INACTIVE_ON_MATCH)) {
            set_reference(&timer.references[channel], mode == ACTIVE_ON_MATCH);
        }
    }
}

static uint32_t index_of(uintptr_t address)
{
    const uintptr_t index = (address - TIM8) / 4;
    const bool is_known = address % 4 == 0 && index < REGISTERS && index != CCR3 + 1;
    require(is_known, "this register is not modelled");
    return is_known ? (uint32_t)index : PSC;
}

uint32_t model_read(uintptr_t address)
{
    return r[index_of(address)];
}

static void write_relay(uintptr_t index, uint32_t value)
{
    static const uint32_t known[] = {[CR1] = CEN, [CR2] = MMS, [SMCR] = TS | SMS};
    require(!(value & ~known[index]), "this mode of the relay is not modelled");
    require(index != SMCR || !(value & SMS) || (value & TS) == (timer.relay[SMCR] & TS),
        "TS was changed while it was in use");
    timer.relay[index] = value;
}

void model_write(uintptr_t address, uint32_t value)
{
    if (address - TIM5 <= 4 * SMCR) {
        write_relay((address - TIM5) / 4, value);
        return;
    }
    const uint32_t index = index_of(address);
    require(!(value & ~known_bits[index]), "this bit is not modelled");
    if (index == SR) {
        r[SR] &= value;
    } else if (index != EGR) {
        r[index] = value;
    } else if (value) {
        restart();
    }
    if (index >= CCR1 && index <= CCR3 && !(channel_bits((int)index - CCR1) & 8)) {
        timer.compares[index - CCR1] = value; /* OCxPE is 0 */
    }
    if (!(r[CR2] & CCPC) && index >= CCMR1 && index <= CCER) {
        take_modes();
    }
    timer.dead_time = decode_dead_time();
}
