// The LED stimulator of ssvep, for an Arduino Uno R3 (ATmega328P at 16 MHz).
//
// Choose the board "Arduino Uno" and its port, then Upload. The program is in the tab leds.c,
// which needs no library. docs/leds.md has the wiring and the serial protocol.
