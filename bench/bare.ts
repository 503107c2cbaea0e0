// Servers that do no work: the most that each transport could answer. Arguments: the kind, a port, and the files of TLS or of an HTTP reply.

import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { Session } from '#dchkd/protocol/beep/session.js';
import { irisProfile } from '#dchkd/protocol/iris/beep-profile.js';
import { PacketCodec } from '#dchkd/protocol/lwz/codec.js';
import { createCounters } from '#dchkd/core/counters.js';
import { LIMITS } from '#dchkd/core/limits.js';
import { loadAddon, Role } from '#dchkd/listeners/udp/addon.js';
import { SOCKET_BUFFER } from '#dchkd/listeners/udp/engine.js';
import { NativeEngine } from '#dchkd/listeners/udp/native-engine.js';

const HOST = '127.0.0.1';

const SERVERS: Record<string, (port: number) => unknown> = {
  native(port) {
    const memory = new PacketCodec().bytes;
    const fd = loadAddon().openSocket(HOST, port, Role.Alone, SOCKET_BUFFER);
    return new NativeEngine(fd, memory, createCounters(), true).start({
      room: LIMITS.packetOctets,
      onPadding() {},
      onBatchEnd() {},
      onPacket: () => true,
      onGroup() {},
      answer(start, end, out) {
        memory.copyWithin(out, start, end);
        return end - start;
      },
    });
  },
  dgram(port) {
    const socket = createSocket({ type: 'udp4', recvBufferSize: SOCKET_BUFFER });
    socket
      .on('message', (packet, source) => socket.send(packet, source.port, source.address))
      .bind(port, HOST);
  },
  http(port) {
    const body = process.argv[4] ? readFileSync(process.argv[4]) : '{}';
    createHttpServer((_, response) => response.end(body)).listen(port, HOST);
  },
  tcp: (port) => createServer((socket) => socket.on('error', () => undefined).resume()).listen(port, HOST),
  whois: (port) =>
    createServer({ noDelay: true }, (socket) =>
      socket
        .on('error', () => undefined)
        .once('data', () => socket.end('Domain: a.test\r\nStatus: AVAILABLE\r\n')),
    ).listen(port, HOST),
  tls(port) {
    const [cert, key] = process.argv.slice(4).map((path) => readFileSync(path));
    createTlsServer({ cert, key, noDelay: true }, (socket) =>
      socket.on('error', () => undefined).pipe(socket),
    ).listen(port, HOST);
  },
  beep(port) {
    const profiles = [irisProfile('dreg1', (request) => Promise.resolve(request.toString()))];
    const options = { role: 'listener', profiles, maxMessage: 65_536, window: 32_768 } as const;
    createServer({ noDelay: true }, (socket) => new Session(socket, options)).listen(port, HOST);
  },
};

SERVERS[process.argv[2]](Number(process.argv[3]));
