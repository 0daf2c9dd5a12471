/*
 * Runs one script on XS, and gives it four functions: exchange(text) talks to the simulator over
 * descriptors 3 and 4, gc() collects, usage(n) reads a counter, and limitStack(slots) leaves the
 * script the stack of an ESP32.
 */
#include "xsAll.h"
#include "xs.h"

/* Evaluating a module takes a slot for each of its names. The SDK does that on the build machine. */
#define PRELOAD_STACK_SLOTS 8192
#define LENGTH_DIGITS 6

static FILE *fromHost, *toHost;

static void exchange(xsMachine *the)
{
	char digits[LENGTH_DIGITS + 1] = {0};
	fprintf(toHost, "%s\n", xsToString(xsArg(0)));
	fflush(toHost);
	if (fread(digits, 1, LENGTH_DIGITS, fromHost) != LENGTH_DIGITS)
		exit(0);
	size_t length = atoi(digits);
	xsResult = xsStringBuffer(NULL, length);
	char *text = xsToString(xsResult);
	text[fread(text, 1, length, fromHost)] = 0;
}

static void gc(xsMachine *the)
{
	xsCollectGarbage();
}

static void limitStack(xsMachine *the)
{
	the->stackBottom = the->stackTop - xsToInteger(xsArg(0));
}

/* 0: bytecodes run. 1: slots in use. 2: chunk bytes in use. */
static void usage(xsMachine *the)
{
	switch (xsToInteger(xsArg(0))) {
	case 0: xsResult = xsNumber(the->meterIndex); break;
	case 1: xsResult = xsNumber(the->currentHeapCount); break;
	case 2: xsResult = xsNumber(the->currentChunksSize); break;
	}
}

/*
 * The SDK's linker marks function bodies and string literals as staying in flash. Without the
 * mark, XS copies one into the heap each time that it is evaluated, as it never does on a device.
 */
static void markAsInFlash(txScript *script)
{
	txU1 *code = (txU1 *)script->codeBuffer, *end = code + script->codeSize;
	while (code < end) {
		int size = gxCodeSizes[*code];
		if (*code >= XS_CODE_CODE_1 && *code <= XS_CODE_CODE_4)
			*code += XS_CODE_CODE_ARCHIVE_1 - XS_CODE_CODE_1;
		else if (*code >= XS_CODE_STRING_1 && *code <= XS_CODE_STRING_4)
			*code += XS_CODE_STRING_ARCHIVE_1 - XS_CODE_STRING_1;

		/* Zero: a name follows. Below zero: that many bytes of length, then the data. */
		txU4 dataBytes = 0;
		if (size < 0)
			memcpy(&dataBytes, code + 1, -size);
		code += size > 0 ? size : size == 0 ? 1 + sizeof(txID) : 1 - size + dataBytes;
	}
}

static void runScript(txMachine *the, FILE *file)
{
	txSlot *program = mxProgram.value.reference;
	txSlot *realm = program->next->value.module.realm;
	txScript *script = fxParseScript(the, file, (txGetter)fgetc, mxProgramFlag);
	if (script)
		markAsInFlash(script);
	fxRunScript(the, script, mxRealmGlobal(realm), NULL, mxRealmClosures(realm)->value.reference, NULL, program);
}

int main(int argc, char *argv[])
{
	/* A heap so large that no collection hides an allocation from a measurement. */
	xsCreation creation = {
		.initialChunkSize = 32 << 20, .incrementalChunkSize = 4 << 20,
		.initialHeapCount = 512 << 10, .incrementalHeapCount = 128 << 10,
		.stackCount = PRELOAD_STACK_SLOTS,
		.initialKeyCount = 8000, .incrementalKeyCount = 1000,
		.nameModulo = 1993, .symbolModulo = 127,
		.parserBufferSize = 1 << 20, .parserTableModulo = 1993,
	};
	fromHost = fdopen(3, "r");
	toHost = fdopen(4, "w");
	FILE *script = argc == 2 ? fopen(argv[1], "r") : NULL;
	if (!script || !fromHost || !toHost)
		return 2;

	xsMachine *machine = xsCreateMachine(&creation, "railkeeper", NULL);
	/* An abort lands in the outermost handler. That of xsBeginHost would abort again, without end. */
	static txJump aborted;
	machine->firstJump = &aborted;
	if (c_setjmp(aborted.buffer))
		return 1;

	xsBeginHost(machine);
	xsResult = xsNewHostFunction(exchange, 1);
	xsSet(xsGlobal, xsID("exchange"), xsResult);
	xsResult = xsNewHostFunction(gc, 0);
	xsSet(xsGlobal, xsID("gc"), xsResult);
	xsResult = xsNewHostFunction(usage, 1);
	xsSet(xsGlobal, xsID("usage"), xsResult);
	xsResult = xsNewHostFunction(limitStack, 1);
	xsSet(xsGlobal, xsID("limitStack"), xsResult);
	xsTry {
		runScript(the, script);
	}
	xsCatch {
		fprintf(stderr, "%s\n", xsToString(xsException));
	}
	xsEndHost(machine);
	return 1;
}
