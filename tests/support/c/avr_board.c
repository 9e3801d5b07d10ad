/* Runs a sketch in simavr: avr_board CHIP ELF.
 * Each line of stdin has a number of cycles to run, and the millivolts on A0 during them.
 * Each line of stdout has a cycle, a port's letter, and the outputs of that port that are high.
 * The last line has the fewest bytes that were left between the stack and the variables. */
#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>

static avr_t *avr;

static void print_port(avr_irq_t *irq, uint32_t value, void *letter)
{
    avr_ioport_state_t state;
    (void)irq;
    avr_ioctl(avr, AVR_IOCTL_IOPORT_GETSTATE(*(char *)letter), &state);
    printf("=%llu %c %u\n", (unsigned long long)avr->cycle, *(char *)letter, value & state.ddr);
}

int main(int count, char **arguments)
{
    static char letters[] = "ABCDEFGHJKL";
    static elf_firmware_t firmware;
    unsigned long long cycles, end = 0;
    unsigned millivolts, free_bytes = 0;
    if (count != 3 || elf_read_firmware(arguments[2], &firmware) != 0) {
        return 2;
    }
    avr = avr_make_mcu_by_name(arguments[1]);
    avr_init(avr);
    firmware.frequency = 16000000;
    firmware.vcc = firmware.avcc = firmware.aref = 5000;
    avr_load_firmware(avr, &firmware);
    for (char *letter = letters; *letter; letter++) {
        avr_irq_t *irq = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(*letter), IOPORT_IRQ_REG_PORT);
        if (irq) {
            avr_irq_register_notify(irq, print_port, letter);
        }
    }
    const unsigned variables_end = avr->ioend + 1U + firmware.datasize + firmware.bsssize;
    for (unsigned address = variables_end; address <= avr->ramend; address++) {
        avr->data[address] = 0xA5;
    }
    while (scanf("%llu %u", &cycles, &millivolts) == 2) {
        avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), millivolts);
        for (end += cycles; avr->cycle < end;) {
            if (avr_run(avr) != cpu_Running) {
                return 1;
            }
        }
    }
    while (avr->data[variables_end + free_bytes] == 0xA5) {
        free_bytes++;
    }
    printf("free %u\n", free_bytes);
    return 0;
}
