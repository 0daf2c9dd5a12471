/** Who may read, and who may control. */
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { isLoopback, splitHost } from './address.js';
import { Refusal } from './http.js';

const MIN_TOKEN_CHARACTERS = 16;
const MAX_TOKEN_CHARACTERS = 256;
const RANDOM_TOKEN_BYTES = 24;

export interface Policy {
  /** The host as `--listen` gave it. */
  host: string;
  /** The socket is bound to a loopback address. */
  loopback: boolean;
  /** Without one, control is off. */
  token?: string;
}

/** The user's own token if it is fit for use, or else a new one when there is none. */
export function chooseToken(given: string | undefined): string {
  if (given === undefined) return randomBytes(RANDOM_TOKEN_BYTES).toString('base64url');
  if (!new RegExp(`^[!-~]{${MIN_TOKEN_CHARACTERS},${MAX_TOKEN_CHARACTERS}}$`).test(given)) {
    throw new Error(
      `RAILKEEPER_TOKEN must be ${MIN_TOKEN_CHARACTERS} to ${MAX_TOKEN_CHARACTERS} printable ` +
        'ASCII characters with no space. Unset it to get a random token.',
    );
  }
  return given;
}

/**
 * Another site can point its own DNS name at this server and so pass the browser's same-origin
 * rule. Its requests still carry that name. The port is free to differ, as through an SSH tunnel.
 */
function checkHost(policy: Policy, headers: IncomingHttpHeaders): void {
  const host = splitHost(headers.host ?? '')?.host ?? '';
  if (host === policy.host || isLoopback(host)) return;
  if (!policy.loopback && (isIP(host) || host === hostname().toLowerCase())) return;
  throw new Refusal(403, 'The Host header does not name this server. Use its IP address.');
}

/** On a network address anyone may read, under whatever name the fleet's DNS gives us. */
export function guardRead(policy: Policy, headers: IncomingHttpHeaders): void {
  if (policy.loopback) checkHost(policy, headers);
}

/** A browser sends Origin with every POST; a script has none to send. */
export function checkOrigin(headers: IncomingHttpHeaders): void {
  const origin = headers.origin?.toLowerCase();
  if (origin !== undefined && origin !== `http://${headers.host?.toLowerCase()}`) {
    throw new Refusal(403, "The Origin header is not this dashboard's own page.");
  }
}

export function guardControl(policy: Policy, headers: IncomingHttpHeaders): void {
  if (policy.token === undefined) {
    throw new Refusal(
      403,
      'This dashboard is read-only. Start it with --control to allow actions.',
    );
  }
  checkHost(policy, headers);
  checkOrigin(headers);
  const given = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
  // Digests have one length, so the time taken tells nothing of the token's either.
  if (!timingSafeEqual(digest(given), digest(policy.token))) {
    throw new Refusal(401, 'The control token is missing or wrong.', {
      'WWW-Authenticate': 'Bearer',
    });
  }
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
