import dnsPacket from 'dns-packet';
import { mockServer } from './relay.js';

export const naptr = (name, order, preference, flags, services, replacement) => ({
  type: 'NAPTR',
  name,
  data: { order, preference, flags, services, regexp: '', replacement },
});
export const srv = (name, priority, weight, port, target) => ({
  type: 'SRV',
  name,
  data: { priority, weight, port, target },
});
export const address = (name, ip) => ({ type: ip.includes(':') ? 'AAAA' : 'A', name, data: ip });

const SERVFAIL = 2;

/** A DNS server on loopback, with records or `'SERVFAIL'`. Returns what the option `nameServers` takes. */
export async function dnsServer(records) {
  const server = await mockServer((packet, send) => {
    const { id, questions } = dnsPacket.decode(packet);
    const [{ name, type }] = questions;
    const fails = records === 'SERVFAIL';
    const answers = (fails ? [] : records).filter(
      (record) => record.name === name.toLowerCase() && record.type === type,
    );
    send(
      dnsPacket.encode({
        type: 'response',
        id,
        flags: dnsPacket.AUTHORITATIVE_ANSWER | dnsPacket.RECURSION_AVAILABLE | (fails ? SERVFAIL : 0),
        questions,
        answers,
      }),
    );
  });
  return [server.address];
}
