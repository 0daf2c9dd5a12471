/* The 22 pins, as far as the program drives them itself. */
#include "chip.h"

#define GPIO 0x60004000
#define IO_MUX_GPIO0 0x60009004
enum { OUT = 4, OUT_W1TS = 8, OUT_W1TC = 0xc, ENABLE = 0x20, ENABLE_W1TS = 0x24, ENABLE_W1TC = 0x28, STRAP = 0x38, IN = 0x3c, PIN = 0x74, OUT_SEL_CFG = 0x554 };
#define PINS 22
#define OPEN_DRAIN BIT(2)
#define FUN_WPU BIT(8)
#define FUN_IE BIT(9)
#define FROM_OUT_REGISTER 128
#define BOOT_FROM_FLASH 0xc
#define P(offset) REG(GPIO + (offset))

static u32 announcedDriven, announcedHigh;

void announcePins(void)
{
	u32 driven = P(ENABLE);
	for (int pin = 0; pin < PINS; pin++) {
		bool released = P(PIN + 4 * pin) & OPEN_DRAIN && P(OUT) & BIT(pin);
		if (released || (P(OUT_SEL_CFG + 4 * pin) & 0xff) != FROM_OUT_REGISTER) driven &= ~BIT(pin);
	}
	if (driven == announcedDriven && (P(OUT) & driven) == announcedHigh) return;
	ask(PINS_DRIVEN, announcedDriven = driven, announcedHigh = P(OUT) & driven);
}

static u32 pinsWith(u32 flag)
{
	u32 pins = 0;
	for (int pin = 0; pin < PINS; pin++) if (REG(IO_MUX_GPIO0 + 4 * pin) & flag) pins |= BIT(pin);
	return pins;
}

static u32 readGpio(u32 address)
{
	if (address == GPIO + STRAP) return BOOT_FROM_FLASH;
	return address == GPIO + IN ? ask(PINS_READ, pinsWith(FUN_IE), pinsWith(FUN_WPU)) : REG(address);
}

static void writeGpio(u32 address, u32 value)
{
	u32 offset = address - GPIO;
	if (offset == OUT_W1TS || offset == ENABLE_W1TS) P(offset - 4) |= value, P(offset) = 0;
	if (offset == OUT_W1TC || offset == ENABLE_W1TC) P(offset - 8) &= ~value, P(offset) = 0;
	announcePins();
}

const Peripheral gpioPart = {GPIO, 0x1000, readGpio, writeGpio};
