import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseXml } from '../../../src/protocol/xml/parse.js';
import { damaged, runs, XML_SPLICES } from '../../support/fuzz.js';
import { bareHandler } from '../../support/handler.js';
import { draft, IRIS, LWZ, names, readReply, rfc, verdicts, wrap } from '../../support/lwz.js';

const fast = await bareHandler();
const general = await bareHandler(true);

const space = fc.constantFrom('', '', ' ', '\r\n\t');
const prefix = fc.constantFrom('', 'iris1', 'a-b.c');
const name = fc.oneof(
  fc.constantFrom(
    'tea.example',
    'TEA.Test.',
    'free.test',
    'www.test',
    'test',
    'a.org',
    'www.tea.example',
    'lapsed.test',
    'x.test',
    '',
  ),
  fc.constantFrom(
    'bücher.example',
    'xn--bcher-kva.example',
    'ü.test',
    'ü.example',
    'xn--a.example',
    'ab--c.test',
    `${'a'.repeat(30)}.test`,
  ),
  fc.stringMatching(/^[a-c._>-]{1,6}\.test$/),
  fc.stringMatching(/^(t[eé]a|gold|diamond|[1äßñé]{1,3}|b[uü]ch[eé]r)\.(example|test)$/),
);

/** How a client spells a tag: the order of its attributes, its quotes and its spaces. */
const style = fc.record({
  order: fc.nat(5),
  quote: fc.constantFrom('"', "'"),
  a: space,
  b: space,
  paired: fc.boolean(),
});

function tag(qualified, attributes, { order, quote, a, b, paired }, content?) {
  const rotated = attributes.map((_, n) => attributes[(n + order) % attributes.length]);
  const opening = `<${qualified}${(order > 2 ? rotated.reverse() : rotated).map(([key, value]) => ` ${a}${key}${b}=${a}${quote}${value}${quote}`).join('')}${b}`;
  return content === undefined && !paired
    ? `${opening}/>`
    : `${opening}>${content === undefined ? '' : a + content + b}</${qualified}${a}>`;
}

const qualify = (chosen, local) => (chosen ? `${chosen}:${local}` : local);
const declare = (chosen, uri) => [chosen ? `xmlns:${chosen}` : 'xmlns', uri];

const client = fc.record({
  prolog: fc.constantFrom(
    '',
    '\ufeff',
    '<?xml version="1.0" encoding="UTF-8" standalone="no"?>',
    "<?xml version='1.0'?>\n",
  ),
  iris: prefix,
  lwz: prefix,
  located: fc.boolean(),
  /** The prefix of the control `<estimate/>`, if there is one. */
  control: fc.option(prefix, { nil: undefined, freq: 2 }),
  type: fc.constantFrom('dchk1', 'DCHK1', 'urn:ietf:params:xml:ns:dchk1'),
  entityClass: fc.constantFrom('domain-name', 'IDN'),
  styles: fc.array(style, { minLength: 1, maxLength: 2 }),
  isDraft: fc.boolean(),
  authority: fc.constantFrom('', 'example', 'TEST.', 'org', 'a b'),
  max: fc.constantFrom(300, 512, 4000),
});

function packet(
  { prolog, iris, lwz, located, control, type, entityClass, styles, isDraft, authority, max },
  list,
) {
  const sets = list.map((entityName, n) => {
    const attributes = Object.entries({ registryType: type, entityClass, entityName });
    return tag(
      qualify(iris, 'searchSet'),
      [],
      styles[0],
      tag(qualify(iris, 'lookupEntity'), attributes, styles[n % styles.length]),
    );
  });
  const location = located
    ? [
        declare('xsi', 'http://www.w3.org/2001/XMLSchema-instance'),
        ['xsi:schemaLocation', `${IRIS} iris.xsd`],
      ]
    : [];
  if (control !== undefined) {
    const estimate = tag(qualify(control, 'estimate'), [declare(control, 'urn:x-dchkd:iris')], styles[0]);
    sets.unshift(tag(qualify(iris, 'control'), [], styles[0], estimate));
  }
  const xml = tag(qualify(iris, 'request'), [declare(iris, IRIS), ...location], styles[0], sets.join(''));
  if (!isDraft) return rfc(prolog + xml, { header: 8, authority, max });
  return draft(
    prolog +
      tag(
        qualify(lwz, 'request'),
        [declare(lwz, LWZ), ['serverName', authority], ['length', max]],
        styles[0],
        xml,
      ),
  );
}

const list = fc.array(name, { minLength: 1, maxLength: 5 });
const valid = fc.tuple(client, list).map(([chosen, asked]) => packet(chosen, asked));

