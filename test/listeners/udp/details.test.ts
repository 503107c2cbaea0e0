import fc from 'fast-check';
import { expect, test } from 'vitest';
import { spellDate } from '../../../src/listeners/udp/date-text.js';
import { DATE_LENGTH } from '../../../src/protocol/codec/structs.js';
import { set } from '../../support/changes.js';
import { file, SAMPLE } from '../../support/files.js';
import { runs } from '../../support/fuzz.js';
import { connectUdp, draft, names, rfc, wrap } from '../../support/lwz.js';
import { serve } from '../../support/server.js';
import { importPaths } from '../../support/store.js';

const DATED = `name,status,created,expires
both.test,clientHold,2001-02-03T04:05:06Z,2040-02-29T23:59:59Z
first.test,ok,1999-12-31T00:00:00Z,
second.test,ok,,2030-01-01T00:00:00Z
none.test,ok,,
far.test,ok,1969-01-01T00:00:00Z,2200-01-01T00:00:00Z
bücher.test,ok,2020-01-01T00:00:00Z,
`;
const ASKED = [...DATED.match(/\S+?\.test/g), 'tea.example', 'shop.example', 'www.test', 'free.test'];

const db = file('registry.db');
await importPaths(db, { ...SAMPLE, files: [...SAMPLE.files, file('dated.csv', DATED)] });
const server = await serve({ db, details: true });
const { ask } = await connectUdp(server.lwz);

/** A comment sends a request to the general path, which reads the store. */
async function agreed(name) {
  const replies = [];
  for (const packet of [(xml) => rfc(xml), (xml) => draft(wrap(xml, 'serverName="" length="4000"'))]) {
    replies.push((await ask(packet(names(name)))).xml);
    expect(replies.at(-1)).toBe((await ask(packet(`<!---->${names(name)}`))).xml);
  }
  return replies[0];
}

test('any time is spelled as Date spells it', () => {
  const buffer = new ArrayBuffer(DATE_LENGTH);
  const property = fc.property(fc.integer({ min: 0, max: 2 ** 32 - 1 }), (seconds) => {
    spellDate(Int32Array.of(seconds), 0, new DataView(buffer), 0);
    expect(Buffer.from(buffer, 0, DATE_LENGTH).toString()).toBe(
      new Date(1000 * seconds).toISOString().replace('.000', ''),
    );
  });
  fc.assert(property, runs(5000));
});

test.each(ASKED)('the packet loop gives the details of %s as the store has them', async (name) => {
  expect(await agreed(name)).toContain(name === 'free.test' ? 'nameNotFound' : '<domainName>');
});

test('dates need neither the store nor the LRU, and follow live changes', async () => {
  const parsed = () => server.metric('decoded_total{path="parser"}');
  const before = await parsed();
  expect((await ask(rfc(names('both.test')))).xml).toContain('2040-02-29T23:59:59Z');
  await server.server.apply([
    set('both.test', { expires: '2041-03-01T00:00:00Z' }),
    set('sold.test', { created: '2026-01-01T00:00:00Z' }),
  ]);
  expect((await ask(rfc(names('both.test', 'sold.test')))).xml).toMatch(/2041-03-01.*2026-01-01/);
  expect(await parsed()).toBe(before);

  await server.server.apply([
    { op: 'remove', name: 'sold.test' },
    { op: 'reserve', name: 'sold.test' },
  ]);
  expect(await agreed('sold.test')).not.toContain('2026-01-01');
  expect(await agreed('both.test')).toContain('2041-03-01');
});
