// Registries are written in every form, damaged, and loaded over the whole one. No taken name may go on sale.

import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DataError } from '../../src/core/errors.js';
import { workbook, zip } from '../support/archives.js';
import { domainXml, file, rewrite, serialization } from '../support/files.js';
import { runs } from '../support/fuzz.js';
import { SOA, startLoader } from '../support/load.js';

const BORDER = '+------+------+';
const DIG = '; <<>> DiG 9.18 <<>> test axfr';

/** Each form: the lines above, the row for a label with an odd cell, and the lines below. `sealed` ones show any cut. */
const FORMS = {
  list: { row: (label) => `${label}.test` },
  'commented list': {
    head: ['# Domain names', '-- name,status', 'Nom de domaine'],
    row: (label) => `${label}.test # name`,
  },
  csv: { head: ['Export', 'Owner,Domain name,Status'], row: (label, odd) => `${odd},${label}.test,ok` },
  'csv of statuses': { head: ['name,status,expires'], row: (label, odd) => `${label}.test,${odd},${odd}` },
  french: { head: ['"Titulaire";"Nom de domaine"'], row: (label, odd) => `${odd};"${label}.test"` },
  headerless: { row: (label, odd) => `${odd}\t${label}.test\t\\N` },
  psql: {
    sealed: true,
    head: [' note | name ', '------+------'],
    row: (label, odd) => ` ${odd} | ${label}.test`,
    foot: (count) => [`(${count} rows)`],
  },
  mysql: {
    sealed: true,
    head: [BORDER, '| name | note |', BORDER],
    row: (label, odd) => `| ${label}.test | ${odd} |`,
    foot: () => [BORDER],
  },
  zone: { head: ['$ORIGIN test.', SOA.trim()], row: (label) => `${label} 60 IN NS ns.example.` },
  'zone in use': { head: [SOA.trim()], row: (label) => `www.${label}.test. MX 1 mail.example.` },
  transfer: {
    sealed: true,
    head: [DIG, SOA.trim()],
    row: (label) => `${label}.test. NS ns.example.`,
    foot: () => [SOA.trim()],
  },
  xml: {
    sealed: true,
    head: [serialization().split('\n')[0]],
    row: (label) => domainXml(`${label}.test`),
    foot: () => ['</i:serialization>'],
  },
  labels: { reserved: true, head: ['# Domain names'], row: (label) => label },
  'labels with types': { reserved: true, row: (label, odd) => `${label},FULLY_BLOCKED # ${odd}` },
  'labels with reasons': { reserved: true, head: ['Name,Reason'], row: (label, odd) => `${label},${odd}` },
};
const PACKINGS = {
  plain: (text) => Buffer.from(text),
  windows: (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  gzip: (text) => gzipSync(text),
  zip: (text) => zip({ 'export.txt': text }),
  xlsx: (text) => workbook({ Sheet: text.split('\n').map((line) => line.split(',')) }),
};
const WORDS = [
  'name',
  'domain',
  'domains',
  'status',
  'label',
  'reason',
  'ns',
  'in',
  'soa',
  'a',
  'sep',
  '911',
  'null',
  'test',
  'xn--bcher-kva',
];
const ODD = [
  'x',
  'x',
  'name',
  'domain',
  'Status',
  '#1 Plumbing',
  '-- none',
  '',
  'Expired',
  '0000-00-00',
  '"',
  '"open',
  'a"b',
  'Tea, Ltd',
  'a|b;c',
  '(2 rows)',
];

const label = fc.oneof(fc.constantFrom(...WORDS), fc.stringMatching(/^[a-z]{4,8}$/));
const scenario = fc
  .record({
    form: fc.constantFrom(...Object.keys(FORMS)),
    packing: fc.constantFrom('plain', 'plain', ...Object.keys(PACKINGS)),
    labels: fc.uniqueArray(label, { minLength: 8, maxLength: 30, size: 'max' }),
    odd: fc.array(fc.constantFrom(...ODD), { minLength: 1, maxLength: 3 }),
    order: fc.array(fc.nat(), { minLength: 40, maxLength: 40 }),
    damage: fc.subarray(['cut', 'odd cells', 'reorder', 'reorder all']),
    cut: fc.nat(),
    skipInvalid: fc.boolean(),
    zoneGiven: fc.boolean(),
    checksum: fc.boolean(),
    restart: fc.boolean(),
  })
  .filter(({ form, packing }) => packing !== 'xlsx' || ['list', 'csv', 'labels with reasons'].includes(form));

/** Each `load` but the first is a reload. It gives whether all was accepted. */
function startFeed({ sources, state }) {
  let server;
  const load = async () =>
    server ? server.reload() : (server = await startLoader({ ...sources, state })).refusal;
  return {
    load: () =>
      load().then(
        (refusal) => !refusal,
        (error) => (expect(error).toBeInstanceOf(DataError), false),
      ),
    onSale: (labels) => labels.filter((one) => server?.check(`${one}.test`)[0] === 'available'),
    close: () => server?.close(),
  };
}

test('no name on a surviving line is available, nor any that the guards should have held', async () => {
  const seen = { accepted: 0, refused: 0 };
  const property = fc.asyncProperty(scenario, async (given) => {
    const { head = [], row, foot = () => [], sealed, reserved } = FORMS[given.form];
    const has = (damage) => given.damage.includes(damage);
    const pack = PACKINGS[given.packing];
    const shuffle = (items) =>
      items
        .map((item, at) => [given.order[at], item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item);
    const frame = (rows) => [...head, ...rows, ...foot(rows.length)];
    const join = (lines) => `${lines.join('\n')}\n`;

    // Yesterday's export lacks the first three names, which have been sold since.
    const old = given.labels.slice(3);
    const path = file('export', pack(join(frame(old.map((one) => row(one, 'x'))))));
    const sources = {
      files: reserved ? [file('steady.txt', 'steady-name.test\n')] : [path],
      reserved: reserved ? [path] : [],
      zones: given.zoneGiven ? ['test'] : [],
      skipInvalid: given.skipInvalid,
    };
    const options = { sources, state: given.restart ? file('state') : undefined };
    let server = startFeed(options);
    expect([await server.load(), server.onSale([...old, 'free-name'])]).toEqual([true, ['free-name']]);

    const rows = given.labels.map((one, at) =>
      row(one, has('odd cells') ? given.odd[at % given.odd.length] : 'x'),
    );
    let lines = frame(has('reorder') ? shuffle(rows) : rows);
    if (has('reorder all') && given.form !== 'zone') lines = shuffle(lines);
    const whole = pack(join(lines));
    const written = has('cut') ? whole.subarray(0, given.cut % whole.length) : whole;
    rewrite(path, written);
    if (given.checksum) writeFileSync(`${path}.sha256`, createHash('sha256').update(whole).digest('hex'));

    const readable = {
      plain: () => written.toString(),
      windows: () => written.toString('utf16le').replace(/[\r\ufeff]/g, ''),
    };
    const left = (readable[given.packing]?.() ?? (has('cut') ? '' : join(lines))).split('\n').slice(0, -1);
    const surviving = given.labels.filter((_, at) => left.includes(rows[at]));
    if (given.restart) server = (await server.close(), startFeed(options));
    const accepted = await server.load();
    seen[accepted ? 'accepted' : 'refused']++;
    const story = left.join('\n');
    expect(server.onSale(surviving), story).toEqual([]);

    // Only a small loss from a form that cannot show a cut may go unnoticed.
    const showsCuts = given.checksum || !readable[given.packing] || (sealed && !has('reorder all'));
    const allowed = accepted && !showsCuts ? Math.max(1, old.length / 10) : 0;
    expect(server.onSale(old).length, story).toBeLessThanOrEqual(allowed);
    if (given.damage.every((damage) => damage === 'reorder')) expect(accepted, story).toBe(true);

    // With nothing to fall back on, the same file is refused, or loses no surviving line.
    const first = startFeed({ sources });
    await first.load();
    expect(first.onSale(surviving), story).toEqual([]);
    await Promise.all([server.close(), first.close()]);
  });
  await fc.assert(property, runs(80));
  expect(Math.min(seen.accepted, seen.refused)).toBeGreaterThan(16);
});
