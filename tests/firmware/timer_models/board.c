/* Joins an exported port to the model of its timer, for tests/support/timer_board.py. Time passes
 * with each register access, and the board records all that the timer's outputs do. */
#include "model.h"
#include <string.h>

static uint32_t bus_read(uintptr_t address);
static void bus_write(uintptr_t address, uint32_t value);

#ifdef STM32
#define PWM_STM32_READ_ bus_read
#define PWM_STM32_WRITE_ bus_write
#include "pwm_stm32.h"
#define PORT(name) pwm_stm32_##name
#define model_swap_eallow(value) (value)
#else
#define PWM_C2000_READ_ bus_read
#define PWM_C2000_WRITE_ bus_write
#include "pwm_c2000.h"
#define PORT(name) pwm_c2000_##name
bool model_swap_eallow(bool value);
#endif

enum { PINS, PERIOD_START, ADC_TRIGGER };
enum { PAUSE, SOFTWARE_TRIP, TRIP_PULSE };
enum { MAX_EVENTS = 1 << 20, TRIP_PULSE_TICKS = 3 };

signals_t signals;
int64_t events[MAX_EVENTS][3]; /* the time, the kind and the pins that are high */
struct {
    int64_t now, period_start; /* [tick] */
    int64_t event_count, accesses;
    int64_t access_ticks;
    int64_t disturbed_access, disturbance, pause; /* what happens before one of the accesses */
} board;
pwm_output_t plan;
PORT(t) port;

static pwm_modulator_t modulator;
static uint32_t last_pins;

static void record(int64_t kind)
{
    require(board.event_count < MAX_EVENTS, "there are too many events");
    int64_t *event = events[board.event_count++ % MAX_EVENTS];
    event[0] = board.now;
    event[1] = kind;
    event[2] = signals.high_pins;
}

static void settle(void)
{
    model_settle();
    if (signals.high_pins != last_pins) {
        last_pins = signals.high_pins;
        record(PINS);
    }
    if (signals.has_period_started) {
        board.period_start = board.now;
        record(PERIOD_START);
    }
    if (signals.has_adc_trigger) {
        record(ADC_TRIGGER);
    }
    signals.has_period_started = signals.has_adc_trigger = false;
}

void board_wait(int64_t ticks)
{
    for (settle(); ticks > 0; ticks--) {
        board.now++;
        model_tick();
        settle();
    }
}

/* Returns whether the control interrupt came within this time. */
bool board_await_interrupt(int64_t ticks)
{
    for (; ticks > 0 && !signals.is_control_pending; ticks--) {
        board.now++;
        model_tick();
        settle();
    }
    const bool has_come = signals.is_control_pending;
    signals.is_control_pending = false;
    return has_come;
}

/* As from an interrupt. */
void board_trip(void)
{
    const bool was_allowed = model_swap_eallow(false);
    PORT(trip)(&port);
    require(!model_swap_eallow(was_allowed), "trip left EALLOW set");
}

static void access_bus(void)
{
    if (++board.accesses == board.disturbed_access) {
        if (board.disturbance == PAUSE) {
            board_wait(board.pause);
        } else if (board.disturbance == SOFTWARE_TRIP) {
            board_trip();
        } else {
            signals.is_trip_low = true;
            board_wait(TRIP_PULSE_TICKS);
            signals.is_trip_low = false;
        }
    }
    board_wait(board.access_ticks);
}

static uint32_t bus_read(uintptr_t address)
{
    access_bus();
    return model_read(address);
}

static void bus_write(uintptr_t address, uint32_t value)
{
    access_bus();
    model_write(address, value);
    settle();
}

void board_reset(void)
{
    memset(&signals, 0, sizeof signals);
    memset(&board, 0, sizeof board);
    memset(&port, 1, sizeof port); /* init may not count on zeros */
    last_pins = 0;
    model_reset();
}

/* `values` has the settings that both ports share, and then the STM32's relay and its triggers. */
int board_init(const uint32_t values[8], bool has_modulator)
{
    const PORT(settings_t) settings = {
#ifdef STM32
        .timer = 0x40013400,
        .relay = values[5],
        .timer_itr = (uint16_t)values[6],
        .relay_itr = (uint16_t)values[7],
#elif PWM_LEVELS == 2
        .modules = {0x4200, 0x4300, 0x4400},
#else
        .modules = {0x4200, 0x4300, 0x4400, 0x4500, 0x4600, 0x4700},
#endif
        .clock_hz = values[0],
        .period_ticks = values[1],
        .clear_before = values[2],
        .clear_after = values[3],
        .has_trip_input = values[4]};
    const pwm_status_t status = PORT(init)(&port, has_modulator ? &modulator : NULL, &settings);
    require(!model_swap_eallow(false), "init left EALLOW set");
    return (int)status;
}

bool board_begin(void)
{
    return PORT(begin)(&port);
}

void board_step(uint32_t phase, int32_t advance, uint32_t m)
{
    pwm_modulator_step(&modulator, phase, advance, m, &plan);
}

void board_set_current(int32_t alpha, int32_t beta)
{
    pwm_modulator_set_current(&modulator, alpha, beta);
}

void board_load(void)
{
    PORT(load)(&port, &plan);
    require(!model_swap_eallow(false), "load left EALLOW set");
}
