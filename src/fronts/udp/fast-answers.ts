import { isUtf8 } from 'node:buffer';
import type { Counters } from '../../core/counters.js';
import type { Dataset, DatasetPatch } from '../../core/dataset.js';
import { LIMITS } from '../../core/limits.js';
import { Form, LITTLE_ENDIAN, NameKey } from '../../core/names/key.js';
import { loadKey, parseName } from '../../core/names/name.js';
import { Prefetcher } from '../../core/table/prefetcher.js';
import { syntaxVerdict, VerdictId } from '../../core/verdict.js';
import { NO_ZONE } from '../../core/zones.js';
import type { Reuse } from '../../protocol/iris/response.js';
import { MAX_RESULT_SET } from '../../protocol/lwz/memory.js';
import { escapeXml, ILLEGAL_CHARACTER } from '../../protocol/xml/element.js';
import { Clock } from './engine.js';
import { NAME_END, TakenFragments, UNTAKEN_FRAGMENTS, type Fragment } from './fragments.js';
import { NameCache } from './name-cache.js';

/** `write` cannot answer this name: the general path must. */
export const DEFER = -1;

export interface FastOptions {
  /** Whether taken names are served with details from the store. */
  details: boolean;
  /** Whether names under no local zone go to a sibling. */
  forwards: boolean;
  cacheBytes: number;
}

const enum Kind {
  Conversion,
  Result,
  DraftResult,
}

interface Conversion {
  name: ReturnType<typeof parseName>;
  /** The whole `<idn>` element, or nothing. */
  idn: Uint8Array;
}

type CachedResult = Fragment & Reuse;

const encoder = new TextEncoder();
const NOTHING = new Uint8Array(0);

/** Writes dchk1 result sets straight into a packet, without allocating. The bytes are the general path's. */
export class FastAnswers {
  /** The counter to raise for the last result set, if it is sent. */
  counter = 0;
  /** Whether the last result set reports the server's own failure. */
  failed = false;
  /** How many names have needed UTS 46, which is slow. */
  conversions = 0;
  dataset: Dataset | undefined;

