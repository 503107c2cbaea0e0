// Files, a feed and lists change, come, go, break and are renamed, across reloads and restarts. The model knows no clock
// and nothing that joins two zones, and ends each step by offering everything again. So the server can agree with it only
// if a restart is a reload that trusts no saved reading, no zone affects another, a repeat changes nothing, and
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
const holding = (slots, label) => slots.some((slot) => heldBy(slot).includes(label));

class Model {
  /** What each source has now. `damage` is a bad line, a missing file, or a cut that takes the closing SOA. */
  sources = Object.fromEntries(
    Object.keys(SOURCES).map((kind) => [kind, { labels: LABELS.slice(0, 8), isListed: false, id: 0 }]),
  );
  slots = [];
  round = 0;

  slotsOf(zone) {
    return this.slots.filter(({ kind }) => SOURCES[kind].zone === zone);
  }

  slotOf(kind) {
    return this.slots.find((slot) => slot.kind === kind && slot.id === this.sources[kind].id);
  }

  /** A file that has never been read may be for any zone if it is missing, which other tests cover. */
  damageOf(kind) {
    const { damage } = this.sources[kind];
    if (kind === 'feed' || (damage === 'cut' && kind !== 'zoneFile')) return undefined;
    return damage === 'missing' && !this.slotOf(kind)?.accepted ? 'bad' : damage;
  }

  isListed(slot) {
    return this.sources[slot.kind].isListed && this.sources[slot.kind].id === slot.id;
  }

  restart() {
    for (const slot of this.slots) {
      slot.isAwaited = this.isListed(slot) || (SOURCES[slot.kind].isInFolder && !!slot.accepted);
      slot.isExpired = slot.kind === 'feed';
      slot.refused = undefined;
    }
  }

  /** Returns whether anything is refused. */
  load(force) {
    this.round++;
    for (const slot of this.slots) {
      slot.isGone = !this.isListed(slot);
      if (slot.isGone && !slot.wasGone) slot.refused = undefined;
      if (slot.isGone && !slot.accepted) slot.isAwaited = false;
    }
    for (const [kind, { isListed, id }] of Object.entries(this.sources)) {
      if (!isListed) continue;
      const damage = this.damageOf(kind);
      if (!this.slotOf(kind)) this.slots.push({ kind, id, since: this.round, pending: [], wasGone: true });
      const slot = this.slotOf(kind);
      if (slot.wasGone) slot.isAwaited = true;
      const offer = {
        labels: damage === 'missing' ? [] : this.sources[kind].labels,
        isCut: damage === 'cut',
      };
      const isWhole = damage !== 'bad' && damage !== 'missing';
      if (isWhole && (force || !this.objects(slot, slot.accepted ?? [], offer.labels, [offer])))
        this.take(slot, offer);
      else
        Object.assign(slot, {
          pending: [...slot.pending, ...offer.labels],
          refused: isWhole ? offer : 'bad',
        });
    }
    for (const slot of this.slots) slot.wasGone = slot.isGone;
    this.sweep(force);
    return this.slots.some(({ refused }) => refused);
  }

  objects(slot, before, after, successors) {
    const lost = before.filter((label) => !after.includes(label)).length;
    const hasLostSoa = slot.accepted && !slot.isCut && successors.some(({ isCut }) => isCut);
    return hasLostSoa || lost > Math.max(before.length * MAX_LOSS, successors.length > 0 ? 1 : 0);
  }

  take(slot, { labels, isCut }) {
    Object.assign(slot, { accepted: labels, isCut, pending: [], refused: undefined });
    Object.assign(slot, { isAwaited: false, isExpired: false });
  }

  sweep(force) {
    for (const slot of this.slots.filter(({ isGone }) => isGone)) {
      const others = this.slotsOf(SOURCES[slot.kind].zone).filter(({ isGone }) => !isGone);
      if (others.some(({ isAwaited }) => isAwaited)) continue;
      const isAlike = ({ kind }) => (kind === 'prices') === (slot.kind === 'prices');
      const heirs = others.filter((other) => other.since > slot.since && isAlike(other));
      const inherited = heirs.flatMap(heldBy);
      const isReleasing = heldBy(slot).some((label) => !holding(others, label));
      if (!force && isReleasing && this.objects(slot, heldBy(slot), inherited, heirs)) slot.refused = {};
      else this.slots = this.slots.filter((other) => other !== slot);
    }
  }

  accept(zone) {
    const refused = this.slotsOf(zone).filter((slot) => typeof slot.refused === 'object');
    for (const slot of refused) this.take(slot, slot.refused);
    this.slots = this.slots.filter((slot) => !(slot.isGone && refused.includes(slot)));
  }

  answers(zone) {
    const [own, lists] = [this.slotsOf(zone), this.slotsOf('*')];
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
    world.earlier = { slots: structuredClone(model.slots), state: file('state') };
    cpSync(world.state, world.earlier.state, { recursive: true });
    for (const [which, change] of edits) Object.assign(model.sources[which], change);
    if (how in seen) {
      await world.server.close();
      if (how === 'lost saves' && earlier) [model.slots, world.state] = [earlier.slots, earlier.state];
      model.restart();
      await world.start(model, how === 'fast clock' ? 60_000 : 0);
      seen[how]++;
    }
    // After a restart, this also waits for the feed's first read.
    await world.reload(model, how === 'force');
    await world.reload(model);
    seen.refused += Number(model.slots.some(({ refused }) => refused));
    for (const { kind } of model.slots.filter((slot) => model.isListed(slot)))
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
