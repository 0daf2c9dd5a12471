/* The chip as a Node addon. machine.ts describes what it exports. */
#include <node_api.h>
#include "chip.h"

static napi_env env;
static napi_value board;
/* The board threw. The run ends early, and Node passes the exception on. */
static bool failed;

u32 ask(enum Request request, u32 first, u32 second)
{
	napi_handle_scope scope;
	napi_value arguments[3], answer;
	u32 result = 0;
	if (failed) return 0;
	panel.nowUs = (double)now / TICKS_PER_US;
	napi_open_handle_scope(env, &scope);
	napi_create_uint32(env, request, &arguments[0]);
	napi_create_uint32(env, first, &arguments[1]);
	napi_create_uint32(env, second, &arguments[2]);
	if (napi_call_function(env, board, board, 3, arguments, &answer) == napi_ok) napi_get_value_uint32(env, answer, &result);
	else failed = true;
	napi_close_handle_scope(env, scope);
	return result;
}

/* Each function takes a number, and then the board if it can ask anything of it. */
static double enter(napi_env given, napi_callback_info info)
{
	size_t count = 2;
	napi_value arguments[2];
	double number = 0;
	napi_get_cb_info(given, info, &count, arguments, NULL, NULL);
	napi_get_value_double(given, arguments[0], &number);
	if (count == 2) env = given, board = arguments[1], failed = false;
	return number;
}

static napi_value resetChip(napi_env given, napi_callback_info info)
{
	reset((enum Reset)enter(given, info));
	panel.nowUs = (double)now / TICKS_PER_US;
	return NULL;
}

static napi_value run(napi_env given, napi_callback_info info)
{
	runUntil(now + (Ticks)(enter(given, info) * TICKS_PER_US));
	panel.nowUs = (double)now / TICKS_PER_US;
	return NULL;
}

static napi_value type(napi_env given, napi_callback_info info)
{
	typeCharacter((u8)enter(given, info));
	return NULL;
}

static napi_value jump(napi_env given, napi_callback_info info)
{
	pc = (u32)enter(given, info);
	return NULL;
}

static napi_value peek(napi_env given, napi_callback_info info)
{
	const u8 *from = locate((u32)enter(given, info), false);
	u32 word = 0;
	napi_value result;
	if (from) memcpy(&word, from, 4);
	napi_create_uint32(given, word, &result);
	return result;
}

NAPI_MODULE_INIT()
{
	const struct { const char *name; napi_callback call; } functions[] = {
		{"reset", resetChip}, {"run", run}, {"type", type}, {"jump", jump}, {"peek", peek}};
	const struct { const char *name; void *bytes; size_t length; } memories[] = {
		{"rom", rom, ROM_BYTES}, {"flash", flash, FLASH_BYTES}, {"panel", &panel, sizeof panel},
		{"watched", watched, sizeof watched}, {"registers", x, sizeof x}};
	napi_value value;
	for (u32 n = 0; n < sizeof functions / sizeof *functions; n++) {
		napi_create_function(env, NULL, 0, functions[n].call, NULL, &value);
		napi_set_named_property(env, exports, functions[n].name, value);
	}
	for (u32 n = 0; n < sizeof memories / sizeof *memories; n++) {
		napi_create_external_arraybuffer(env, memories[n].bytes, memories[n].length, NULL, NULL, &value);
		napi_set_named_property(env, exports, memories[n].name, value);
	}
	return exports;
}
