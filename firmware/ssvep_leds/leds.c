/* Five white sources on D2-D6 and their green cues on D8-D12, commanded over the serial port.
 * docs/leds.md describes the protocol.
 *
 * The timer's interrupt makes the flicker and ends it, so the light goes out on time, or when the
 * host falls silent, whatever the main loop is doing. The watchdog covers the interrupt itself.
 */

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <util/atomic.h>

#define IDENTITY "ssvep-leds 2"
#define CPU_HZ 16000000UL
#define BAUD 115200UL
#define TICK_HZ 10000UL
#define TICKS_PER_MS (TICK_HZ / 1000)

#define SOURCES 5
#define ALL_SOURCES ((1 << SOURCES) - 1)
#define FIRST_WHITE PD2

/* A phase gains its frequency in mHz at each tick, so this is exactly one cycle. */
#define CYCLE (1000 * TICK_HZ)
#define PHASE_STEPS 10000UL /* in a cycle, for the command PHASE */
#define HIGHEST_MILLIHERTZ 110000UL
#define LONGEST_MS 125000UL
#define SILENCE_TICKS (500 * TICKS_PER_MS)

#define INBOX 64 /* a power of two */
#define LINE 32

enum mode { DARK, STEADY, FLICKER };
enum ending { NONE, DONE, SILENT };

static volatile uint32_t ticks, ticks_left, ended_at;
static volatile uint32_t millihertz[SOURCES], phase[SOURCES];
static volatile uint16_t silence;
static volatile uint8_t mode, ending;
static volatile char inbox[INBOX];
static volatile uint8_t inbox_in, inbox_out;

/* The light. All of this runs with interrupts off. */

static void light(uint8_t white, uint8_t green)
{
    PORTD = (PORTD & ~(ALL_SOURCES << FIRST_WHITE)) | (white << FIRST_WHITE);
    PORTB = (PORTB & ~ALL_SOURCES) | green;
}

static void go_dark(enum ending why)
{
    light(0, 0);
    mode = DARK;
    if (why != NONE) {
        ending = why;
        ended_at = ticks;
    }
    for (uint8_t source = 0; source < SOURCES; source++)
        millihertz[source] = phase[source] = 0;
}

static void step_flicker(void)
{
    uint8_t white = 0;
    for (uint8_t source = 0, bit = 1; source < SOURCES; source++, bit <<= 1) {
        uint32_t step = millihertz[source], now = phase[source];
        if (step && now < CYCLE / 2)
            white |= bit;
        now += step;
        phase[source] = now < CYCLE ? now : now - CYCLE;
    }
    light(white, 0);
}

ISR(TIMER1_COMPA_vect)
{
    ticks++;
    if (mode == DARK)
        return;
    if (++silence > SILENCE_TICKS)
        go_dark(SILENT);
    else if (mode == FLICKER && ticks_left-- == 0)
        go_dark(DONE);
    else if (mode == FLICKER)
        step_flicker();
}

/* The serial port. */

ISR(USART_RX_vect)
{
    char received = UDR0;
    uint8_t next = (inbox_in + 1) % INBOX;
    if (next != inbox_out) {
        inbox[inbox_in] = received;
        inbox_in = next;
    }
}

static void say(const char *text)
{
    for (; *text; text++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *text;
    }
}

static void report(const char *kind, uint32_t tick, const char *text)
{
    char digits[11];
    say(kind);
    say(ultoa(tick, digits, 10));
    say(" ");
    say(text);
    say("\n");
}

static void report_ending(void)
{
    uint8_t why;
    uint32_t tick;
    ATOMIC_BLOCK(ATOMIC_FORCEON) {
        why = ending;
        tick = ended_at;
        ending = NONE;
    }
    if (why != NONE)
        report("END ", tick, why == DONE ? "done" : "silent");
}

/* Commands. */

/* Tell whether the line is `name` and exactly `count` whole numbers, and read those. */
static bool matches(const char *line, const char *name, uint8_t count, uint32_t *numbers)
{
    size_t length = strlen(name);
    if (strncmp(line, name, length))
        return false;
    for (line += length; count; count--, numbers++) {
        uint8_t digits = 0;
        if (*line++ != ' ')
            return false;
        for (*numbers = 0; *line >= '0' && *line <= '9'; digits++)
            *numbers = *numbers * 10 + (*line++ - '0');
        if (digits < 1 || digits > 9)
            return false;
    }
    return !*line;
}

/* Carry out a line, and tell whether it was valid. `tick` is when it took effect. */
static bool obey(const char *line, uint32_t *tick)
{
    uint32_t n[2];
    bool ask = matches(line, "ID", 0, n) || matches(line, "PING", 1, n);
    bool set = matches(line, "SET", 2, n) && n[0] < SOURCES && n[1] <= HIGHEST_MILLIHERTZ;
    bool shift = matches(line, "PHASE", 2, n) && n[0] < SOURCES && n[1] < PHASE_STEPS;
    bool go = matches(line, "GO", 1, n) && n[0] <= LONGEST_MS;
    bool hold = matches(line, "HOLD", 2, n) && (n[0] | n[1]) <= ALL_SOURCES;
    bool valid = true;

    ATOMIC_BLOCK(ATOMIC_FORCEON) {
        *tick = ticks;
        if (set && mode == DARK) {
            millihertz[n[0]] = n[1];
        } else if (shift && mode == DARK) {
            phase[n[0]] = n[1] * (CYCLE / PHASE_STEPS);
        } else if (go && mode == DARK) {
            ticks_left = n[0] * TICKS_PER_MS;
            mode = FLICKER;
            ++*tick;
        } else if (hold && mode != FLICKER) {
            light(n[0], n[1]);
            mode = STEADY;
        } else if (!ask) {
            /* A line that is not understood darkens as OFF does. */
            go_dark(NONE);
            valid = !strcmp(line, "OFF");
        }
        silence = 0;
    }
    return valid;
}

static void take(char received)
{
    static char line[LINE];
    static uint8_t length;
    if (received != '\n' && received != '\r') {
        /* No valid line fills the buffer, so one that is cut short here is refused. */
        if (length < LINE - 1)
            line[length++] = received >= ' ' && received <= '~' ? received : '?';
    } else if (length) {
        uint32_t tick;
        line[length] = '\0';
        length = 0;
        bool valid = obey(line, &tick);
        report_ending();
        report(valid ? "OK " : "ERR ", tick, strcmp(line, "ID") ? line : "ID " IDENTITY);
    }
}

int main(void)
{
    MCUSR = 0;
    wdt_enable(WDTO_250MS);
    light(0, 0);
    DDRD |= ALL_SOURCES << FIRST_WHITE;
    DDRB |= ALL_SOURCES;

    UCSR0A = _BV(U2X0);
    UBRR0 = (CPU_HZ / 8 + BAUD / 2) / BAUD - 1;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = _BV(RXCIE0) | _BV(RXEN0) | _BV(TXEN0);

    TCCR1A = 0;
    TCCR1B = _BV(WGM12) | _BV(CS10);
    OCR1A = CPU_HZ / TICK_HZ - 1;
    TIMSK1 = _BV(OCIE1A);
    sei();

    report("BOOT ", 0, IDENTITY);
    for (uint8_t seen = 0;;) {
        if (seen != (uint8_t)ticks) {
            seen = ticks;
            wdt_reset();
        }
        report_ending();
        if (inbox_out == inbox_in) {
            sleep_mode();
        } else {
            char received = inbox[inbox_out];
            inbox_out = (inbox_out + 1) % INBOX;
            take(received);
        }
    }
}
