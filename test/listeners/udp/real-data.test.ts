import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { file } from '../../support/files.js';
import { connectUdp, verdicts } from '../../support/lwz.js';
import { spawnServer } from '../../support/server.js';
import { findEngines, findReference, findValidator } from '../../support/tools.js';

const reference = findReference();
const validate = findValidator();
const UNDELEGATED = ['cantonmopolice.gov', 'safecar.gov', 'usaseanconnect.gov'];
const TWENTY = [...Array(10).fill('active'), ...Array(10).fill('nameNotFound')];

for (const engine of await findEngines()) {
  describe.skipIf(!reference)(`the .gov zone on the ${engine} engine`, () => {
    const data = (name) => join(reference, 'data', name);
    const start = (...more) =>
      spawnServer([data('gov.zone'), data('gov-registered.csv'), ...more, '--engine', engine]);

    test('answers every registered name, and calls nothing else available wrongly', async () => {
      const server = await start();
      const registered = readFileSync(data('gov-registered.csv'), 'utf8')
        .trim()
        .split('\n')
        .slice(1)
        .map((row) => row.split(',')[0]);
      const results = await server.client.check(registered, { timeout: 100_000 });
      const withStatus = (status) =>
        results.filter(({ statuses }) => statuses.join() === status).map(({ name }) => name);
      expect(withStatus('inactive').sort()).toEqual(UNDELEGATED);
      expect(withStatus('active')).toHaveLength(16_536);
      expect(results).toHaveLength(16_539);
      expect(await server.check('nobody-has-this.gov', 'www.get.gov', 'gov', 'x.org')).toEqual([
        'available',
        'invalid',
        'reserved',
        'unknown',
      ]);
    });

    test('gives each captured packet the right reply', async () => {
      const { ask } = await connectUdp((await start(file('fr.txt', 'taken.fr'))).lwz);
      const expected = [
        ['active'],
        ['active'],
        ['active'],
        TWENTY,
        TWENTY,
        'size',
        'versions',
        ['nameNotFound'],
        ['active'],
        ['active'],
      ];
      const replies = [];
      for (const line of readFileSync(data('client-packets.jsonl'), 'utf8').trim().split('\n')) {
        const packet = Buffer.from(JSON.parse(line).hex, 'hex');
        const reply = await ask(packet);
        expect(reply.id).toBe(packet.readUint16BE(1));
        expect(reply.length).toBeLessThanOrEqual(packet.readUint16BE(3));
        replies.push(reply);
      }
      expect(replies.map(({ type, xml }) => (type === 'xml' ? verdicts(xml) : type))).toEqual(expected);
      validate(...replies.map(({ xml }) => xml));
    });
  });
}
