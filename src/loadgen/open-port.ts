import { isIPv4 } from 'node:net';
import { tryAddon, type Addon } from '../listeners/udp/addon.js';
import { DgramPort } from './dgram-port.js';
import { NativePort } from './native-port.js';
import type { Clients, Port } from './port.js';

/** Only on IPv4's loopback does one socket have many addresses to send from. Elsewhere, many clients are many sockets. */
export async function openPort(
  ip: string,
  port: number,
  addon: Addon | null = tryAddon() ?? null,
  clients: Clients = 'one',
): Promise<Port> {
  if (addon && (clients === 'one' || (isIPv4(ip) && ip.startsWith('127.'))))
    return new NativePort(ip, port, addon, clients);
  return DgramPort.open(ip, port, clients);
}
