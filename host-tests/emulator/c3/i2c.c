/* The I2C controller as a master. It works through its command list a byte at a time, at the rate set. */
#include "chip.h"

#define I2C 0x60013000
enum { SCL_LOW_PERIOD = 0, CTR = 4, SR = 8, TO = 0xc, FIFO_CONF = 0x18, DATA = 0x1c, INT_RAW = 0x20, INT_CLR = 0x24,
	INT_ENA = 0x28, INT_STATUS = 0x2c, SCL_HIGH_PERIOD = 0x38, CLK_CONF = 0x54, COMD = 0x58, SCL_SP_CONF = 0x80 };
enum { TRANS_START = BIT(5), FSM_RST = BIT(10), CONF_UPGATE = BIT(11), RX_FIFO_RST = BIT(12), TX_FIFO_RST = BIT(13) };
enum { RXFIFO_OVF = BIT(2), END_DETECT = BIT(3), ARBITRATION_LOST = BIT(5), TXFIFO_UDF = BIT(6), TRANS_COMPLETE = BIT(7), TIME_OUT = BIT(8), NACK = BIT(10) };
enum { WRITE = 1, STOP, READ, END, RSTART = 6 };
enum { SDA_HELD = 1, SCL_HELD };
#define ACK_CHECK_EN BIT(8)
#define COMMAND_DONE BIT(31)
#define COMMANDS 8
#define FIFO_BYTES 32
#define I(offset) REG(I2C + (offset))

typedef struct { u8 bytes[FIFO_BYTES]; u32 stored, taken; } Fifo;
static Fifo transmit, receive;
/* What happens when the alarm rings. */
static enum { IDLE, ENDS_PIECE, ENDS_NACK, TIMES_OUT, ENDS_CLEARING } phase;
static u32 command, bytesDone;
static bool busy, notAcknowledged;

/* The module's clock comes from the 40 MHz crystal. */
static Ticks clockTicks(void) { return 4 * ((I(CLK_CONF) & 0xff) + 1); }
static u32 presentCommand(void) { return I(COMD + 4 * command); }
static u32 operation(void) { return command < COMMANDS ? presentCommand() >> 11 & 7 : END; }

static void waitBits(int next, u32 bits)
{
	u32 clocks = (I(SCL_LOW_PERIOD) & 0x1ff) + 1 + (I(SCL_HIGH_PERIOD) & 0x1ff) + (I(SCL_HIGH_PERIOD) >> 9 & 0x7f);
	phase = next;
	setAlarm(ALARM_I2C, now + bits * clocks * clockTicks());
}

static void finish(u32 interrupts)
{
	phase = IDLE;
	I(INT_RAW) |= interrupts;
	setAlarm(ALARM_I2C, NEVER);
	setSource(SOURCE_I2C, I(INT_RAW) & I(INT_ENA));
}

/* A piece is a START, a STOP or one byte. A slave gives a byte at its first bit, and takes one at its last. */
static void beginPiece(void)
{
	u32 op = operation(), held = op == RSTART || op == STOP ? ask(I2C_HELD, 0, 0) : 0;
	if (op == END) {
		if (command < COMMANDS) I(COMD + 4 * command) |= COMMAND_DONE;
		return finish(END_DETECT);
	}
	if (held & SCL_HELD) {
		busy = true;
		phase = TIMES_OUT;
		return setAlarm(ALARM_I2C, now + (clockTicks() << (I(TO) & 31)));
	}
	if (held & SDA_HELD) return busy = true, finish(ARBITRATION_LOST);
	if (op == RSTART) busy = true, ask(I2C_START, 0, 0);
	if (op == READ) {
		u8 byte = ask(I2C_READ, 0, 0);
		if (receive.stored - receive.taken < FIFO_BYTES) receive.bytes[receive.stored % FIFO_BYTES] = byte;
	}
	waitBits(ENDS_PIECE, op == READ || op == WRITE ? 9 : 1);
}

static void endPiece(void)
{
	u32 op = operation();
	if (op == READ) {
		if (receive.stored - receive.taken < FIFO_BYTES) receive.stored++;
		else I(INT_RAW) |= RXFIFO_OVF;
	}
	if (op == WRITE) {
		if (transmit.stored == transmit.taken) return finish(TXFIFO_UDF);
		notAcknowledged = !ask(I2C_WRITE, transmit.bytes[transmit.taken++ % FIFO_BYTES], 0);
		if (notAcknowledged && presentCommand() & ACK_CHECK_EN) return finish(NACK), waitBits(ENDS_NACK, 1);
	}
	if ((op != READ && op != WRITE) || ++bytesDone >= (presentCommand() & 0xff)) {
		I(COMD + 4 * command++) |= COMMAND_DONE;
		bytesDone = 0;
	}
	if (op != STOP) return beginPiece();
	busy = false;
	ask(I2C_STOP, 0, 0);
	finish(TRANS_COMPLETE);
}

void ringI2c(void)
{
	if (phase == ENDS_PIECE) return endPiece();
	if (phase == TIMES_OUT) return finish(TIME_OUT);
	if (phase == ENDS_CLEARING) {
		/* No pulse can be made on a held SCL, so the clearing never ends. */
		if (ask(I2C_HELD, 0, 0) & SCL_HELD) return waitBits(ENDS_CLEARING, 10);
		ask(I2C_CLOCKS, I(SCL_SP_CONF) >> 1 & 31, 0);
		I(SCL_SP_CONF) &= ~1u;
	}
	/* After a NACK the controller makes the STOP by itself. */
	busy = false;
	ask(I2C_STOP, 0, 0);
	finish(phase == ENDS_NACK ? TRANS_COMPLETE : 0);
}

void resetI2c(void)
{
	memset(&I(0), 0, 0x100);
	transmit = receive = (Fifo){0};
	busy = false;
	finish(0);
}

static u32 readI2c(u32 address)
{
	switch (address - I2C) {
	case SR: return notAcknowledged | busy << 4 | (receive.stored - receive.taken) << 8 | (transmit.stored - transmit.taken) << 18;
	case DATA: return receive.stored == receive.taken ? 0 : receive.bytes[receive.taken++ % FIFO_BYTES];
	case INT_STATUS: return I(INT_RAW) & I(INT_ENA);
	}
	return REG(address);
}

static void writeI2c(u32 address, u32 value)
{
	switch (address - I2C) {
	case CTR:
		I(CTR) &= ~(TRANS_START | FSM_RST | CONF_UPGATE);
		if (value & FSM_RST) busy = false, finish(0);
		if (value & TRANS_START && phase == IDLE) command = bytesDone = 0, beginPiece();
		break;
	case FIFO_CONF:
		if (value & RX_FIFO_RST) receive = (Fifo){0};
		if (value & TX_FIFO_RST) transmit = (Fifo){0};
		break;
	case DATA:
		if (transmit.stored - transmit.taken < FIFO_BYTES) transmit.bytes[transmit.stored++ % FIFO_BYTES] = value;
		break;
	case INT_CLR:
		I(INT_RAW) &= ~value;
		I(INT_CLR) = 0;
		break;
	case SCL_SP_CONF:
		if (value & 1) waitBits(ENDS_CLEARING, (value >> 1 & 31) + 1);
		else if (phase == ENDS_CLEARING) finish(0);
	}
	setSource(SOURCE_I2C, I(INT_RAW) & I(INT_ENA));
}

const Peripheral i2cPart = {I2C, 0x1000, readI2c, writeI2c};
