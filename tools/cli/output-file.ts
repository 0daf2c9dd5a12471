/** Why a file that a command was asked for could not be written. */

const WRITE_ERRORS: Record<string, string> = {
  EEXIST: 'it exists already. Give another name, or --force',
  ENOENT: 'its folder does not exist',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

export const cannotWrite = (path: string, { code = '', message = '' }): Error =>
  new Error(`Cannot write ${path}: ${WRITE_ERRORS[code] ?? message}.`);
