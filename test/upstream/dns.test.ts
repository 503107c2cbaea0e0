import { once } from 'node:events';
import { createServer } from 'node:net';
import dnsPacket from 'dns-packet';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseConfig } from '../../src/server/config/schema.js';
import { startKnot } from '../support/knot.js';
import { ask, askHttp, brief, delegating, eppRegistry } from '../support/registries.js';
import { mockServer } from '../support/relay.js';
import { freePort, portOf, serveBriefly } from '../support/server.js';

const FREE = 'available estimate';
const FAILED = 'unknown upstream-failed';
const SERVFAIL = 2;
const NXDOMAIN = 3;
const REFUSED = 5;

const soa = (name) => ({ type: 'SOA', name, data: { mname: 'ns.invalid', rname: 'admin.invalid' } });
const ns = (name) => ({ type: 'NS', name, data: 'ns.invalid' });
const absent = (zone = 'test') => ({ flags: NXDOMAIN, authorities: [soa(zone)] });
const encode = ({ id, questions }, reply) => dnsPacket.encode({ type: 'response', id, questions, ...reply });

/** `replyTo` gives the fields of the reply for a name, a list of replies, or nothing. */
const nameServer = (replyTo, port?) =>
  mockServer((packet, send) => {
    const query = dnsPacket.decode(packet);
    for (const reply of [replyTo(query.questions[0].name, query) ?? []].flat())
      send(Buffer.isBuffer(reply) ? reply : encode(query, reply));
  }, port);
const asking = (dns, settings?) =>
  serveBriefly({ lwz: 'off', upstreams: [{ dns, zones: ['test'], timeout: '20s', ...settings }] });

