/* The size of XS's two heaps, and when they are collected. Slots hold objects; chunks, text and bytes. */
#include "xsAll.h"

#include "esp_heap_caps.h"

#include "esp32-heap.h"

/* Our choice: for the drivers, and for XS to add to its chunks. */
#define SPARE_BYTES (18 * 1024)
/* Each collection visits every slot, so more than this would only make it longer. */
#define MOST_ADDED_SLOTS 4096
/* Measured on the emulated C3: about the most that a step of the examples allocates, and a collection. */
#define STEP_SLOTS 1200
#define STEP_CHUNK_BYTES 14336
#define COLLECTION_US 3500

typedef struct {
	/* In use after the last collection, and at the last look. */
	txSize live, seen;
} Heap;

typedef enum { NONE, WHEN_IDLE, NOW } Need;

/* In xsMemory.c. The SDK splits the request over as many free blocks as it needs. */
extern void fxGrowSlots(txMachine *the, txSize count);

/*
 * XS adds slots only when few are left after a collection, and so collects ever more often as the
 * firmware's needs near the manifest's figure. The manifest cannot ask for more than fits one block
 * of RAM. This adds what this chip has left.
 */
void xs_railkeeper_growHeap(txMachine *the)
{
	int count = ((int)heap_caps_get_free_size(MALLOC_CAP_8BIT) - SPARE_BYTES) / (int)sizeof(txSlot);

	if (count > 1)
		fxGrowSlots(the, count < MOST_ADDED_SLOTS ? count : MOST_ADDED_SLOTS);
}

static Need needOf(Heap *heap, txSize used, txSize size, txSize step)
{
	if (used < heap->seen)
		heap->live = used;
	heap->seen = used;
	/* A heap this full is left to XS, which adds to it. No other is collected before half its room is used. */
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

	if (forSlots < enough && forChunks < enough)
		return;
	fxCollect(the, XS_COMPACT_FLAG);
	slots.live = slots.seen = the->currentHeapCount;
	chunks.live = chunks.seen = the->currentChunksSize;
}
