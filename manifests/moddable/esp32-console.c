/* UART0, which a development board wires to USB. One character is one byte, in both directions. */
#include "xsmc.h"
#include "xsHost.h"

#include "driver/uart.h"
#include "esp_attr.h"
#include "esp_intr_alloc.h"
#include "hal/uart_ll.h"
#include "soc/interrupts.h"

#include "esp32-loop.h"
#include "esp32-ring.h"

#define BAUD 115200
/* 350 ms of input without a pause. */
#define INPUT_BYTES 4096
#define OUTPUT_BYTES 512
/* Our choice: the firmware takes this many characters in well under a millisecond. */
#define PIECE_BYTES 32
/* The hardware holds 128 bytes each way. Its interrupt comes at these levels, or after a pause in the input. */
#define RECEIVED_BYTES 32
#define LEFT_TO_SEND_BYTES 16
#define PAUSE_CHARACTERS 2

static uint8_t inputBytes[INPUT_BYTES], outputBytes[OUTPUT_BYTES];
static Input input = {.ring = {inputBytes, INPUT_BYTES}};
static Ring output = {outputBytes, OUTPUT_BYTES};
static portMUX_TYPE lock = portMUX_INITIALIZER_UNLOCKED;
static Callback listener;

/* Runs during an erase too. */
static void IRAM_ATTR onInterrupt(void *unused)
{
	uint32_t causes = uart_ll_get_intsts_mask(&UART0);
	uint8_t byte;

	for (uint32_t count = uart_ll_get_rxfifo_len(&UART0); count; count--) {
		uart_ll_read_rxfifo(&UART0, &byte, 1);
		inputPut(&input, byte);
	}
	if (causes & UART_INTR_RXFIFO_OVF) {
		uart_ll_rxfifo_rst(&UART0);
		inputLose(&input, false);
	}

	for (uint32_t room = uart_ll_get_txfifo_len(&UART0); room && ringCount(&output); room--) {
		byte = ringTake(&output);
		uart_ll_write_txfifo(&UART0, &byte, 1);
	}
	if (!ringCount(&output))
		uart_ll_disable_intr_mask(&UART0, UART_INTR_TXFIFO_EMPTY);
	uart_ll_clr_intsts_mask(&UART0, causes);
}

void xs_railkeeper_openConsole(xsMachine *the)
{
	uart_config_t config = {
		.baud_rate = BAUD,
		.data_bits = UART_DATA_8_BITS,
		.parity = UART_PARITY_DISABLE,
		.stop_bits = UART_STOP_BITS_1,
		.flow_ctrl = UART_HW_FLOWCTRL_DISABLE,
	};
	int transmit = xsmcToInteger(xsArg(0)), receive = xsmcToInteger(xsArg(1));

	if (uart_is_driver_installed(UART_NUM_0))
		xsUnknownError("the debugger has UART0: make a release build");
	if (ESP_OK != uart_param_config(UART_NUM_0, &config) ||
		ESP_OK != uart_set_pin(UART_NUM_0, transmit, receive, UART_PIN_NO_CHANGE, UART_PIN_NO_CHANGE))
		xsUnknownError("cannot open UART0");

	uart_ll_disable_intr_mask(&UART0, UART_LL_INTR_MASK);
	uart_ll_clr_intsts_mask(&UART0, UART_LL_INTR_MASK);
	uart_ll_set_rxfifo_full_thr(&UART0, RECEIVED_BYTES);
	uart_ll_set_txfifo_empty_thr(&UART0, LEFT_TO_SEND_BYTES);
	uart_set_rx_timeout(UART_NUM_0, PAUSE_CHARACTERS);
	if (ESP_OK != esp_intr_alloc(ETS_UART0_INTR_SOURCE, ESP_INTR_FLAG_IRAM, onInterrupt, NULL, NULL))
		xsUnknownError("no interrupt for UART0");
	uart_ll_ena_intr_mask(&UART0, UART_INTR_RXFIFO_FULL | UART_INTR_RXFIFO_TOUT | UART_INTR_RXFIFO_OVF);
}

/* XS keeps text as UTF-8. A character goes out as the low byte of its code. */
void xs_railkeeper_send(xsMachine *the)
{
	const uint8_t *text = (const uint8_t *)xsmcToString(xsArg(0));
	uint32_t room = ringRoom(&output), count;

	for (count = 0; count < room && *text; count++) {
		uint8_t byte = *text++;

		while (0x80 == (*text & 0xC0))
			byte = (byte << 6) | (*text++ & 0x3F);
		ringPut(&output, byte);
	}
	portENTER_CRITICAL(&lock);
	uart_ll_ena_intr_mask(&UART0, UART_INTR_TXFIFO_EMPTY);
	portEXIT_CRITICAL(&lock);
	xsmcSetInteger(xsResult, count);
}

void xs_railkeeper_onReceive(xsMachine *the)
{
	railkeeperKeep(the, &listener, xsArg(0));
}

void railkeeperDeliverInput(xsMachine *the)
{
	char text[2 * PIECE_BYTES];
	int length = 0;

	if (!listener.isSet || !ringCount(&input.ring))
		return;
	for (int count = 0; count < PIECE_BYTES && ringCount(&input.ring); count++) {
		uint8_t byte = ringTake(&input.ring);

		/* XS writes a NUL in two bytes as well. */
		if (!byte || byte >= 0x80) {
			text[length++] = 0xC0 | (byte >> 6);
			byte = 0x80 | (byte & 0x3F);
		}
		text[length++] = byte;
	}
	xsmcSetStringBuffer(xsResult, text, length);
	xsCallFunction1(listener.function, xsUndefined, xsResult);
}
