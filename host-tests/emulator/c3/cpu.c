/* The RISC-V core, in machine mode. Every instruction takes one cycle. */
#include "decode.h"

enum { MSTATUS = 0x300, MTVEC = 0x305, MEPC = 0x341, MCAUSE = 0x342, MTVAL = 0x343, MPCCR = 0x7e2, UPCCR = 0x802 };
enum { FETCH_FAULT = 1, ILLEGAL_INSTRUCTION, BREAKPOINT, LOAD_FAULT = 5, STORE_FAULT = 7, MACHINE_CALL = 11 };
enum { ECALL = 0, EBREAK = 1, WFI = 0x105, MRET = 0x302 };
#define MIE BIT(3)
#define MPIE BIT(7)
#define DECODED 0x10000

u32 x[33], pc;
/* By the low bits of an address: a jump there is told to the host. */
u8 watched[0x10000];
static u32 csr[4096];
static u32 cycleOffset;
static bool asleep;
/* By address. An entry is good while the word in memory is the one that it was made from. */
static Instruction decoded[DECODED];

void resetCpu(void)
{
	memset(csr, 0, sizeof csr);
	pc = 0x40000000;
	asleep = false;
}

static void trap(u32 cause, u32 value)
{
	csr[MEPC] = pc;
	csr[MCAUSE] = cause;
	csr[MTVAL] = value;
	csr[MSTATUS] = (csr[MSTATUS] & ~(MIE | MPIE)) | (csr[MSTATUS] & MIE ? MPIE : 0) | 3 << 11;
	pc = (csr[MTVEC] & ~0xffu) + (cause >> 31 ? 4 * (cause & 31) : 0);
}

static u32 exchangeCsr(const Instruction *i)
{
	u32 funct3 = i->rs2, given = funct3 & 4 ? i->rs1 : x[i->rs1];
	bool counter = i->imm == MPCCR || i->imm == UPCCR;
	u32 old = counter ? (u32)(now / ticksPerCycle) + cycleOffset : csr[i->imm];
	u32 value = (funct3 & 3) == 1 ? given : (funct3 & 3) == 2 ? old | given : old & ~given;
	if (counter) cycleOffset += value - old;
	else csr[i->imm] = value;
	return old;
}

static void executeSystem(const Instruction *i)
{
	if (i->imm == MRET) {
		csr[MSTATUS] = (csr[MSTATUS] & ~MIE) | (csr[MSTATUS] & MPIE ? MIE : 0) | MPIE;
		pc = csr[MEPC];
	} else if (i->imm == WFI) {
		asleep = true;
		pc += 4;
	} else trap(i->imm == ECALL ? MACHINE_CALL : i->imm == EBREAK ? BREAKPOINT : ILLEGAL_INSTRUCTION, 0);
}

#define IS_PERIPHERAL(address) ((address)-PERIPHERALS < PERIPHERAL_BYTES)
#define LOAD(type) { \
	type value; \
	u32 address = a + imm; \
	const u8 *from = locate(address, true); \
	if (from) memcpy(&value, from, sizeof value); \
	else if (IS_PERIPHERAL(address)) value = readPeripheral(address & ~3u) >> 8 * (address & 3); \
	else { pc = at; trap(LOAD_FAULT, address); goto pause; } \
	*rd = value; \
	break; }
#define STORE(type) { \
	type value = b; \
	u32 address = a + imm; \
	u8 *to = IS_RAM(address) ? locate(address, false) : NULL; \
	if (to) memcpy(to, &value, sizeof value); \
	else if (IS_PERIPHERAL(address)) writePeripheral(address & ~3u, (u32)value << 8 * (address & 3)); \
	else { pc = at; trap(STORE_FAULT, address); goto pause; } \
	break; }
#define IS_RAM(address) ((address) >> 20 == 0x3fc || (address) >> 20 == 0x403 || (address) >> 20 == 0x500)
#define BRANCH(taken) if (taken) next = at + imm; break

