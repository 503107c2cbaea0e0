import { describe, expect, test } from 'vitest';
import { COUNTER, createCounters } from '../../../src/core/counters.js';
import { ListenError } from '../../../src/core/errors.js';
import { loadAddon } from '../../../src/listeners/udp/addon.js';
import { DgramEngine } from '../../../src/listeners/udp/dgram-engine.js';
import { REPLIES } from '../../../src/protocol/lwz/memory.js';
import { SAMPLE } from '../../support/files.js';
import { connectUdp, names, rfc, verdicts } from '../../support/lwz.js';
import { later, serve, spawnServer } from '../../support/server.js';
import { findEngines } from '../../support/tools.js';

const engines = await findEngines();
const QUICK = rfc(names('free.test'));
const SLOW = rfc(`<!---->${names('free.test')}`);

describe.each(engines)('the %s engine', (engine) => {
  test('serves IPv6 as it does IPv4', async () => {
    const server = await serve({ ...SAMPLE, engine, lwz: '[::1]:0' });
    const { ask } = await connectUdp(server.lwz, { from: '::1' });
    for (const packet of [QUICK, SLOW]) expect(verdicts((await ask(packet)).xml)).toEqual(['nameNotFound']);
    expect(await server.metric(`engine_info{engine="${engine}"}`)).toBe(1);
  });

  test('serves both on one wildcard port', async () => {
    const { lwz } = await serve({ ...SAMPLE, engine, lwz: '[::]:0' });
    for (const from of ['::1', '127.0.0.1'])
      expect((await (await connectUdp(lwz, { from })).ask(QUICK)).source).toBe(from);
  });

  test('answers a burst of quick and slow packets, each to its own id', async () => {
    const server = await serve({ ...SAMPLE, engine });
    const udp = await connectUdp(server.lwz);
    for (let id = 0; id < 150; id++)
      udp.send(rfc((id % 5 ? '' : '<!---->') + names(id % 2 ? 'shop.example' : 'free.test'), { id }));
    await expect.poll(() => udp.received.length).toBe(150);
    for (const reply of udp.received)
      expect(verdicts(reply.toString())).toEqual([reply[2] % 2 ? 'active' : 'nameNotFound']);
    expect(await server.metric('decoded_total{path="scanner"}')).toBe(120);
    expect(await server.metric('decoded_total{path="parser"}')).toBe(30);
    await expect.poll(() => server.metric('handling_seconds_count')).toBe(150);
  });

  test('does not share a port with another server', async () => {
    const { lwz } = await serve({ ...SAMPLE, engine, workers: 2 });
    const second = serve({ ...SAMPLE, engine, workers: 2, lwz });
    await expect(second).rejects.toThrow(ListenError);
    await expect(second).rejects.toThrow('already in use');
  });

  test('a thread that dies is started again, and counted', async () => {
    const server = await serve({ ...SAMPLE, engine });
    await server.server.ports.listeners.lwz.seats[0].worker.terminate();
    await expect.poll(() => server.check('tea.test', 'free.test')).toEqual(['registered', 'available']);
    expect(await server.metric('restarts_total{thread="udp"}')).toBe(1);
  });
});

describe.skipIf(!engines.includes('native'))('the add-on', () => {
  test.each(['0.0.0.0:0', '[::]:0'])('on %s, replies from the address that was asked', async (wildcard) => {
    const { lwz } = await serve({ ...SAMPLE, engine: 'native', lwz: wildcard });
    const { ask } = await connectUdp(lwz, { to: '127.0.0.9' });
    expect([(await ask(QUICK)).source, (await ask(SLOW)).source]).toEqual(['127.0.0.9', '127.0.0.9']);
  });

  test('spreads sources over its workers', async () => {
    const { lwz, server } = await serve({ ...SAMPLE, engine: 'native', workers: 2 });
    for (let source = 0; source < 40; source++) await (await connectUdp(lwz)).ask(QUICK);
    expect(server.ports.listeners.lwz.seats.map(({ setup }) => setup.counters.some(Boolean))).toEqual([
      true,
      true,
    ]);
  });

  test('refuses ranges outside its memory', () => {
    const addon = loadAddon();
    expect(() =>
      addon.createBatch(
        0,
        new Uint8Array(100),
        60,
        new Int32Array(64),
        new Float64Array(3),
        new Int32Array(5),
      ),
    ).toThrow(RangeError);
    expect(() => addon.createBatch(0, new Int32Array(4))).toThrow(TypeError);
    expect(() => addon.openSocket('nonsense', 0, 0, 0)).toThrow('address');
  });
});

describe('the dgram engine alone', () => {
  test.each([
    ['0.0.0.0:0', true],
    ['[::]:0', true],
    ['127.0.0.1:0', false],
  ])('on %s, whether it warns of its source address is %s', async (lwz, warns) => {
    const { log } = await spawnServer([...SAMPLE.files, '--engine', 'dgram'], { ports: { lwz } });
    expect(log.some(({ msg }) => msg.includes('wildcard'))).toBe(warns);
  });

  test('counts a send that fails', async () => {
    const counters = createCounters();
    const engine = new DgramEngine({ host: '127.0.0.1', port: 0 }, Buffer.alloc(REPLIES + 70_000), counters);
    // No datagram is this long.
    const port = await engine.start({ onPacket() {}, onGroup() {}, answer: () => 70_000, onBatchEnd() {} });
    later(() => engine.close());
    (await connectUdp(`127.0.0.1:${port}`)).send(QUICK);
    await expect.poll(() => counters[COUNTER.dropped.send_failed]).toBe(1);
  });
});
