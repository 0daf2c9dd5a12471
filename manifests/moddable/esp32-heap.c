/* The size of XS's two heaps, and when they are collected. Slots hold objects; chunks, text and bytes. */
#include "xsAll.h"

#include <stdlib.h>
#include <sys/param.h>
#include "esp_heap_caps.h"

#include "esp32-heap.h"

/* Our choice: for the drivers, and for XS to add to its chunks. */
#define SPARE_BYTES (14 * 1024)
/* Slots that XS gets only once a flood of alarms needs them, so that they lengthen no collection before. */
#define FLOOD_BYTES (12 * 1024)
/* Each collection visits every slot, so more than this would only make it longer. */
#define MOST_ADDED_SLOTS 6144
#define SMALLEST_BLOCK_BYTES 1024
/* Measured on the emulated C3: about the most that a step of the examples allocates, and a collection. */
#define STEP_SLOTS 1200
#define STEP_CHUNK_BYTES 14336
#define COLLECTION_US 3500

typedef struct {
	/* In use after the last collection, and at the last look. */
	txSize live, seen;
} Heap;

typedef enum { NONE, WHEN_IDLE, NOW } Need;

static void *forFlood;

/* In xsMemory.c. */
extern void fxGrowSlots(txMachine *the, txSize count);

/*
 * The manifest cannot ask for more slots than fit one block of RAM, so this adds what the chip has left.
 * The manifest also stops XS from adding any later: as RAM runs out, the SDK hands it a block of one
 * slot, which it overruns.
 */
void xs_railkeeper_growHeap(txMachine *the)
{
	forFlood = malloc(FLOOD_BYTES);
	for (int wanted = MOST_ADDED_SLOTS * sizeof(txSlot);;) {
		int spare = (int)heap_caps_get_free_size(MALLOC_CAP_8BIT) - SPARE_BYTES;
		int bytes = MIN(MIN(wanted, spare), (int)heap_caps_get_largest_free_block(MALLOC_CAP_8BIT));

		if (bytes < SMALLEST_BLOCK_BYTES)
			return;
		fxGrowSlots(the, bytes / sizeof(txSlot));
		wanted -= bytes;
	}
}

static Need needOf(Heap *heap, txSize used, txSize size, txSize step)
{
	if (used < heap->seen)
		heap->live = used;
	heap->seen = used;
	/* Collecting a heap this full would spare no step. No other is collected before half its room is used. */
	if (size - heap->live < step || used - heap->live <= size - used)
		return NONE;
	return size - used < step ? NOW : WHEN_IDLE;
}

void railkeeperCollect(void *machine, int64_t idleUs)
{
	static Heap slots, chunks;
	txMachine *the = machine;
	Need forSlots = needOf(&slots, the->currentHeapCount, the->maximumHeapCount, STEP_SLOTS);
	Need forChunks = needOf(&chunks, the->currentChunksSize, the->maximumChunksSize, STEP_CHUNK_BYTES);
	Need enough = idleUs >= COLLECTION_US ? WHEN_IDLE : NOW;

	if (forFlood && the->maximumHeapCount - slots.live < STEP_SLOTS) {
		free(forFlood);
		forFlood = NULL;
		fxGrowSlots(the, FLOOD_BYTES / sizeof(txSlot));
	}
	if (forSlots < enough && forChunks < enough)
		return;
	fxCollect(the, XS_COMPACT_FLAG);
	slots.live = slots.seen = the->currentHeapCount;
	chunks.live = chunks.seen = the->currentChunksSize;
}
