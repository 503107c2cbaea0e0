import type { Dataset } from '../../core/dataset.js';
import { LIMITS } from '../../core/limits.js';
import { Prefetcher } from '../../core/table/prefetcher.js';
import type { Names } from '../../protocol/lwz/layouts.js';
import { BATCH } from '../../protocol/lwz/memory.js';
import { Lookup } from './lookup.js';

/** Fewer names than this gain nothing from a prefetch. */
const WORTH_PREFETCHING = 3;

/** Reads names ahead of their turn, so that the cache misses of many overlap. Each is read and hashed only once. */
export class Lookups {
  /** The first `count` are those of the request in hand. */
  readonly current: Lookup[];
  count = 0;

  private readonly own = Array.from({ length: LIMITS.searchSets }, () => new Lookup());
  /** The names that the packets of this batch were guessed to have, in their order in memory. */
  private readonly guessed = Array.from({ length: BATCH }, () => new Lookup());
  private queued = 0;
  private ready = 0;
  private nextGuess = 0;
  private readonly prefetcher = new Prefetcher();

  constructor(private readonly view: DataView) {
    this.current = [...this.own];
  }

  /** Says that a packet of the coming batch probably asks for this name alone. */
  guess({ zones }: Dataset, start: number, end: number): void {
    if (this.queued < BATCH) this.queue(this.guessed[this.queued++].read(zones, this.view, start, end));
  }

  /** Begins a batch, and drops the guesses of the last. */
  prefetch(): void {
    this.ready = this.queued;
    this.queued = this.nextGuess = 0;
    this.prefetcher.run();
  }

  /** Makes these names the current ones. */
  read({ zones }: Dataset, { count, nameStart, nameEnd }: Names): void {
    const { current, own, view } = this;
    this.count = count;
    current[0] =
      this.takeGuess(nameStart[0], nameEnd[0]) ?? own[0].read(zones, view, nameStart[0], nameEnd[0]);
    for (let index = 1; index < count; index++)
      current[index].read(zones, view, nameStart[index], nameEnd[index]);
    if (count < WORTH_PREFETCHING) return;
    for (let index = 0; index < count; index++) this.queue(current[index]);
    this.prefetcher.run();
  }

  private queue({ zone, key }: Lookup): void {
    if (zone === undefined || key.length === zone.name.length) return;
    const { claims } = zone.layers;
    for (let at = 0; at < claims.length; at++)
      this.prefetcher.add(claims[at].reading.table, key, key.length - claims[at].cut);
  }

  /** A request stays where it is for its whole batch, so the same place means the same name. */
  private takeGuess(start: number, end: number): Lookup | undefined {
    // An inflated request lies behind all of the batch, and must not use up the guesses of later ones.
    if (this.ready === 0 || start > this.guessed[this.ready - 1].start) return undefined;
    while (this.nextGuess < this.ready && this.guessed[this.nextGuess].start < start) this.nextGuess++;
    const guess = this.nextGuess < this.ready ? this.guessed[this.nextGuess] : undefined;
    if (guess?.start !== start || guess.end !== end) return undefined;
    this.nextGuess++;
    return guess;
  }
}
