/** What the exit code tells a script. */
export const EXIT = {
  ok: 0,
  /** Bad input, or a command that the device refused or could not carry out. */
  failed: 1,
  /** The command line is wrong. */
  usage: 2,
  /** No usable answer: the port, the cable or a restart. */
  noAnswer: 3,
  /** The command ran, and found something wrong with the board. */
  unhealthy: 4,
  /** As a shell reports Ctrl-C. */
  interrupted: 130,
} as const;
