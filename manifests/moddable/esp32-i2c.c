/* Transfers over ESP-IDF's I2C driver. What to make of a failure is in hal/moddable/bus.ts. */
#include "xsmc.h"
#include "xsHost.h"
#include "mc.xs.h"

#include "driver/gpio.h"
#include "driver/i2c_master.h"
#include "esp_attr.h"
#include "esp_freertos_hooks.h"
#include "esp_timer.h"
#include "soc/i2c_reg.h"

#define ADDRESSES 128
/* Our choice: as long as the controller waits for SCL. Another master lets SDA rise far sooner. */
#define SDA_RISE_US 2000

typedef struct {
	gpio_num_t sda, scl;
	int hz, timeoutMs;
	/* The driver has the pins from the first transfer until `release`. */
	i2c_master_bus_handle_t bus;
	i2c_master_dev_handle_t devices[ADDRESSES];
} Controller;

static volatile bool transferring;

#if CONFIG_IDF_TARGET_ESP32C3
/* Nine clocks take 0.9 ms at 10 kHz, so they cannot last from one tick to the next. */
#define CLEARING_TICKS 2

/*
 * The driver has the C3's controller clear a bus that looks stuck, and waits 50 ms if that does not
 * end (s_i2c_master_clear_bus). This calls it off as the driver would, but sooner.
 */
static void IRAM_ATTR limitClearing(void)
{
	static int ticks;

	if (!transferring || !REG_GET_BIT(I2C_SCL_SP_CONF_REG(0), I2C_SCL_RST_SLV_EN))
		ticks = 0;
	else if (++ticks >= CLEARING_TICKS) {
		ticks = 0;
		REG_CLR_BIT(I2C_SCL_SP_CONF_REG(0), I2C_SCL_RST_SLV_EN);
		REG_SET_BIT(I2C_CTR_REG(0), I2C_CONF_UPGATE);
	}
}
#endif

static void release(Controller *controller)
{
	for (int address = 0; address < ADDRESSES; address++) {
		if (controller->devices[address] && ESP_OK == i2c_master_bus_rm_device(controller->devices[address]))
			controller->devices[address] = NULL;
	}
	if (controller->bus && ESP_OK == i2c_del_master_bus(controller->bus))
		controller->bus = NULL;
}

/* Leaves the device NULL if the driver has no controller or memory for it. */
static void attach(Controller *controller, int address)
{
	i2c_master_bus_config_t bus = {
		.i2c_port = -1,
		.sda_io_num = controller->sda,
		.scl_io_num = controller->scl,
		.clk_source = I2C_CLK_SRC_DEFAULT,
		.flags.enable_internal_pullup = true,
	};
	i2c_device_config_t device = {
		.dev_addr_length = I2C_ADDR_BIT_LEN_7,
		.device_address = address,
		.scl_speed_hz = controller->hz,
	};

	if (controller->bus || ESP_OK == i2c_new_master_bus(&bus, &controller->bus))
		i2c_master_bus_add_device(controller->bus, &device, &controller->devices[address]);
}

/* The driver turns arbitration off where it can, so a held SDA may pass for acknowledges and zeros. */
static bool sdaRises(gpio_num_t sda)
{
	int64_t lastUs;

	if (gpio_get_level(sda))
		return true;
	for (lastUs = esp_timer_get_time() + SDA_RISE_US; esp_timer_get_time() < lastUs;) {
		if (gpio_get_level(sda))
			return true;
	}
	return false;
}

static void transfer(xsMachine *the, bool reads)
{
	Controller *controller = xsmcGetHostData(xsThis);
	int address = xsmcToInteger(xsArg(0)) & (ADDRESSES - 1);
	void *bytes, *into = NULL;
	xsUnsignedValue written, read = 0;
	esp_err_t error = ESP_FAIL;
	i2c_master_dev_handle_t device;
	int64_t startUs;

	xsmcGetBufferReadable(xsArg(1), &bytes, &written);
	if (reads)
		xsmcGetBufferWritable(xsArg(2), &into, &read);
	if (!controller->devices[address])
		attach(controller, address);
	device = controller->devices[address];

	startUs = esp_timer_get_time();
	transferring = true;
	if (device && reads)
		error = i2c_master_transmit_receive(device, bytes, written, into, read, controller->timeoutMs);
	else if (device)
		error = i2c_master_transmit(device, bytes, written, controller->timeoutMs);
	transferring = false;

	if (ESP_OK == error && sdaRises(controller->sda))
		xsmcSetInteger(xsResult, 0);
	else {
		xsmcVars(2);
		xsmcSetInteger(xsVar(0), esp_timer_get_time() - startUs);
		xsmcSetInteger(xsVar(1), written);
		xsResult = xsCall2(xsThis, xsID_onFailure, xsVar(0), xsVar(1));
	}
}

void xs_railkeeper_freeController(void *controller)
{
	if (controller)
		release(controller);
	free(controller);
}

void xs_railkeeper_newController(xsMachine *the)
{
	Controller *controller = calloc(1, sizeof(Controller));

	if (!controller)
		xsUnknownError("no memory for a bus");
	xsmcSetHostData(xsThis, controller);
	controller->sda = (gpio_num_t)xsmcToInteger(xsArg(0));
	controller->scl = (gpio_num_t)xsmcToInteger(xsArg(1));
	controller->hz = xsmcToInteger(xsArg(2));
	controller->timeoutMs = xsmcToInteger(xsArg(3));
#if CONFIG_IDF_TARGET_ESP32C3
	esp_deregister_freertos_tick_hook(limitClearing);
	esp_register_freertos_tick_hook(limitClearing);
#endif
}

void xs_railkeeper_write(xsMachine *the)
{
	transfer(the, false);
}

void xs_railkeeper_writeRead(xsMachine *the)
{
	transfer(the, true);
}

void xs_railkeeper_release(xsMachine *the)
{
	release(xsmcGetHostData(xsThis));
}
