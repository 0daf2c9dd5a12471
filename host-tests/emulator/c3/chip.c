/* What joins the parts: time, the peripheral bus, the clock tree and the resets. */
#include "chip.h"

enum {
	RTC_CNTL = 0x60008000, RTC_OPTIONS0 = RTC_CNTL, RTC_TIME_UPDATE = RTC_CNTL + 0xc, RTC_TIME_LOW0 = RTC_CNTL + 0x10,
	RTC_RESET_STATE = RTC_CNTL + 0x38, EFUSE_MAC = 0x60008844, EFUSE_REVISION = 0x60008850, EFUSE_CMD = 0x600089d4,
	GPIO_OUT_SEL_CFG = 0x60004554, IO_MUX_GPIO0 = 0x60009004, ANALOG_I2C = 0x6000e000, RND_DATA = 0x600260b0, USB_EP1_CONF = 0x60043004,
	CPU_PER_CONF = 0x600c0008, PERIP_RST_EN0 = 0x600c0018, INTR_FROM_CPU = 0x600c0028, RTC_FASTMEM_CONFIG = 0x600c0048, SYSCLK_CONF = 0x600c0058,
};
enum { UART_RST = BIT(2), I2C_RST = BIT(7), SYSTIMER_RST = BIT(29), SW_PROCPU_RST = BIT(5) };
#define SW_SYS_RST BIT(31)
#define TICKS_PER_SLOW_CYCLE 1176

Panel panel;
Ticks now, pauseAt;
u32 ticksPerCycle;
u32 registers[PERIPHERAL_BYTES / 4];
static Ticks alarms[ALARMS];
static const Peripheral *parts[PERIPHERAL_BYTES >> 12];
static enum Reset comingReset;
static u32 noise = 1;

void setAlarm(enum Alarm alarm, Ticks at)
{
	alarms[alarm] = at;
	if (at < pauseAt) pauseAt = at;
}

static void chooseClock(void)
{
	u32 conf = REG(SYSCLK_CONF);
	if (conf >> 10 & 1) ticksPerCycle = REG(CPU_PER_CONF) & 1 ? 1 : 2;
	else ticksPerCycle = 4 * ((conf & 0x3ff) + 1);
}

u32 readPeripheral(u32 address)
{
	const Peripheral *part = parts[(address - PERIPHERALS) >> 12];
	if (part && part->read) return part->read(address);
	switch (address) {
	case RND_DATA: return noise = noise * 1664525 + 1013904223;
	case EFUSE_CMD: return 0;
	case USB_EP1_CONF: return BIT(1);
	case RTC_FASTMEM_CONFIG: return REG(address) | BIT(31);
	case ANALOG_I2C: case ANALOG_I2C + 4: return 0xffffff;
	}
	return REG(address);
}

void writePeripheral(u32 address, u32 value)
{
	const Peripheral *part = parts[(address - PERIPHERALS) >> 12];
	REG(address) = value;
	if (part) return part->write(address, value);
	switch (address) {
	case RTC_OPTIONS0:
		REG(address) &= ~(SW_SYS_RST | SW_PROCPU_RST);
		if (value & (SW_SYS_RST | SW_PROCPU_RST)) resetSoon(value & SW_SYS_RST ? SOFTWARE_SYSTEM : SOFTWARE_CPU);
		break;
	case RTC_TIME_UPDATE:
		REG(RTC_TIME_LOW0) = now / TICKS_PER_SLOW_CYCLE;
		REG(RTC_TIME_LOW0 + 4) = now / TICKS_PER_SLOW_CYCLE >> 32;
		break;
	case CPU_PER_CONF: case SYSCLK_CONF: chooseClock(); break;
	case INTR_FROM_CPU ... INTR_FROM_CPU + 12: setSource(SOURCE_SOFTWARE + (address - INTR_FROM_CPU) / 4, value & 1); break;
	case PERIP_RST_EN0:
		if (value & UART_RST) resetUart();
		if (value & I2C_RST) resetI2c();
		if (value & SYSTIMER_RST) resetSystimer();
	}
}

static void connectParts(void)
{
	const Peripheral *all[] = {&cachePart, &interruptPart, &systimerPart, &timerGroupPart, &uartPart, &i2cPart, &flashPart, &gpioPart, &shaPart};
	for (u32 n = 0; n < sizeof all / sizeof *all; n++)
		for (u32 at = 0; at < all[n]->bytes; at += 0x1000) parts[(all[n]->offset + at - PERIPHERALS) >> 12] = all[n];
}

/* Everything but the RTC, which only a power-on resets. */
static void resetPeripherals(enum Reset cause)
{
	u32 rtc[0x80];
	memcpy(rtc, &REG(RTC_CNTL), sizeof rtc);
	memset(registers, 0, sizeof registers);
	if (cause != POWER_ON) memcpy(&REG(RTC_CNTL), rtc, sizeof rtc);
	REG(EFUSE_MAC) = 0xc3c3c3c3;
	REG(EFUSE_REVISION) = 3 << 18;
	REG(SYSCLK_CONF) = 40 << 12 | 1;
	for (int pin = 0; pin < 22; pin++) REG(GPIO_OUT_SEL_CFG + 4 * pin) = 128, REG(IO_MUX_GPIO0 + 4 * pin) = BIT(9);
	for (int alarm = 0; alarm < ALARMS; alarm++) alarms[alarm] = NEVER;
	for (int n = 0; n < 4; n++) setSource(SOURCE_SOFTWARE + n, false);
	connectParts();
	chooseClock();
	resetSystimer();
	resetWatchdogs();
	resetUart();
	resetI2c();
	announcePins();
}

/* A reset of the CPU alone, which is what esp_restart and a panic make, leaves the pins driven. */
void reset(enum Reset cause)
{
	if (cause != SOFTWARE_CPU) resetPeripherals(cause);
	REG(RTC_RESET_STATE) = cause;
	resetInterrupts();
	resetMemory();
	resetCpu();
	ask(WAS_RESET, cause, 0);
}

void resetSoon(enum Reset cause)
{
	comingReset = cause;
	setAlarm(ALARM_RESET, now);
}

static void ringReset(void) { reset(comingReset); }
static void ringSample(void) { ask(SAMPLED, pc, 0); }

void runUntil(Ticks end)
{
	static void (*const ring[ALARMS])(void) = {ringSystimer, ringWatchdog, ringUart, ringI2c, ringSample, ringReset};
	while (now < end) {
		if (panel.sampleTicks && alarms[ALARM_SAMPLE] == NEVER) alarms[ALARM_SAMPLE] = now + (Ticks)panel.sampleTicks;
		pauseAt = end;
		for (int alarm = 0; alarm < ALARMS; alarm++) if (alarms[alarm] < pauseAt) pauseAt = alarms[alarm];
		execute();
		for (int alarm = 0; alarm < ALARMS; alarm++) {
			if (alarms[alarm] > now) continue;
			alarms[alarm] = NEVER;
			ring[alarm]();
		}
	}
}
