/* The address map, the flash's MMU, and an estimate of the cache between them. */
#include "chip.h"

#define EXTMEM 0x600c4000
enum { ICACHE_CTRL = 0, LOCK_CTRL = 0x1c, SYNC_CTRL = 0x28, PRELOAD_CTRL = 0x34, AUTOLOAD_CTRL = 0x40, CACHE_STATE = 0xb0, FREEZE = 0xcc };
#define MMU_TABLE 0x600c5000
#define MMU_PAGES 128
#define MMU_INVALID BIT(8)
/* 16 kB in eight ways of 32-byte lines, for code and constants together. */
#define SETS 64
#define WAYS 8

u8 rom[ROM_BYTES + 4], flash[FLASH_BYTES + 4];
static u8 sram[0x64000 + 4], rtcMemory[0x2000 + 4];
/* Most recently used first. The manual does not say which line a miss replaces: we take the last. */
static u32 lines[SETS][WAYS];

static __attribute__((noinline)) void touch(u32 line)
{
	u32 *set = lines[line % SETS], moved = line;
	for (int way = 0; way < WAYS; way++) {
		u32 found = set[way];
		set[way] = moved;
		if (found == line) return;
		moved = found;
	}
	panel.misses++;
	now += (Ticks)panel.missTicks;
}

static inline u8 *locateInFlash(u32 address, bool timed)
{
	u32 entry = REG(MMU_TABLE + 4 * (address >> 16 & (MMU_PAGES - 1)));
	/* Code that runs from flash while the cache is off, as during a flash write, must fault. */
	if (entry & MMU_INVALID || (timed && !(REG(EXTMEM + ICACHE_CTRL) & 1))) return NULL;
	if (timed && panel.missTicks) touch(address / 32);
	return flash + (entry << 16 | (address & 0xffff)) % FLASH_BYTES;
}

inline __attribute__((always_inline)) u8 *locate(u32 address, bool timed)
{
	if (address - 0x3fc80000 < 0x60000) return sram + 0x4000 + (address - 0x3fc80000);
	if (address - 0x4037c000 < 0x64000) return sram + (address - 0x4037c000);
	if (address - 0x42000000 < 0x800000 || address - 0x3c000000 < 0x800000) return locateInFlash(address, timed);
	if (address - 0x40000000 < ROM_BYTES) return rom + (address - 0x40000000);
	if (address - 0x3ff00000 < 0x20000) return rom + 0x40000 + (address - 0x3ff00000);
	if (address - 0x50000000 < 0x2000) return rtcMemory + (address - 0x50000000);
	return NULL;
}

void resetMemory(void)
{
	memset(lines, 0, sizeof lines);
	for (int page = 0; page < MMU_PAGES; page++) REG(MMU_TABLE + 4 * page) = MMU_INVALID;
}

/* Every operation on the cache is done as soon as it is asked for. */
static u32 readCache(u32 address)
{
	u32 value = REG(address);
	switch (address - EXTMEM) {
	case LOCK_CTRL: return BIT(2);
	case SYNC_CTRL:
	case PRELOAD_CTRL: return BIT(1);
	case AUTOLOAD_CTRL: return value | BIT(3);
	case CACHE_STATE: return 1;
	case FREEZE: return (value & 3) | (value & 1) << 2;
	}
	return value;
}

static void writeCache(u32 address, u32 value)
{
	if (address != EXTMEM + SYNC_CTRL || !(value & 1)) return;
	memset(lines, 0, sizeof lines);
	forgetCode();
}

const Peripheral cachePart = {EXTMEM, 0x1000, readCache, writeCache};
