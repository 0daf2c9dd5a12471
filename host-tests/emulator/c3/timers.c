/* The system timer, and the timer groups' watchdogs and calibration of the slow clock. */
#include "chip.h"

#define SYSTIMER 0x60023000
enum { CONF = 0, UNIT_OP = 4, UNIT_LOAD_HI = 0xc, TARGET_HI = 0x1c, TARGET_CONF = 0x34, UNIT_VALUE_HI = 0x40,
	COMP_LOAD = 0x50, UNIT_LOAD = 0x5c, INT_ENA = 0x64, INT_RAW = 0x68, INT_CLR = 0x6c, INT_ST = 0x70 };
#define TICKS_PER_COUNT 10
#define PERIOD_MODE BIT(30)
#define S(offset) REG(SYSTIMER + (offset))

static int64_t unitOffsets[2];
/* By comparator: the count at which it fires once, and the count from which its period runs. */
static uint64_t targets[3], periodStarts[3];

static uint64_t count(u32 unit) { return now / TICKS_PER_COUNT + unitOffsets[unit]; }
static uint64_t pair(u32 high) { return (uint64_t)S(high) << 32 | S(high + 4); }
static uint64_t countFor(int comparator) { return count(S(TARGET_CONF + 4 * comparator) >> 31); }

void ringSystimer(void)
{
	Ticks next = NEVER;
	for (int n = 0; n < 3; n++) {
		u32 conf = S(TARGET_CONF + 4 * n), period = conf & 0x3ffffff;
		bool periodic = conf & PERIOD_MODE && period;
		if (S(CONF) & BIT(24 - n)) {
			uint64_t present = countFor(n), due = periodic ? periodStarts[n] + period : targets[n];
			if (due <= present) {
				S(INT_RAW) |= BIT(n);
				if (periodic) due = (periodStarts[n] = present - (present - due) % period) + period;
				else due = targets[n] = NEVER;
			}
			if (due != NEVER && now + (due - present) * TICKS_PER_COUNT < next) next = now + (due - present) * TICKS_PER_COUNT;
		}
		setSource(SOURCE_SYSTIMER + n, S(INT_RAW) & S(INT_ENA) & BIT(n));
	}
	setAlarm(ALARM_SYSTIMER, next);
}

void resetSystimer(void)
{
	memset(&S(0), 0, 0x100);
	unitOffsets[0] = unitOffsets[1] = -(int64_t)(now / TICKS_PER_COUNT);
	ringSystimer();
}

static u32 readSystimer(u32 address)
{
	u32 offset = address - SYSTIMER;
	if (offset == UNIT_OP || offset == UNIT_OP + 4) return BIT(29);
	return offset == INT_ST ? S(INT_RAW) & S(INT_ENA) : S(offset);
}

static void writeSystimer(u32 address, u32 value)
{
	u32 offset = address - SYSTIMER, n;
	if ((n = (offset - UNIT_OP) / 4) < 2) {
		S(UNIT_VALUE_HI + 8 * n) = count(n) >> 32;
		S(UNIT_VALUE_HI + 8 * n + 4) = count(n);
		return;
	}
	if ((n = (offset - UNIT_LOAD) / 4) < 2) unitOffsets[n] += pair(UNIT_LOAD_HI + 8 * n) - count(n);
	if ((n = (offset - COMP_LOAD) / 4) < 3) {
		periodStarts[n] = countFor(n);
		targets[n] = S(TARGET_CONF + 4 * n) & 0x3ffffff ? NEVER : pair(TARGET_HI + 8 * n);
	}
	if (offset == INT_CLR) S(INT_RAW) &= ~value, S(INT_CLR) = 0;
	ringSystimer();
}

const Peripheral systimerPart = {SYSTIMER, 0x1000, readSystimer, writeSystimer};

#define TIMER_GROUP 0x6001f000
enum { WDTCONFIG0 = 0x48, WDTCONFIG1 = 0x4c, WDT_HOLD = 0x50, WDTFEED = 0x60, RTCCALICFG = 0x68, RTCCALICFG1 = 0x6c,
	GROUP_INT_ENA = 0x70, GROUP_INT_RAW = 0x74, GROUP_INT_ST = 0x78, GROUP_INT_CLR = 0x7c };
#define WDT_EN BIT(31)
#define WDT_USE_XTAL BIT(21)
#define WDT_INT BIT(1)
#define G(group, offset) REG(TIMER_GROUP + 0x1000 * (group) + (offset))

static struct { Ticks since; int stage; } watchdogs[2];
static Ticks calibratedAt;

void ringWatchdog(void)
{
	Ticks next = NEVER;
	for (int n = 0; n < 2; n++) {
		u32 config = G(n, WDTCONFIG0);
		while (config & WDT_EN && watchdogs[n].stage < 4) {
			int stage = watchdogs[n].stage, action = config >> (29 - 2 * stage) & 3;
			Ticks due = watchdogs[n].since + (Ticks)G(n, WDT_HOLD + 4 * stage) * (G(n, WDTCONFIG1) >> 16) * (config & WDT_USE_XTAL ? 4 : 2);
			if (!action) break;
			if (due > now) {
				if (due < next) next = due;
				break;
			}
			if (action == 1) G(n, GROUP_INT_RAW) |= WDT_INT;
			else resetSoon(WATCHDOG_0 + n);
			watchdogs[n].since = due;
			watchdogs[n].stage++;
		}
		setSource(n ? SOURCE_WATCHDOG_1 : SOURCE_WATCHDOG_0, G(n, GROUP_INT_RAW) & G(n, GROUP_INT_ENA) & WDT_INT);
	}
	setAlarm(ALARM_WATCHDOG, next);
}

void resetWatchdogs(void)
{
	memset(&G(0, 0), 0, 0x2000);
	ringWatchdog();
}

/* How long the cycles of a slow clock that RTCCALICFG asks for take. */
static Ticks calibrationTicks(void)
{
	static const u32 hertz[] = {136000, 68359, 32768, 32768};
	u32 config = G(0, RTCCALICFG);
	return (Ticks)(config >> 16 & 0x7fff) * TICKS_PER_US * 1000000 / hertz[config >> 13 & 3];
}

static u32 readGroup(u32 address)
{
	switch (address & 0xfff) {
	case RTCCALICFG: return (REG(address) & ~BIT(15)) | (now >= calibratedAt) << 15;
	case RTCCALICFG1: return calibrationTicks() / 4 << 7 | 1;
	case GROUP_INT_ST: return REG(address - 4) & REG(address - 8);
	}
	return REG(address);
}

static void writeGroup(u32 address, u32 value)
{
	u32 n = (address - TIMER_GROUP) >> 12, offset = address & 0xfff;
	if (offset == RTCCALICFG && value & BIT(31)) calibratedAt = now + calibrationTicks();
	if (offset == GROUP_INT_CLR) G(n, GROUP_INT_RAW) &= ~value, REG(address) = 0;
	if (offset == WDTFEED || offset == WDTCONFIG0) watchdogs[n].since = now, watchdogs[n].stage = 0;
	ringWatchdog();
}

const Peripheral timerGroupPart = {TIMER_GROUP, 0x2000, readGroup, writeGroup};
