/* Start-up code, and output through the debugger (semihosting). */
#include "board.h"

#define WRITE_TEXT 0x04U
#define EXIT 0x18U
#define EXIT_SUCCESS 0x20026U
#define EXIT_FAILURE 0x20023U

extern uint32_t data_load[], data_start[], data_end[], bss_end[];
int main(void);
void reset(void);

static void call_debugger(uint32_t operation, uintptr_t argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

void print_number(uint32_t value, char end)
{
    char text[12];
    char *first = &text[10];
    text[10] = end;
    text[11] = '\0';
    do {
        *--first = (char)('0' + value % 10U);
        value /= 10U;
    } while (value != 0U);
    call_debugger(WRITE_TEXT, (uintptr_t)first);
}

static void fault(void)
{
    call_debugger(EXIT, EXIT_FAILURE);
}

void reset(void)
{
    const uint32_t *from = data_load;
    for (uint32_t *to = data_start; to < bss_end; to++) {
        *to = (to < data_end) ? *from++ : 0U;
    }
    call_debugger(EXIT, (main() == 0) ? EXIT_SUCCESS : EXIT_FAILURE);
}

/* link.ld puts the initial stack pointer before these. */
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    reset, fault, fault, [14] = timer_interrupt /* SysTick */, [15 + TIMER_IRQ] = timer_interrupt};
