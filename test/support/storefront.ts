// WHOIS and EPP clients written out by hand, so that the tests share no code with what they test.

import { once } from 'node:events';
import { connect } from 'node:tls';
import { tcp } from './beep.js';
import { certificate } from './certificates.js';
import { SAMPLE, sample } from './files.js';
import { portOf } from './server.js';

const root = certificate('CN=Test root');

export const STOREFRONT_CA = root.paths.cert;
export const PASSWORD = 'open <sesame>';
/** The sample registry, with prices and both listeners. */
export const STOREFRONT = {
  ...SAMPLE,
  premium: [sample('premium.csv')],
  whois: '127.0.0.1:0',
  epp: '127.0.0.1:0',
  tls: { certificates: [certificate('CN=epp', root, ['127.0.0.1']).paths] },
  eppAccounts: { shop: { password: PASSWORD } },
};

export const readAll = async (socket) => Buffer.concat(await socket.toArray()).toString();

/** All that a WHOIS server says to these octets. */
export async function whois(address, octets, from?) {
  const socket = await tcp(address, from);
  socket.write(octets);
  return readAll(socket);
}

export const EPP = 'urn:ietf:params:xml:ns:epp-1.0';
export const DOMAIN = 'urn:ietf:params:xml:ns:domain-1.0';
const escape = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

export const HELLO = `<epp xmlns="${EPP}"><hello/></epp>`;
export const command = (body, id = 'ABC-1') =>
  `<?xml version="1.0"?><epp xmlns="${EPP}"><command>${body}<clTRID>${escape(id)}</clTRID></command></epp>`;
export const login = (id = 'shop', password = PASSWORD, services = `<objURI>${DOMAIN}</objURI>`) =>
  command(
    `<login><clID>${id}</clID><pw>${escape(password)}</pw><options><version>1.0</version><lang>en</lang></options><svcs>${services}</svcs></login>`,
  );
export const check = (names, id?) =>
  command(
    `<check><d:check xmlns:d="${DOMAIN}">${names.map((name) => `<d:name>${escape(name)}</d:name>`).join('')}</d:check></check>`,
    id,
  );

export function frame(xml) {
  const header = Buffer.alloc(4);
  header.writeUint32BE(4 + Buffer.byteLength(xml));
  return Buffer.concat([header, Buffer.from(xml)]);
}

export const resultCode = (xml) => Number(/<result code="(\d+)"/.exec(xml)?.[1]);
/** For each name of a check: `1`, or `0` and the reason. */
export const avail = (xml) =>
  [...xml.matchAll(/avail="(\d)">[^<]*<\/domain:name>(?:<domain:reason>([^<]*))?/g)].map(([, ...parts]) =>
    parts.join(' ').trim(),
  );

/** A connection that has been greeted. Every reply is added to `replies`; `next` is undefined after the last. */
export async function eppPeer(address, { from = '127.0.0.1', replies = [] } = {}) {
  const socket = connect({
    socket: await tcp(address, from),
    host: '127.0.0.1',
    port: portOf(address),
    ca: root.cert,
  });
  await once(socket, 'secureConnect');
  const chunks = socket.on('error', () => undefined)[Symbol.asyncIterator]();
  let held = Buffer.alloc(0);
  async function next() {
    while (held.length < 4 || held.length < held.readUint32BE()) {
      const { value } = await chunks.next().catch(() => ({}));
      if (!value) return undefined;
      held = Buffer.concat([held, value]);
    }
    replies.push(held.toString('utf8', 4, held.readUint32BE()));
    held = held.subarray(held.readUint32BE());
    return replies.at(-1);
  }
  const ask = (xml) => (socket.write(frame(xml)), next());
  return { socket, next, ask, code: async (xml) => resultCode(await ask(xml)), greeting: await next() };
}
