// Files, a feed and a reserved list change, come, go and are renamed, across reloads and restarts. The model knows no
// restart and nothing that joins two zones, and ends each step by offering everything again. So the server can agree
// with it only if a restart equals a reload, no zone affects another, a repeat changes nothing, and a refusal releases nothing.

import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { transferWhole } from '../../../src/data/transfer/axfr.js';
import { file, rewrite } from '../../support/files.js';
import { runs } from '../../support/fuzz.js';
import { startLoader } from '../../support/load.js';
import { ns, scriptedPrimary, soa } from '../../support/primary.js';

// Starting a thread for each of hundreds of transfers would be most of the test.
vi.mock('../../../src/data/thread.js', async (original) => ({
  ...(await original()),
  runThread: (_, task) => transferWhole(task),
}));

const ZONES = ['test', 'example'];
const LABELS = Array.from({ length: 16 }, (_, n) => `name${n}`);
const MAX_LOSS = 0.25;
/** The zone of each. The list has bare labels, and each zone also has a file that never changes. */
const SOURCES = { first: 'test', second: 'test', other: 'example', feed: 'test', list: '*' };

const isTooMany = (lost, before) => lost > Math.max(before * MAX_LOSS, 1);
const heldBy = ({ accepted = [], pending }) => [...new Set([...accepted, ...pending])];

class Model {
  /** What each source has now. */
  sources = Object.fromEntries(
    Object.keys(SOURCES).map((kind) => [
      kind,
      { labels: LABELS.slice(0, 8), isBad: false, isListed: false, id: 0 },
    ]),
  );
  slots = [];
  round = 0;

  slotsOf(zone) {
    return this.slots.filter(({ kind }) => SOURCES[kind] === zone);
  }

  /** Returns whether anything is refused. */
  load(force) {
    this.round++;
    for (const slot of this.slots)
      slot.isGone = !(this.sources[slot.kind].isListed && this.sources[slot.kind].id === slot.id);
    for (const [kind, { labels, isBad, isListed, id }] of Object.entries(this.sources)) {
      if (!isListed) continue;
      let slot = this.slots.find((one) => one.kind === kind && one.id === id);
      if (!slot) this.slots.push((slot = { kind, id, since: this.round, pending: [] }));
      const lost = (slot.accepted ?? []).filter((label) => !labels.includes(label)).length;
      const isRefused = isBad || (!force && isTooMany(lost, slot.accepted?.length ?? 0));
      if (isRefused)
        Object.assign(slot, { pending: [...slot.pending, ...labels], refused: isBad ? 'bad' : labels });
      else Object.assign(slot, { accepted: labels, pending: [], refused: undefined });
    }
    this.sweep(force);
    return this.slots.some(({ refused }) => refused);
  }

  sweep(force) {
    for (const slot of this.slots.filter(({ isGone }) => isGone)) {
      const others = this.slotsOf(SOURCES[slot.kind]).filter(({ isGone }) => !isGone);
      const lists = this.slotsOf('*').filter(({ isGone }) => !isGone);
      slot.refused = undefined;
      if (others.some(({ accepted }) => !accepted)) continue;
      const heirs = others.filter(({ since }) => since > slot.since).flatMap(heldBy);
      const lost = heldBy(slot).filter((label) => !heirs.includes(label));
      const isReleasing = lost.some(
        (label) => !(slot.kind === 'list' ? lists : others).flatMap(heldBy).includes(label),
      );
      if (!force && isReleasing && isTooMany(lost.length, heldBy(slot).length)) slot.refused = [];
      else this.slots = this.slots.filter((other) => other !== slot);
    }
  }

  accept(zone) {
    const refused = this.slotsOf(zone).filter((slot) => Array.isArray(slot.refused));
    for (const slot of refused)
      Object.assign(slot, { accepted: slot.refused, pending: [], refused: undefined });
    this.slots = this.slots.filter((slot) => !(slot.isGone && refused.includes(slot)));
  }

  answers(zone) {
    const [own, lists] = [this.slotsOf(zone), this.slotsOf('*')];
    const isOffSale = [...own, ...lists].some(({ accepted, isGone }) => !accepted && !isGone);
    const has = (slots, label) => slots.some((slot) => heldBy(slot).includes(label));
    return LABELS.map((label) =>
      has(own, label) ? 'registered' : has(lists, label) ? 'reserved' : isOffSale ? 'unknown' : 'available',
    );
  }
}

class World {
  state = file('state');
  steady = ZONES.map((zone) => file(`steady`, `steady.${zone}\n`));
  paths = new Map();
  written = new Map();