async function expectAgreement(request) {
  const [quick, slow] = [await fast.handle(request), await general.handle(request)];
  const [ours, theirs] = [quick, slow].map((reply) => reply.length > 0 && readReply(reply));
  // One path deflates as it writes, and the other afterwards.
  if (ours.deflated) expect(ours).toEqual({ ...theirs, length: ours.length });
  else expect([ours, quick.toString('hex')]).toEqual([theirs, slow.toString('hex')]);
  return quick;
}

test('the scanner and the parser give the same reply for requests in any spelling', async () => {
  const before = fast.scanned();
  const { numRuns } = runs(300);
  const property = fc.asyncProperty(
    client,
    fc.array(list, { minLength: 3, maxLength: 3 }),
    async (chosen, lists) => {
      for (const asked of lists) await expectAgreement(packet(chosen, asked));
    },
  );
  await fc.assert(property, runs(300));
  expect(fast.scanned() - before).toBeGreaterThan(1.5 * numRuns);
  expect(general.scanned()).toBe(0);
});

test('a reply fits the length that was asked, and a size error names the least that will do', async () => {
  const property = fc.asyncProperty(
    fc.array(name, { minLength: 2, maxLength: 25, size: 'max' }),
    fc.integer({ min: 200, max: 900 }),
    async (asked, max) => {
      const ask = async (length) =>
        readReply(await expectAgreement(rfc(names(...asked), { header: 8, max: length })));
      const reply = await ask(max);
      if (reply.type !== 'size') return void expect(reply.length).toBeLessThanOrEqual(max);
      const needed = Number(/<octets>(\d+)/.exec(reply.xml)[1]);
      expect([(await ask(needed)).length, (await ask(needed - 1)).type]).toEqual([needed, 'size']);
    },
  );
  await fc.assert(property, runs(100));
});

test('they agree on a damaged request too, right after the whole one', async () => {
  const pair = valid.chain((whole) => fc.tuple(fc.constant(whole), damaged(fc.constant(whole), XML_SPLICES)));
  const property = fc.asyncProperty(pair, async ([whole, broken]) => {
    await fast.handle(whole);
    await expectAgreement(broken);
  });
  await fc.assert(property, runs(1500));
});

test('they agree on a name that is not UTF-8, under an authority that is not served', async () => {
  const reply = await expectAgreement(rfc(Buffer.from(names('\xff.test'), 'latin1'), { authority: 'org' }));
  expect(readReply(reply).xml).toContain('payload-error');
});

test('the length in a malformed draft request does not count', async () => {
  const reply = await expectAgreement(draft(wrap('<a', 'serverName="" length="5"')));
  expect(readReply(reply).xml).toContain('<invalidRequest>');
});

test('no packet makes the handler throw, write what is not XML, or answer its own reply', async () => {
  const usual = fc.constantFrom(
    rfc(names('tea.example')),
    rfc('', { header: 1 }),
    draft(wrap(names('tea.test')), 0x40),
    draft(`<getProfiles xmlns="${LWZ}"/>`),
  );
  const withHeader = fc
    .tuple(usual, fc.nat(255))
    .map(([bytes, header]) => Buffer.from([header, ...bytes.subarray(1)]));
  const property = fc.asyncProperty(
    fc.oneof(fc.uint8Array({ maxLength: 12 }), withHeader, damaged(usual, ['\0', '<', '\xff'])),
    async (bytes) => {
      const reply = await expectAgreement(Buffer.from(bytes));
      if (reply.length === 0) return;
      expect(reply.length + 8).toBeLessThanOrEqual(4000);
      parseXml(readReply(reply).xml);
      expect((await fast.handle(reply)).length).toBe(0);
    },
  );
  await fc.assert(property, runs(1500));
});

test('every legal transaction id is taken for RFC 4993, whatever else the descriptor holds', async () => {
  const body = names('tea.example');
  const wrong = [];
  for (let id = 0; id < 0xffff; id++) {
    const reply = await fast.handle(rfc(body, { id, max: 0x6573, authority: id % 2 ? 'example' : '' }));
    if (reply[0] !== 0x28 || reply.readUint16BE(1) !== id) wrong.push(id);
  }
  expect(wrong).toEqual([]);
});

test('a descriptor that spells "<res" is still told from the draft', async () => {
  const spelled = { id: 0x3c72, max: 0x6573, authority: `${'a'.repeat(55)}.${'b'.repeat(56)}` };
  expect(readReply(await fast.handle(rfc(names('tea.example'), spelled)))).toMatchObject({
    id: 0x3c72,
    type: 'other',
  });
  expect(readReply(await fast.handle(rfc('', { ...spelled, header: 1 }))).type).toBe('versions');
  expect(verdicts(readReply(await fast.handle(draft(wrap(names('tea.test'))))).xml)).toHaveLength(1);
});
