import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Snapshot } from '../../../src/core/snapshots/snapshot.js';
import { mergeStatuses, registration, RESERVATION } from '../../../src/core/status/name-status.js';
import { runs } from '../../support/fuzz.js';

const STATUSES = [RESERVATION, registration(''), registration('', true)];

function filled(entries) {
  const snapshot = new Snapshot({ zone: 'test' });
  for (const [name, status] of entries) snapshot.add(name, status);
  Array.from(snapshot.seal());
  return snapshot;
}

function* numbered(count, distinct = count) {
  for (let n = 0; n < count; n++) yield [`name${n % distinct}.test`, STATUSES[(n % distinct) % 3]];
}

test('a name that is added again keeps all that was stated of it, and counts once', () => {
  const name = fc.stringMatching(/^[ab]{1,8}(\.[ab])?$/).map((label) => `${label}.test`);
  const added = fc.array(fc.tuple(name, fc.constantFrom(...STATUSES)), { maxLength: 300, size: 'max' });
  const property = fc.property(added, (entries) => {
    const model = new Map();
    for (const [text, status] of entries) model.set(text, mergeStatuses(model.get(text) ?? status, status));
    const snapshot = filled(entries);
    expect([...model.keys()].map((text) => snapshot.get(text))).toEqual([...model.values()]);
    expect(snapshot.size).toBe(model.size);
    expect(snapshot.registrations).toBe(
      [...model.values()].filter((status) => status !== RESERVATION).length,
    );
  });
  fc.assert(property, runs(100));
});

test.each([20_000, 400_000])('has each of %i names and no other, and takes changes afterwards', (count) => {
  const snapshot = filled(numbered(count));
  const reader = new Snapshot(structuredClone(snapshot.image));
  expect([...numbered(count)].filter(([name, status]) => reader.get(name) !== status)).toEqual([]);
  expect([reader.size, reader.get(`name${count}.test`)]).toEqual([count, undefined]);
  for (let n = 0; n < count / 5; n++) snapshot.set(`new${n}.test`, RESERVATION);
  expect([snapshot.size, snapshot.get('new7.test'), snapshot.get('name7.test')]).toEqual([
    1.2 * count,
    RESERVATION,
    '',
  ]);
});

test('repeats take no room, even where there are more of them than a shard can hold', () => {
  const snapshot = filled(numbered(4_500_000, 1));
  expect([snapshot.size, snapshot.get('name0.test')]).toEqual([1, RESERVATION]);
  expect(snapshot.byteLength).toBeLessThan(100_000);
});

test('added names are never lost in silence', () => {
  const snapshot = filled(numbered(3));
  snapshot.add('late.test', RESERVATION);
  expect(() => snapshot.tables).toThrow('before it is sealed');
  expect(() => Array.from(snapshot.seal())).toThrow('not new');
});
