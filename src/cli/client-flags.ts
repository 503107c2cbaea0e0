import type { ClientOptions } from '../client/options.js';
import type { TraceEvent } from '../client/trace.js';
import { readPem } from '../listeners/certificates.js';
import { readDuration } from '../server/config/units.js';
import { ConfigError } from '../core/errors.js';
import type { Dialect } from '../protocol/lwz/wire.js';
import { printable } from '../core/text.js';
import { printableLines, warn } from './terminal.js';

export interface ClientFlags {
  beep?: string;
  authority?: string;
  dialect?: Dialect;
  timeout?: string;
  tls?: boolean;
  ca?: string;
  cert?: string;
  key?: string;
  dns?: string[];
  verbose?: boolean;
}

export function durationFlag(name: string, text: string): number {
  const length = readDuration(text);
  if (!length) throw new ConfigError(`--${name} takes a time such as 500ms or 10s`);
  return length;
}

export function timeoutFlag(text: string): number {
  if (/^[\d.]+$/.test(text)) warn(`--timeout ${text} means ${text} seconds: write ${text}ms or ${text}s`);
  return durationFlag('timeout', text);
}

function trace({ direction, transport, server, summary, xml }: TraceEvent): void {
  const heading = `${direction === 'sent' ? '>' : '<'} ${transport} ${server}: ${summary}`;
  process.stderr.write(`${printable(heading)}\n${printableLines(xml.replaceAll('\r', ''))}\n`);
}

export function toClientOptions(flags: ClientFlags): ClientOptions {
  const { beep, authority, dialect, timeout, ca, cert, key = cert } = flags;
  const read = (path: string | undefined): Buffer | undefined => (path ? readPem(path) : undefined);
  if (key && !cert) throw new ConfigError('--key needs --cert');
  return {
    beep,
    authority,
    dialect,
    timeout: timeout ? timeoutFlag(timeout) : undefined,
    tls: ca || cert ? { ca: read(ca), cert: read(cert), key: read(key) } : flags.tls,
    nameServers: flags.dns,
    trace: flags.verbose ? trace : undefined,
  };
}
