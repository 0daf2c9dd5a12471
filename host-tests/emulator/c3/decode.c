#include "decode.h"

#define BITS(high, low) ((word >> (low)) & (BIT((high) - (low) + 1) - 1))
/* The instruction's bit `from` as a sign at bit `to` and above. */
#define SIGN(from, to) (BITS(from, from) ? ~0u << (to) : 0)
#define SP 2
#define RA 1

static Instruction make(enum Operation operation, u32 rd, u32 rs1, u32 rs2, u32 imm)
{
	return (Instruction){.operation = operation, .rd = rd ? rd : DISCARD, .rs1 = rs1, .rs2 = rs2, .imm = imm};
}

static Instruction decodeFull(u32 word)
{
	u32 rd = BITS(11, 7), rs1 = BITS(19, 15), rs2 = BITS(24, 20), funct3 = BITS(14, 12);
	u32 imm = SIGN(31, 11) | BITS(30, 20);
	bool alternate = BITS(30, 30);
	switch (BITS(6, 0)) {
	case 0x37: return make(LUI, rd, 0, 0, word & ~0xfffu);
	case 0x17: return make(AUIPC, rd, 0, 0, word & ~0xfffu);
	case 0x6f: return make(JAL, rd, 0, 0, SIGN(31, 20) | BITS(19, 12) << 12 | BITS(20, 20) << 11 | BITS(30, 21) << 1);
	case 0x67: return make(JALR, rd, rs1, 0, imm);
	case 0x63: return make(BEQ + funct3, 0, rs1, rs2, SIGN(31, 12) | BITS(7, 7) << 11 | BITS(30, 25) << 5 | BITS(11, 8) << 1);
	case 0x03: return make(LB + funct3, rd, rs1, 0, imm);
	case 0x23: return make(SB + funct3, 0, rs1, rs2, (imm & ~31u) | rd);
	case 0x13: return make(funct3 == 5 && alternate ? SRAI : ADDI + funct3, rd, rs1, 0, imm);
	case 0x33:
		if (BITS(25, 25)) return make(MUL + funct3, rd, rs1, rs2, 0);
		return make(!alternate ? ADD + funct3 : funct3 ? SRA : SUB, rd, rs1, rs2, 0);
	case 0x0f: return make(FENCE, 0, 0, 0, 0);
	case 0x73: return make(funct3 ? CSR : SYSTEM, rd, rs1, funct3, BITS(31, 20));
	}
	return make(ILLEGAL, 0, 0, 0, 0);
}

static Instruction decodeCompressed(u32 word)
{
	static const enum Operation arithmetic[] = {SUB, XOR, OR, AND};
	u32 rd = BITS(11, 7), rs2 = BITS(6, 2), left = 8 + BITS(9, 7), right = 8 + BITS(4, 2);
	u32 imm = SIGN(12, 5) | BITS(6, 2);
	u32 offset = BITS(5, 5) << 6 | BITS(12, 10) << 3 | BITS(6, 6) << 2;
	u32 jump = SIGN(12, 11) | BITS(8, 8) << 10 | BITS(10, 9) << 8 | BITS(6, 6) << 7 | BITS(7, 7) << 6
		| BITS(2, 2) << 5 | BITS(11, 11) << 4 | BITS(5, 3) << 1;
	u32 branch = SIGN(12, 8) | BITS(6, 5) << 6 | BITS(2, 2) << 5 | BITS(11, 10) << 3 | BITS(4, 3) << 1;
	/* In octal: the quadrant, then funct3. */
	switch (BITS(1, 0) << 3 | BITS(15, 13)) {
	case 000:
		if (!BITS(12, 5)) break;
		return make(ADDI, right, SP, 0, BITS(10, 7) << 6 | BITS(12, 11) << 4 | BITS(5, 5) << 3 | BITS(6, 6) << 2);
	case 002: return make(LW, right, left, 0, offset);
	case 006: return make(SW, 0, left, right, offset);
	case 010: return make(ADDI, rd, rd, 0, imm);
	case 011: return make(JAL, RA, 0, 0, jump);
	case 012: return make(ADDI, rd, 0, 0, imm);
	case 013:
		if (rd != SP) return make(LUI, rd, 0, 0, imm << 12);
		return make(ADDI, SP, SP, 0, SIGN(12, 9) | BITS(4, 3) << 7 | BITS(5, 5) << 6 | BITS(2, 2) << 5 | BITS(6, 6) << 4);
	case 014:
		if (BITS(11, 10) == 3) return make(arithmetic[BITS(6, 5)], left, left, right, 0);
		return make(BITS(11, 11) ? ANDI : BITS(10, 10) ? SRAI : SRLI, left, left, 0, imm);
	case 015: return make(JAL, 0, 0, 0, jump);
	case 016: return make(BEQ, 0, left, 0, branch);
	case 017: return make(BNE, 0, left, 0, branch);
	case 020: return make(SLLI, rd, rd, 0, imm);
	case 022: return make(LW, rd, SP, 0, BITS(3, 2) << 6 | BITS(12, 12) << 5 | BITS(6, 4) << 2);
	case 024:
		if (rs2) return make(ADD, rd, BITS(12, 12) ? rd : 0, rs2, 0);
		return rd ? make(JALR, BITS(12, 12) ? RA : 0, rd, 0, 0) : make(SYSTEM, 0, 0, 0, 1);
	case 026: return make(SW, 0, SP, rs2, BITS(8, 7) << 6 | BITS(12, 9) << 2);
	}
	return make(ILLEGAL, 0, 0, 0, 0);
}

Instruction decode(u32 word)
{
	bool full = BITS(1, 0) == 3;
	Instruction instruction = full ? decodeFull(word) : decodeCompressed(word);
	instruction.bytes = full ? 4 : 2;
	return instruction;
}
