// Files, a feed and lists change, come, go, break and are renamed, across reloads and restarts. The model knows no clock
// and nothing that joins two zones, and ends each step by offering everything again. So the server can agree with it only
// if a restart is a reload that trusts no saved snapshot, no zone affects another, a repeat changes nothing, and
// neither a refusal nor an absence releases anything.

import { cpSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { file, folderOf, rewrite } from '../support/files.js';
import { runs } from '../support/fuzz.js';
import { startLoader, zoneFile } from '../support/load.js';
import { ns, scriptedPrimary, soa } from '../support/primary.js';

const ZONES = ['test', 'example'];
const LABELS = Array.from({ length: 16 }, (_, n) => `name${n}`);
const MAX_LOSS = 0.25;
const lines = (names) => `${names.join('\n')}\n`;
/** Each zone also has a file that never changes. The lists have bare labels, which the price list reserves. */
const SOURCES = {
  first: { zone: 'test', key: 'files', write: lines },
  second: { zone: 'test', key: 'files', write: lines, isInFolder: true },
  zoneFile: {
    zone: 'example',
    key: 'files',
    write: (names, isCut) => zoneFile('example', names) + (isCut ? '' : zoneFile('example', [])),
    isInFolder: true,
  },
  feed: { zone: 'test' },
  list: { zone: '*', key: 'reserved', write: lines, isInFolder: true },
  prices: {
    zone: '*',
    key: 'premium',
    write: (labels) => lines(['name,price,status', ...labels.map((label) => `${label},USD 5,reserved`)]),
  },
};

const heldBy = ({ accepted = [], pending }) => [...new Set([...accepted, ...pending])];
const holding = (states, label) => states.some((state) => heldBy(state).includes(label));

class Model {
  /** What each source has now. `damage` is a bad line, a missing file, or a cut that takes the closing SOA. */
  sources = Object.fromEntries(
    Object.keys(SOURCES).map((kind) => [kind, { labels: LABELS.slice(0, 8), isListed: false, id: 0 }]),
  );
  states = [];
  round = 0;

  statesOf(zone) {
    return this.states.filter(({ kind }) => SOURCES[kind].zone === zone);
  }

  stateOf(kind) {
    return this.states.find((state) => state.kind === kind && state.id === this.sources[kind].id);
  }

  /** A file that has never been read may be for any zone if it is missing, which other tests cover. */
  damageOf(kind) {
    const { damage } = this.sources[kind];
    if (kind === 'feed' || (damage === 'cut' && kind !== 'zoneFile')) return undefined;
    return damage === 'missing' && !this.stateOf(kind)?.accepted ? 'bad' : damage;
  }

  isListed(state) {
    return this.sources[state.kind].isListed && this.sources[state.kind].id === state.id;
  }

  restart() {
    for (const state of this.states) {
      state.isAwaited = this.isListed(state) || (SOURCES[state.kind].isInFolder && !!state.accepted);
      state.isExpired = state.kind === 'feed';
      state.refused = undefined;
    }
  }

  /** Returns whether anything is refused. */
  load(force) {
    this.round++;
    for (const state of this.states) {
      state.isGone = !this.isListed(state);
      if (state.isGone && !state.wasGone) state.refused = undefined;
      if (state.isGone && !state.accepted) state.isAwaited = false;
    }
    for (const [kind, { isListed, id }] of Object.entries(this.sources)) {
      if (!isListed) continue;
      const damage = this.damageOf(kind);
      if (!this.stateOf(kind)) this.states.push({ kind, id, since: this.round, pending: [], wasGone: true });
      const state = this.stateOf(kind);
      if (state.wasGone) state.isAwaited = true;
      const offer = {
        labels: damage === 'missing' ? [] : this.sources[kind].labels,
        isCut: damage === 'cut',
      };
      const isWhole = damage !== 'bad' && damage !== 'missing';
      if (isWhole && (force || !this.objects(state, state.accepted ?? [], offer.labels, [offer])))
        this.take(state, offer);
      else
        Object.assign(state, {
          pending: [...state.pending, ...offer.labels],
          refused: isWhole ? offer : 'bad',
        });
    }
    for (const state of this.states) state.wasGone = state.isGone;
    this.sweep(force);
    return this.states.some(({ refused }) => refused);
  }

  objects(state, before, after, successors) {
    const lost = before.filter((label) => !after.includes(label)).length;
    const hasLostSoa = state.accepted && !state.isCut && successors.some(({ isCut }) => isCut);
    return hasLostSoa || lost > Math.max(before.length * MAX_LOSS, successors.length > 0 ? 1 : 0);
  }

  take(state, { labels, isCut }) {
    Object.assign(state, { accepted: labels, isCut, pending: [], refused: undefined });
    Object.assign(state, { isAwaited: false, isExpired: false });
  }

  sweep(force) {
    for (const state of this.states.filter(({ isGone }) => isGone)) {
      const others = this.statesOf(SOURCES[state.kind].zone).filter(({ isGone }) => !isGone);
      if (others.some(({ isAwaited }) => isAwaited)) continue;
      const isAlike = ({ kind }) => (kind === 'prices') === (state.kind === 'prices');
      const heirs = others.filter((other) => other.since > state.since && isAlike(other));
      const inherited = heirs.flatMap(heldBy);
      const isReleasing = heldBy(state).some((label) => !holding(others, label));
      if (!force && isReleasing && this.objects(state, heldBy(state), inherited, heirs)) state.refused = {};
      else this.states = this.states.filter((other) => other !== state);
    }
  }

  accept(zone) {
    const refused = this.statesOf(zone).filter((state) => typeof state.refused === 'object');
    for (const state of refused) this.take(state, state.refused);
    this.states = this.states.filter((state) => !(state.isGone && refused.includes(state)));
  }

  answers(zone) {
    const [own, lists] = [this.statesOf(zone), this.statesOf('*')];
    const isOffSale = [...own, ...lists].some(({ isAwaited, isExpired }) => isAwaited || isExpired);
    return LABELS.map((label) => {
      if (holding(own, label)) return 'registered';
      return holding(lists, label) ? 'reserved' : isOffSale ? 'unknown' : 'available';
    });
  }
}

class World {
  state = file('state');
  steady = ZONES.map((zone) => file(`steady`, `steady.${zone}\n`));
  folders = Object.fromEntries(Object.keys(SOURCES).map((kind) => [kind, folderOf({})]));
  written = new Map();

  constructor(primary) {
    this.primary = primary;
  }

  /** Writes the source's file if it has changed, and gives what the config has to name. */
  write(model, kind) {
    const { labels, isListed, id } = model.sources[kind];
    const { zone, write, isInFolder } = SOURCES[kind];
    const [folder, damage] = [this.folders[kind], model.damageOf(kind)];
    const path = join(folder, `export ${id}`);
    const names = labels.map((label) => (zone === '*' ? label : `${label}.${zone}`));
    const text = write(names, damage === 'cut') + (damage === 'bad' ? 'not a name!\n' : '');
    const wanted = JSON.stringify([isListed, id, damage, text]);
    if (this.written.get(kind) !== wanted) {
      for (const name of readdirSync(folder)) rmSync(join(folder, name));
      if (isListed && damage === 'missing') symlinkSync('nowhere', path);
      else if (isListed) rewrite(path, text);
    }
    this.written.set(kind, wanted);
    return isInFolder ? [folder] : isListed ? [path] : [];
  }

  config(model, force) {
    const paths = { files: [...this.steady], reserved: [], premium: [] };
    for (const [kind, { key }] of Object.entries(SOURCES)) paths[key]?.push(...this.write(model, kind));
    const { labels, isListed, id } = model.sources.feed;
    const { script, address } = this.primary;
    const records = labels.map((label) => ns(`${label}.test`));
    if (JSON.stringify(records) !== JSON.stringify(script.AXFR?.[1]))
      script.AXFR = [[soa(++script.serial)], records, [soa(script.serial)]];
    const feeds = isListed ? [{ name: `feed${id}`, transfer: address, zone: 'test', poll: '1h' }] : [];
    return { ...paths, feeds, maxLoss: MAX_LOSS, state: this.state, force };
  }

  async reload(model, force = false) {
    const failure = await this.server.reload(this.config(model, force)).catch((error) => error);
    expect(failure !== undefined, failure?.message).toBe(model.load(force));
    for (const zone of ZONES)
      expect(this.server.check(...LABELS.map((label) => `${label}.${zone}`)), zone).toEqual(
        model.answers(zone),
      );
  }

  async start(model, clockAheadMs = 0) {
    const config = this.config(model, false);
    const now = Date.now;
    const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + clockAheadMs);
    this.server = await startLoader(config).finally(() => clock.mockRestore());
  }
}

