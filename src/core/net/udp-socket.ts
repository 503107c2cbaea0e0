import { createSocket, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';

/** A socket for addresses of the same family as `ip`, which sends at once instead of asking the resolver first. */
export function createIpSocket(ip: string): Socket {
  const family = isIPv6(ip) ? 6 : 4;
  return createSocket({ type: `udp${family}`, lookup: (host, _, done) => done(null, host, family) });
}

/** Asks for larger buffers. Linux quietly caps the size; other systems refuse it, and keep their default. */
export function growBuffers(socket: Socket, octets: number): void {
  try {
    socket.setRecvBufferSize(octets);
    socket.setSendBufferSize(octets);
  } catch {
    return;
  }
}
