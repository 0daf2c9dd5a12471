/**
 * Rule 12 across the two queues of commands: a start that waits in one is not made once an `off` has been
 * heard from the other, even if that `off` has had its answer.
 */

/** A command that waits or runs, and each `off` that has been heard since it was given. */
export interface Overtaken {
  commandLine: string;
  offs: string[];
}

export function noteOff(commands: Overtaken[], words: string[]): void {
  const off = words.join(' ').toLowerCase();
  commands.forEach(({ offs }) => offs.indexOf(off) < 0 && offs.push(off));
}

/** Takes the first with those words out of a list, or else gives one that nothing has overtaken. */
export function takeOvertaken(list: Overtaken[], words: string[]): Overtaken {
  const commandLine = words.join(' ');
  let at = 0;
  while (at < list.length && list[at].commandLine !== commandLine) at++;
  return list.splice(at, 1)[0] || { commandLine, offs: [] };
}