  private fragments: TakenFragments[] = [];
  private readonly key = new NameKey();
  private idn: Uint8Array = NOTHING;
  private readonly cache: NameCache<Conversion | CachedResult>;
  private readonly view: DataView;
  private readonly prefetcher = new Prefetcher();
  private budgetSecond = 0;
  private budget = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly clock: Float64Array,
    private readonly options: FastOptions,
    counters: Counters,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.cache = new NameCache(options.cacheBytes, counters);
  }

  use(dataset: Dataset): void {
    this.dataset = dataset;
    this.fragments = [new TakenFragments(dataset, false), new TakenFragments(dataset, true)];
  }

  patch(patch: DatasetPatch): void {
    this.dataset?.applyPatch(patch);
    for (const fragments of this.fragments) fragments.forgetTails();
  }

  /** Says that this name is about to be asked for. */
  queuePrefetch(start: number, end: number): void {
    if (this.dataset && this.key.fold(this.view, start, end))
      this.prefetcher.add(this.dataset.claims.names, this.key);
  }

  /** Fetches what the queued names will need from memory, all at once. */
  prefetch(): void {
    if (this.dataset) this.prefetcher.run(this.dataset.claims.names);
  }

  /** Offers the LRU a result set that the general path made. */
  remember(reuse: Reuse, xml: string, draft: boolean): void {
    const bytes = encoder.encode(xml);
    if (bytes.length > MAX_RESULT_SET) return;
    const { name, until, datasetId, stamp, counter } = reuse;
    const result = { bytes, counter, name, until, datasetId, stamp };
    this.cache.offer(draft ? Kind.DraftResult : Kind.Result, Buffer.from(name), result, bytes.length);
  }

  /**
   * Writes at `at` the result set for the name from `start` to `end`, and returns where it ends, or DEFER.
   * With `skipDetails`, a taken name is answered without the details that the LRU lacks.
   */
  write(
    dataset: Dataset,
    start: number,
    end: number,
    at: number,
    draft: boolean,
    skipDetails: boolean,
  ): number {
    this.idn = NOTHING;
    let form: Form | typeof DEFER = this.key.read(this.view, start, end);
    if (form === Form.Ace || form === Form.Unicode) form = this.convert(start, end);
    if (form === DEFER) return DEFER;
    const zone = form === Form.Plain ? dataset.zones.locate(this.key) : NO_ZONE;
    const verdict = form === Form.Plain ? dataset.judge(this.key, zone, this.clock) : syntaxVerdict(form);
    this.failed = verdict === VerdictId.Stale;

    const taken = verdict > VerdictId.Available;
    if (taken ? this.options.details : verdict === VerdictId.NotServed && this.options.forwards) {
      const cached = this.recall(dataset, draft);
      if (cached) return this.put(cached, at);
      if (!taken || !skipDetails) return DEFER;
    }
    return taken ? this.writeTaken(zone, verdict, at, draft) : this.put(UNTAKEN_FRAGMENTS[0 - verdict], at);
  }

  private writeTaken(zone: number, code: number, at: number, draft: boolean): number {
    const fragments = this.fragments[draft ? 1 : 0];
    const tail = fragments.tail(code, zone);
    if (!tail) return DEFER;
    at = this.putName(this.putBytes(fragments.heads[zone], at));
    at = this.putName(this.putBytes(fragments.middle, at));
    at = this.putBytes(NAME_END, at);
    if (this.idn !== NOTHING) at = this.putBytes(this.idn, at);
    return this.put(tail, at);
  }

  private put(fragment: Fragment, at: number): number {
    this.counter = fragment.counter;
    return this.putBytes(fragment.bytes, at);
  }

  private putBytes(bytes: Uint8Array, at: number): number {
    this.bytes.set(bytes, at);
    return at + bytes.length;
  }

  private putName(at: number): number {
    const { key, view } = this;
    // The padding of the last word is written over by what follows.
    for (let word = 0; word < key.wordCount; word++)
      view.setInt32(at + 4 * word, key.words[word], LITTLE_ENDIAN);
    return at + key.length;
  }

  private recall(dataset: Dataset, draft: boolean): CachedResult | undefined {
    const { key } = this;
    const kind = draft ? Kind.DraftResult : Kind.Result;
    const cached = this.cache.get(kind, key.bytes, 0, key.length) as CachedResult | undefined;
    if (!cached || cached.datasetId !== dataset.id || this.clock[Clock.Monotonic] >= cached.until)
      return undefined;
    return cached.stamp === dataset.stampOf(key) ? cached : undefined;
  }

  /** Loads the key with the name's ASCII form, and returns Plain or what is wrong with it. */
  private convert(start: number, end: number): Form | typeof DEFER {
    const cached = this.cache.get(Kind.Conversion, this.bytes, start, end) as Conversion | undefined;
    const conversion = cached ?? this.convertAnew(start, end);
    if (!conversion) return DEFER;
    if (typeof conversion.name !== 'object') return conversion.name;
    loadKey(this.key, conversion.name);
    this.idn = conversion.idn;
    return Form.Plain;
  }

  private convertAnew(start: number, end: number): Conversion | undefined {
    // Punycode is quadratic, so a long name counts as several.
    const weight = 1 + ((end - start) >> 5);
    if (!this.spendBudget(weight)) return undefined;
    const spelled = Buffer.from(this.bytes.subarray(start, end));
    const text = spelled.toString();
    // Whether this is XML at all is for the parser to say.
    if (!isUtf8(spelled) || ILLEGAL_CHARACTER.test(text)) return undefined;
    const name = parseName(text);
    const unicode = typeof name === 'object' && name.unicode;
    const conversion = { name, idn: unicode ? encoder.encode(`<idn>${escapeXml(unicode)}</idn>`) : NOTHING };
    this.cache.offer(Kind.Conversion, spelled, conversion, 3 * conversion.idn.length);
    this.conversions += weight;
    return conversion;
  }

  /** The loop converts only so many names a second itself. */
  private spendBudget(weight: number): boolean {
    const second = (this.clock[Clock.Monotonic] / 1000) | 0;
    if (second !== this.budgetSecond) {
      this.budgetSecond = second;
      this.budget = LIMITS.conversionsPerSecond;
    }
    if (this.budget < weight) return false;
    this.budget -= weight;
    return true;
  }
}
