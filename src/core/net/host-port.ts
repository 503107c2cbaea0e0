import { isIP } from 'node:net';
import { toAscii } from '../names/name.js';

export interface HostPort {
  /** A domain name in ASCII, or an IP address without brackets. */
  host: string;
  port?: number;
}

/** Reads `HOST`, `HOST:PORT`, `[IPV6]` or `[IPV6]:PORT`. */
export function parseHostPort(text: string): HostPort | undefined {
  const [, bracketed, plain = '', digits] = /^(?:\[([^\]]+)\]|([^:]+))(?::(\d{1,5}))?$/.exec(text) ?? [];
  const host = bracketed ? isIP(bracketed) === 6 && bracketed : toAscii(plain);
  const port = digits === undefined ? undefined : Number(digits);
  return host && (port ?? 0) <= 65_535 ? { host, port } : undefined;
}

/** The same for a host to send to. A resolver reads `7150` or `10.1` as an address, which is somebody else's. */
export function parseRemote(text: string): HostPort | undefined {
  const address = parseHostPort(text);
  const isNumber = address && !isIP(address.host) && /(?:^|\.)(?:\d+|0x[\da-f]*)$/.test(address.host);
  return isNumber || address?.port === 0 ? undefined : address;
}

export function formatHostPort({ host, port }: HostPort): string {
  return (host.includes(':') ? `[${host}]` : host) + (port === undefined ? '' : `:${port}`);
}
