/* The RISC-V core, in machine mode. Every instruction takes one cycle. */
#include "decode.h"

enum { MSTATUS = 0x300, MTVEC = 0x305, MEPC = 0x341, MCAUSE = 0x342, MTVAL = 0x343, MPCCR = 0x7e2, UPCCR = 0x802 };
enum { FETCH_FAULT = 1, ILLEGAL_INSTRUCTION, BREAKPOINT, LOAD_FAULT = 5, STORE_FAULT = 7, MACHINE_CALL = 11 };
enum { ECALL = 0, EBREAK = 1, WFI = 0x105, MRET = 0x302 };
#define MIE BIT(3)
#define MPIE BIT(7)
#define BLOCKS 0x4000
#define LINE_BYTES 32

/* Instructions that follow each other in one line of the cache, and then LEAVE. */
typedef struct {
	u32 address;
	Instruction list[LINE_BYTES / 2 + 1];
} Block;

u32 x[33], pc;
/* By the low bits of an address: a jump there is told to the host. */
u8 watched[0x10000];
static u32 csr[4096];
static u32 cycleOffset;
static bool asleep;
/* By address. Code in RAM is taken not to change between two resets. */
static Block blocks[BLOCKS];

void forgetCode(void)
{
	for (int n = 0; n < BLOCKS; n++) blocks[n].address = 1;
}

static bool decodeBlock(Block *block, u32 address)
{
	const u8 *code = locate(address, false);
	Instruction *i = block->list;
	u32 offset = 0, word;
	if (!code) return false;
	do {
		memcpy(&word, code + offset, 4);
		*i = decode(word);
		i->offset = offset;
		offset += (i++)->bytes;
	} while (address % LINE_BYTES + offset < LINE_BYTES);
	*i = (Instruction){.operation = LEAVE, .offset = offset};
	block->address = address;
	return true;
}

void resetCpu(void)
{
	memset(csr, 0, sizeof csr);
	forgetCode();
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
#define IS_RAM(address) ((address) >> 20 == 0x3fc || (address) >> 20 == 0x403 || (address) >> 20 == 0x500)
#define IS_FLASH(address) ((address) >> 24 == 0x42)
#define A x[i->rs1]
#define B x[i->rs2]
#define IMM ((u32)i->imm)
#define HERE (at + i->offset)
#define SIGNED(value) ((int32_t)(value))
#define NEXT goto *handlers[(++i)->operation]
#define GIVES(value) x[i->rd] = (value); NEXT
/* Ends the block after this instruction. Its time is counted here. */
#define GO_TO(address) { at = (address); i++; goto leave; }
#define BRANCH(taken) if (taken) GO_TO(HERE + IMM) NEXT
#define FAULT(cause, value) { pc = HERE; trap(cause, value); GO_TO(pc) }
#define LOAD(type) { \
	type value; \
	const u8 *from = locate(A + IMM, true); \
	if (from) memcpy(&value, from, sizeof value); \
	else if (IS_PERIPHERAL(A + IMM)) value = readPeripheral((A + IMM) & ~3u) >> 8 * ((A + IMM) & 3); \
	else FAULT(LOAD_FAULT, A + IMM) \
	GIVES(value); }
#define STORE(type) { \
	type value = B; \
	u8 *to = IS_RAM(A + IMM) ? locate(A + IMM, false) : NULL; \
	if (to) { memcpy(to, &value, sizeof value); NEXT; } \
	if (!IS_PERIPHERAL(A + IMM)) FAULT(STORE_FAULT, A + IMM) \
	writePeripheral((A + IMM) & ~3u, (u32)value << 8 * ((A + IMM) & 3)); \
	GO_TO(HERE + i->bytes) }
#define H(operation) [operation] = &&operation

