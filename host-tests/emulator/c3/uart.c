/* UART0, at 115200 baud whatever its divider says, with a FIFO of 128 bytes each way. */
#include "chip.h"

#define UART 0x60000000
enum { FIFO = 0, INT_RAW = 4, INT_ST = 8, INT_ENA = 0xc, INT_CLR = 0x10, STATUS = 0x1c, CONF0 = 0x20, CONF1 = 0x24, MEM_CONF = 0x60, FSM_STATUS = 0x6c, ID = 0x80 };
enum { RXFIFO_FULL = BIT(0), TXFIFO_EMPTY = BIT(1), RXFIFO_OVF = BIT(4), RXFIFO_TOUT = BIT(8), TX_DONE = BIT(14) };
#define RXFIFO_RST BIT(17)
#define RX_TOUT_EN BIT(21)
#define FIFO_BYTES 128
#define CHARACTER_TICKS 13889
#define CABLE_BYTES 0x10000
#define U(offset) REG(UART + (offset))

/* What the host has typed and is still on its way, then the receive FIFO. The counts only rise. */
static u8 cable[CABLE_BYTES], fifo[FIFO_BYTES];
static u32 typed, arrived, stored, taken;
static Ticks arrivalAt, timeoutAt = NEVER, sentAt;
static bool sending;

static u32 waitingToSend(void)
{
	return sentAt > now ? (sentAt - now - 1) / CHARACTER_TICKS + 1 : 0;
}

void ringUart(void)
{
	for (; arrived != typed && arrivalAt <= now; arrivalAt += CHARACTER_TICKS) {
		u8 character = cable[arrived++ % CABLE_BYTES];
		if (stored - taken < FIFO_BYTES) fifo[stored++ % FIFO_BYTES] = character;
		else U(INT_RAW) |= RXFIFO_OVF, panel.lostCharacters++;
		/* Counted from the end of a character, so it cannot pass while the next is arriving. */
		timeoutAt = arrivalAt + CHARACTER_TICKS + (U(MEM_CONF) >> 16 & 0x3ff) * (CHARACTER_TICKS / 10);
	}
	if (timeoutAt <= now) {
		if (stored != taken && U(CONF1) & RX_TOUT_EN) U(INT_RAW) |= RXFIFO_TOUT;
		timeoutAt = NEVER;
	}
	if (stored != taken && stored - taken >= (U(CONF1) & 0x1ff)) U(INT_RAW) |= RXFIFO_FULL;
	if (waitingToSend() < (U(CONF1) >> 9 & 0x1ff)) U(INT_RAW) |= TXFIFO_EMPTY;
	if (sending && !waitingToSend()) U(INT_RAW) |= TX_DONE, sending = false;
	setSource(SOURCE_UART, U(INT_RAW) & U(INT_ENA));

	Ticks next = arrived != typed && arrivalAt < timeoutAt ? arrivalAt : timeoutAt;
	Ticks characterSentAt = sending ? now + (sentAt - now - 1) % CHARACTER_TICKS + 1 : NEVER;
	setAlarm(ALARM_UART, characterSentAt < next ? characterSentAt : next);
}

void typeCharacter(u8 character)
{
	if (arrived == typed) arrivalAt = now + CHARACTER_TICKS;
	cable[typed++ % CABLE_BYTES] = character;
	ringUart();
}

void resetUart(void)
{
	memset(&U(0), 0, 0x100);
	U(CONF1) = 0x60 << 9 | 0x60;
	U(MEM_CONF) = 10 << 16;
	taken = stored;
	ringUart();
}

static u32 readUart(u32 address)
{
	switch (address - UART) {
	case FIFO: return stored == taken ? 0 : fifo[taken++ % FIFO_BYTES];
	case INT_ST: return U(INT_RAW) & U(INT_ENA);
	case STATUS: return waitingToSend() << 16 | (stored - taken);
	case FSM_STATUS: return waitingToSend() ? 2 << 4 : 0;
	case ID: return U(ID) & ~BIT(31);
	}
	return REG(address);
}

static void writeUart(u32 address, u32 value)
{
	u32 offset = address - UART;
	if (offset == FIFO && waitingToSend() < FIFO_BYTES) {
		sentAt = (sentAt > now ? sentAt : now) + CHARACTER_TICKS;
		sending = true;
		ask(UART_SENT, value & 0xff, 0);
	}
	if (offset == INT_CLR) U(INT_RAW) &= ~value, U(INT_CLR) = 0;
	if (offset == CONF0 && value & RXFIFO_RST) taken = stored;
	ringUart();
}

const Peripheral uartPart = {UART, 0x1000, readUart, writeUart};
