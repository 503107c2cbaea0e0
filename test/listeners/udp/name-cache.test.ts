import { expect, test } from 'vitest';
import { NameCache } from '../../../src/listeners/udp/name-cache.js';
import { createCounters } from '../../../src/core/counters.js';

function cache() {
  const made = new NameCache(10_000, createCounters());
  return {
    made,
    offer: (name, kind = 0) => made.offer(kind, Buffer.from(name), name, 100),
    get: (name, kind = 0) => made.get(kind, Buffer.from(name), 0, name.length),
  };
}

test('a name gets in on its second offer, under its own kind', () => {
  const { offer, get } = cache();
  offer('a.test');
  expect(get('a.test')).toBeUndefined();
  offer('a.test');
  expect([get('a.test'), get('a.test', 1)]).toEqual(['a.test', undefined]);
});

test('a flood of names asked once evicts nothing', () => {
  const { offer, get } = cache();
  for (const name of ['hot.test', 'hot.test']) offer(name);
  for (let n = 0; n < 100_000; n++) offer(`flood${n}.test`);
  expect(get('hot.test')).toBe('hot.test');
});

test('it is bounded in bytes, and drops the least recently used', () => {
  const { made, offer, get } = cache();
  for (let n = 0; n < 200; n++) offer(`name${n >> 1}.test`);
  expect(made.size).toBe(16);
  expect([get('name0.test'), get('name99.test')]).toEqual([undefined, 'name99.test']);
});
