import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename } from 'node:path';
import { createInterface } from 'node:readline';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { workbook, zip } from '../../support/archives.js';
import { file, numbered } from '../../support/files.js';
import { load, loadPaths, SOA } from '../../support/load.js';
import { ANY_PORTS, client, run, serve, start } from '../../support/server.js';

const SHEET = [
  ['Domain', 'Status', 'Expires'],
  ['a.test', 'clientHold, addPeriod', 47_515],
  ['b.test', '', 47_516],
];

describe('workbooks and archives', () => {
  test('every sheet with names is read, and one of notes gets a warning', async () => {
    const book = workbook({ Notes: [['Exported for you']], First: SHEET, Empty: [], Second: [['c.test']] });
    expect(await load(book)).toMatchObject({
      all: { 'a.test': 'addPeriod inactive:registrar', 'b.test': 'active', 'c.test': 'active' },
      warnings: [expect.stringContaining('data:Notes: the sheet has no names')],
    });
    expect((await load(SOA, { reserved: workbook({ Reserved: [['www'], ['name']] }) })).held).toEqual([
      'name',
      'www',
    ]);
  });

  test("an import keeps a workbook's dates", async () => {
    const db = file('registry.db');
    await run(['import', file('names.xlsx', workbook({ Sheet: SHEET })), '--db', db]);
    expect((await run(['export', '--db', db])).stdout).toContain('2030-02-01T00:00:00Z');
  });

  test('a zip may hold data files of any kind', async () => {
    const members = {
      'export/list.txt': 'd.test\n',
      'export/test.zone.gz': gzipSync(`${SOA}e NS ns.example.\n`),
      'book.xlsx': workbook({ Sheet: SHEET }),
      'README.txt': 'Read me, please.',
      '__MACOSX/._list.txt': '\0\0',
    };
    const { all, warnings } = await load(zip(members));
    expect(Object.keys(all).sort()).toEqual(['a.test', 'b.test', 'd.test', 'e.test']);
    expect([all['d.test'], warnings]).toEqual(['inactive', [expect.stringContaining('README.txt')]]);
  });

  test('a list in a zip is read even if it is named like a note', async () => {
    const members = { 'labels.txt': 'www\n', 'terms.txt': '# Blocked\nbank\n', 'LICENSE.pdf': '%PDF-1.7\n' };
    expect(await load(SOA, { reserved: zip(members) })).toMatchObject({
      held: ['bank', 'www'],
      warnings: [expect.stringContaining('LICENSE.pdf')],
    });
  });

  const stored = zip({ 'a.txt': 'a.test\nb.test\n' }, 0);
  const claiming = (archive, size) => {
    const copy = Buffer.from(archive);
    copy.writeUint32LE(size, copy.lastIndexOf('PK\x01\x02') + 24);
    return copy;
  };
  const tar = Buffer.alloc(1024);
  tar.write('a.txt');
  tar.write('ustar\x0000', 257);

  test.each([
    ['a cut zip', stored.subarray(0, -30), 'cut off or damaged'],
    [
      'a zip with a changed octet',
      Buffer.from(stored.toString('latin1').replace('b.test', 'c.test'), 'latin1'),
      'the checksum is wrong',
    ],
    ['a zip with a bad line', zip({ 'a.txt': 'a.test\na b\n' }), 'data:a.txt:2:'],
    ['an empty zip', zip({}), 'holds no names'],
    ['a zip in a zip', zip({ 'inner.zip': stored }), 'inner.zip: this is a zip archive'],
    [
      'too many members',
      zip(Object.fromEntries(numbered(1001).map((name) => [name, name]))),
      'at most 1000 members',
    ],
    [
      'too large a workbook',
      claiming(workbook({ Sheet: SHEET }), 2 ** 31),
      'unpacks to more than 2,147,483,648',
    ],
    [
      'a workbook that understates its size',
      claiming(workbook({ Sheet: SHEET }), 10),
      'the archive is damaged',
    ],
    [
      'an OpenDocument file',
      zip({ mimetype: 'application/vnd.oasis.opendocument.spreadsheet' }),
      'save it as .xlsx or CSV',
    ],
    ['JSON', '{"domains": ["a.test"]}', 'this is JSON'],
    ['a JSON array', '[\n  "a.test",\n  "b.test"\n]\n', 'this is JSON'],
    ['HTML', '<!DOCTYPE html>\n<html><body>a.test', 'this is HTML'],
    ['bzip2', 'BZh91AY&SY....', 'bzip2'],
    ['tar', tar, 'a tar archive'],
    ['tar.gz', gzipSync(tar), 'a tar archive'],
    ["BIND's raw format", Buffer.from('000000020000000166000000', 'hex'), "BIND's raw format"],
  ])('%s is refused by name', (_, content, message) =>
    expect(load(content, { zones: ['test'] })).rejects.toThrow(message),
  );
});

