import { lookup } from 'node:dns/promises';
import { codeOf, DchkdError, ListenError, messageOf } from '../core/errors.js';
import { formatHostPort } from '../core/net/host-port.js';
import type { ListenerName } from './running.js';

const REASONS: Record<string, string> = {
  EADDRINUSE: 'the port is already in use',
  EACCES: 'a port below 1024 needs privilege (root or CAP_NET_BIND_SERVICE)',
  EADDRNOTAVAIL: 'this machine has no such address',
  EAFNOSUPPORT: 'this machine has no IPv6',
  ENOTFOUND: 'there is no such host',
};

/** Calls `bind` with an IP address, and returns `HOST:PORT` with the port that it got. */
export async function bindListener(
  name: ListenerName,
  { host, port }: { host: string; port: number },
  bind: (ip: string, port: number) => Promise<number>,
): Promise<string> {
  try {
    const { address } = await lookup(host);
    return formatHostPort({ host: address, port: await bind(address, port) });
  } catch (error) {
    if (error instanceof DchkdError) throw error;
    const reason = REASONS[codeOf(error)] ?? messageOf(error);
    throw new ListenError(
      `cannot listen on ${formatHostPort({ host, port })}: ${reason}; choose another address with --${name}`,
    );
  }
}
