/* What the board sees of a timer's model. A model follows the reference manual, and shares no
 * constant with the port. It fails on any register or mode that it does not know. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    /* Inputs. */
    bool is_trip_low;     /* BKIN or TZ1 */
    bool has_system_trip; /* STM32: a failure of the clock, for example */
    bool is_clock_held;   /* C2000: TBCLKSYNC is 0 */
    uint32_t relay_delay; /* STM32: [tick] from an update until the relay's TRGO is seen */
    /* Outputs. Bit 2p is the main output of the pair p, and bit 2p + 1 is its complement. */
    uint32_t high_pins;
    uint32_t floating_pins;
    /* The model sets these, and the board clears them. */
    bool has_period_started;
    bool has_adc_trigger;
    bool is_control_pending; /* as in the interrupt controller */
    bool is_trip_pending;
    const char *failure;
} signals_t;

extern signals_t signals;

void model_reset(void);
/* One cycle of the timer's clock. */
void model_tick(void);
/* Updates the outputs that do not wait for the clock. */
void model_settle(void);
uint32_t model_read(uintptr_t address);
void model_write(uintptr_t address, uint32_t value);

static inline void require(bool condition, const char *failure)
{
    if (!condition && !signals.failure) {
        signals.failure = failure;
    }
}

/* Both timers delay only the rising edge of each gate. */
typedef struct {
    bool level;
    uint32_t age; /* [tick] since the level changed */
} reference_t;

static inline void set_reference(reference_t *reference, bool level)
{
    if (level != reference->level) {
        reference->level = level;
        reference->age = 0;
    }
}