/* Runs until `pauseAt`, which a part brings forward when it has news. */
void execute(void)
{
	static const void *const handlers[] = {
		[0 ... LEAVE] = &&ILLEGAL, H(LUI), H(AUIPC), H(JAL), H(JALR), H(FENCE), H(SYSTEM), H(CSR),
		H(BEQ), H(BNE), H(BLT), H(BGE), H(BLTU), H(BGEU), H(LB), H(LH), H(LW), H(LBU), H(LHU), H(SB), H(SH), H(SW),
		H(ADDI), H(SLLI), H(SLTI), H(SLTIU), H(XORI), H(SRLI), H(SRAI), H(ORI), H(ANDI),
		H(ADD), H(SUB), H(SLL), H(SLT), H(SLTU), H(XOR), H(SRL), H(SRA), H(OR), H(AND),
		H(MUL), H(MULH), H(MULHSU), H(MULHU), H(DIV), H(DIVU), H(REM), H(REMU), H(LEAVE),
	};
	u32 interrupt = pendingInterrupt();
	if (interrupt) asleep = false;
	if (interrupt && csr[MSTATUS] & MIE) trap(BIT(31) | interrupt, 0);
	if (asleep && pauseAt > now) now = pauseAt;

	u32 at = pc, target;
	uint64_t count = 0;
	while (now < pauseAt) {
		Block *block = &blocks[at / 2 % BLOCKS];
		const Instruction *i = block->list;
		if ((IS_FLASH(at) && !locate(at, true)) || (block->address != at && !decodeBlock(block, at))) {
			pc = at;
			trap(FETCH_FAULT, at);
			GO_TO(pc)
		}
		goto *handlers[i->operation];
	LUI: GIVES(IMM);
	AUIPC: GIVES(HERE + IMM);
	JAL: target = HERE + IMM; goto jump;
	JALR: target = (A + IMM) & ~1u;
	jump:
		x[i->rd] = HERE + i->bytes;
		if (watched[target & 0xffff]) ask(REACHED, target, x[1]);
		GO_TO(target)
	BEQ: BRANCH(A == B);
	BNE: BRANCH(A != B);
	BLT: BRANCH(SIGNED(A) < SIGNED(B));
	BGE: BRANCH(SIGNED(A) >= SIGNED(B));
	BLTU: BRANCH(A < B);
	BGEU: BRANCH(A >= B);
	LB: LOAD(int8_t)
	LH: LOAD(int16_t)
	LW: LOAD(u32)
	LBU: LOAD(u8)
	LHU: LOAD(uint16_t)
	SB: STORE(u8)
	SH: STORE(uint16_t)
	SW: STORE(u32)
	ADDI: GIVES(A + IMM);
	SLLI: GIVES(A << (IMM & 31));
	SLTI: GIVES(SIGNED(A) < i->imm);
	SLTIU: GIVES(A < IMM);
	XORI: GIVES(A ^ IMM);
	SRLI: GIVES(A >> (IMM & 31));
	SRAI: GIVES(SIGNED(A) >> (IMM & 31));
	ORI: GIVES(A | IMM);
	ANDI: GIVES(A & IMM);
	ADD: GIVES(A + B);
	SUB: GIVES(A - B);
	SLL: GIVES(A << (B & 31));
	SLT: GIVES(SIGNED(A) < SIGNED(B));
	SLTU: GIVES(A < B);
	XOR: GIVES(A ^ B);
	SRL: GIVES(A >> (B & 31));
	SRA: GIVES(SIGNED(A) >> (B & 31));
	OR: GIVES(A | B);
	AND: GIVES(A & B);
	MUL: GIVES(A * B);
	MULH: GIVES((int64_t)SIGNED(A) * SIGNED(B) >> 32);
	MULHSU: GIVES((int64_t)SIGNED(A) * (int64_t)B >> 32);
	MULHU: GIVES((uint64_t)A * B >> 32);
	DIV: GIVES(B ? (u32)((int64_t)SIGNED(A) / SIGNED(B)) : ~0u);
	DIVU: GIVES(B ? A / B : ~0u);
	REM: GIVES(B ? (u32)((int64_t)SIGNED(A) % SIGNED(B)) : A);
	REMU: GIVES(B ? A % B : A);
	FENCE: NEXT;
	CSR:
		x[i->rd] = exchangeCsr(i);
		/* An interrupt may have been waiting for MIE. */
		if (IMM == MSTATUS && csr[MSTATUS] & MIE && pendingInterrupt()) pauseAt = 0;
		GO_TO(HERE + i->bytes)
	SYSTEM:
		pc = HERE;
		executeSystem(i);
		pauseAt = 0;
		GO_TO(pc)
	ILLEGAL: FAULT(ILLEGAL_INSTRUCTION, 0)
	LEAVE: at = HERE;
	leave:
		count += i - block->list;
		now += (i - block->list) * ticksPerCycle;
	}
	pc = at;
	panel.instructions += count;
}
