/* The few nRF51 registers that the example uses. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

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