describe('FILE.sha256', () => {
  const LIST = 'a.test\nb.test\n';
  const sum = createHash('sha256').update(LIST).digest('hex');

  test.each([
    ['a bare digest', () => sum.toUpperCase()],
    ['sha256sum', (name) => `${sum}  ${name}\n`],
    ['sha256sum of several files', (name) => `${'0'.repeat(64)} *other.txt\n${sum} *export/${name}\n`],
    ['BSD', (name) => `SHA256 (${name}) = ${sum}\n`],
    ['PowerShell', () => Buffer.from(`\ufeff${sum}\r\n`, 'utf16le')],
  ])('as %s shows a cut at the end of a line', async (_, write) => {
    const [whole, cut] = [file('names.txt', LIST), file('names.txt', 'a.test\n')];
    for (const path of [whole, cut]) writeFileSync(`${path}.sha256`, write(basename(path)));
    expect((await loadPaths({ files: [whole] })).check('b.test')).toBe('registered');
    await expect(loadPaths({ files: [cut] })).rejects.toThrow(/does not match .*names.txt.sha256/);
    await expect(loadPaths({ files: [whole], reserved: [cut] })).rejects.toThrow('does not match');
  });

  test('one with no digest is refused', async () => {
    const path = file('names.txt', LIST);
    writeFileSync(`${path}.sha256`, '');
    await expect(loadPaths({ files: [path] })).rejects.toThrow('holds no SHA-256 digest');
  });
});

test.concurrent.for(['serve', 'import'])(
  '%s reads a file that is being written again, once it is quiet',
  async (command, { expect }) => {
    const path = file('names.csv', 'name,status\n');
    const db = command === 'import' ? ['--db', file('registry.db')] : [];
    // Each reading begins with the checksum. As a pipe, that holds the reading until the file has grown.
    const pipe = `${path}.sha256`;
    execFileSync('mkfifo', [pipe]);
    const ports = Object.entries(ANY_PORTS).flatMap(([name, at]) => [`--${name}`, at]);
    const log = createInterface(start(['serve', path, ...db, ...ports]).stdout)[Symbol.asyncIterator]();
    async function logged(text) {
      for (let line; !(line = await log.next()).done;)
        if (JSON.parse(line.value).msg.includes(text)) return JSON.parse(line.value);
      throw new Error(`the server ended before it logged "${text}"`);
    }

    const writes = [
      // It ends in mid-row, so the reading fails.
      { text: 'a.test,ok\nb.test,"o', withDigest: true },
      // It ends with a row, so the reading finds no fault.
      { text: 'k"\n', withDigest: true },
      // The pipe's times stay as they were, so only the file itself shows the change.
      { text: 'c.test,ok\n' },
      { text: 'd.test,ok\n', isLast: true },
    ];
    for (const { text, withDigest, isLast } of writes) {
      const snapshot = await open(pipe, 'w');
      appendFileSync(path, text);
      if (withDigest) await snapshot.write(createHash('sha256').update(readFileSync(path)).digest('hex'));
      if (isLast) rmSync(pipe);
      await snapshot.close();
      await logged('is read again once it is quiet');
    }
    const { lwz } = await logged('ready');
    const answers = await client({ server: lwz }).check(['a.test', 'b.test', 'c.test', 'd.test', 'e.test']);
    expect(answers.map(({ availability }) => availability)).toEqual([
      ...Array(4).fill('registered'),
      'available',
    ]);
  },
);

test('a modification time in the future gets a warning, and is not fresh', async () => {
  const path = file('names.txt', 'a.test\n');
  utimesSync(path, new Date(), new Date(Date.now() + 86_400_000));
  expect((await loadPaths({ files: [path] })).warnings).toEqual([
    expect.stringContaining('is in the future'),
    expect.stringMatching(/age of .* is not known.* no longer puts test on sale/),
  ]);
  const server = await serve({ files: [path], maxStaleness: '1h' });
  expect([await server.check('a.test', 'b.test'), await server.metric('load_warnings')]).toEqual([
    ['registered', 'unknown'],
    1,
  ]);
});
