/* Eight type-4 ePWM modules of a C2000, after TI's reference manuals and driver library. The pairs
 * of gates are on the modules from ePWM3 on, so that a link to ePWM1 is not right by chance. */
#include "model.h"
#include <string.h>

enum { EPWM1 = 0x4000, SPACING = 0x100, MODULES = 8, FIRST_WIRED = 2 };
enum { TBCTL = 0, TBCTR = 4, TBSTS = 5, CMPCTL = 8, DBCTL = 0xC, AQCTL = 0x10 };
enum { GLDCTL = 0x34, GLDCFG = 0x35, XLINK_LOW = 0x38, XLINK_HIGH = 0x39, AQCTLA = 0x40 };
enum { DBRED = 0x51, DBFED = 0x53, TBPRD = 0x63, CMPA = 0x6B, CMPB = 0x6D, GLDCTL2 = 0x74 };
enum { TZSEL = 0x80, TZCTL = 0x84, TZEINT = 0x8D, TZFLG = 0x93, TZOSTFLG = 0x95, TZCLR = 0x97 };
enum { TZOSTCLR = 0x99, TZFRC = 0x9B, ETSEL = 0xA4, ETPS = 0xA6, ETFLG = 0xA8, ETCLR = 0xAA };
enum { CTRMODE = 3, UP_DOWN = 2, FROZEN = 3, PRDLD = 1 << 3, FREE_SOFT = 3 << 14 };
enum { SHDWAQAMODE = 1 << 4, GLD = 1 << 0, GLDMODE = 15 << 1, OSHTMODE = 1 << 5 };
enum { GLOBAL_CMPA = 1 << 1, GLOBAL_CMPB = 1 << 2, GLOBAL_AQCTLA = 1 << 8 };
enum { OUT_MODE = 3, POLSEL = 3 << 2, OSHT1 = 1 << 8, OST = 1 << 2, OST1 = 1 << 0 };
enum { INT = 1 << 0, SOCA = 1 << 2, INTEN = 1 << 3, SOCAEN = 1 << 11 };
enum { AT_ZERO = 1, AT_PERIOD = 2 };
enum { ZRO = 0, PRD = 2, CAU = 4, CAD = 6, CBU = 8, CBD = 10 };
enum { HIGH_IMPEDANCE, FORCE_HIGH, FORCE_LOW, NO_FORCE };
/* OSHTLD is taken to need this long [tick] before a strobe can pass. */
enum { ARMING_DELAY = 3 };

/* For each register that may be written: the bits that are modelled, and whether EALLOW guards it.
 */
enum { WRITABLE = 1 << 16, PROTECTED = 3 << 16 };
static const uint32_t known[SPACING] = {[TBCTL] = WRITABLE | CTRMODE | PRDLD | FREE_SOFT,
    [TBCTR] = WRITABLE | 0xFFFF,
    [CMPCTL] = WRITABLE,
    [DBCTL] = WRITABLE | OUT_MODE | POLSEL,
    [AQCTL] = WRITABLE | SHDWAQAMODE,
    [GLDCTL] = PROTECTED | GLD | GLDMODE | OSHTMODE,
    [GLDCFG] = PROTECTED | GLOBAL_CMPA | GLOBAL_CMPB | GLOBAL_AQCTLA,
    [XLINK_LOW] = WRITABLE | 0xFFFF,
    [XLINK_HIGH] = WRITABLE | 0xF00F,
    [AQCTLA] = WRITABLE | 0xFFF,
    [DBRED] = WRITABLE | 0x3FFF,
    [DBFED] = WRITABLE | 0x3FFF,
    [TBPRD] = WRITABLE | 0xFFFF,
    [CMPA] = WRITABLE | 0xFFFF,
    [CMPB] = WRITABLE | 0xFFFF,
    [GLDCTL2] = PROTECTED | 1,
    [TZSEL] = PROTECTED | OSHT1,
    [TZCTL] = PROTECTED | 0xFFF,
    [TZEINT] = PROTECTED | OST,
    [TZCLR] = PROTECTED | OST | INT,
    [TZOSTCLR] = PROTECTED | 0xFF,
    [TZFRC] = PROTECTED | OST,
    [ETSEL] = WRITABLE | 3 | INTEN | 3 << 8 | SOCAEN,
    [ETPS] = WRITABLE | 1 | 1 << 8,
    [ETCLR] = WRITABLE | INT | SOCA};

