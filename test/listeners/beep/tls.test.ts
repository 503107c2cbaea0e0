import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:tls';
import { expect, test } from 'vitest';
import { TLS_URI } from '../../../src/protocol/beep/tls.js';
import { standsFor } from '../../../src/protocol/iris/certificate.js';
import { beepXml, DREG_PROFILE, rawPeer } from '../../support/beep.js';
import { certificate } from '../../support/certificates.js';
import { file, SAMPLE } from '../../support/files.js';
import { tcpRelay } from '../../support/relay.js';
import { client, portOf, serve } from '../../support/server.js';

const root = certificate('CN=Test root');
const certificates = [
  certificate('CN=first', root, ['example', '127.0.0.1']),
  certificate('O=Registry/CN=test', root),
];
const options = {
  ...SAMPLE,
  db: file('registry.db'),
  tls: { certificates: certificates.map(({ paths }) => paths), clientCa: root.paths.cert },
  access: {
    tiers: {
      staff: { reveal: 'all', clients: ['staff.test'] },
      mail: { reveal: ['eMail'], clients: ['mail.test'] },
    },
  },
};
const server = await serve(options);
const connectAs = (tls, authority?) =>
  client({ server: `iris.beep:dreg1//${server.beep}`, authority, tls: { ca: root.cert, ...tls } });
const contact = async (asker) => (await asker.lookup('contact-handle', 'C1-SAMPLE')).results[0];
const credentials = ({ cert, key }) => ({ cert, key });

test('serverName chooses the certificate, and the client checks it against the authority', async () => {
  for (const authority of [undefined, 'example', 'test'])
    expect(await contact(connectAs({}, authority))).toMatchObject({ commonName: { denied: true } });
  await expect(contact(connectAs({}, 'other.test'))).rejects.toMatchObject({
    code: 'DCHKD_TLS',
    message: 'the certificate is not for other.test',
  });
  await expect(contact(connectAs({ ca: certificate('CN=Other root').cert }))).rejects.toMatchObject({
    code: 'DCHKD_TLS',
  });
});

test('a client that wants TLS does not go on without it', async () => {
  const plain = await serve(SAMPLE);
  const [result] = await client({ server: `iris.beep:dchk1//${plain.beep}`, tls: true }).check(['free.test']);
  expect(result).toMatchObject({ availability: 'unknown', reason: 'the server does not offer TLS' });
});

test('nor does it send a lookup over UDP', async () => {
  await expect(contact(client({ server: server.lwz, tls: true }))).rejects.toThrow('no BEEP server is known');
});

test.each([
  ['CN=x', ['a.test', 'B.test'], 'b.test', true],
  ['CN=x', ['*.a.test'], 'b.a.test', false],
  ['DC=test/DC=a', [], 'a.test', true],
  ['O=Shop/DC=test/DC=a', [], 'a.test', false],
  ['O=Shop/CN=A.test', ['other.test'], 'a.test', true],
  ['CN=a.test/O=Shop', [], 'a.test', false],
  ['CN=*.a.test', [], 'b.a.test', true],
  ['CN=*.a.test', [], 'c.b.a.test', false],
  ['CN=*.a.test', [], 'a.test', false],
  ['CN=127.0.0.1', [], '127.0.0.1', false],
])('RFC 3983 6.2: %s with %j for %s is %s', (subject, altNames, authority, expected) => {
  expect(standsFor(new X509Certificate(certificate(subject, root, altNames).cert), authority)).toBe(expected);
});

test('a client certificate gives its tier, and no more', async () => {
  const staff = connectAs(credentials(certificate('CN=staff.test', root)));
  const special = { specialAccess: true, doNotRedistribute: true };
  expect(await contact(staff)).toMatchObject({
    commonName: { value: 'Sample Tea Shop Office', ...special },
    fax: [{ private: true }],
  });
  expect(
    (await staff.search({ kind: 'findContacts', city: { exactMatch: 'Sampleton' } })).results,
  ).toHaveLength(1);

  const mail = connectAs(credentials(certificate('CN=x', root, ['mail.test'])));
  expect(await contact(mail)).toMatchObject({
    commonName: { denied: true },
    eMail: [{ value: 'office@tea.example' }],
  });
  await expect(
    mail.search({ kind: 'findContacts', city: { exactMatch: 'Sampleton' } }),
  ).rejects.toMatchObject({ reason: 'permissionDenied' });
});

