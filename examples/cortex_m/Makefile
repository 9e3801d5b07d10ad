# Needs arm-none-eabi-gcc and qemu-system-arm.
TABLES = ../../tables
BUILD = build
CFLAGS = -mthumb -std=c99 -Os -Wall -Wextra -Wconversion -Werror
QEMU = qemu-system-arm -nodefaults -display none -icount shift=2 \
	-chardev stdio,id=out -semihosting-config enable=on,chardev=out

# The modulator.
run: CORE = cortex-m4
run: $(BUILD)/main.elf
	@$(QEMU) -M netduinoplus2 -kernel $< </dev/null

# One pattern at a fixed operating point.
run-fixed: CORE = cortex-m0
run-fixed: $(BUILD)/fixed_pattern.elf
	@$(QEMU) -M microbit -kernel $< </dev/null

$(BUILD)/%.elf: %.c board.c board.h link.ld $(TABLES)/drive.h $(TABLES)/quick.h
	mkdir -p $(BUILD)
	arm-none-eabi-gcc -mcpu=$(CORE) $(CFLAGS) -I$(TABLES) -nostartfiles -T link.ld $< board.c -o $@

.PHONY: run run-fixed