typedef struct {
    uint32_t r[SPACING];
    uint32_t cmpa, cmpb, actions; /* the active copies */
    bool is_armed;
    uint32_t arming_countdown;
    bool is_interrupt_waiting; /* INTCNT has reached INTPRD */
    reference_t output;        /* A, of the action qualifier */
} module_t;

static module_t modules[MODULES];
static bool is_allowed;

void __eallow(void)
{
    is_allowed = true;
}

void __edis(void)
{
    is_allowed = false;
}

/* An interrupt clears EALLOW, and its return restores it. */
bool model_swap_eallow(bool value)
{
    const bool old = is_allowed;
    is_allowed = value;
    return old;
}

void model_reset(void)
{
    memset(modules, 0, sizeof modules);
    is_allowed = false;
    for (uint32_t n = 0; n < MODULES; n++) {
        modules[n].r[TBCTL] = FROZEN;
        modules[n].r[XLINK_LOW] = n * 0x1111;
        modules[n].r[XLINK_HIGH] = n * 0x1001;
    }
}

/* Without the global load, each of these registers has its reset mode, which loads at zero. */
static void load_shadows(module_t *module, uint32_t event)
{
    const uint32_t *r = module->r;
    uint32_t global = 0, loaded = event == AT_ZERO ? ~0U : 0U;
    if (r[GLDCTL] & GLD) {
        const uint32_t mode = (r[GLDCTL] & GLDMODE) >> 1;
        require(mode <= 2, "a load at a sync is not modelled");
        global = r[GLDCFG];
        loaded &= ~global;
        if (((mode + 1) & event) && (module->is_armed || !(r[GLDCTL] & OSHTMODE))) {
            loaded |= global;
            module->is_armed = false;
        }
    }
    module->cmpa = loaded & GLOBAL_CMPA ? r[CMPA] : module->cmpa;
    module->cmpb = loaded & GLOBAL_CMPB ? r[CMPB] : module->cmpb;
    if ((loaded & GLOBAL_AQCTLA) && (r[AQCTL] & SHDWAQAMODE)) {
        module->actions = r[AQCTLA];
    }
}

static void act(module_t *module, uint32_t field)
{
    const uint32_t action = module->actions >> field & 3;
    require(action != 3, "a toggle is not modelled");
    if (action) {
        set_reference(&module->output, action == 2);
    }
}

static void compare(module_t *module, uint32_t value, uint32_t up, uint32_t down)
{
    const uint32_t *r = module->r;
    if (module->actions >> up & 15) {
        require(value > 0 && value < r[TBPRD], "a compare at zero or the period can be missed");
        if (r[TBCTR] == value) {
            act(module, r[TBSTS] ? up : down);
        }
    }
}

static void start_period(module_t *module, uint32_t event)
{
    uint32_t *r = module->r;
    r[TBSTS] = event == AT_ZERO;
    load_shadows(module, event);
    act(module, event == AT_ZERO ? ZRO : PRD);
    module->is_interrupt_waiting |= (r[ETSEL] & event) && (r[ETPS] & 1);
    if ((r[ETSEL] >> 8 & event) && (r[ETPS] >> 8)) {
        r[ETFLG] |= SOCA;
        signals.has_adc_trigger |= module == &modules[FIRST_WIRED] && (r[ETSEL] & SOCAEN);
    }
    signals.has_period_started |= module == &modules[FIRST_WIRED];
}

void model_tick(void)
{
    for (module_t *module = modules; module < modules + MODULES; module++) {
        uint32_t *r = module->r;
        if (signals.is_clock_held || (r[TBCTL] & CTRMODE) == FROZEN) {
            continue;
        }
        module->output.age++;
        if (module->arming_countdown && --module->arming_countdown == 0) {
            module->is_armed = true;
        }
        r[TBSTS] |= r[TBCTR] == 0;
        r[TBCTR] = (r[TBSTS] ? r[TBCTR] + 1 : r[TBCTR] - 1) & 0xFFFF;
        if (r[TBCTR] == 0 || r[TBCTR] == r[TBPRD]) {
            start_period(module, r[TBCTR] == 0 ? AT_ZERO : AT_PERIOD);
        }
        compare(module, module->cmpa, CAU, CAD);
        compare(module, module->cmpb, CBU, CBD);
    }
}

/* Returns the outputs of the dead band: A in bit 0, and B in bit 1. AQCTLB is never set. */
static uint32_t dead_band(const module_t *module)
{
    const uint32_t *r = module->r;
    const reference_t *in = &module->output;
    const uint32_t rising_delayed = in->level && in->age >= r[DBRED];
    const uint32_t falling_delayed = in->level || in->age < r[DBFED];
    const uint32_t a = r[DBCTL] & 2 ? rising_delayed ^ (r[DBCTL] >> 2 & 1) : in->level;
    const uint32_t b = r[DBCTL] & 1 ? falling_delayed ^ (r[DBCTL] >> 3 & 1) : 0;
    return a | b << 1;
}

