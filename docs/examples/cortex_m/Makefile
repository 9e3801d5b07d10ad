# `make run` needs arm-none-eabi-gcc and qemu-system-arm.
TABLES = ../../../tables
BUILD = build
CFLAGS = -mcpu=cortex-m0 -mthumb -std=c99 -Os -Wall -Wextra -Wconversion -Werror

run: $(BUILD)/example.elf
	@qemu-system-arm -M microbit -nodefaults -display none -icount shift=2 -kernel $< \
		-chardev stdio,id=out -semihosting-config enable=on,chardev=out </dev/null

$(BUILD)/example.elf: main.c board.c board.h link.ld $(TABLES)/quick.h
	mkdir -p $(BUILD)
	arm-none-eabi-gcc $(CFLAGS) -I$(TABLES) -nostartfiles -T link.ld main.c board.c -o $@

.PHONY: run
