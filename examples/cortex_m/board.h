/* The few registers that the examples use. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* Every Cortex-M's own timer, which counts down at the core's clock. */
#define SYSTICK_CONTROL REGISTER(0xE000E010U)
#define SYSTICK_RELOAD REGISTER(0xE000E014U)
#define SYSTICK_VALUE REGISTER(0xE000E018U)
#define SYSTICK_RUN 5U
#define SYSTICK_INTERRUPT 2U

/* The nRF51's timer and pins. */
#define TIMER_HZ 16000000U
#define TIMER_IRQ 8
#define TIMER_START REGISTER(0x40008000U)
#define TIMER_STOP REGISTER(0x40008004U)
#define TIMER_CAPTURE_1 REGISTER(0x40008044U)
#define TIMER_COMPARED_0 REGISTER(0x40008140U)
#define TIMER_INTENSET REGISTER(0x40008304U)
#define TIMER_BITMODE REGISTER(0x40008508U)
#define TIMER_PRESCALER REGISTER(0x40008510U)
#define TIMER_CC_0 REGISTER(0x40008540U)
#define TIMER_CC_1 REGISTER(0x40008544U)
#define GPIO_OUT REGISTER(0x50000504U)
#define GPIO_DIRSET REGISTER(0x50000518U)
#define NVIC_ISER REGISTER(0xE000E100U)

void timer_interrupt(void);
void print_number(uint32_t value, char end);

#endif