const command = (name, run) => ({ check: () => true, run, toString: () => name });
const seen = { refused: 0, accepted: 0, restart: 0, 'fast clock': 0, 'lost saves': 0, missing: 0, cut: 0 };

const kind = fc.constantFrom(...Object.keys(SOURCES));
const damage = fc.constantFrom(undefined, undefined, undefined, 'bad', 'missing', 'cut');
const edit = fc.oneof(
  fc
    .tuple(kind, fc.shuffledSubarray(LABELS, { minLength: 2 }), damage)
    .map(([which, labels, damage]) => [which, { labels, damage, isListed: true }]),
  fc.tuple(kind, damage).map(([which, damage]) => [which, { damage }]),
  fc.boolean().map((isCut) => ['zoneFile', { damage: isCut ? 'cut' : undefined, isListed: true }]),
  fc.tuple(kind, fc.boolean()).map(([which, isListed]) => [which, { isListed }]),
  fc.tuple(kind, fc.nat(2)).map(([which, id]) => [which, { id, isListed: true }]),
);
const HOW = ['reload', 'reload', 'force', 'restart', 'fast clock', 'lost saves'];
const step = fc.tuple(fc.array(edit, { maxLength: 4 }), fc.constantFrom(...HOW)).map(([edits, how]) =>
  command(`${JSON.stringify(edits)} ${how}`, async (model, world) => {
    // The state as it was before the last step, as a full disk would have left it.
    const { earlier } = world;
    world.earlier = { states: structuredClone(model.states), state: file('state') };
    cpSync(world.state, world.earlier.state, { recursive: true });
    for (const [which, change] of edits) Object.assign(model.sources[which], change);
    if (how in seen) {
      await world.server.close();
      if (how === 'lost saves' && earlier) [model.states, world.state] = [earlier.states, earlier.state];
      model.restart();
      await world.start(model, how === 'fast clock' ? 60_000 : 0);
      seen[how]++;
    }
    // After a restart, this also waits for the feed's first read.
    await world.reload(model, how === 'force');
    await world.reload(model);
    seen.refused += Number(model.states.some(({ refused }) => refused));
    for (const { kind } of model.states.filter((state) => model.isListed(state)))
      if (model.damageOf(kind) in seen) seen[model.damageOf(kind)]++;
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
      await real.start(model);
      await fc.asyncModelRun(() => ({ model, real }), commands).finally(() => real.server.close());
    },
  );
  await fc.assert(property, runs(100));
  expect(Object.entries(seen).filter(([, count]) => count <= 10)).toEqual([]);
});
