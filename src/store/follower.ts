import { setImmediate } from 'node:timers/promises';
import { ContentsBuilder } from '../dchk/builder.js';
import { Dataset, innerZones, type Rules } from '../dchk/dataset.js';
import { ABSENT } from '../index/name-index.js';
import { NameKey } from '../names/key.js';
import { zoneOf } from '../names/name.js';
import { RESERVED_CODE } from '../status/codes.js';
import { hasPrefix, nameIn, Prefix } from './documents.js';
import type { ChangeRow, RegistryState, StoreReader } from './reader.js';

/** Keeps a dataset in step with a store, through its change log. */
export class Follower {
  private readonly key = new NameKey();

  private constructor(
    private readonly store: StoreReader,
    /** Each served zone, and whether a zone file was loaded for it. */
    readonly zones: ReadonlyMap<string, boolean>,
    private readonly seen: RegistryState,
    public dataset: Dataset,
  ) {}

  /**
   * Needs no snapshot. The version is read first, and replaying a change stores the name's present state, so
   * whatever commits during the load is made good by the first `catchUp`.
   */
  static async load(store: StoreReader, rules: Rules): Promise<Follower> {
    const state = await store.state();
    const zones = await store.zones();
    const builder = new ContentsBuilder();
    for await (const rows of store.indexRows(Prefix.Domain)) {
      for (const [id, stated, delegated] of rows)
        builder.register(nameIn(id), stated, isUndelegated(id, delegated, zones));
      await setImmediate();
    }
    for await (const rows of store.indexRows(Prefix.Reserved))
      for (const [id] of rows) builder.reserve(nameIn(id));
    return new Follower(
      store,
      zones,
      state,
      Dataset.from(await builder.finish(zones.keys(), state.updatedAt), rules),
    );
  }

  /** Applies the changes since the last call. `lost` means that the log no longer has them all: load again. */
  async catchUp(): Promise<'unchanged' | 'changed' | 'lost'> {
    const { seen } = this;
    const state = await this.store.state();
    if (state.epoch !== seen.epoch || state.version < seen.version) return 'lost';
    if (state.version === seen.version && state.updatedAt === seen.updatedAt) return 'unchanged';
    while (seen.version < state.version) {
      const rows = await this.store.changes(seen.version);
      if (rows[0]?.[0] !== seen.version + 1) return 'lost';
      for (const row of rows) {
        if (row[0] !== seen.version + 1) return 'lost';
        this.apply(row);
        seen.version++;
      }
    }
    this.dataset.updatedAt = seen.updatedAt = state.updatedAt;
    return 'changed';
  }

  private apply([, id, stated, delegated]: ChangeRow): void {
    const { dataset, key } = this;
    const name = nameIn(id);
    if (hasPrefix(id, Prefix.Domain)) {
      const code =
        stated === null ? ABSENT : dataset.codes.codeOf(stated, isUndelegated(id, delegated, this.zones));
      dataset.change(dataset.names, key.set(name), code);
    } else if (stated !== null || !innerZones([...this.zones.keys()]).includes(name)) {
      dataset.change(dataset.reserved, key.set(name), stated === null ? ABSENT : RESERVED_CODE);
    }
  }
}

function isUndelegated(id: string, delegated: number | null, zones: ReadonlyMap<string, boolean>): boolean {
  return !delegated && zones.get(zoneOf(nameIn(id), zones) ?? '') === true;
}
