import { isIP } from 'node:net';
import { UriError } from '../../core/errors.js';
import { toAscii } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import { abbreviate } from './namespaces.js';

export type Transport = 'lwz' | 'beep';

export interface HostPort {
  /** A domain name in ASCII, or an IP address without brackets. */
  host: string;
  port?: number;
}

/** RFC 3981 7.1. */
export interface IrisUri extends HostPort {
  /** Undefined for the scheme `iris`, which leaves the choice to resolution. */
  transport?: Transport;
  registryType: string;
  resolution: 'direct' | 'bottom' | 'top';
  entityClass: string;
  entityName: string;
}

const PART = "(?:[\\w.!~*'()+:@\\P{ASCII}-]|%[0-9a-f]{2})";
const URI = new RegExp(
  `^iris(?:\\.(lwz|beep))?:([\\w:.-]+)/(${PART}*)/([^/]+)(?:/(${PART}+)/(${PART}+)|/)?$`,
  'iu',
);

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

export function parseIrisUri(text: string): IrisUri {
  const refuse = (reason: string): UriError => new UriError(`${quote(text)} is not an IRIS URI: ${reason}`);
  // The RFC encodes these parts as an HTML form does.
  const decode = (part: string): string => {
    try {
      return decodeURIComponent(part.replaceAll('+', ' '));
    } catch {
      throw refuse('its escapes are not UTF-8');
    }
  };

  const match = URI.exec(text);
  if (!match) throw refuse('expected iris[.lwz|.beep]:REGISTRY/[METHOD]/AUTHORITY[/CLASS/NAME]');
  const [, transport, registryType, method, authority, entityClass = 'iris', entityName = 'id'] = match;
  const resolution = (['direct', 'bottom', 'top'] as const).find(
    (known) => known === (decode(method).toLowerCase() || 'direct'),
  );
  if (!resolution) throw refuse('the resolution method must be empty, bottom or top');
  const address = parseRemote(authority);
  if (!address) throw refuse('the authority must be a domain name or an IP address, with or without a port');
  return {
    ...address,
    transport: transport?.toLowerCase() as Transport | undefined,
    registryType: abbreviate(registryType),
    resolution,
    entityClass: decode(entityClass),
    entityName: decode(entityName),
  };
}
