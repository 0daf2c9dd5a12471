/** The web address that the dashboard listens on. */
import { BlockList, isIP } from 'node:net';

export interface Address {
  /** A name or an IP address, without brackets. */
  host: string;
  port: number;
}

export const DEFAULT_LISTEN = '127.0.0.1:8610';
const MAX_PORT = 65535;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family ? LOOPBACK.check(host, family === 6 ? 'ipv6' : 'ipv4') : host === 'localhost';
}

/** Splits `host`, `host:port` or `[ipv6]:port`. Anything else gives nothing. */
export function splitHost(text: string): { host: string; port?: number } | undefined {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/.exec(text.toLowerCase());
  if (!match || (match[1] && isIP(match[1]) !== 6)) return undefined;
  return { host: match[1] ?? match[2], port: match[3] ? Number(match[3]) : undefined };
}

export function parseListen(text: string): Address {
  const { host, port } = splitHost(text) ?? {};
  // The resolver reads a bare "0" as every interface, which nobody should get by a slip.
  const shorthand = host !== undefined && /^(0x[\da-f]*|[\d.])+$/.test(host) && !isIP(host);
  if (host === undefined || port === undefined || port > MAX_PORT || shorthand) {
    throw new Error(
      `--listen takes HOST:PORT with a port up to ${MAX_PORT}, such as ${DEFAULT_LISTEN} or ` +
        `[::1]:8610, not ${JSON.stringify(text)}`,
    );
  }
  return { host, port };
}

export function formatAddress({ host, port }: Address): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}
