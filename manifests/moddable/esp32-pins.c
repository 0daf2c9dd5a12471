/* General-purpose pins. */
#include "xsmc.h"
#include "xsHost.h"

#include "driver/gpio.h"
#include "soc/gpio_reg.h"
#include "soc/gpio_sig_map.h"

static gpio_num_t pinOf(xsMachine *the)
{
	return (gpio_num_t)xsmcToInteger(xsArg(0));
}

static void configure(xsMachine *the, gpio_mode_t mode, bool pullUp, bool pullDown)
{
	gpio_num_t pin = pinOf(the);
	gpio_config_t config = {
		.pin_bit_mask = pin >= 0 && pin < GPIO_NUM_MAX ? 1ULL << pin : 0,
		.mode = mode,
		.pull_up_en = pullUp,
		.pull_down_en = pullDown,
	};

	if (ESP_OK != gpio_config(&config))
		xsRangeError("pin %d cannot be used in that way", pin);
}

/*
 * The level is set first, and gpio_config never turns an output off on the way. So a pin that is
 * still driven at this level from before a restart does not move.
 */
void xs_railkeeper_openOutput(xsMachine *the)
{
	bool openDrain = xsmcTest(xsArg(2));

	gpio_set_level(pinOf(the), xsmcTest(xsArg(1)));
	configure(the, openDrain ? GPIO_MODE_INPUT_OUTPUT_OD : GPIO_MODE_OUTPUT, openDrain, false);
}

void xs_railkeeper_openInput(xsMachine *the)
{
	configure(the, GPIO_MODE_INPUT, xsmcTest(xsArg(1)), xsmcTest(xsArg(2)));
}

void xs_railkeeper_setLevel(xsMachine *the)
{
	gpio_set_level(pinOf(the), xsmcTest(xsArg(1)));
}

void xs_railkeeper_isHigh(xsMachine *the)
{
	xsmcSetBoolean(xsResult, gpio_get_level(pinOf(the)));
}

/* Reads the output register and not the pad, which a load or a short could hold elsewhere. */
void xs_railkeeper_drivenLevel(xsMachine *the)
{
	gpio_num_t pin = pinOf(the);
	gpio_io_config_t config;
	uint32_t levels = REG_READ(GPIO_OUT_REG);

	if (ESP_OK != gpio_get_io_config(pin, &config) || !config.oe || SIG_GPIO_OUT_IDX != config.sig_out)
		return;
#if SOC_GPIO_PIN_COUNT > 32
	if (pin >= 32)
		levels = REG_READ(GPIO_OUT1_REG);
#endif
	xsmcSetBoolean(xsResult, (levels >> (pin & 31)) & 1);
}
