import { ClaimId } from '../../core/claims/claim.js';
import { Outlined } from '../../core/claims/outlines.js';
import { COUNTER, type Counters } from '../../core/counters.js';
import { Dataset, type DatasetPatch } from '../../core/dataset.js';
import { Form, type NameKey } from '../../core/names/key.js';
import { loadKey } from '../../core/names/name.js';
import type { ServedZone } from '../../core/served-zone.js';
import { syntaxVerdict, VerdictId, type Untaken } from '../../core/verdict.js';
import type { Message, MessageWriter } from '../../protocol/deflate/message-writer.js';
import { Phrase } from '../../protocol/deflate/phrase.js';
import { RESPONSE_CLOSE, RESPONSE_OPEN, type Reuse } from '../../protocol/iris/response.js';
import type { ReplyTerms } from '../../protocol/lwz/envelope.js';
import type { Names } from '../../protocol/lwz/layouts.js';
import { MAX_PLAIN, MAX_RESULT_SET, viewOf } from '../../protocol/lwz/memory.js';
import { DRAFT_CLOSE, DRAFT_OPEN } from '../../protocol/lwz/notices.js';
import { Conversions } from './conversions.js';
import { Clock } from './engine.js';
import { NO_TEXT, type Lookup } from './lookup.js';
import { Lookups } from './lookups.js';
import { Cached, NameCache } from './name-cache.js';
import { Extra, TakenTemplates, TEXT_TEMPLATES, textOf, UNTAKEN_TEMPLATES } from './templates.js';

export interface FastOptions {
  /** Whether taken names are served with details from the store. */
  details: boolean;
  cacheBytes: number;
}

type CachedResult = Reuse & { text: DataView };

const encoder = new TextEncoder();
const OPEN = new Phrase(RESPONSE_OPEN);
const CLOSE = new Phrase(RESPONSE_CLOSE);
const WRAPPED_OPEN = new Phrase(DRAFT_OPEN + RESPONSE_OPEN);
const WRAPPED_CLOSE = new Phrase(RESPONSE_CLOSE + DRAFT_CLOSE);
const STALE = UNTAKEN_TEMPLATES[0 - VerdictId.Stale];

/** The dchk1 response to the names of one request, made without allocating. Its XML is the general path's. */
export class FastAnswers implements Message {
  /** Of the plain response. */
  length = 0;
  dataset: Dataset | undefined;
  readonly conversions: Conversions;

  private readonly templates = new TakenTemplates();
  private readonly lookups: Lookups;
  private readonly cache: NameCache<object>;
  private draft = false;
  /** Whether an estimate says that it is one. */
  private hasFields = false;
  private skipDetails = false;

  constructor(
    bytes: Uint8Array,
    private readonly clock: Float64Array,
    private readonly options: FastOptions,
    private readonly counters: Counters,
  ) {
    this.lookups = new Lookups(viewOf(bytes));
    this.cache = new NameCache(options.cacheBytes, counters);
    this.conversions = new Conversions(bytes, clock, this.cache);
  }

  patch(patch: DatasetPatch): void {
    (this.dataset ??= new Dataset(patch.stamps)).applyPatch(patch);
    this.templates.renew(patch.updatedAt);
  }

  /** Says that a packet of the coming batch probably asks for this name. */
  queuePrefetch(start: number, end: number): void {
    if (this.dataset) this.lookups.guess(this.dataset, start, end);
  }

  /** Fetches what the queued names will need from memory, all at once. */
  prefetch(): void {
    this.lookups.prefetch();
  }

  /** Offers the LRU a result set that the general path made. */
  remember(reuse: Reuse, xml: string, draft: boolean): void {
    const bytes = encoder.encode(xml);
    if (bytes.length > MAX_RESULT_SET) return;
    const { name, until, stamp, counter } = reuse;
    const result: CachedResult = { text: viewOf(bytes), counter, name, until, stamp };
    this.cache.offer(draft ? Cached.DraftResult : Cached.Result, Buffer.from(name), result, bytes.length);
  }

  /**
   * Finds the result set for each name. False leaves the request to the general path.
   * With `skipDetails`, a taken name is answered without the details that only the store has.
   */
  judge(
    dataset: Dataset,
    names: Names,
    { draft, acceptsDeflate }: ReplyTerms,
    skipDetails: boolean,
  ): boolean {
    const { lookups } = this;
    this.draft = draft;
    this.hasFields = acceptsDeflate;
    this.skipDetails = skipDetails;
    lookups.read(dataset, names);
    let length = draft ? WRAPPED_OPEN.length + WRAPPED_CLOSE.length : OPEN.length + CLOSE.length;
    for (let index = 0; index < lookups.count; index++) {
      const lookup = lookups.current[index];
      if (!this.judgeOne(dataset, lookup)) return false;
      length += lookup.length;
    }
    this.length = length;
    return length <= MAX_PLAIN;
  }

