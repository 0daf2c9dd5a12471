/* SPI1, and the 4 MB NOR flash behind it. Programming takes as long as in hal/sim/flash.ts. */
#include "chip.h"

#define SPI1 0x60002000
enum { CMD = 0, ADDR = 4, CLOCK = 0x14, USER = 0x18, USER2 = 0x20, MOSI_DLEN = 0x24, MISO_DLEN = 0x28, RD_STATUS = 0x2c, FSM = 0x54, W0 = 0x58 };
enum { WRSR = 1, PP, READ, WRDI, RDSR, WREN, FAST_READ = 0x0b, SE = 0x20, WRSR2 = 0x31, RDSR2 = 0x35, DUAL_READ = 0x3b, RDID = 0x9f, DIO_READ = 0xbb, BE = 0xd8 };
#define USR BIT(18)
#define USR_MOSI BIT(27)
#define USR_MISO BIT(28)
#define WRITE_SETUP_US 50
#define WRITE_BYTE_US 2.5
/* The command, the address and the dummy cycles. */
#define HEADER_CLOCKS 32
#define F(offset) REG(SPI1 + (offset))

static const u8 identity[] = {0xc8, 0x40, 0x16};
static Ticks busyUntil, transferredAt;
static bool writeEnabled;
static u8 secondStatus;

static u8 status(void)
{
	return now < busyUntil ? 3 : writeEnabled << 1;
}

static bool beginChange(double us)
{
	if (!writeEnabled || now < busyUntil) return false;
	writeEnabled = false;
	busyUntil = now + (Ticks)(us * TICKS_PER_US);
	return true;
}

static void perform(u32 instruction, u32 address, u32 sent, u32 received)
{
	u8 *data = (u8 *)&F(W0);
	u32 clocksPerByte = instruction == DIO_READ || instruction == DUAL_READ ? 4 : 8;
	u32 divider = F(CLOCK) >> 31 ? 1 : (F(CLOCK) >> 16 & 0xff) + 1;
	transferredAt = now + (HEADER_CLOCKS + (sent + received) * clocksPerByte) * divider * 2;
	address %= FLASH_BYTES;
	switch (instruction) {
	case WREN: writeEnabled = true; break;
	case WRDI: writeEnabled = false; break;
	case RDSR: data[0] = status(); break;
	case RDSR2: data[0] = secondStatus; break;
	case WRSR: if (beginChange(0) && sent > 1) secondStatus = data[1]; break;
	case WRSR2: if (beginChange(0)) secondStatus = data[0]; break;
	case RDID: memcpy(data, identity, sizeof identity); break;
	case READ: case FAST_READ: case DUAL_READ: case DIO_READ:
		for (u32 n = 0; n < received; n++) data[n] = flash[(address + n) % FLASH_BYTES];
		break;
	case PP:
		if (!beginChange(WRITE_SETUP_US + WRITE_BYTE_US * sent)) break;
		for (u32 n = 0; n < sent; n++) flash[(address & ~0xffu) | ((address + n) & 0xff)] &= data[n];
		break;
	case SE: case BE: {
		u32 bytes = instruction == SE ? 0x1000 : 0x10000;
		if (beginChange(panel.eraseUs)) memset(flash + (address & -bytes), 0xff, bytes), panel.erases++;
		break;
	}
	default: memset(data, 0, received);
	}
}

static u32 readSpi(u32 address)
{
	if (address == SPI1 + CMD) return now < transferredAt ? F(CMD) : 0;
	return address == SPI1 + FSM ? 0 : REG(address);
}

static void writeSpi(u32 address, u32 value)
{
	/* The instruction for each of CMD's bits 23 to 31. */
	static const u8 dedicated[] = {BE, SE, PP, WRSR, RDSR, RDID, WRDI, WREN, READ};
	if (address != SPI1 + CMD) return;
	if (value & USR) {
		u32 sent = F(USER) & USR_MOSI ? (F(MOSI_DLEN) & 0x1ff) / 8 + 1 : 0;
		u32 received = F(USER) & USR_MISO ? (F(MISO_DLEN) & 0x1ff) / 8 + 1 : 0;
		return perform(F(USER2) & 0xff, F(ADDR), sent, received);
	}
	if (!(value >> 23)) return;
	u32 instruction = dedicated[__builtin_ctz(value >> 23)], length = F(ADDR) >> 24;
	if (instruction == RDSR) F(RD_STATUS) = status();
	else perform(instruction, F(ADDR) & 0xffffff, instruction == PP ? length : 0, instruction == READ ? length : 0);
}

const Peripheral flashPart = {SPI1, 0x1000, readSpi, writeSpi};