test('a certificate that is unknown, or from another root, logs nobody in', async () => {
  for (const made of [
    certificate('CN=stranger.test', root),
    certificate('CN=staff.test', certificate('CN=Other root')),
  ]) {
    await expect(contact(connectAs(credentials(made)))).rejects.toMatchObject({ reason: '535' });
  }
});

const READY = beepXml(`<start number="1"><profile uri="${TLS_URI}"><![CDATA[<ready/>]]></profile></start>`);

async function handshake(peer, settings = {}) {
  await expect.poll(() => peer.text).toContain('<proceed />');
  const secured = connect({
    socket: peer.socket.removeAllListeners('data'),
    ca: root.cert,
    checkServerIdentity() {},
    ...settings,
  });
  await once(secured, 'secureConnect');
  return secured.setEncoding('utf8');
}

test('what was sent in the clear is not acted on after the handshake', async () => {
  const peer = await rawPeer(server.beep);
  const smuggled = beepXml(`<start number="3"><profile uri="${DREG_PROFILE}"/></start>`);
  peer.socket.write(`${peer.frame('MSG', 0, 1, READY)}${peer.frame('MSG', 0, 2, smuggled)}MSG 3 0`);
  const secured = await handshake(peer);
  let text = '';
  secured.on('data', (chunk) => (text += chunk));
  secured.write(`RPY 0 0 . 0 13\r\n\r\n<greeting/>END\r\nMSG 3 0 . 0 0\r\nEND\r\n`);
  await once(secured, 'close');
  expect(text.match(/^(RPY|ERR|MSG) \d+ \d+/gm) ?? ['RPY 0 0']).toEqual(['RPY 0 0']);
  expect(text).not.toContain(TLS_URI);
});

test('<ready> may come as a message, and old versions of TLS are refused', async () => {
  const peer = await rawPeer(server.beep);
  await peer.start(1, TLS_URI);
  expect(await peer.ask(1, 0, beepXml('<ready version="oops"/>'))).toContain('code="501"');
  peer.send('MSG', 1, 1, beepXml('<ready/>'));
  const [greeting] = await once(await handshake(peer), 'data');
  expect(greeting).toMatch(/^RPY 0 0 \. 0 .*SASL\/EXTERNAL/s);

  const old = await rawPeer(server.beep);
  old.send('MSG', 0, 1, READY);
  await expect(
    handshake(old, { minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'ALL:@SECLEVEL=0' }),
  ).rejects.toThrow(/protocol version/);
});

test('the client spells <ready /> as the RFC does, since Vortex compares it as text', async () => {
  const relay = await tcpRelay(portOf(server.beep));
  await contact(client({ server: `iris.beep:dreg1//127.0.0.1:${relay.port}`, tls: { ca: root.cert } }));
  expect(relay.sent).toContain('<![CDATA[<ready />]]>');
});

test("after TLS 1.3 the greeting comes first, even if the peer's own came with the handshake", async () => {
  const peer = await rawPeer(server.beep);
  peer.send('MSG', 0, 1, READY);
  await expect.poll(() => peer.text).toContain('<proceed />');
  const secured = connect({
    socket: peer.socket.removeAllListeners('data'),
    ca: root.cert,
    checkServerIdentity() {},
  });
  secured.write('RPY 0 0 . 0 13\r\n\r\n<greeting/>END\r\n');
  expect((await once(secured, 'data')).toString()).toMatch(/^RPY 0 0 /);
});

test('a reload takes a new certificate, and keeps the old one if the new is bad', async () => {
  writeFileSync(certificates[1].paths.cert, certificate('CN=renewed.test', root).cert);
  await server.reload();
  writeFileSync(certificates[1].paths.cert, 'not a certificate');
  await expect(server.reload()).rejects.toThrow('not a usable certificate');
  expect(await contact(connectAs({}, 'renewed.test'))).toMatchObject({ kind: 'contact' });
});
