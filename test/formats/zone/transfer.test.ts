import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { numbered } from '../../support/files.js';
import { startKnot } from '../../support/knot.js';
import { load, SOA } from '../../support/load.js';
import { finish, later } from '../../support/server.js';
import { findTool } from '../../support/tools.js';

const DIG = '; <<>> DiG 9.18 <<>> @127.0.0.1 test axfr\n;; global options: +cmd\n';
const [A, B] = ['a', 'b'].map((label) => `${label}.test.\t60\tIN\tNS\tns.example.\n`);
const BROKE = ';; communications error to 127.0.0.1#53: end of file\n';
const TOTALS = ';; XFR size: 4 records (messages 1, bytes 99)\n';
const NEWER = SOA.replace(' 1 ', ' 2 ');
const OTHER = (text) => text.replaceAll('test', 'other');

test.each([
  ['tries that each broke', DIG + SOA + A + BROKE + SOA + A + BROKE],
  ['a try that broke, and the start of the next', DIG + SOA + A + BROKE + SOA],
  ['tries with no comments', SOA + A + B + SOA + A],
  ['tries of two serials', SOA + A + NEWER + A],
  ['a failure, with +nocmd', `${SOA + A}; Transfer failed.\n`],
  ['+onesoa without its totals', DIG.replace('axfr', 'axfr +onesoa') + SOA + A],
  ['kdig', `;; AXFR for test.\n${SOA + A};; Received 99 B (1 messages, 2 records)\n`],
  ['the first of two zones', DIG + SOA + A + OTHER(DIG + SOA + A + SOA)],
  ['the second of two zones', DIG + SOA + A + SOA + OTHER(SOA + A) + BROKE],
  ['a second zone that never began', `${DIG + SOA + A + SOA + TOTALS + OTHER(DIG)}; Transfer failed.\n`],
  ['an IXFR with no changes', DIG.replace('axfr', 'ixfr=1') + SOA + TOTALS],
])('a transfer is cut off: %s', (_, dump) =>
  expect(load(dump, { skipInvalid: true })).rejects.toThrow('cut off'),
);

test('an incremental transfer is no zone', () =>
  expect(load(NEWER + SOA + A + NEWER + B + NEWER)).rejects.toThrow('incremental'));

test.each([
  ['a second try that worked', DIG + SOA + A + BROKE + SOA + A + B + SOA + TOTALS],
  ['the same with no comments', SOA + A + SOA + A + B + SOA],
  ['+onesoa', DIG.replace('axfr', 'axfr +onesoa') + SOA + A + B + TOTALS],
  ['a sorted dump', SOA + SOA + A + B],
  ['a dump with a record added', DIG + SOA + A + SOA + TOTALS + B],
  ['two zones', DIG + SOA + A + B + SOA + OTHER(SOA + A + SOA) + TOTALS],
])('a transfer is whole: %s', async (_, dump) =>
  expect((await load(dump)).check('b.test')).toBe('registered'),
);

const names = numbered(3000);
const [dig, kdig] = [findTool('dig'), findTool('kdig')];
const port = await startKnot(
  `${SOA}test. 60 NS ns.example.\n${names.map((name) => `${name}. 60 NS ns.example.\n`).join('')}`,
);

describe.skipIf(!dig || !kdig || !port)('from a real primary', async () => {
  /** Passes on the first 40,000 octets of each transfer. */
  const cutter = createServer((client) => {
    const primary = connect(port, '127.0.0.1').on('error', () => client.destroy());
    let left = 40_000;
    client.on('error', () => primary.destroy()).pipe(primary);
    primary.on('data', (chunk) => {
      client.write(chunk.subarray(0, left));
      if ((left -= chunk.length) > 0) return;
      client.end();
      primary.destroy();
    });
  });
  later(() => cutter.close());
  await once(cutter.listen(0, '127.0.0.1'), 'listening');

  test.each([
    [dig, []],
    [dig, ['+multiline']],
    [dig, ['+onesoa']],
    [dig, ['+nocmd']],
    [dig, ['+noall', '+answer']],
    [dig, ['+tries=1', '+nostats']],
    [kdig, []],
    [kdig, ['+multiline', '+nostats']],
  ])('%s %j loads when it is whole, and not when the connection broke', async (tool, flags) => {
    const dump = async (at) =>
      (await finish(spawn(tool, ['@127.0.0.1', '-p', String(at), ...flags, 'test', 'axfr']))).stdout;
    expect(Object.keys((await load(await dump(port))).all)).toHaveLength(names.length);
    const cut = await dump(cutter.address().port);
    expect(cut).toContain('name0.test');
    await expect(load(cut)).rejects.toThrow('cut off');
  });
});