static void raise_interrupts(module_t *module)
{
    uint32_t *r = module->r;
    if (module->is_interrupt_waiting && (r[ETSEL] & INTEN) && !(r[ETFLG] & INT)) {
        module->is_interrupt_waiting = false;
        r[ETFLG] |= INT;
        signals.is_control_pending |= module == &modules[FIRST_WIRED];
    }
    if ((r[TZFLG] & r[TZEINT] & OST) && !(r[TZFLG] & INT)) {
        r[TZFLG] |= INT;
        signals.is_trip_pending |= module == &modules[FIRST_WIRED];
    }
}

void model_settle(void)
{
    signals.high_pins = signals.floating_pins = 0;
    for (uint32_t pair = 0; pair < MODULES - FIRST_WIRED; pair++) {
        module_t *module = &modules[FIRST_WIRED + pair];
        uint32_t *r = module->r;
        uint32_t high = dead_band(module);
        if (signals.is_trip_low && (r[TZSEL] & OSHT1)) {
            r[TZFLG] |= OST;
            r[TZOSTFLG] |= OST1;
        }
        for (uint32_t pin = 0; pin < 2 && (r[TZFLG] & OST); pin++) {
            const uint32_t force = r[TZCTL] >> (2 * pin) & 3;
            high = force == NO_FORCE ? high : high & ~(1U << pin);
            high |= (uint32_t)(force == FORCE_HIGH) << pin;
            signals.floating_pins |= (uint32_t)(force == HIGH_IMPEDANCE) << (2 * pair + pin);
        }
        signals.high_pins |= high << (2 * pair);
        raise_interrupts(module);
    }
}

static uint32_t number_of(uintptr_t address)
{
    const uintptr_t number = (address - EPWM1) / SPACING;
    require(number < MODULES, "no module has this address");
    return number < MODULES ? (uint32_t)number : 0;
}

uint32_t model_read(uintptr_t address)
{
    const uint32_t offset = address % SPACING;
    require(offset == TBCTR || offset == TBSTS || offset == DBRED || offset == TZFLG
            || offset == TZOSTFLG || offset == ETFLG,
        "a read of this register is not modelled");
    return modules[number_of(address)].r[offset];
}

/* A write to one of these registers also goes to each module whose link names that module. */
static bool is_linked(const module_t *module, uint32_t offset, uint32_t number)
{
    const uint32_t links = module->r[XLINK_LOW] | module->r[XLINK_HIGH] << 16;
    return (offset == TBPRD && (links & 15) == number)
        || (offset == CMPA && (links >> 4 & 15) == number)
        || (offset == CMPB && (links >> 8 & 15) == number)
        || (offset == GLDCTL2 && links >> 28 == number);
}

static void write_module(module_t *module, uint32_t offset, uint32_t value)
{
    uint32_t *r = module->r;
    if (offset == AQCTLA && !(r[AQCTL] & SHDWAQAMODE)) {
        module->actions = value;
        return;
    }
    r[offset] = value;
    switch (offset) {
    case TBCTL:
        require((value & CTRMODE) == UP_DOWN, "this counter mode is not modelled");
        break;
    case TBPRD:
        require(r[TBCTL] & PRDLD, "the shadow of TBPRD is not modelled");
        break;
    case GLDCTL2:
        module->arming_countdown = value ? ARMING_DELAY + 1 : module->arming_countdown;
        break;
    case TZFRC:
        r[TZFLG] |= value;
        break;
    case TZCLR:
        r[TZFLG] &= ~value;
        break;
    case TZOSTCLR:
        r[TZOSTFLG] &= ~value;
        break;
    case ETCLR:
        r[ETFLG] &= ~value;
        break;
    }
}

void model_write(uintptr_t address, uint32_t value)
{
    const uint32_t number = number_of(address), offset = address % SPACING;
    require(known[offset], "this register is not modelled");
    require(value <= 0xFFFF && !(value & ~known[offset]), "this bit is not modelled");
    require(is_allowed || (known[offset] & PROTECTED) != PROTECTED, "this write needs EALLOW");
    for (uint32_t n = 0; n < MODULES; n++) {
        if (n == number || is_linked(&modules[n], offset, number)) {
            write_module(&modules[n], offset, value);
        }
    }
}