  constructor(primary) {
    this.primary = primary;
  }

  /** Writes the sources that have changed, and gives the config. */
  config({ sources }, force) {
    const listed = Object.entries(sources).filter(([, { isListed }]) => isListed);
    const pathOf = ([kind, { labels, isBad, id }]) => {
      const names = labels.map((label) => (kind === 'list' ? label : `${label}.${SOURCES[kind]}`));
      const [key, text] = [`${kind}${id}`, `${[...names, ...(isBad ? ['not a name!'] : [])].join('\n')}\n`];
      if (!this.paths.has(key)) this.paths.set(key, file(key));
      if (this.written.get(key) !== text) rewrite(this.paths.get(key), text);
      this.written.set(key, text);
      return this.paths.get(key);
    };
    const { script, address } = this.primary;
    const records = sources.feed.labels.map((label) => ns(`${label}.test`));
    if (JSON.stringify(records) !== JSON.stringify(script.AXFR?.[1]))
      script.AXFR = [[soa(++script.serial)], records, [soa(script.serial)]];
    return {
      files: [...this.steady, ...listed.filter(([kind]) => kind !== 'feed' && kind !== 'list').map(pathOf)],
      reserved: listed.filter(([kind]) => kind === 'list').map(pathOf),
      feeds: sources.feed.isListed
        ? [{ name: `feed${sources.feed.id}`, transfer: address, zone: 'test', poll: '1h' }]
        : [],
      maxLoss: MAX_LOSS,
      state: this.state,
      force,
    };
  }

  async reload(model, force = false) {
    const failure = await this.server.reload(this.config(model, force)).catch((error) => error);
    expect(failure !== undefined, failure?.message).toBe(model.load(force));
    this.compare(model);
  }

  compare(model) {
    // A feed that is refused after a restart has not shown that it is current.
    const mayWait = (this.isFeedUnconfirmed &&= model.slots.some(
      ({ kind, refused, isGone }) => kind === 'feed' && (refused || isGone),
    ));
    for (const zone of ZONES) {
      const blur = (answers) =>
        answers.map((answer) => (mayWait && zone === 'test' && answer === 'unknown' ? 'available' : answer));
      expect(blur(this.server.check(...LABELS.map((label) => `${label}.${zone}`))), zone).toEqual(
        blur(model.answers(zone)),
      );
    }
  }
}

const command = (name, run) => ({ check: () => true, run, toString: () => name });
const seen = { refused: 0, restarts: 0, accepted: 0 };

const kind = fc.constantFrom(...Object.keys(SOURCES));
const edit = fc.oneof(
  fc
    .tuple(kind, fc.shuffledSubarray(LABELS, { minLength: 2 }), fc.nat(5))
    .map(([which, labels, bad]) => [which, { labels, isBad: bad === 0 && which !== 'feed', isListed: true }]),
  fc.tuple(kind, fc.boolean()).map(([which, isListed]) => [which, { isListed }]),
  fc.tuple(kind, fc.nat(2)).map(([which, id]) => [which, { id, isListed: true }]),
);
const step = fc
  .tuple(fc.array(edit, { maxLength: 3 }), fc.constantFrom('reload', 'reload', 'restart', 'restart', 'force'))
  .map(([edits, how]) =>
    command(`${JSON.stringify(edits)} ${how}`, async (model, world) => {
      for (const [which, change] of edits) Object.assign(model.sources[which], change);
      if (how === 'restart') {
        await world.server.close();
        world.server = await startLoader(world.config(model, false));
        world.isFeedUnconfirmed = true;
        seen.restarts++;
      }
      // After a restart, this also waits for the feed's first read.
      await world.reload(model, how === 'force');
      await world.reload(model);
      seen.refused += Number(model.slots.some(({ refused }) => refused));
    }),
  );
const accept = fc.constantFrom(...ZONES, '*').map((zone) =>
  command(`accept ${zone}`, async (model, world) => {
    seen.accepted += (await world.server.loader.accept(zone)).accepted.length;
    model.accept(zone);
    await world.reload(model);
  }),
);

test('the server agrees with a model in which each zone stands alone', async () => {
  const script = { serial: 0 };
  const primary = { script, ...(await scriptedPrimary(script)) };
  const property = fc.asyncProperty(
    fc.commands([step, step, accept], { maxCommands: 14, size: 'max' }),
    async (commands) => {
      const [model, real] = [new Model(), new World(primary)];
      real.server = await startLoader(real.config(model, false));
      await fc.asyncModelRun(() => ({ model, real }), commands).finally(() => real.server.close());
    },
  );
  await fc.assert(property, runs(100));
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(10);
});
