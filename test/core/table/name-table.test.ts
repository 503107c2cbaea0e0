import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NameTable } from '../../../src/core/table/name-table.js';
import { MAX_CODE } from '../../../src/core/table/shard.js';
import { NameKey } from '../../../src/core/names/key.js';
import { runs } from '../../support/fuzz.js';

const key = new NameKey();

test('agrees with a Map, for the writer and for a reader that takes its patches', () => {
  const name = fc.oneof(
    fc.stringMatching(/^[ab]{1,9}$/),
    fc.stringMatching(/^[ab9-]{1,13}\.[ab]{1,2}(\.a)?$/),
    fc.stringMatching(/^[a-z0-9.-]{1,253}$/, { size: 'max' }),
  );
  const change = fc.tuple(name, fc.oneof(fc.constant(0), fc.integer({ min: 1, max: MAX_CODE })));
  const property = fc.property(fc.array(change, { maxLength: 400, size: 'max' }), (changes) => {
    const index = NameTable.create(1);
    const reader = new NameTable(index.image);
    const model = new Map();
    for (const [text, code] of changes) {
      index.set(key.set(text), code);
      model.set(text, code);
    }
    reader.applyPatch(index.takePatch());
    for (const [text, code] of model) {
      expect([index.get(key.set(text)), reader.get(key)]).toEqual([code, code]);
      expect(index.get(key.set(`${text.slice(1)}_`))).toBe(0);
    }
    const listed = [];
    Array.from(index.walk((found) => listed.push(found.toString())));
    expect(listed.sort()).toEqual(
      [...model]
        .filter(([, code]) => code)
        .map(([text]) => text)
        .sort(),
    );
    expect(index.size).toBe(listed.length);
  });
  fc.assert(property, runs(100));
});

test('is exact where hashes collide', () => {
  const index = NameTable.create(1);
  index.hashPacked = () => 7;
  index.set(key.set('same-start-a.test'), 1);
  index.set(key.set('same-start-b.test'), 2);
  const asked = ['same-start-b.test', 'same-start-c.test', 'same-start-b.other', 'same-start-b'];
  expect(asked.map((name) => index.get(key.set(name)))).toEqual([2, 0, 0, 0]);
});

test('tells one label apart in more zones than get a number', () => {
  const index = NameTable.create(1);
  const names = Array.from({ length: 1000 }, (_, n) => `tea.zone${n}`);
  names.forEach((name, n) => n % 2 && index.set(key.set(name), n));
  expect(names.map((name) => index.get(key.set(name)))).toEqual(names.map((_, n) => (n % 2 ? n : 0)));
  const listed = [];
  Array.from(index.walk((found) => listed.push(found.toString())));
  expect(listed).toEqual(names.filter((_, n) => n % 2));
});

test('refuses a code that an entry cannot hold', () => {
  expect(() => NameTable.create(1).set(key.set('a.test'), MAX_CODE + 1)).toThrow('the index is full');
});

test('each index has its own seed', () => {
  const hashes = Array.from({ length: 4 }, () => NameTable.create(1).hash(key.set('a.test')));
  expect(new Set(hashes).size).toBe(4);
});

test('reclaims the space of removed names under churn', () => {
  const index = NameTable.create(256);
  const at = (n) => key.set(`name${1e6 + n}.test`);
  for (let n = 0; n < 50_000; n++) index.set(at(n), 1);
  Array.from(index.seal());
  const sealed = index.byteLength;
  for (let n = 0; n < 500_000; n++) {
    index.set(at(n), 0);
    index.set(at(n + 50_000), 1);
  }
  expect(index.size).toBe(50_000);
  expect(index.byteLength).toBeLessThan(1.3 * sealed);
});

test('a reader on another thread never sees a half-written entry', async () => {
  const index = NameTable.create(1);
  for (let n = 0; n < 100_000; n++) index.set(key.set(`fill${n}.test`), 1);
  index.rebuild(0);
  index.takePatch();
  const done = new Int32Array(new SharedArrayBuffer(4));
  const reader = new Worker(
    `const { workerData: { image, done, dist }, parentPort } = require('node:worker_threads');
     Promise.all([import(dist + 'core/table/name-table.js'), import(dist + 'core/names/key.js')]).then(([{ NameTable }, { NameKey }]) => {
       const [index, key, odd] = [new NameTable(image), new NameKey(), []];
       parentPort.postMessage('reading');
       for (let n = 1; n < 50000; ) {
         const finished = Atomics.load(done, 0);
         const code = index.get(key.set('new' + n + '.test'));
         if (code !== n && (code !== 0 || finished)) odd.push(n);
         if (code !== 0 || finished) n++;
       }
       parentPort.postMessage(odd);
     });`,
    {
      eval: true,
      workerData: { image: index.image, done, dist: new URL('../../../dist/', import.meta.url).href },
    },
  );
  await once(reader, 'message');
  for (let n = 1; n < 50_000; n++) index.set(key.set(`new${n}.test`), n);
  Atomics.store(done, 0, 1);
  expect(await once(reader, 'message')).toEqual([[]]);
});
