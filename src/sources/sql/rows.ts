import { LRUCache } from 'lru-cache';
import { ConfigError } from '../../core/errors.js';
import { parentOf, toAscii } from '../../core/names/name.js';
import type { Premium } from '../../core/rules/prices.js';
import type { StatusText } from '../../core/status/status.js';
import { formatCount, quote } from '../../core/text.js';
import { meantBy, registrableIn, wordsIn } from '../../formats/spelling.js';
import { isBlank, readStatusCell } from '../../formats/table/status-cell.js';
import { readPrices } from '../../formats/prices/amount.js';
import type { Layout } from './queries.js';
import type { Row } from './session.js';

/** Takes a canonical name, which lies directly under a served zone. */
export type OnName = (name: string, stated: StatusText) => void;

export interface RowOptions {
  /** The zones whose names the feed has. */
  zones: string[];
  /** Those of all feeds. A sign of a name in any of them takes it off sale. */
  servedZones: string[];
}

const DOUBTS = {
  invalid: 'with no valid name',
  outside: 'under no zone in `zones`',
  deep: 'too deep to be registered; the name above is taken',
  encoding: 'damaged by a wrong encoding or a word processor; what was meant is taken too',
  zone: 'with no valid zone',
  price: 'with a price that is not clear; the name is premium',
  rival: 'with a second price for a name; it is premium with no price',
  status: 'with a status that is not known; the name is taken',
};

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Turns rows into names. No row stops a read: each doubtful one takes what it may mean off sale, and is counted. */
export class RowReader {
  private readonly served: ReadonlySet<string>;
  private readonly statuses = new LRUCache<string, ReturnType<typeof readStatusCell>>({ max: 10_000 });
  private readonly doubts = new Map<keyof typeof DOUBTS, { count: number; first: string }>();
  /** The current query's first UUID, and whether any of its rows had something else. */
  private id: string | undefined;
  private hasNames = false;

  constructor(private readonly options: RowOptions) {
    this.served = new Set(options.servedZones);
  }

  /** How many rows had no valid name in a served zone. */
  get skipped(): number {
    return (this.doubts.get('invalid')?.count ?? 0) + (this.doubts.get('outside')?.count ?? 0);
  }

  get warnings(): string[] {
    return [...this.doubts].map(
      ([kind, { count, first }]) =>
        `${formatCount(count)} ${count === 1 ? 'row' : 'rows'} ${DOUBTS[kind]}, such as ${quote(first)}`,
    );
  }

  read(rows: readonly Row[], layout: Layout, onName: OnName): void {
    for (const row of rows) {
      const text = row[layout.name] ?? '';
      const name = toAscii(text) ?? toAscii(text.trim());
      const stated = layout.status < 0 ? '' : this.statusOf(row[layout.status] ?? '');
      const meant = name === text ? name : (meantBy(text.trim()) ?? name);
      if (!this.hasNames && UUID.test(text)) this.id ??= text;
      else this.hasNames = true;
      if (meant !== name) this.doubt('encoding', text);
      if (meant !== name) this.take(text, meant, stated, onName);
      if (meant === name || name !== undefined) this.take(text, name, stated, onName);
    }
  }

  /** Call it after all rows of a query. It refuses a query that gave only UUIDs, which are valid labels too. */
  endQuery(): void {
    const { id, hasNames } = this;
    this.id = undefined;
    this.hasNames = false;
    if (id && !hasNames) throw new ConfigError(`its names are all of the type uuid, such as ${quote(id)}`);
  }

  readZones(rows: readonly Row[], layout: Layout): string[] {
    return rows.flatMap((row) => {
      const text = row[layout.name] ?? '';
      const zone = toAscii(text.trim().replace(/^\./, ''));
      if (zone === undefined) this.doubt('zone', text);
      return zone ?? [];
    });
  }

  readPrices(rows: readonly Row[], layout: Layout, onPrice: (name: string, premium: Premium) => void): void {
    for (const row of rows) {
      const currency = row[layout.currency]?.trim() ?? '';
      const cells = layout.prices.map(([command, column]) => ({
        command,
        text: row[column]?.trim() ?? '',
        currency,
      }));
      const { prices, problem } = readPrices(cells, { mark: '.', isPlain: true });
      if (problem) this.doubt('price', [currency, ...cells.map(({ text }) => text)].join(' ').trim());
      this.read([row], layout, (name) => onPrice(name, prices));
    }
  }

  private take(text: string, name: string | undefined, stated: StatusText, onName: OnName): void {
    const { served, options } = this;
    if (name !== undefined && served.has(parentOf(name))) onName(name, stated);
    else if (name !== undefined && !name.includes('.')) {
      // A bare label stands for a name in each of the feed's zones.
      for (const zone of options.zones) if (toAscii(`${name}.${zone}`)) onName(`${name}.${zone}`, stated);
    } else if (name === undefined) {
      this.doubt('invalid', text);
      for (const word of wordsIn(text)) {
        const meant = word.includes('.') ? [word] : options.zones.map((zone) => `${word}.${zone}`);
        for (const found of meant.flatMap((guess) => registrableIn(guess, (zone) => served.has(zone)) ?? []))
          onName(found, '');
      }
    } else if (!served.has(name)) {
      const above = registrableIn(name, (zone) => served.has(zone) && name.endsWith(`.${zone}`));
      this.doubt(above ? 'deep' : 'outside', text);
      if (above) onName(above, '');
    }
  }

  private statusOf(cell: string): StatusText {
    let read = this.statuses.get(cell);
    if (!read) {
      read = readStatusCell(isBlank(cell) ? '' : cell);
      this.statuses.set(cell, read);
    }
    if (read.unknown.length > 0) this.doubt('status', read.unknown[0]);
    return read.stated;
  }

  doubt(kind: keyof typeof DOUBTS, text: string): void {
    const doubt = this.doubts.get(kind) ?? { count: 0, first: text };
    this.doubts.set(kind, doubt);
    doubt.count++;
  }
}
