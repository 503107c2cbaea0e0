import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

/** An IP address as four big-endian words. IPv4 is mapped into IPv6, as `::ffff:a.b.c.d`. */
export type Address = Int32Array;

export interface Network {
  address: Address;
  /** Counted in the mapped form: 96 more than an IPv4 prefix says. */
  prefixLength: number;
}

export const MAPPED_BITS = 96;
export const LOOPBACK = ['127.0.0.0/8', '::1'];

export function isIpv4(address: Address): boolean {
  return address[0] === 0 && address[1] === 0 && address[2] === 0xffff;
}

/** Reads a valid IP address. */
export function parseAddress(text: string, into: Address = new Int32Array(4)): Address {
  if (text.includes(':')) {
    const { parts } = ipaddr.IPv6.parse(text.split('%')[0]);
    for (let word = 0; word < 4; word++) into[word] = (parts[2 * word] << 16) | parts[2 * word + 1];
    return into;
  }
  // By hand, since the dgram engine does this for each packet.
  let word = 0;
  let part = 0;
  for (let at = 0; at < text.length; at++) {
    if (text[at] !== '.') part = part * 10 + text.charCodeAt(at) - 0x30;
    else {
      word = (word << 8) | part;
      part = 0;
    }
  }
  into[0] = 0;
  into[1] = 0;
  into[2] = 0xffff;
  into[3] = (word << 8) | part;
  return into;
}

/** Reads `ADDRESS/LENGTH`, or a lone address. */
export function parseNetwork(text: string): Network | undefined {
  const [, host = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const family = isIP(host);
  const prefixLength = length === undefined ? 128 : Number(length) + (family === 4 ? MAPPED_BITS : 0);
  return family === 0 || prefixLength > 128 ? undefined : { address: parseAddress(host), prefixLength };
}

/** One spelling for each address, or undefined if the text is not an address of that family. */
export function canonicalAddress(text: string, family: 4 | 6): string | undefined {
  if (isIP(text) !== family || text.includes('%')) return undefined;
  return family === 4 ? text : new URL(`http://[${text}]`).hostname.slice(1, -1);
}

/** The same text for all addresses of one host. One IPv6 host has a whole /64. */
export function hostOf(address: Address): string {
  return (isIpv4(address) ? address : address.subarray(0, 2)).join();
}
