import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type RequestListener, type Server as HttpServer } from 'node:http';
import type { AddressInfo, Server } from 'node:net';
import { codeOf, DchkdError, ListenError, messageOf } from '../errors.js';
import { formatHostPort } from '../iris/uri.js';
import { LIMITS } from '../limits/fixed.js';
import type { Listener } from './running.js';

const REASONS: Record<string, string> = {
  EADDRINUSE: 'the port is already in use',
  EACCES: 'a port below 1024 needs privilege (root or CAP_NET_BIND_SERVICE)',
  EADDRNOTAVAIL: 'this machine has no such address',
  EAFNOSUPPORT: 'this machine has no IPv6',
  ENOTFOUND: 'there is no such host',
};

/** Calls `bind` with an IP address, and returns `HOST:PORT` with the port that it got. */
export async function bindListener(
  name: Listener,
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

export async function listenTcp(server: Server, host: string, port: number): Promise<number> {
  await once(server.listen({ host, port, backlog: 4096 }), 'listening');
  // Running out of descriptors fails one accept, and must not end the server.
  server.on('error', () => undefined);
  return (server.address() as AddressInfo).port;
}

export function createHttpServer(listener: RequestListener): HttpServer {
  const timeout = LIMITS.httpRequestSeconds * 1000;
  const server = createServer(
    { requestTimeout: timeout, headersTimeout: timeout, connectionsCheckingInterval: 2000 },
    listener,
  );
  server.maxConnections = LIMITS.httpConnections;
  // Also ends a peer that has stopped reading.
  server.timeout = 2 * timeout;
  return server;
}

/** How long open requests get to finish when the server stops. */
export const DRAIN_MS = 5000;

export async function closeHttpServer(server: HttpServer): Promise<void> {
  const sweep = setInterval(() => server.closeIdleConnections(), 20);
  const deadline = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(sweep);
  clearTimeout(deadline);
}
