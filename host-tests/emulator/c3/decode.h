/* RV32IMC instructions, taken apart once so that running them is quick. */
#pragma once
#include "chip.h"

enum Operation {
	ILLEGAL, LUI, AUIPC, JAL, JALR, FENCE, SYSTEM, CSR,
	/* Each of the next five groups is in the order of funct3. */
	BEQ, BNE, BLT = BEQ + 4, BGE, BLTU, BGEU,
	LB, LH, LW, LBU = LB + 4, LHU,
	SB = LB + 8, SH, SW,
	ADDI = SB + 8, SLLI, SLTI, SLTIU, XORI, SRLI, ORI, ANDI,
	ADD, SLL, SLT, SLTU, XOR, SRL, OR, AND,
	MUL, MULH, MULHSU, MULHU, DIV, DIVU, REM, REMU,
	SRAI, SRA, SUB,
	/* No instruction: the end of a block. */
	LEAVE,
};

/* Writes to x0 go here. */
#define DISCARD 32

typedef struct __attribute__((aligned(16))) {
	int32_t imm;
	u8 operation, rd, rs1, rs2;
	/* Its length, and its place in its block. */
	u8 bytes, offset;
} Instruction;

Instruction decode(u32 word);
