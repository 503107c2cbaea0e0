import { UriError } from '../../core/errors.js';
import { parseRemote, type HostPort } from '../../core/net/host-port.js';
import { quote } from '../../core/text.js';
import { abbreviate } from './namespaces.js';

export type Transport = 'lwz' | 'beep';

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
