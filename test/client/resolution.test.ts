import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { orderServices, ServerFinder } from '../../src/client/resolver.js';
import { formatHostPort } from '../../src/core/net/host-port.js';
import { parseIrisUri, UriError } from '../../src/index.js';
import { Random } from '../../src/loadgen/names.js';
import { identification, mockSibling, resultSet } from '../support/beep.js';
import { certificate } from '../support/certificates.js';
import { address, dnsServer, naptr, srv } from '../support/dns.js';
import { file, place, SAMPLE, serialization } from '../support/files.js';
import { damaged, runs } from '../support/fuzz.js';
import { client, freePort, portOf, serve } from '../support/server.js';

describe('URIs', () => {
  test.each([
    [
      'iris:dreg1//com',
      { host: 'com', transport: undefined, resolution: 'direct', entityClass: 'iris', entityName: 'id' },
    ],
    [
      'IRIS.LWZ:urn:ietf:params:xml:ns:DCHK1//[::1]:44/idn/b%C3%BCcher.test',
      { transport: 'lwz', registryType: 'dchk1', host: '::1', port: 44, entityName: 'bücher.test' },
    ],
    [
      'iris.beep:dreg1/bottom/a.Test./local/a+b%2Fc',
      { transport: 'beep', resolution: 'bottom', host: 'a.test', entityName: 'a b/c' },
    ],
  ])('%s', (text, parts) => expect(parseIrisUri(text)).toMatchObject(parts));

  test.each([
    'http://com',
    'iris:dreg1/com',
    'iris.xpc:dreg1//com',
    'iris:dreg1/up/com',
    'iris:dreg1//com/class',
    'iris:dreg1//u@com',
    'iris:dreg1//com:99999',
    'iris:dreg1//com/a/%ff',
  ])('%s is refused', (text) => expect(() => parseIrisUri(text)).toThrow(UriError));

  test('a damaged URI is refused, or means what its canonical spelling does', () => {
    const valid = fc.constantFrom(
      'iris.beep:dreg1/top/a.test:702/domain-name/b%C3%BC.test',
      'iris:dchk1//[2001:db8::1]',
    );
    const property = fc.property(damaged(valid, [...'/:%[].+ @', '%0', 'ü']), (bytes) => {
      let uri;
      try {
        uri = parseIrisUri(bytes.toString());
      } catch (error) {
        return void expect(error).toBeInstanceOf(UriError);
      }
      const scheme = uri.transport ? `iris.${uri.transport}` : 'iris';
      const entity = [uri.entityClass, uri.entityName].map(encodeURIComponent).join('/');
      expect(
        parseIrisUri(
          `${scheme}:urn:ietf:params:xml:ns:${uri.registryType}/${uri.resolution}/${formatHostPort(uri)}/${entity}`,
        ),
      ).toEqual(uri);
    });
    fc.assert(property, runs(5000));
  });
});

describe('finding servers', async () => {
  const finder = new ServerFinder(
    await dnsServer([
      naptr('test', 200, 1, 'a', 'DREG1:iris.beep', 'c.hosts'),
      naptr('test', 100, 20, '', 'DREG1:iris.lwz:iris.beep', 'hoster'),
      naptr('test', 100, 10, 'S', 'dreg1:IRIS.BEEP', '_beep.test'),
      naptr('test', 1, 1, 'a', 'AREG1:iris.beep', 'd.hosts'),
      naptr('test', 1, 1, 's', 'DREG1:iris.beep', 'missing'),
      naptr('hoster', 1, 1, '', 'DREG1:iris.beep', 'test'),
      naptr('hoster', 2, 1, 'a', 'DREG1:iris.beep', 'd.hosts'),
      naptr('hoster', 3, 1, 'a', 'DREG1:iris.lwz', 'a.hosts'),
      naptr('.', 1, 1, 'a', 'DREG1:iris.beep', 'root.hosts'),
      srv('_beep.test', 2, 0, 2, 'b.hosts'),
      srv('_beep.test', 1, 0, 1, 'a.hosts'),
      srv('_beep.test', 0, 0, 9, '.'),
      ...['a', 'b', 'c', 'd', 'root'].map((host, n) => address(`${host}.hosts`, `127.0.0.${n + 1}`)),
      address('shop.test', '127.0.0.8'),
      address('shop.test', '::1'),
      address('test', '127.0.0.9'),
    ]),
  );
  const TEST = ['127.0.0.1 1', '127.0.0.2 2', '127.0.0.4 702', '127.0.0.3 702'];
  const SHOP = ['127.0.0.8 702', '::1 702'];

  test.each([
    ['iris:dreg1//test', 'beep', TEST],
    ['iris:dreg1//test', 'lwz', ['127.0.0.1 715']],
    ['iris:dreg1//shop.test', 'beep', SHOP],
    ['iris:dreg1//shop.test', 'lwz', []],
    ['iris.lwz:dchk1//test', 'lwz', ['127.0.0.9 715']],
    ['iris:dreg1//test:44', 'beep', ['127.0.0.9 44']],
    ['iris:dreg1/top/127.0.0.7', 'beep', ['127.0.0.7 702']],
    ['iris:dreg1/bottom/www.shop.test', 'beep', [...SHOP, ...TEST]],
    ['iris:dreg1/bottom/test', 'beep', [...TEST, '127.0.0.9 702']],
    ['iris:dreg1/top/shop.test', 'beep', ['127.0.0.5 702', ...TEST, ...SHOP]],
  ])('%s over %s', async (uri, transport, expected) => {
    const found = [];
    for await (const { ip, port } of finder.find(parseIrisUri(uri), transport)) found.push(`${ip} ${port}`);
    expect(found).toEqual(expected);
  });

  test('within a priority, services come first in proportion to their weight', () => {
    const random = new Random(1);
    const firsts = Array.from(
      { length: 4000 },
      () =>
        orderServices(
          [1, 3].map((weight) => ({ priority: 0, weight })),
          () => random.next(),
        )[0].weight,
    );
    expect(firsts.filter((weight) => weight === 3).length / 4000).toBeCloseTo(0.75, 1);
  });
});