/* Runs until `pauseAt`, which a part brings forward when it has news. */
void execute(void)
{
	u32 interrupt = pendingInterrupt();
	if (interrupt) asleep = false;
	if (interrupt && csr[MSTATUS] & MIE) trap(BIT(31) | interrupt, 0);
	if (asleep) {
		if (pauseAt > now) now = pauseAt;
		return;
	}

	u32 at = pc, line = 1, count = 0;
	const u8 *code = NULL;
	while (now < pauseAt) {
		if ((at & ~31u) != line && !(code = locate(line = at & ~31u, true))) {
			pc = at;
			now += ticksPerCycle;
			trap(FETCH_FAULT, at);
			goto pause;
		}
		u32 word;
		memcpy(&word, code + (at & 31), 4);
		Instruction *i = &decoded[at / 2 % DECODED];
		if (i->word != word) *i = decode(word);
		u32 a = x[i->rs1], b = x[i->rs2], imm = i->imm, *rd = &x[i->rd], next = at + i->bytes;
		int32_t signedA = a, signedB = b;
		now += ticksPerCycle;
		count++;
		switch (i->operation) {
		case LUI: *rd = imm; break;
		case AUIPC: *rd = at + imm; break;
		case JAL: a = at; /* falls through */
		case JALR:
			*rd = next;
			next = (a + imm) & ~1u;
			if (watched[next & 0xffff]) ask(REACHED, next, x[1]);
			break;
		case BEQ: BRANCH(a == b);
		case BNE: BRANCH(a != b);
		case BLT: BRANCH(signedA < signedB);
		case BGE: BRANCH(signedA >= signedB);
		case BLTU: BRANCH(a < b);
		case BGEU: BRANCH(a >= b);
		case LB: LOAD(int8_t)
		case LH: LOAD(int16_t)
		case LW: LOAD(u32)
		case LBU: LOAD(u8)
		case LHU: LOAD(uint16_t)
		case SB: STORE(u8)
		case SH: STORE(uint16_t)
		case SW: STORE(u32)
		case ADDI: *rd = a + imm; break;
		case SLLI: *rd = a << (imm & 31); break;
		case SLTI: *rd = signedA < i->imm; break;
		case SLTIU: *rd = a < imm; break;
		case XORI: *rd = a ^ imm; break;
		case SRLI: *rd = a >> (imm & 31); break;
		case SRAI: *rd = signedA >> (imm & 31); break;
		case ORI: *rd = a | imm; break;
		case ANDI: *rd = a & imm; break;
		case ADD: *rd = a + b; break;
		case SUB: *rd = a - b; break;
		case SLL: *rd = a << (b & 31); break;
		case SLT: *rd = signedA < signedB; break;
		case SLTU: *rd = a < b; break;
		case XOR: *rd = a ^ b; break;
		case SRL: *rd = a >> (b & 31); break;
		case SRA: *rd = signedA >> (b & 31); break;
		case OR: *rd = a | b; break;
		case AND: *rd = a & b; break;
		case MUL: *rd = a * b; break;
		case MULH: *rd = (int64_t)signedA * signedB >> 32; break;
		case MULHSU: *rd = (int64_t)signedA * (int64_t)b >> 32; break;
		case MULHU: *rd = (uint64_t)a * b >> 32; break;
		case DIV: *rd = b ? (u32)((int64_t)signedA / signedB) : ~0u; break;
		case DIVU: *rd = b ? a / b : ~0u; break;
		case REM: *rd = b ? (u32)((int64_t)signedA % signedB) : a; break;
		case REMU: *rd = b ? a % b : a; break;
		case FENCE: break;
		case CSR:
			*rd = exchangeCsr(i);
			/* An interrupt may have been waiting for MIE. */
			if (imm == MSTATUS && csr[MSTATUS] & MIE && pendingInterrupt()) pauseAt = 0;
			break;
		case SYSTEM: pc = at; executeSystem(i); goto pause;
		default: pc = at; trap(ILLEGAL_INSTRUCTION, word); goto pause;
		}
		at = next;
	}
	pc = at;
pause:
	panel.instructions += count;
}
