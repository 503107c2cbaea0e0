// The DNS that the sample registrar asks first for .test. As in any real zone, a name on hold is not in it.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { URL } from 'node:url';
import dnsPacket from 'dns-packet';

const ADDRESS = new URL('dns://127.0.0.1:7753');
const DELEGATED = ['hosting.test', 'tea.test'];
const NXDOMAIN = 3;
const SOA = { type: 'SOA', name: 'test', data: { mname: 'ns.invalid', rname: 'admin.invalid' } };

function replyTo(packet) {
  const { id, questions } = dnsPacket.decode(packet);
  const [{ name }] = questions;
  const said = DELEGATED.includes(name)
    ? { authorities: [{ type: 'NS', name, data: 'ns.invalid' }] }
    : { flags: dnsPacket.AUTHORITATIVE_ANSWER | NXDOMAIN, authorities: [SOA] };
  return dnsPacket.encode({ type: 'response', id, questions, ...said });
}

export async function startNameServer() {
  const socket = createSocket('udp4').unref();
  socket.on('message', (packet, { port, address }) => {
    try {
      socket.send(replyTo(packet), port, address);
    } catch {
      // What is no query gets no reply.
    }
  });
  await once(socket.bind(Number(ADDRESS.port), ADDRESS.hostname), 'listening');
}