test('a client finds both transports through the DNS, past a server that is down', async () => {
  const server = await serve({ ...SAMPLE, db: file('registry.db') });
  const nameServers = await dnsServer([
    naptr('test', 1, 1, 's', 'DCHK1:iris.lwz', 'udp.test'),
    naptr('test', 1, 1, 's', 'DCHK1:iris.beep', 'tcp.test'),
    srv('udp.test', 1, 0, portOf(server.lwz), 'host.test'),
    srv('tcp.test', 1, 0, await freePort(), 'host.test'),
    srv('tcp.test', 2, 0, portOf(server.beep), 'host.test'),
    address('host.test', '127.0.0.1'),
  ]);
  const transports = new Set();
  const asker = client({
    server: 'iris:dchk1//test',
    nameServers,
    trace: ({ transport }) => transports.add(transport),
  });
  expect(await asker.check(['free.test'])).toMatchObject([{ availability: 'available' }]);
  expect([...transports]).toEqual(['lwz']);
  expect((await asker.lookup('domain-name', 'shop.example')).results).toMatchObject([
    { domainName: 'shop.example' },
  ]);
  await expect(
    client({ server: 'iris:dreg1//none.test', nameServers }).lookup('iris', 'id'),
  ).rejects.toMatchObject({ code: 'DCHKD_RESOLUTION' });
  const machine = client({ server: `host.test:${portOf(server.lwz)}`, nameServers });
  expect(await machine.check(['free.test'])).toMatchObject([{ availability: 'available' }]);
});

describe('following referrals', () => {
  const entity = (authority, name, more = '') =>
    `<entity xmlns="urn:ietf:params:xml:ns:iris1" xmlns:i="urn:ietf:params:xml:ns:iris1" i:referentType="ANY" ${place('local', name, authority)}${more}/>`;

  test('only when asked, once each, and with their bags', async () => {
    const requests = [];
    const far = await mockSibling(['dreg1'], (xml) => {
      requests.push(xml);
      const note = `<simpleEntity ${place('local', 'note', 'far')}><property name="n" language="en">found</property></simpleEntity>`;
      return resultSet(note + entity(far.address, 'note'));
    });
    const bags = '<bags><bag id="b1"><t:ticket xmlns:t="urn:t" n="1">a &amp; b</t:ticket></bag></bags>';
    const near = await mockSibling(['dreg1'], (xml) =>
      xml.includes('"id"')
        ? identification('near')
        : resultSet(entity(far.address, 'note', ' bagRef="b1"')) + bags,
    );
    const asker = client({ server: `iris.beep:dreg1//${near.address}` });
    expect(await asker.lookup('local', 'start')).toMatchObject({
      results: [],
      referrals: [{ kind: 'entity', entityName: 'note' }],
    });
    expect(requests).toEqual([]);
    expect((await asker.lookup('local', 'start', { follow: true })).results).toMatchObject([
      { property: [{ value: 'found' }] },
    ]);
    expect(requests).toEqual([
      expect.stringContaining('<bag><ticket xmlns="urn:t" n="1">a &amp; b</ticket></bag>'),
    ]);
  });

  test('a search continuation on the same server, and no credentials to another', async () => {
    const root = certificate('CN=Root');
    const secure = {
      tls: { certificates: [certificate('CN=server', root, ['127.0.0.1']).paths], clientCa: root.paths.cert },
      access: { tiers: { staff: { reveal: 'all', clients: ['staff'] } } },
    };
    const far = await serve({ ...SAMPLE, ...secure, db: file('far.db') });
    const referral = `<i:serializedReferral><i:source ${place('local', 'holder')}/><i:entity i:referentType="contact" ${place('contact-handle', 'C1-SAMPLE', far.beep)}/></i:serializedReferral>`;
    const near = await serve({
      ...secure,
      files: [...SAMPLE.files, file('more.xml', serialization(referral))],
      db: file('near.db'),
    });
    const { cert, key } = certificate('CN=staff', root);
    const asker = client({ server: `iris.beep:dreg1//${near.beep}`, tls: { ca: root.cert, cert, key } });

    expect((await asker.lookup('local', 'teas', { follow: true })).results).toHaveLength(3);
    expect((await asker.lookup('contact-handle', 'C1-SAMPLE')).results[0].commonName.value).toBe(
      'Sample Tea Shop Office',
    );
    expect((await asker.lookup('local', 'holder', { follow: true })).results[0].commonName).toEqual({
      denied: true,
    });
  });
});
