/* The interrupt matrix: 62 sources onto the core's 31 interrupts, each with a priority. */
#include "chip.h"

#define MATRIX 0x600c2000
enum { STATUS_0 = 0xf8, STATUS_1 = 0xfc, ENABLE = 0x104, TYPE = 0x108, CLEAR = 0x10c, EIP_STATUS = 0x110, PRIORITY = 0x114, THRESHOLD = 0x194 };

static uint64_t sources;
/* By the core's interrupt: its level now, and whether it has risen since it was cleared. */
static u32 levels, edges;

static u32 raised(void)
{
	return (levels & ~REG(MATRIX + TYPE)) | (edges & REG(MATRIX + TYPE));
}

static void route(void)
{
	u32 before = levels;
	levels = 0;
	for (uint64_t left = sources; left; left &= left - 1) levels |= BIT(REG(MATRIX + 4 * __builtin_ctzll(left)) & 31);
	edges = (edges | (levels & ~before)) & ~REG(MATRIX + CLEAR);
	if (pendingInterrupt()) pauseAt = 0;
}

void setSource(enum Source source, bool high)
{
	if ((sources >> source & 1) == high) return;
	sources ^= 1ull << source;
	route();
}

/* The most urgent interrupt that the threshold lets through, or 0. */
u32 pendingInterrupt(void)
{
	u32 best = 0, least = REG(MATRIX + THRESHOLD) ? REG(MATRIX + THRESHOLD) : 1;
	for (u32 left = raised() & REG(MATRIX + ENABLE) & ~1u; left; left &= left - 1) {
		u32 interrupt = __builtin_ctz(left), priority = REG(MATRIX + PRIORITY + 4 * interrupt);
		if (priority < least) continue;
		best = interrupt;
		least = priority + 1;
	}
	return best;
}

void resetInterrupts(void)
{
	memset(&REG(MATRIX), 0, 0x1000);
	levels = edges = 0;
}

static u32 readMatrix(u32 address)
{
	switch (address - MATRIX) {
	case STATUS_0: return sources;
	case STATUS_1: return sources >> 32;
	case EIP_STATUS: return raised();
	}
	return REG(address);
}

static void writeMatrix(u32 address, u32 value)
{
	route();
}

const Peripheral interruptPart = {MATRIX, 0x1000, readMatrix, writeMatrix};
