import { utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { file } from '../support/files.js';
import { IRIS } from '../support/lwz.js';
import { mockServer, tcpRelay, udpRelay } from '../support/relay.js';
import { client, freePort, portOf, serve } from '../support/server.js';
import { shorten } from '../support/times.js';

/** A node whose zone `old` is stale unless `isFresh`. */
function node(isFresh) {
  const old = file('old.txt', 'taken.old\n');
  if (!isFresh) utimesSync(old, 0, 0);
  return serve({ files: [file('test.txt', 'taken.test\n'), old], maxStaleness: '1h' });
}
const [fresh, stale] = [await node(true), await node(false)];

const said = (results) => results.map(({ availability, code }) => code ?? availability);
const MIXED = ['taken.old', 'free.old', 'free.test', 'other.old'];

/** `ask` gives what a check said, and the port of each server that it sent to while the caller waited. */
function watch(options) {
  let sent = [];
  const trace = (event) => event.direction === 'sent' && sent.push(event);
  const asker = client({ trace, ...options });
  async function ask(names = ['free.test'], call = {}) {
    const mine = (sent = []);
    const results = said(await asker.check(names, call));
    return { results, ports: mine.map(({ server }) => portOf(server)), sent: mine };
  }
  return ask;
}

const overLwz = {
  at: (server) => server.lwz,
  portOf: (server) => portOf(server.lwz),
  async relay(server) {
    const relay = await udpRelay(server.lwz);
    return { ...relay, port: portOf(relay.address) };
  },
};
const overBeep = {
  at: (server) => `iris.beep:dchk1//${server.beep}`,
  portOf: (server) => portOf(server.beep),
  async relay(server) {
    const relay = await tcpRelay(portOf(server.beep));
    return { ...relay, address: `iris.beep:dchk1//127.0.0.1:${relay.port}` };
  },
};

describe.each([
  ['LWZ', overLwz],
  ['BEEP', overBeep],
])('over %s', (_, way) => {
  test('a call whose timeout is shorter than the retransmission reaches the second server', async () => {
    const first = await way.relay(fresh);
    first.freeze();
    const ask = watch({ server: [first.address, way.at(fresh)], retransmit: 60_000, timeout: 1000 });
    expect((await ask()).results).toEqual(['available']);
    expect((await ask()).ports[0]).toBe(way.portOf(fresh));
  });

  test.each([
    ['its own timeout', () => ({ timeout: 10 })],
    ["the caller's AbortSignal.timeout", () => ({ signal: AbortSignal.timeout(100) })],
  ])('a server that was silent until %s goes to the back', async (_, deadline) => {
    const first = await way.relay(fresh);
    const ask = watch({ server: [first.address, way.at(fresh)], retransmit: 60_000, timeout: 60_000 });
    expect((await ask()).ports).toEqual([first.port]);
    first.freeze();
    await ask(['free.test'], deadline()).catch(() => undefined);
    const { results, ports } = await ask();
    expect([results, ports[0]]).toEqual([['available'], way.portOf(fresh)]);
  });

  test('the preferred server is probed while others answer, and gets the calls again once it is back', async () => {
    shorten({ probeMs: 100 });
    const first = await way.relay(fresh);
    const ask = watch({ server: [first.address, way.at(fresh)], timeout: 1000 });
    await ask();
    first.freeze();
    await ask();
    const [firsts, results, probed] = [new Set(), new Set(), []];
    const firstAsked = async () => {
      const call = await ask();
      firsts.add(call.ports[0]);
      results.add(call.results[0]);
      probed.push(call.sent);
      return call.ports[0];
    };
    const isProbe = ({ server }) => portOf(server) === first.port;
    await expect.poll(async () => (await firstAsked()) && probed.flat().some(isProbe)).toBe(true);
    expect([[...firsts], [...results]]).toEqual([[way.portOf(fresh)], ['available']]);
    first.thaw();
    await expect.poll(firstAsked).toBe(first.port);
  });

  test('only the names that a stale node leaves unknown are asked at the next', async () => {
    const ask = watch({ server: [way.at(stale), way.at(fresh)] });
    for (let again = 0; again < 2; again++) {
      const { results, ports, sent } = await ask([...MIXED, 'a.org']);
      expect(results).toEqual(['registered', 'available', 'available', 'available', 'not-served']);
      expect(ports).toEqual([way.portOf(stale), way.portOf(fresh)]);
      expect(sent[1].xml.match(/\w+\.(old|test|org)/g)).toEqual(['free.old', 'other.old']);
    }
  });

  test('a name that no node knows keeps its reason, and each node is asked once', async () => {
    const second = await node(false);
    const ask = watch({ server: [way.at(stale), way.at(second)] });
    expect(await ask(MIXED)).toMatchObject({
      results: ['registered', 'stale', 'available', 'stale'],
      ports: [way.portOf(stale), way.portOf(second)],
    });
  });

  test('once a node has answered, one that was silent is not waited for, and is probed at once', async () => {
    shorten({ secondOpinionMs: 400 });
    const second = await way.relay(fresh);
    const ask = watch({ server: [way.at(stale), second.address], timeout: 100_000 });
    for (const names of [MIXED, ['free.old']]) {
      await expect.poll(async () => (await ask(names)).results.at(-1)).toBe('available');
      second.freeze();
      expect((await ask(names)).results.at(-1)).toBe('stale');
      second.thaw();
      const { results, sent } = await ask(names);
      expect(results.at(-1)).toBe('stale');
      await expect
        .poll(() => sent.map(({ server }) => portOf(server)))
        .toEqual([way.portOf(stale), second.port]);
    }
  });
});

test('a second node that is slower than the retransmission still gets to answer for a stale one', async () => {
  const slow = await udpRelay(fresh.lwz, (send) => setTimeout(send, 100));
  for (const names of [MIXED, ['free.old']]) {
    const ask = watch({ server: [stale.lwz, slow.address], retransmit: 20, timeout: 100_000 });
    expect((await ask(names)).results.at(-1)).toBe('available');
  }
});

test('a short timeout also reaches BEEP when UDP is blocked', async () => {
  const mute = await mockServer(() => undefined);
  const ask = watch({ server: mute.address, beep: fresh.beep, retransmit: 60_000, timeout: 1000 });
  expect((await ask()).results).toEqual(['available']);
});

test('a server that is slow, and still the first to answer, keeps its place', async () => {
  const free = `<response xmlns="${IRIS}"><resultSet><answer/><nameNotFound/></resultSet></response>`;
  let answer;
  const slow = await mockServer((packet, send) => {
    answer = () => send(Buffer.concat([Buffer.from([0x20, packet[1], packet[2]]), Buffer.from(free)]));
  });
  const mute = await mockServer(() => answer());
  const ask = watch({ server: [slow.address, mute.address], retransmit: 200, timeout: 60_000 });
  for (let again = 0; again < 2; again++) expect((await ask()).ports[0]).toBe(portOf(slow.address));
});

test('a caller that loses interest does not cost a server its place', async () => {
  const first = await udpRelay(fresh.lwz);
  const ask = watch({ server: [first.address, fresh.lwz], retransmit: 60_000, timeout: 100_000 });
  const controller = new AbortController();
  first.freeze();
  const abandoned = ask(['free.test'], { signal: controller.signal });
  await expect.poll(() => first.packets).toHaveLength(1);
  controller.abort();
  await expect(abandoned).rejects.toThrow('aborted');
  first.thaw();
  expect((await ask()).ports).toEqual([portOf(first.address)]);
});

test('a preferred server that was down gets the calls again when it has started', async () => {
  shorten({ probeMs: 100 });
  const lwz = `127.0.0.1:${await freePort()}`;
  const ask = watch({ server: [lwz, fresh.lwz] });
  expect((await ask(['late.test'])).results).toEqual(['available']);
  await serve({ files: [file('late.txt', 'late.test\n')], lwz });
  await expect.poll(async () => (await ask(['late.test'])).results).toEqual(['registered']);
});
