import type { Duplex } from 'node:stream';
import { createServer, type TlsOptions, type TLSSocket } from 'node:tls';
import { TlsError } from '../errors.js';

export const minVersion = 'TLSv1.2';

/** The listener's side of the handshake. */
export function acceptTls(socket: Duplex, options: TlsOptions): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => reject(new TlsError(`the TLS handshake failed: ${error.message}`));
    // Only a tls.Server verifies a client's certificate. This one never listens.
    createServer({ ...options, minVersion }, resolve)
      .on('tlsClientError', fail)
      .emit('connection', socket);
    socket.once('close', () => fail(new Error('the connection closed')));
  });
}
