/*
 * RAM outside XS's heaps, for two things that last as long as the firmware runs: the tables of an
 * applied board file, and the bytecode of the busiest functions. No garbage collection visits either.
 */
#include "xsAll.h"

#include <stdlib.h>

#define ALIGNMENT 8
#define FROZEN (XS_DONT_SET_FLAG | XS_DONT_DELETE_FLAG)
/* Our choice: twice what the functions that the tools name have. */
#define MOST_CODE_BYTES 8192
#define MOST_NAMES 32

static txByte *unused, *end;

void xs_railkeeper_reserve(txMachine *the)
{
	txInteger bytes = fxToInteger(the, mxArgv(0));

	unused = bytes ? malloc(bytes) : NULL;
	end = unused ? unused + bytes : NULL;
}

static void *copyOf(const void *from, size_t bytes)
{
	size_t taken = (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
	void *copy = unused;

	if (taken > (size_t)(end - unused))
		return NULL;
	unused += taken;
	return c_memcpy(copy, from, bytes);
}

static txBoolean moveValue(txSlot *value);

/* An array's items lie behind the head of a chunk, whose size tells XS how many there are. */
static txBoolean moveItems(txSlot *array)
{
	txChunk *chunk = (txChunk *)array->value.array.address;

	if (!chunk)
		return 1;
	if (!(chunk = copyOf(chunk - 1, chunk[-1].size)))
		return 0;
	array->value.array.address = (txSlot *)(chunk + 1);
	for (txIndex at = 0; at < array->value.array.length; at++) {
		array->value.array.address[at].flag |= FROZEN;
		if (!moveValue(&array->value.array.address[at]))
			return 0;
	}
	return 1;
}

/* Makes a value from JSON refer to a frozen copy. The copy is marked for good, as the objects in flash are. */
static txBoolean moveValue(txSlot *value)
{
	if (XS_STRING_KIND == value->kind) {
		value->kind = XS_STRING_X_KIND;
		return NULL != (value->value.string = copyOf(value->value.string, c_strlen(value->value.string) + 1));
	}
	if (XS_ARRAY_KIND == value->kind)
		return moveItems(value);
	if (XS_REFERENCE_KIND != value->kind)
		return 1;
	for (txSlot **link = &value->value.reference; *link; link = &(*link)->next) {
		if (!(*link = copyOf(*link, sizeof(txSlot))))
			return 0;
		(*link)->flag |= XS_MARK_FLAG | (XS_INSTANCE_KIND == (*link)->kind ? XS_DONT_PATCH_FLAG : FROZEN);
		if (!moveValue(*link))
			return 0;
	}
	return 1;
}

/* Allocates nothing in XS, so nothing moves meanwhile. */
void xs_railkeeper_keepData(txMachine *the)
{
	txSlot copy = *mxArgv(0);
	const txSlot *result = moveValue(&copy) ? &copy : mxArgv(0);

	mxResult->kind = result->kind;
	mxResult->value = result->value;
}

/* A function's bytecode follows the instruction that made it, which ends in its length. */
static size_t lengthOf(const txU1 *code)
{
	if (XS_CODE_CODE_ARCHIVE_2 == c_read8(code - 3))
		return c_read8(code - 2) | c_read8(code - 1) << 8;
	return XS_CODE_CODE_ARCHIVE_1 == c_read8(code - 2) ? c_read8(code - 1) : 0;
}

void xs_railkeeper_runFromRam(txMachine *the)
{
	static size_t movedBytes;
	txID names[MOST_NAMES];
	int count = mxArgc < MOST_NAMES ? mxArgc : MOST_NAMES;

	for (int at = 0; at < count; at++)
		names[at] = fxFindName(the, fxToString(the, mxArgv(at)));
	for (txSlot *heap = the->firstHeap; heap; heap = heap->next) {
		for (txSlot *slot = heap + 1; slot < heap->value.reference; slot++) {
			int at = XS_CODE_X_KIND == slot->kind && slot->ID ? count : 0;
			size_t bytes;
			txByte *copy;

			while (at && names[at - 1] != slot->ID)
				at--;
			bytes = at ? lengthOf((txU1 *)slot->value.code.address) : 0;
			if (!bytes || movedBytes + bytes > MOST_CODE_BYTES || !(copy = malloc(bytes)))
				continue;
			slot->value.code.address = c_memcpy(copy, slot->value.code.address, bytes);
			movedBytes += bytes;
		}
	}
}
