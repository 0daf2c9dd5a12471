/*
 * An ESP32-C3, one instruction at a time: as much of it as its ROM, ESP-IDF's bootloader and our
 * image use. Registers keep the names of the Technical Reference Manual. A register that no part
 * claims only holds what was written to it.
 */
#pragma once
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef uint8_t u8;
typedef uint32_t u32;
/* Time, in cycles of the 160 MHz clock. */
typedef uint64_t Ticks;

#define BIT(n) (1u << (n))
#define TICKS_PER_US 160
#define NEVER UINT64_MAX
#define FLASH_BYTES 0x400000
#define ROM_BYTES 0x60000
#define PERIPHERALS 0x60000000u
#define PERIPHERAL_BYTES 0xd1000
#define REG(address) registers[((address)-PERIPHERALS) / 4]

/* What the chip asks of the board around it. machine.ts has the same list. */
enum Request {
	I2C_START, I2C_WRITE, I2C_READ, I2C_STOP, I2C_CLOCKS, I2C_HELD,
	PINS_DRIVEN, PINS_READ, UART_SENT, WAS_RESET, REACHED, SAMPLED,
};
u32 ask(enum Request request, u32 first, u32 second);

/* RTC_CNTL_RESET_CAUSE_PROCPU. */
enum Reset { POWER_ON = 1, SOFTWARE_SYSTEM = 3, WATCHDOG_0 = 7, WATCHDOG_1 = 8, SOFTWARE_CPU = 12 };

enum Source {
	SOURCE_UART = 21, SOURCE_I2C = 29, SOURCE_WATCHDOG_0 = 33, SOURCE_WATCHDOG_1 = 35,
	SOURCE_SYSTIMER = 37, SOURCE_SOFTWARE = 50,
};

/* Each part has at most one thing to do in the future. */
enum Alarm { ALARM_SYSTIMER, ALARM_WATCHDOG, ALARM_UART, ALARM_I2C, ALARM_SAMPLE, ALARM_RESET, ALARMS };

/* The host sets the first three, and reads the rest. */
typedef struct {
	double missTicks, eraseUs, sampleTicks;
	double nowUs, instructions, misses, erases, lostCharacters;
} Panel;

typedef struct {
	u32 offset, bytes;
	u32 (*read)(u32 address);
	void (*write)(u32 address, u32 value);
} Peripheral;

extern Panel panel;
extern Ticks now, pauseAt;
extern u32 ticksPerCycle;
extern u32 registers[PERIPHERAL_BYTES / 4];
extern u8 rom[ROM_BYTES + 4], flash[FLASH_BYTES + 4];

/* chip.c */
void setAlarm(enum Alarm alarm, Ticks at);
void runUntil(Ticks end);
void reset(enum Reset cause);
void resetSoon(enum Reset cause);
u32 readPeripheral(u32 address);
void writePeripheral(u32 address, u32 value);

/* cpu.c */
extern u32 x[33], pc;
extern u8 watched[0x10000];
void resetCpu(void), forgetCode(void);
void execute(void);

/* memory.c */
u8 *locate(u32 address, bool timed);
void resetMemory(void);
extern const Peripheral cachePart;

/* interrupts.c */
void setSource(enum Source source, bool high);
u32 pendingInterrupt(void);
void resetInterrupts(void);
extern const Peripheral interruptPart;

/* timers.c */
void ringSystimer(void), ringWatchdog(void), resetSystimer(void), resetWatchdogs(void);
extern const Peripheral systimerPart, timerGroupPart;

/* uart.c, i2c.c, flash.c, gpio.c, sha.c */
void ringUart(void), resetUart(void), typeCharacter(u8 character);
void ringI2c(void), resetI2c(void);
void announcePins(void);
extern const Peripheral uartPart, i2cPart, flashPart, gpioPart, shaPart;
