/** The system's programs that some tests need. */
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import type { TestContext } from 'vitest';

/** With these, Chromium reaches for nothing but the page. Playwright sees to the sandbox flag. */
const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

export const launch = (executablePath: string) => chromium.launch({ executablePath, args: QUIET });

export function findProgram(name: string): string | undefined {
  const paths = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name));
  return paths.find((path) => existsSync(path));
}

/** Without the program the test is skipped, except in CI, where it fails. */
export function needProgram(name: string, context: TestContext): string {
  const path = findProgram(name);
  if (!path && process.env.CI) throw new Error(`CI must install ${name}`);
  return path ?? context.skip(`${name} is not on PATH`);
}
