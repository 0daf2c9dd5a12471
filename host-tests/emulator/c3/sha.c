/* The SHA accelerator, for SHA-256 without DMA: the bootloader checks the image with it. */
#include <math.h>
#include "chip.h"

#define SHA 0x6003b000
enum { START = 0x10, CONTINUE = 0x14, H_MEM = 0x40, M_MEM = 0x80 };
#define ROTATE(value, bits) ((value) >> (bits) | (value) << (32 - (bits)))

/* FIPS 180-4 takes its constants from the fractions of the roots of the first primes. */
static u32 initial[8], rounds[64];

static void findConstants(void)
{
	for (int prime = 2, found = 0; found < 64; prime++) {
		int divisor = 2;
		while (prime % divisor) divisor++;
		if (divisor < prime) continue;
		if (found < 8) initial[found] = (uint64_t)ldexp(sqrt(prime), 32);
		rounds[found++] = (uint64_t)ldexp(cbrt(prime), 32);
	}
}

static void writeSha(u32 address, u32 value)
{
	u32 w[64], before[8], h[8];
	if (address != SHA + START && address != SHA + CONTINUE) return;
	if (!rounds[0]) findConstants();
	for (int n = 0; n < 8; n++) h[n] = before[n] = address == SHA + START ? initial[n] : __builtin_bswap32(REG(SHA + H_MEM + 4 * n));
	for (int n = 0; n < 64; n++) {
		if (n < 16) w[n] = __builtin_bswap32(REG(SHA + M_MEM + 4 * n));
		else w[n] = w[n - 16] + (ROTATE(w[n - 15], 7) ^ ROTATE(w[n - 15], 18) ^ w[n - 15] >> 3)
			+ w[n - 7] + (ROTATE(w[n - 2], 17) ^ ROTATE(w[n - 2], 19) ^ w[n - 2] >> 10);
		u32 first = h[7] + (ROTATE(h[4], 6) ^ ROTATE(h[4], 11) ^ ROTATE(h[4], 25)) + ((h[4] & h[5]) ^ (~h[4] & h[6])) + rounds[n] + w[n];
		u32 second = (ROTATE(h[0], 2) ^ ROTATE(h[0], 13) ^ ROTATE(h[0], 22)) + ((h[0] & h[1]) ^ (h[0] & h[2]) ^ (h[1] & h[2]));
		memmove(h + 1, h, 7 * sizeof *h);
		h[4] += first;
		h[0] = first + second;
	}
	for (int n = 0; n < 8; n++) REG(SHA + H_MEM + 4 * n) = __builtin_bswap32(before[n] + h[n]);
}

const Peripheral shaPart = {SHA, 0x1000, NULL, writeSha};
