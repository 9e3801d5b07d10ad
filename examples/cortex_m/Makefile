# Needs arm-none-eabi-gcc and qemu-system-arm. run-fixed also needs pwmopt, to make quick.h.
ROOT = ../..
PWMOPT = $(firstword $(wildcard $(ROOT)/.venv/bin/pwmopt) pwmopt)
TABLES = $(ROOT)/tables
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

$(BUILD)/main.elf: $(TABLES)/drive.h
$(BUILD)/fixed_pattern.elf: $(TABLES)/quick.h

# The summary goes to stderr, so that stdout has only what the firmware prints.
$(TABLES)/quick.h:
	$(PWMOPT) sweep $(ROOT)/configs/quick.yaml -o $(TABLES)/quick.h5 >&2

$(BUILD)/%.elf: %.c board.c board.h link.ld
	mkdir -p $(BUILD)
	arm-none-eabi-gcc -mcpu=$(CORE) $(CFLAGS) -I$(TABLES) -nostartfiles -T link.ld $< board.c -o $@

.PHONY: run run-fixed
