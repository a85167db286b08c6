/* An Uno in simavr, stepped from Python, with its serial port on a file descriptor. */

#include <stdint.h>
#include <string.h>
#include <unistd.h>

#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

typedef void (*on_pins)(uint64_t cycle, int port, int value);

static avr_t *avr;
static on_pins tell;
static int wire;

static void no_sleep(avr_t *avr, avr_cycle_count_t cycles) {}
static void no_log(avr_t *avr, const int level, const char *format, va_list arguments) {}

static void sent(avr_irq_t *irq, uint32_t value, void *unused)
{
    char byte = value;
    if (write(wire, &byte, 1) < 0)
        return; /* nobody is listening */
}

static void changed(avr_irq_t *irq, uint32_t value, void *port)
{
    tell(avr->cycle, (intptr_t)port, value);
}

/* By default simavr sleeps on a polled UART, and checks a low D2 or D3 at every cycle. */
static void unburden(void)
{
    uint32_t flags = 0;
    avr_extint_set_strict_lvl_trig(avr, 0, 0);
    avr_extint_set_strict_lvl_trig(avr, 1, 0);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
}

int uno_start(const char *path, int descriptor, on_pins callback)
{
    elf_firmware_t firmware;
    memset(&firmware, 0, sizeof firmware);
    avr_global_logger_set(no_log);
    if (elf_read_firmware(path, &firmware))
        return -1;
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    firmware.frequency = 16000000;
    avr_load_firmware(avr, &firmware);
    avr->sleep = no_sleep;
    wire = descriptor;
    tell = callback;
    unburden();
    avr_irq_register_notify(
        avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), sent, NULL);
    for (intptr_t port = 'B'; port <= 'D'; port += 2)
        avr_irq_register_notify(
            avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(port), IOPORT_IRQ_REG_PORT),
            changed, (void *)port);
    return 0;
}

void uno_receive(int byte)
{
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), byte);
}

void uno_reset(void)
{
    avr_reset(avr);
    unburden();
}

/* The direction registers of ports B and D, as one number. */
int uno_outputs(void) { return avr->data[0x24] << 8 | avr->data[0x2A]; }

int uno_run_until(uint64_t cycle)
{
    while (avr->cycle < cycle) {
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed)
            return -1;
    }
    return 0;
}