describe('the DNS as an upstream', () => {
  test('takes any sign of a name, and no error or referral upwards as a verdict', async () => {
    const replies = {
      referred: { authorities: [ns('referred.test')] },
      resolved: { answers: [ns('resolved.test')] },
      nodata: { authorities: [soa('test')] },
      dangling: { ...absent(), answers: [{ type: 'CNAME', name: 'dangling.test', data: 'gone.test' }] },
      aliased: { ...absent(), answers: [{ type: 'DNAME', name: 'test', data: 'other' }] },
      failing: { flags: SERVFAIL },
      refused: { flags: REFUSED },
      lame: { authorities: [ns('.')] },
      empty: {},
    };
    const { address } = await nameServer((name) => replies[name.split('.')[0]] ?? absent());
    const names = [...Object.keys(replies), 'free'].map((label) => `${label}.test`);
    expect(await ask(await asking(address), ...names)).toEqual([
      ...Array(4).fill('registered'),
      ...Array(5).fill(FAILED),
      FREE,
    ]);
  });

  test('believes an NXDOMAIN from above the zone only if the zone is a part of that one', async () => {
    const { address } = await nameServer((name) => {
      if (name === 'co.uk') return { authorities: [soa('uk')] };
      return absent(name.endsWith('.uk') ? 'uk' : '.');
    });
    const server = await asking(address, { zones: ['*'] });
    expect(await ask(server, 'free.co.uk', 'free.org.uk', 'free.de')).toEqual([FREE, FAILED, FAILED]);
  });

  test('ignores what is no reply to its question', async () => {
    const { address } = await nameServer((name, { id, questions: [question] }) => [
      Buffer.from('junk'),
      encode({ id, questions: [question] }, absent()).subarray(0, -1),
      { ...absent(), id: id ^ 1 },
      { ...absent(), type: 'query' },
      { ...absent(), questions: [] },
      { ...absent(), questions: [{ ...question, name: 'other.test' }] },
      { ...absent(), questions: [{ ...question, type: 'A' }] },
      { authorities: [ns(name)] },
    ]);
    expect(await ask(await asking(address), 'tea.test')).toEqual(['registered']);
  });

  test('asks over TCP after a truncated reply', async () => {
    const truncated = { flags: NXDOMAIN | dnsPacket.TRUNCATED_RESPONSE };
    const { address } = await nameServer(() => truncated, await freePort());
    const server = await asking(address);
    expect(await ask(server, 'tea.test')).toEqual([FAILED]);
    const tcp = createServer((socket) =>
      socket.once('data', (bytes) => {
        const query = dnsPacket.streamDecode(bytes);
        socket.end(dnsPacket.streamEncode({ ...query, type: 'response', answers: [ns('tea.test')] }));
      }),
    );
    onTestFinished(() => void tcp.close());
    await once(tcp.listen(portOf(address), '127.0.0.1'), 'listening');
    expect(await ask(server, 'tea.test')).toEqual(['registered']);
  });

  test('goes on to the next address, and sends a lost query again', async () => {
    const refusing = await nameServer(() => ({ flags: REFUSED }));
    const losing = await nameServer(() => (losing.packets.length > 1 ? absent() : undefined));
    const server = await asking([`127.0.0.1:${await freePort()}`, refusing.address, losing.address], {
      timeout: '2s',
    });
    expect(await ask(server, 'free.test')).toEqual([FREE]);
  });

  test('is not paused by its silence about some names', async () => {
    const { address } = await nameServer((name) => (name.startsWith('lame') ? undefined : absent()));
    const server = await asking(address, { timeout: '400ms' });
    const lame = ['a', 'b', 'c', 'd'].map((letter) => `lame-${letter}.test`);
    expect(await ask(server, ...lame, 'free.test')).toEqual([...Array(4).fill(FAILED), FREE]);
    expect(await ask(server, 'other.test')).toEqual([FREE]);
  });

  test('gives the estimate, and spares the registry what is taken', async () => {
    const registry = await eppRegistry();
    const { address } = await nameServer((name) =>
      name === 'tea.test' ? { answers: [ns(name)] } : absent(),
    );
    const upstreams = [{ dns: address, zones: ['test'] }, registry.entry];
    const server = await serveBriefly({
      upstreams: upstreams.map((entry) => ({ ...entry, timeout: '20s' })),
    });
    const names = ['tea.test', 'free.test'];
    expect((await askHttp(server, names, { confirm: false })).map(brief)).toEqual(['registered', FREE]);
    expect(await ask(server, ...names)).toEqual(['registered', 'available']);
    expect(registry.checks).toEqual([['free.test']]);
  });

  test.for([
    [{ dns: [] }, 'the address of a name server'],
    [{ dns: 'ns.invalid' }, 'an IP address'],
    [{ dns: '127.0.0.1', commandsPerMinute: 5 }, 'no quota'],
  ])('refuses %j', ([entry, message]) => {
    expect(() => parseConfig({ upstreams: [{ zones: ['test'], ...entry }] })).toThrow(message);
  });

  test.for(['', '* 60 A 192.0.2.1\n', '* 60 CNAME gone.invalid.\n'])(
    'reads Knot, with the wildcard %j',
    async (wildcard, { skip }) => {
      const records = 'web 60 A 192.0.2.1\nwww.deep 60 A 192.0.2.1\nalias 60 CNAME no.web\n';
      const starred = '*.star 60 A 192.0.2.2\nstar 60 A 192.0.2.2\n';
      const port = await startKnot(delegating('test', 'tea') + records + starred + wildcard);
      if (!port) skip();
      const server = await asking(`127.0.0.1:${port}`, { zones: ['test', 'other'] });
      const taken = ['tea', 'web', 'deep', 'alias', 'star'].map((label) => `${label}.test`);
      const free = Array.from({ length: 400 }, (_, number) => `free${number}.test`);
      expect(await ask(server, 'free.other', ...taken, ...free)).toEqual([
        FAILED,
        ...taken.map(() => 'registered'),
        ...free.map(() => FREE),
      ]);
    },
  );
});
