import { setImmediate } from 'node:timers/promises';
import { registration, RESERVATION } from '../../core/status/name-status.js';
import { Snapshots, type Change } from '../../core/snapshots/snapshots.js';
import { runSteps } from '../../core/steps.js';
import { hasPrefix, nameIn, Prefix } from '../../store/documents.js';
import {
  PAGE,
  parseDocument,
  type ChangeRow,
  type RegistryState,
  type StoreReader,
} from '../../store/reader.js';
import { BARE_RECORD, NO_RECORD, type DomainDates } from '../../core/snapshots/dates.js';
import { datesOf } from '../../protocol/dreg/details.js';
import type { DomainRecord } from '../../protocol/dreg/domain-record.js';

/** A registration and a reservation come and go on their own, so each kind is a source of its own. */
export type StoreKind = 'names' | 'reserved';
export type StoreChange = Change & { kind: StoreKind };

export interface Loaded {
  follower: Follower;
  snapshots: Record<StoreKind, Snapshots>;
}

/** Reads a store's names, and then its change log. */
export class Follower {
  /** The zones that have changed as a whole since the load, also new ones. The empty name stands for all. */
  readonly outdated = new Set<string>();
  /**
   * Whether `catchUp` stopped between two pages of the log. A row gives its name's present state, so the names may then
   * show commits after `seen`, and `proof` would not tell if a failover lost those.
   */
  private isPartWay = false;

  private constructor(
    /** Each served zone, and whether a zone file was loaded for it. */
    readonly zones: ReadonlyMap<string, boolean>,
    private readonly seen: RegistryState,
    /** The log's entry for the last change seen. A database that has another there has another history. */
    private proof: string | undefined,
    private readonly withDates: boolean,
  ) {}

  /** `store` should read from one snapshot. */
  static async load(store: StoreReader, withDates = false): Promise<Loaded> {
    const state = await store.state();
    const [last] = await store.changes(state.format, state.version, 1);
    const zones = await store.zones();
    const names = new Snapshots(zones);
    const reserved = new Snapshots(zones);
    for await (const rows of store.indexRows(Prefix.Domain)) {
      for (const [id, stated, delegated] of rows)
        names.add(nameIn(id), registration(stated, delegated !== 0));
      await setImmediate();
    }
    for await (const rows of store.indexRows(Prefix.Reserved))
      for (const [id] of rows) reserved.add(nameIn(id), RESERVATION);
    for await (const rows of withDates ? store.documents(Prefix.Domain) : []) {
      for (const [id, json] of rows) names.holding(nameIn(id)).setDates(nameIn(id), datesIn(json));
      await setImmediate();
    }
    for (const snapshots of [names, reserved]) await runSteps(snapshots.seal());
    const follower = new Follower(zones, state, proofAt(state.version, last), withDates);
    return { follower, snapshots: { names, reserved } };
  }

  get updatedAt(): number {
    return this.seen.updatedAt;
  }

  /** Whether the names loaded for a zone lack changes that the log does not list. */
  isBehind(zone: string): boolean {
    return [...this.outdated].some((name) => name === '' || name === zone || name.endsWith(`.${zone}`));
  }

  /** Hands over the changes since the last call. False means that the log cannot give them all: load again. */
  async catchUp(
    store: StoreReader,
    apply: (changes: StoreChange[], updatedAt: number) => unknown,
  ): Promise<boolean> {
    const { seen } = this;
    const state = await store.state();
    if (this.isPartWay || state.epoch !== seen.epoch || state.version < seen.version) return false;
    do {
      const rows = await store.changes(state.format, seen.version, PAGE, this.withDates);
      if (proofAt(seen.version, rows[0]) !== this.proof) return false;
      const news = rows.filter(([version]) => version > seen.version);
      // A gap in the numbers may hide changes.
      if (news.some(([version], position) => version !== seen.version + 1 + position)) return false;
      if (news.length === 0 && seen.version < state.version) return false;
      this.isPartWay = rows.length === PAGE;
      for (const [, , id] of news) if (hasPrefix(id, Prefix.Zone)) this.outdated.add(nameIn(id));
      // A commit that touched no name still outdates what was cached of the others.
      if (news.length > 0 || state.updatedAt !== seen.updatedAt)
        await apply(
          news.filter(([, , id]) => !hasPrefix(id, Prefix.Zone)).map((row) => toChange(row, this.withDates)),
          state.updatedAt,
        );
      seen.updatedAt = state.updatedAt;
      const last = news.at(-1);
      if (last) {
        seen.version = last[0];
        this.proof = proofAt(last[0], last);
      }
    } while (this.isPartWay);
    return seen.version >= state.version;
  }
}

function proofAt(version: number, row: ChangeRow | undefined): string | undefined {
  return row?.[0] === version ? `${row[1]} ${row[2]}` : undefined;
}

function datesIn(json: string): DomainDates {
  // What a zone file alone says of a domain is not worth parsing.
  return /"d(reg|chk)":/.test(json) ? datesOf(parseDocument<DomainRecord>(json)) : BARE_RECORD;
}

function toChange([, , id, stated, delegated, json]: ChangeRow, withDates: boolean): StoreChange {
  const name = nameIn(id);
  if (!hasPrefix(id, Prefix.Domain))
    return { kind: 'reserved', name, status: stated === null ? undefined : RESERVATION };
  const domainDates = !withDates ? undefined : json === null ? NO_RECORD : datesIn(json);
  return {
    kind: 'names',
    name,
    status: stated === null ? undefined : registration(stated, delegated !== 0),
    domainDates,
  };
}
