# make                          builds build/leds.hex
# make flash PORT=/dev/ttyACM0  writes it to an Uno, with avrdude
BUILD ?= build
# A Nano with the old bootloader needs BAUD=57600.
BAUD ?= 115200

$(BUILD)/leds.hex: $(BUILD)/leds.elf
	avr-objcopy -O ihex -R .eeprom $< $@

$(BUILD)/leds.elf: ssvep_leds/leds.c
	mkdir -p $(BUILD)
	avr-gcc -mmcu=atmega328p -std=gnu11 -Os -Wall -Wextra -Werror -o $@ $<

.PHONY: flash
flash: $(BUILD)/leds.hex
	avrdude -c arduino -p atmega328p -b $(BAUD) -P $(PORT) -U flash:w:$<:i
