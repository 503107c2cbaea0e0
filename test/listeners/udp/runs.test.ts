import { spawn, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { createCounters } from '../../../src/core/counters.js';
import { LIMITS } from '../../../src/core/limits.js';
import { Admission } from '../../../src/listeners/admission/admission.js';
import { createLimiterImage, Limiter } from '../../../src/listeners/admission/limiter.js';
import { loadAddon } from '../../../src/listeners/udp/addon.js';
import { NativeEngine } from '../../../src/listeners/udp/native-engine.js';
import { Responder } from '../../../src/listeners/udp/responder.js';
import { PacketCodec } from '../../../src/protocol/lwz/codec.js';
import { parseConfig } from '../../../src/server/config/schema.js';
import { ratePolicyOf } from '../../../src/server/settings.js';
import { burst } from '../../support/burst.js';
import { file, ROOT } from '../../support/files.js';
import { connectUdp, draft, names, readReply, rfc, verdicts, wrap } from '../../support/lwz.js';
import { finish } from '../../support/server.js';
import { findEngines, findTool } from '../../support/tools.js';

const native = (await findEngines()).includes('native');
const [ip, unshare] = ['ip', 'unshare'].map(findTool);
const hasNamespaces =
  ip && unshare && spawnSync(unshare, ['-rn', ip, 'link', 'set', 'lo', 'up']).status === 0;
if (!hasNamespaces) process.stderr.write('Skipping some tests: no network namespace can be made here.\n');

const nameOf = (n) => `${'n'.repeat(1 + (n % 17))}${n}.test`;
const COUNT = 150;
const everyOther = Array.from({ length: COUNT }, (_, n) => nameOf(2 * n));
const options = { files: [file('names.txt', everyOther.join('\n'))], engine: 'native' };
const packetsOf = (make) => Array.from({ length: COUNT }, (_, id) => make(id).toString('latin1'));
const read = (reply) => readReply(Buffer.from(reply, 'latin1'));
const byId = ({ replies }) => replies.map(read).sort((a, b) => a.id - b.id);
const answers = (outcome) => byId(outcome).map(({ header, id, xml }) => [header, id, xml.trimEnd()]);

/** Mostly one name; now and then a request for the parser, a deflated reply, a size error or a long plain reply. */
const MIXED = packetsOf((id) => {
  if (id % 13 === 0) return rfc(`<!---->${names(nameOf(id))}`, { id });
  if (id % 11 === 0)
    return rfc(names(...everyOther.slice(0, 4)), { id, header: id % 2 ? 8 : 0, max: id % 3 ? 600 : 4000 });
  return rfc(names(nameOf(id)), { id });
});

describe.skipIf(!native)('replies that leave in one call', async () => {
  const single = native && (await burst({ options: { ...options, offload: false }, packets: MIXED }));

  test('with offload off, each reply leaves alone and as it is', () => {
    expect(single).toMatchObject({ sent: 0, refused: 0, replies: { length: COUNT } });
    expect(byId(single).filter(({ xml }) => xml.endsWith(' '))).toEqual([]);
    expect([1, 2].map((id) => verdicts(byId(single)[id].xml))).toEqual([['nameNotFound'], ['active']]);
  });

  test.each([
    ['came in runs', '127.0.0.1:0', 1200],
    ['came in runs over IPv6', '[::1]:0', 1200],
    ['came one by one', '127.0.0.1:0', 0],
  ])('are the same answers, when the requests %s', async (_, lwz, room) => {
    const together = await burst({ options: { ...options, lwz }, packets: MIXED, room });
    expect(answers(together)).toEqual(answers(single));
    if (room > 0) expect(together.sent).toBeGreaterThan(COUNT / 2);
    const padding = byId(together).map(({ length }, id) => length - byId(single)[id].length);
    expect(Math.max(...padding)).toBeLessThanOrEqual(LIMITS.paddingOctets);
  });

  test.skipIf(!hasNamespaces).each([
    [1500, false],
    [320, true],
  ])('are the same answers on a path with an MTU of %i', async (mtu, refuses) => {
    const script = `"$0" link set lo mtu ${mtu} up && exec "$1" "$2"`;
    const program = [ip, process.execPath, join(ROOT, 'test/support/burst.js')];
    const child = spawn(unshare, ['-rn', 'sh', '-c', script, ...program]);
    const { code, stdout, stderr } = await finish(
      child,
      JSON.stringify({ options, packets: MIXED, room: mtu - 28 }),
    );
    expect([code, stderr]).toEqual([0, '']);
    const together = JSON.parse(stdout);
    expect(answers(together)).toEqual(answers(single));
    expect([together.sent > 0, together.refused > 0]).toEqual([true, refuses]);
  });

  test('are never padded past the length that was asked', async () => {
    const exact = (id) => byId(single)[2 * (id % 5) + 2].length + (id % 3);
    const packets = packetsOf((id) => rfc(names(nameOf(2 * (id % 5) + 2)), { id, max: exact(id) }));
    const together = await burst({ options, packets });
    expect(together.sent).toBeGreaterThan(0);
    expect(byId(together).map(({ id, type, length }) => [type, length <= exact(id)])).toEqual(
      Array(COUNT).fill(['xml', true]),
    );
  });

  test('a reply to a lone request is not padded', async () => {
    const { replies, sent } = await burst({ options, packets: [MIXED[2]] });
    expect([sent, read(replies[0]).xml]).toEqual([0, byId(single)[2].xml]);
  });

  test('each request of a run is admitted on its own', async () => {
    const rateLimit = { exempt: [], namesPerSecond: 10, refuseEvery: 0 };
    const packets = packetsOf((id) => rfc(names('free.test'), { id })).slice(0, 60);
    const { replies } = await burst({ options: { ...options, rateLimit }, packets, expected: 10 });
    expect(replies.length).toBeGreaterThanOrEqual(10);
    expect(replies.length).toBeLessThanOrEqual(11);
  });

  test('padding is charged to the quota of octets', async () => {
    const [memory, counters, addon] = [new PacketCodec().bytes, createCounters(), loadAddon()];
    const fd = addon.openSocket('127.0.0.1', 0, 0, 1 << 20);
    const engine = new NativeEngine(fd, memory, counters, true);
    const limiter = new Limiter(
      ratePolicyOf(parseConfig({ ...options, rateLimit: { exempt: [] } })),
      createLimiterImage(),
    );
    const charge = vi.spyOn(limiter, 'charge');
    let replies = 0;
    const handler = {
      cost: 1,
      room: 500,
      hasRoom: true,
      read: () => ({}),
      prefetch() {},
      answer: () => 100 + replies++,
    };
    const port = await engine.start(
      new Responder(engine, handler, new Admission(limiter, counters), counters, {}),
    );
    const { send, received } = await connectUdp(`:${port}`);
    for (let count = 0; count < 10; count++) send('ask');
    await expect
      .poll(() => received.length)
      .toBe(10)
      .finally(() => engine.close().then(() => addon.closeSocket(fd)));
    expect(received.map(({ length }) => length)).toEqual(Array(10).fill(109));
    expect(charge.mock.calls.reduce((sum, [, , octets]) => sum + octets, 0)).toBe(1090);
  });

  test('replies in the draft dialect keep the order of their requests', async () => {
    const packets = packetsOf((n) => draft(wrap(names(nameOf(n)))));
    const { replies, sent } = await burst({ options, packets, room: 0 });
    expect(replies.map((reply) => verdicts(read(reply).xml)[0])).toEqual(
      packets.map((_, n) => (n % 2 ? 'nameNotFound' : 'assignedAndActive')),
    );
    expect(sent).toBe(0);
  });
});
