/* The console's queues. An interrupt is at one end of each, and the firmware's task at the other. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* An interrupt that runs during an erase cannot call a function in flash. */
#define RING_FUNCTION static inline __attribute__((always_inline))

/* ASCII's substitute character. The console refuses a word that has one. */
#define LOST_MARK 0x1A
/* A mark before a byte, the byte, and the mark and line end that a later loss needs. */
#define INPUT_RESERVE 4

typedef struct {
	volatile uint8_t *bytes;
	/* A power of two. */
	uint32_t size;
	/* Bytes put in and taken out, ever. */
	volatile uint32_t in, out;
} Ring;

typedef struct {
	Ring ring;
	enum { WHOLE, LOST_TO_LINE_END, LOST_WITHIN_LINE } state;
} Input;

RING_FUNCTION uint32_t ringCount(const Ring *ring)
{
	return ring->in - ring->out;
}

RING_FUNCTION uint32_t ringRoom(const Ring *ring)
{
	return ring->size - ringCount(ring);
}

RING_FUNCTION void ringPut(Ring *ring, uint8_t byte)
{
	ring->bytes[ring->in & (ring->size - 1)] = byte;
	ring->in++;
}

RING_FUNCTION uint8_t ringTake(Ring *ring)
{
	uint8_t byte = ring->bytes[ring->out & (ring->size - 1)];

	ring->out++;
	return byte;
}

/*
 * Marks and ends the line that a loss cuts short, so that it gets an error for an answer. What is
 * left of a later line is marked too: neither half may pass for a command, nor the two for one.
 */
RING_FUNCTION void inputLose(Input *input, bool toLineEnd)
{
	if (WHOLE == input->state) {
		ringPut(&input->ring, LOST_MARK);
		ringPut(&input->ring, '\n');
	}
	input->state = toLineEnd ? LOST_TO_LINE_END : LOST_WITHIN_LINE;
}

RING_FUNCTION void inputPut(Input *input, uint8_t byte)
{
	if (ringRoom(&input->ring) < INPUT_RESERVE) {
		inputLose(input, '\n' == byte || '\r' == byte);
		return;
	}
	if (LOST_WITHIN_LINE == input->state)
		ringPut(&input->ring, LOST_MARK);
	input->state = WHOLE;
	ringPut(&input->ring, byte);
}
