/**
 * Puts the C that steps spend their time in into RAM. The flash cache is smaller than the interpreter's
 * loop alone, and each miss costs some 300 cycles.
 *
 * The SDK takes no linker fragment from a project, but it takes compiler flags. A GCC specs file
 * adds a command after the assembler, and this one renames the listed functions' sections to those that
 * ESP-IDF loads into RAM. A name that another SDK lacks is passed over.
 */
import type { McuName } from '../board/mcus.js';

/** As the SDK's makefile names them. */
const OBJCOPY: Record<McuName, string> = {
  esp32: 'xtensa-esp32-elf-objcopy',
  'esp32-s3': 'xtensa-esp32s3-elf-objcopy',
  'esp32-c3': 'riscv32-esp-elf-objcopy',
};

/** Those with the most time for their size, in a profile of the examples under load. */
const FUNCTIONS = {
  interpreter: `fxRunID fxRunCount fxRunDefine fxCall fxNew fxOverflow fxCheckCStack fxBeginHost fxEndHost
    fxEndJob fxNewFunctionInstance fxDefaultFunctionPrototype fxNewEnvironmentInstance
    fxEnvironmentHasProperty fxRenameFunction fxIsFunction fxIsCallable fxCheckCallable fxCheckArg`,
  values: `fxToInstance fxGetInstance fxToBoolean fxToInteger fxToUnsigned fxToNumber fxToString
    fxToNumericNumber fxToNumericNumberBinary fxToNumericInteger fxToNumericIntegerBinary fxTypeOf
    fxInteger fxUnsigned fxNumber fxBoolean fxIsSameReference fxIsSameSlot fx_Math_min fx_Math_max`,
  properties: `fxOrdinaryGetProperty fxOrdinarySetProperty fxOrdinaryHasProperty fxGetPrototype
    fxOrdinaryDefineOwnProperty fxGetAll fxHasAll fxGetID fxGetKey fxIsKeyName fxNewInstance fxNewObject
    fxNewObjectInstance fxLastProperty fxNextSlotProperty fxQueueIDKeys fxGetPrototypeFromConstructor`,
  arrays: `fxGetIndex fxHasIndex fxGetIndexProperty fxSetIndexProperty fxSetIndexSize fxIntegerToIndex
    fxArrayGetProperty fxArraySetProperty fxArrayHasProperty fxArrayLengthGetter fxArrayLengthSetter
    fxSetArrayLength fxCheckArray fxIsArray fxNewArray fxNewArrayInstance fxCallThisItem fxArgToCallback
    fx_Array_prototype_forEach`,
  typedArrays: `fxTypedArrayGetProperty fxTypedArraySetProperty fxTypedArraySetPropertyValue
    fxTypedArrayGetter fxTypedArraySetter fxGetDataViewSize fxCheckDataViewSize fxIsCanonicalIndex
    fxCheckTypedArrayInstance fx_TypedArray_prototype_length_get fxArgToByteLength fxArgToIndexInteger
    fxUint8Getter fxUint8Setter fxUint16Getter fxUint16Setter fxInt16Getter fxInt16Setter fxInt32Getter
    fxInt32Setter fxFloat64Getter fxFloat64Setter fxUintCoerce fxIntCoerce fxNumberCoerce`,
  strings: `espStrLen espStrCmp fxUnicodeLength fxUnicodeToUTF8Offset fxUTF8Decode fxUTF8Length
    fxConcatString fxCoerceToString fxStringGetProperty fxStringAccessorGetter fxNewStringInstance
    fx_String_prototype_charCodeAt fx_String_prototype_substr fxStringifyJSONCharacter
    fxStringifyJSONChars fxStringifyJSONString fxCacheStringInfo fxCacheUnicodeLength fxCacheUTF8Length
    fxCacheUnicodeToUTF8Offset`,
  memory: `fxNewSlot fxNewChunk fxFindChunk fxCheckChunk fxRenewChunk fxAdjustChunkSize fxAddChunkSizes
    fxMultiplyChunkSizes fxCollect fxMark fxMarkInstance fxMarkReference fxMarkValue fxSweep fxSweepValue`,
  hal: `onTick runSteps railkeeperCollect needOf railkeeperKeep railkeeperDeliverInput
    fxRemember fxForget xs_railkeeper_nowUs
    xs_railkeeper_wakeAfter transfer sdaRises xs_railkeeper_write xs_railkeeper_writeRead fxGetHostData
    fxCheckHostObject _xsmcGetBuffer _xsmcGetViewBuffer modTimersExecute modTimersNext modTimerReschedule`,
};

/** The closures that a quiet sweep spends its time in. All other bytecode is read from flash. */
export const BUSY_CLOSURES =
  `readQuiet convert prime beginFrame endFrame endStep step onFrame run stepOnce
  choose waitUs earliestDeadline findSoonest backgroundMayRun uptimeUs`.split(/\s+/);

/** In place of the SDK's -Os, under which GCC copies each of XS's slots with a call of memcpy. */
const FOR_SPEED = '-O2 -fjump-tables';
/** XS then remembers the lengths of the last strings, as on a desktop, and need not count them again. */
const STRING_CACHE = '-DmxStringInfoCacheLength=4';
/** Without these, GCC gives some functions a suffix, such as `.part.0`. */
const KEEP_NAMES = '-fno-ipa-sra -fno-ipa-cp -fno-partial-inlining';

/** The original ESP32 has only 128 kB of RAM for code, of which ESP-IDF takes half, and a larger cache. */
const FOR_ESP32 = [FUNCTIONS.interpreter, FUNCTIONS.properties];

export function ramSpecs(mcu: McuName, fromFlash: boolean): string {
  const flags = `*cpp:\n+ ${STRING_CACHE}\n\n*cc1_options:\n+ ${FOR_SPEED} ${KEEP_NAMES}\n\n`;
  if (fromFlash) return flags;
  const renames = (mcu === 'esp32' ? FOR_ESP32 : Object.values(FUNCTIONS))
    .flatMap((names) => names.split(/\s+/))
    .map((name) => `--rename-section .text.${name}=.iram1.${name}`);
  return `${flags}*asm_final:\n+ %{c:%{o*:\n${OBJCOPY[mcu]} ${renames.join(' ')} %*}}\n\n`;
}
