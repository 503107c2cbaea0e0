import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Checker } from '../../src/core/checker.js';
import { Claims } from '../../src/core/claims/claims.js';
import { createCounters } from '../../src/core/counters.js';
import { formatStatus } from '../../src/core/status/status.js';
import { DatasetWriter } from '../../src/data/dataset-writer.js';
import { numbered } from '../support/files.js';
import { runs } from '../support/fuzz.js';

const HOUR = 3_600_000;

/** A writer with feeds that say whatever the test tells them to. */
function withFeeds(...names) {
  const feeds = names.map((name) => ({ name, maxAgeMs: HOUR }));
  const writer = new DatasetWriter(feeds, {
    rules: () => ({ policies: {}, aliases: [] }),
    publish: async () => undefined,
  });
  const checker = new Checker(writer, createCounters());
  const handles = feeds.map((feed) => {
    const sink = writer.sinkFor(feed);
    const claim = (name, more) => ({
      name,
      feed: feed.name,
      source: 'all',
      reserved: false,
      stated: '',
      delegated: false,
      ...more,
    });
    return {
      ...sink,
      has(held, { zones = ['test'], asOf = Date.now(), ...more } = {}) {
        const claims = Claims.create();
        for (const name of held) claims.apply(claim(name, more));
        const coverage = { delegations: !!more.delegated, asOf };
        return sink.replace({
          claims,
          zones: new Map(zones.map((zone) => [zone, coverage])),
          updatedAt: asOf,
        });
      },
      set: (name, more?) => sink.apply([claim(name, more)], Date.now()),
      release: (name) => sink.apply([claim(name, { released: true })], Date.now()),
    };
  });
  return {
    feeds: handles,
    check: (...asked) =>
      asked.map((name) => checker.check(name)).map(({ code, availability }) => code ?? availability),
    statuses: (name) => checker.check(name).statuses.map(formatStatus).join(' '),
  };
}

test('nothing is on sale until every feed has loaded, but what is known to be taken is answered', async () => {
  const { feeds, check } = withFeeds('a', 'b');
  await feeds[0].has(['one.test']);
  expect(check('one.test', 'two.test')).toEqual(['registered', 'stale']);
  await feeds[1].has(['two.test']);
  expect(check('one.test', 'two.test', 'three.test')).toEqual(['registered', 'registered', 'available']);
});

test('a zone is as fresh as the oldest of its own feeds', async () => {
  const { feeds, check } = withFeeds('a', 'b');
  await feeds[0].has([], { zones: ['test', 'example'] });
  await feeds[1].has([], { asOf: Date.now() - 2 * HOUR });
  expect(check('a.test', 'a.example')).toEqual(['stale', 'available']);
  feeds[1].confirm(Date.now());
  expect(check('a.test', 'a.example')).toEqual(['available', 'available']);
  feeds[1].suspend();
  expect(check('a.test', 'a.example')).toEqual(['stale', 'available']);
});

test("statuses merge across feeds, and a name that leaves the zone's delegations becomes inactive", async () => {
  const { feeds, statuses } = withFeeds('zone', 'list');
  await feeds[0].has(['a.test'], { delegated: true });
  await feeds[1].has(['a.test'], { stated: 'addPeriod' });
  expect(statuses('a.test')).toBe('addPeriod active');
  await feeds[0].release('a.test');
  expect(statuses('a.test')).toBe('addPeriod inactive');
  await feeds[0].set('a.test', { reserved: true });
  expect(statuses('a.test')).toBe('addPeriod inactive');
  await feeds[1].release('a.test');
  expect(statuses('a.test')).toBe('reserved inactive');
});

test("changes that land while another feed's snapshot is merged survive it", async () => {
  const { feeds, check } = withFeeds('live', 'bulk');
  const names = numbered(100_000);
  await feeds[0].has(names);
  let merging = true;
  const merged = feeds[1].has(['bulk.test']).finally(() => (merging = false));
  let changes = 0;
  for (; merging; changes++) {
    await Promise.all([feeds[0].release(names[changes]), feeds[0].set(`new${changes}.test`)]);
    await new Promise(setImmediate);
  }
  await merged;
  expect(changes).toBeGreaterThan(1);
  expect(new Set(check(...names.slice(0, changes)))).toEqual(new Set(['available']));
  expect(new Set(check(...numbered(changes, 'test', 'new'), names.at(-1), 'bulk.test'))).toEqual(
    new Set(['registered']),
  );
});

test('a name is free exactly when no feed holds it', async () => {
  const names = numbered(5);
  const step = fc.tuple(
    fc.nat(2),
    fc.constantFrom('has', 'set', 'release'),
    fc.subarray(names, { minLength: 1 }),
  );
  const property = fc.asyncProperty(fc.array(step, { maxLength: 12 }), async (steps) => {
    const { feeds, check } = withFeeds('a', 'b', 'c');
    const held = feeds.map(() => new Set());
    for (const feed of feeds) await feed.has([]);
    for (const [feed, action, chosen] of steps) {
      await feeds[feed][action](action === 'has' ? chosen : chosen[0]);
      if (action === 'has') held[feed] = new Set(chosen);
      else held[feed][action === 'set' ? 'add' : 'delete'](chosen[0]);
      expect(check(...names)).toEqual(
        names.map((name) => (held.some((set) => set.has(name)) ? 'registered' : 'available')),
      );
    }
  });
  await fc.assert(property, runs(30));
});
