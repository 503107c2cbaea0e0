import { expect, test } from 'vitest';
import { ServerFinder } from '../../src/client/resolver.js';
import { parseIrisUri } from '../../src/index.js';
import { address, dnsServer, naptr, srv } from '../support/dns.js';
import { client } from '../support/server.js';

const good = await dnsServer([
  naptr('test', 1, 1, '', '', 'hoster'),
  naptr('hoster', 1, 1, 's', 'DCHK1:iris.lwz', '_lwz.test'),
  srv('_lwz.test', 1, 0, 0, 'a.hosts'),
  srv('_lwz.test', 2, 0, 7150, 'a.hosts'),
  address('a.hosts', '127.0.0.1'),
]);
const failing = await dnsServer('SERVFAIL');

async function found(nameServers) {
  const servers = [];
  for await (const { ip, port } of new ServerFinder(nameServers).find(
    parseIrisUri('iris:dchk1//test'),
    'lwz',
  ))
    servers.push(`${ip}:${port}`);
  return servers;
}

test('a NAPTR record with no service leads on, and an SRV record with port 0 is passed over', async () => {
  expect(await found(good)).toEqual(['127.0.0.1:7150']);
});

test('after SERVFAIL, the next name server is asked', async () => {
  expect(await found([...failing, ...good])).toEqual(['127.0.0.1:7150']);
});

test('SERVFAIL from all is told apart from a DNS that names no server', async () => {
  expect(await client({ server: 'iris:dchk1//test', nameServers: failing }).check(['a.test'])).toMatchObject([
    { availability: 'unknown', code: 'unreachable', reason: expect.stringContaining('SERVFAIL') },
  ]);
});