  /** Counts the verdicts. False if all of them report the server's own failure. */
  count(): boolean {
    const { current, count } = this.lookups;
    let known = false;
    for (let index = 0; index < count; index++) {
      const { template, zone } = current[index];
      this.counters[template.counter]++;
      if (zone?.upstream !== undefined) Atomics.add(zone.upstream, 0, 1);
      known ||= template !== STALE;
    }
    return known;
  }

  write(writer: MessageWriter): void {
    const { current, count } = this.lookups;
    writer.put(this.draft ? WRAPPED_OPEN : OPEN);
    for (let index = 0; index < count; index++) current[index].write(writer);
    writer.put(this.draft ? WRAPPED_CLOSE : CLOSE);
  }

  private judgeOne(dataset: Dataset, lookup: Lookup): boolean {
    lookup.text = NO_TEXT;
    if ((lookup.form === Form.Ace || lookup.form === Form.Unicode) && !this.convert(dataset, lookup))
      return false;
    if (lookup.form !== Form.Plain) return this.untaken(lookup, syntaxVerdict(lookup.form));
    const { zone } = lookup;
    let verdict = dataset.judge(lookup.key, zone, this.clock, true);
    if (!this.hasFields && verdict === VerdictId.Estimate) verdict = VerdictId.Available;
    if (!this.hasFields && verdict === VerdictId.PremiumEstimate) verdict = VerdictId.Premium;
    if (zone && verdict > VerdictId.Available) return this.taken(dataset, lookup, zone, verdict as number);
    if (verdict <= VerdictId.NotInTable)
      return this.explained(lookup, dataset.explain(verdict, lookup.key, zone));
    return verdict === VerdictId.Ask || (verdict === VerdictId.NotServed && dataset.forwards)
      ? this.recall(dataset, lookup)
      : this.untaken(lookup, verdict);
  }

  private untaken(lookup: Lookup, verdict: VerdictId): boolean {
    lookup.template = UNTAKEN_TEMPLATES[0 - verdict];
    lookup.text = NO_TEXT;
    return true;
  }

  private explained(lookup: Lookup, verdict: Untaken): boolean {
    lookup.template = TEXT_TEMPLATES[COUNTER.lookups[verdict.availability]];
    lookup.text = textOf(verdict);
    return true;
  }

  private taken(dataset: Dataset, lookup: Lookup, zone: ServedZone, claim: ClaimId): boolean {
    if (claim === ClaimId.Unheard) return false;
    const { key, dates } = lookup;
    let extras = (this.draft ? Extra.Draft : 0) | (lookup.text === NO_TEXT ? 0 : Extra.Idn);
    if (zone.delegations) extras |= Extra.Delegations;
    if (this.options.details && claim !== ClaimId.Variant) {
      const outlined = zone.outlineOf(key, dates);
      if (outlined === Outlined.More && this.recall(dataset, lookup)) return true;
      if (outlined === Outlined.More && !this.skipDetails) return false;
      if (outlined === Outlined.Dates) {
        extras |= Extra.Reference;
        for (let date = 0; date < dates.length; date++) if (dates[date] !== 0) extras |= Extra.Date << date;
      }
    }
    lookup.template = this.templates.get(zone, claim, extras);
    lookup.ownLength = key.length - zone.name.length;
    return true;
  }

  /** Takes the result set from the LRU, if that has it. */
  private recall(dataset: Dataset, lookup: Lookup): boolean {
    const cached = this.cached(dataset, lookup.key);
    if (!cached) return false;
    lookup.template = TEXT_TEMPLATES[cached.counter];
    lookup.text = cached.text;
    return true;
  }

  private cached(dataset: Dataset, key: NameKey): CachedResult | undefined {
    const kind = this.draft ? Cached.DraftResult : Cached.Result;
    const cached = this.cache.get(kind, key.bytes, 0, key.length) as CachedResult | undefined;
    if (!cached || this.clock[Clock.Monotonic] >= cached.until) return undefined;
    return cached.stamp === dataset.stampOf(key) ? cached : undefined;
  }

  /** Gives the lookup the name's ASCII form, or what is wrong with it. */
  private convert(dataset: Dataset, lookup: Lookup): boolean {
    const conversion = this.conversions.get(lookup.start, lookup.end);
    if (!conversion) return false;
    const { name, idn } = conversion;
    if (typeof name === 'object') lookup.zone = dataset.zones.locate(loadKey(lookup.key, name));
    lookup.form = typeof name === 'object' ? Form.Plain : name;
    lookup.text = idn;
    return true;
  }
}
