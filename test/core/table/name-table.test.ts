import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NameTable } from '../../../src/core/table/name-table.js';
import { createShard, MAX_CODE, slotsIn } from '../../../src/core/table/shard.js';
import { NameKey } from '../../../src/core/names/key.js';
import { ROOT } from '../../support/files.js';
import { runs } from '../../support/fuzz.js';

const key = new NameKey();
const put = (index, name, code) => index.set(name, name.length, code);

test('agrees with a Map, for the writer and for a reader that takes its image', () => {
  const name = fc.oneof(
    fc.stringMatching(/^[ab]{1,9}$/),
    fc.stringMatching(/^[ab9-]{1,13}\.[ab]{1,2}(\.a)?$/),
    fc.stringMatching(/^[a-z0-9.-]{1,253}$/, { size: 'max' }),
  );
  const change = fc.tuple(name, fc.oneof(fc.constant(0), fc.integer({ min: 1, max: MAX_CODE })));
  const property = fc.property(fc.array(change, { maxLength: 400, size: 'max' }), (changes) => {
    const index = NameTable.create();
    const model = new Map();
    for (const [text, code] of changes) {
      put(index, key.set(text), code);
      model.set(text, code);
    }
    const reader = new NameTable(index.image);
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
  const index = NameTable.create();
  const hash = index.hash.bind(index);
  index.hash = (name, length) => (hash(name, length), (name.hash = 7));
  index.shards = [createShard(8, 64, 0, 0)];
  index.slotCounts[0] = slotsIn(index.shards[0]);
  put(index, key.set('same-start-a.test'), 1);
  put(index, key.set('same-start-b.test'), 2);
  const asked = ['same-start-b.test', 'same-start-c.test', 'same-start-b.other', 'same-start-b'];
  expect(asked.map((name) => index.get(key.set(name)))).toEqual([2, 0, 0, 0]);
});

test('a large table splits its shards, and keeps every name', () => {
  const index = NameTable.create();
  const codes = Array.from({ length: 100_000 }, (_, n) => n + 1);
  for (const code of codes) index.set(key.set(`name${code}.test`), key.labelLength, code);
  Array.from(index.seal());
  const reader = new NameTable(structuredClone(index.image));
  expect(reader.shards.length).toBeGreaterThan(4);
  expect(codes.filter((code) => reader.get(key.set(`name${code}.other`), key.labelLength) !== code)).toEqual(
    [],
  );
  let walked = 0;
  Array.from(reader.walk(() => walked++));
  expect([reader.size, walked]).toEqual([100_000, 100_000]);
});

function changesOf(before, after, betweenSteps = () => {}) {
  const changed = [];
  const walk = before.walkChanges(after, Object.is, (name) => changed.push(name.toString()));
  let step = walk.next();
  for (; !step.done; step = walk.next()) betweenSteps();
  return { changed: changed.sort(), unchanged: step.value };
}

test('a walk of the changes gives the names that another table lacks or has with another code', () => {
  const change = fc.tuple(fc.stringMatching(/^[ab]{1,8}$/), fc.integer({ min: 0, max: 2 }));
  const changes = fc.array(change, { maxLength: 200, size: 'max' });
  const property = fc.property(changes, changes, fc.boolean(), (first, later, hasOwnSeed) => {
    const before = NameTable.create();
    const after = new NameTable({
      ...NameTable.create().image,
      ...(hasOwnSeed && { seed: Int32Array.of(1, 2) }),
    });
    for (const [name, code] of first) put(before, key.set(name), code);
    for (const [name, code] of [...first, ...later]) put(after, key.set(name), code);
    const codes = new Map([...first, ...later]);
    const held = [...new Map(first)].filter(([, code]) => code !== 0);
    const changed = held.filter(([name, code]) => codes.get(name) !== code).map(([name]) => name);
    expect(changesOf(before, after)).toEqual({
      changed: changed.sort(),
      unchanged: held.length - changed.length,
    });
  });
  fc.assert(property, runs(100));
});

test('a walk of the changes sees a removal from a shard that was replaced between two steps', () => {
  const [before, after] = [NameTable.create(), NameTable.create()];
  for (const table of [before, after]) for (let n = 0; n < 2000; n++) put(table, key.set(`name${n}`), 1);
  const removeOne = () => {
    after.rebuild(0);
    put(after, key.set('name1500'), 0);
  };
  expect(changesOf(before, after, removeOne)).toEqual({ changed: ['name1500'], unchanged: 1999 });
});

test('refuses a code that an entry cannot hold', () => {
  expect(() => put(NameTable.create(), key.set('a.test'), MAX_CODE + 1)).toThrow('the index is full');
});

test('each process has its own seed', () => {
  const script = `import { NameKey } from './build/core/names/key.js';
    import { NameTable } from './build/core/table/name-table.js';
    console.log(NameTable.create().hash(new NameKey().set('a.test'), 6));`;
  const hash = () =>
    execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT, encoding: 'utf8' });
  expect(hash()).not.toBe(hash());
});

test('a key is hashed again for a table with another seed', () => {
  const tables = [
    NameTable.create(),
    new NameTable({ ...NameTable.create().image, seed: Int32Array.of(1, 2) }),
  ];
  for (const table of tables) for (let n = 1; n <= 100; n++) put(table, key.set(`name${n}`), n);
  key.set('name77');
  expect([...tables, ...tables].map((table) => table.get(key))).toEqual([77, 77, 77, 77]);
});

test('reclaims the space of removed names under churn', () => {
  const index = NameTable.create();
  const at = (n) => key.set(`name${1e6 + n}.test`);
  for (let n = 0; n < 50_000; n++) put(index, at(n), 1);
  Array.from(index.seal());
  const sealed = index.byteLength;
  for (let n = 0; n < 500_000; n++) {
    put(index, at(n), 0);
    put(index, at(n + 50_000), 1);
  }
  expect(index.size).toBe(50_000);
  expect(index.byteLength).toBeLessThan(1.3 * sealed);
});

test('a reader on another thread never sees a half-written entry', async () => {
  const index = NameTable.create();
  for (let n = 0; n < 100_000; n++) put(index, key.set(`fill${n}.test`), 1);
  // The reader gets no new image, so no shard may have to grow.
  for (let position = 0; position < index.shards.length; position++) index.rebuild(position, false);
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
      workerData: { image: index.image, done, dist: new URL('../../../build/', import.meta.url).href },
    },
  );
  await once(reader, 'message');
  for (let n = 1; n < 50_000; n++) put(index, key.set(`new${n}.test`), n);
  Atomics.store(done, 0, 1);
  expect(await once(reader, 'message')).toEqual([[]]);
});
