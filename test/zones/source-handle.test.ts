// Single changes, beside whole snapshots that are on their way in.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Checker } from '../../src/core/checker.js';
import { Snapshots } from '../../src/core/snapshots/snapshots.js';
import { createCounters } from '../../src/core/counters.js';
import { ZoneManager } from '../../src/zones/manager.js';
import { SourceHandle } from '../../src/zones/source-handle.js';
import { numbered } from '../support/files.js';
import { runs } from '../support/fuzz.js';

/** A zone with feeds that say whatever the test tells them to. */
function withFeeds(...ids) {
  const manager = new ZoneManager(async () => undefined);
  const checker = new Checker(manager, createCounters());
  const feeds = ids.map((id) => {
    const handle = new SourceHandle(manager, { id, feed: id, kind: 'names', label: id, since: 0 }, ['test']);
    const change = (name, status) => (handle.change('test', { name, status }), manager.publish());
    return {
      has(names, maxLoss?) {
        const snapshots = new Snapshots(new Set(['test']));
        for (const name of names) snapshots.add(name, '');
        Array.from(snapshots.seal());
        return handle.offer([{ snapshot: snapshots.of('test'), asOf: Date.now(), opens: true }], { maxLoss });
      },
      set: (name) => change(name, ''),
      release: (name) => change(name, undefined),
    };
  });
  const check = (...asked) => asked.map((name) => checker.check(name).availability);
  return { feeds, check, count: () => manager.zones.get('test').counts.get('').names };
}

test('nothing is on sale until every feed has loaded, but what is known to be taken is answered', async () => {
  const { feeds, check } = withFeeds('a', 'b');
  await feeds[0].has(['one.test']);
  expect(check('one.test', 'two.test')).toEqual(['registered', 'unknown']);
  await feeds[1].has(['two.test']);
  expect(check('one.test', 'two.test', 'three.test')).toEqual(['registered', 'registered', 'available']);
});

test('changes that land while a snapshot is under review survive it', async () => {
  const { feeds, check } = withFeeds('live');
  const names = numbered(200_000);
  await feeds[0].has(names);
  let isReviewing = true;
  const reviewed = feeds[0].has(names, 0.1).finally(() => (isReviewing = false));
  let changes = 0;
  for (; isReviewing; changes++)
    await Promise.all([feeds[0].release(names[changes]), feeds[0].set(`new${changes}.test`)]);
  await reviewed;
  expect(changes).toBeGreaterThan(1);
  expect(new Set(check(...names.slice(0, changes)))).toEqual(new Set(['available']));
  expect(new Set(check(...numbered(changes, 'test', 'new'), names.at(-1)))).toEqual(new Set(['registered']));
});

test('sales after a refusal are taken, and do not help the refused snapshot through', async () => {
  const { feeds, check } = withFeeds('live');
  const sold = numbered(60, 'test', 'sold');
  await feeds[0].has(numbered(1000));
  await feeds[0].has(numbered(895), 0.1);
  for (const name of sold) await feeds[0].set(name);
  expect(check('sold59.test')).toEqual(['registered']);
  await feeds[0].has([...numbered(895), ...sold], 0.1);
  expect(check('name999.test')).toEqual(['registered']);
});

test('a name is free exactly when no feed holds it, and is counted once', async () => {
  const names = numbered(5);
  const step = fc.tuple(
    fc.nat(2),
    fc.constantFrom('has', 'set', 'release'),
    fc.subarray(names, { minLength: 1 }),
  );
  const property = fc.asyncProperty(fc.array(step, { maxLength: 12 }), async (steps) => {
    const { feeds, check, count } = withFeeds('a', 'b', 'c');
    const held = feeds.map(() => new Set());
    for (const feed of feeds) await feed.has([]);
    for (const [feed, action, chosen] of steps) {
      await feeds[feed][action](action === 'has' ? chosen : chosen[0]);
      if (action === 'has') held[feed] = new Set(chosen);
      else held[feed][action === 'set' ? 'add' : 'delete'](chosen[0]);
      const taken = new Set(held.flatMap((set) => [...set]));
      expect([count(), ...check(...names)]).toEqual([
        taken.size,
        ...names.map((name) => (taken.has(name) ? 'registered' : 'available')),
      ]);
    }
  });
  await fc.assert(property, runs(30));
});
