import { StatusId } from '../../core/status/name-status.js';
import { DATE_FIELDS, DatesKind } from '../../core/snapshots/dates.js';
import { COUNTER, type Counters } from '../../core/counters.js';
import { Dataset, type DatasetPatch } from '../../core/dataset.js';
import { Form } from '../../core/names/key.js';
import { loadKey } from '../../core/names/name.js';
import type { ServedZone } from '../../core/served-zone.js';
import { syntaxVerdict, VerdictId } from '../../core/verdict.js';
import type { Reuse } from '../../protocol/iris/response.js';
import type { Envelope, ReplyTerms } from '../../protocol/lwz/envelope.js';
import type { Body } from '../../protocol/lwz/framer.js';
import type { PacketCodec } from '../../protocol/lwz/codec.js';
import { DATE_LENGTH, RecordField } from '../../protocol/codec/structs.js';
import { MAX_PLAIN, MAX_RESULT_SET, TEXTS } from '../../protocol/lwz/memory.js';
import { NOTICES, type Notice } from '../../protocol/lwz/notices.js';
import { Conversions } from './conversions.js';
import { spellDate } from './date-text.js';
import { Clock } from './engine.js';
import type { Lookup } from './lookup.js';
import { Lookups } from './lookups.js';
import { Cached, NameCache } from './name-cache.js';
import { Extra, Templates, textOf, type Template } from './templates.js';

export interface FastOptions {
  /** Whether taken names are served with details from the store. */
  details: boolean;
  cacheBytes: number;
}

type CachedResult = Reuse & { text: Uint8Array };

const encoder = new TextEncoder();

function kindOf(isDraft: boolean): number {
  return Cached.Result + (isDraft ? 1 : 0);
}

/** The dchk1 response to the names of one request, made without allocating. Its XML is the general path's. */
export class FastAnswers implements Body {
  /** Of the plain response. */
  length = 0;
  dataset: Dataset | undefined;
  readonly conversions: Conversions;
  readonly lookups: Lookups;

  private readonly templates: Templates;
  private readonly cache: NameCache<object>;
  private readonly dates = new Int32Array(DATE_FIELDS.length);
  /** The request's names: the first one's index in `lookups`, their count, and how many get no verdict. */
  private first = 0;
  private names = 0;
  private failures = 0;
  /** Why the first of those gets none. */
  private failure: Notice = NOTICES.stale;
  private isEstimate = false;
  private open: Template;
  /** 1 in the draft's dialect. */
  private draft = 0;
  private skipDetails = false;

  constructor(
    private readonly codec: PacketCodec,
    private readonly clock: Float64Array,
    private readonly options: FastOptions,
    private readonly counters: Counters,
  ) {
    this.lookups = new Lookups(codec);
    this.templates = new Templates(codec);
    this.open = this.templates.open[0];
    this.cache = new NameCache(options.cacheBytes, counters);
    this.conversions = new Conversions(codec.bytes, clock, this.cache);
  }

  patch(patch: DatasetPatch): void {
    this.dataset ??= new Dataset(patch.stamps);
    this.dataset.applyPatch(patch);
    if (patch.zones.length + patch.snapshots.length > 0) this.lookups.forget();
    this.templates.renew(patch.updatedAt);
  }

  /** Offers the LRU a result set that the general path made. */
  remember(reuse: Reuse, xml: string, { draft }: ReplyTerms): void {
    if (reuse.until <= this.clock[Clock.Monotonic]) return;
    const text = encoder.encode(xml);
    if (text.length > MAX_RESULT_SET) return;
    const { name, until, stamp, counter } = reuse;
    const result: CachedResult = { text, counter, name, until, stamp };
    this.cache.offer(kindOf(draft), Buffer.from(name), result, text.length);
  }

  /**
   * Finds the result sets of `names` lookups, from index `first` on. False leaves the request to the general path.
   * With `skipDetails`, a taken name is answered without the details that only the store has.
   */
  judge(dataset: Dataset, first: number, names: number, envelope: Envelope, skipDetails: boolean): boolean {
    const { templates } = this;
    this.first = first;
    this.names = names;
    this.failures = 0;
    this.draft = envelope.draft ? 1 : 0;
    this.isEstimate = envelope.isEstimate;
    this.open = (envelope.isEstimate ? templates.accepting : templates.open)[this.draft];
    this.skipDetails = skipDetails;
    this.length = this.open.length + templates.close[this.draft].length;
    for (let index = first; index < first + names; index++)
      if (!this.judgeOne(dataset, this.lookups.list[index])) return false;
    return this.length <= MAX_PLAIN;
  }

  /** Counts the verdicts. If all of them report the server's own failure, it gives the notice to send instead. */
  count(): Notice | undefined {
    for (let index = this.first; index < this.first + this.names; index++) {
      const { counter, zone } = this.lookups.list[index];
      this.counters[counter]++;
      if (zone?.upstream !== undefined) Atomics.add(zone.upstream, 0, 1);
    }
    return this.failures < this.names ? undefined : this.failure;
  }

  writePlain(out: number): number {
    const { templates, draft } = this;
    const { record } = this.lookups.list[this.first];
    return this.codec.run.writePlain(
      out,
      this.open.address,
      record,
      this.names,
      templates.close[draft].address,
    );
  }

  writeDeflated(out: number): number {
    const { templates, draft } = this;
    const { record } = this.lookups.list[this.first];
    return this.codec.run.writeDeflated(
      out,
      this.open.address,
      record,
      this.names,
      templates.close[draft].address,
    );
  }

  private judgeOne(dataset: Dataset, lookup: Lookup): boolean {
    let idn: Uint8Array | undefined;
    if (lookup.form === Form.Ace || lookup.form === Form.Unicode) {
      const conversion = this.conversions.get(lookup.start, lookup.end);
      if (!conversion) return false;
      const { name } = conversion;
      if (typeof name === 'object') lookup.zone = dataset.zones.locate(loadKey(lookup.key, name));
      lookup.form = typeof name === 'object' ? Form.Plain : name;
      idn = conversion.idn;
    }
    const { zone, form } = lookup;
    const verdict =
      form === Form.Plain
        ? dataset.judge(lookup.key, zone, this.clock, true, lookup.status)
        : syntaxVerdict(form);
    if (zone === undefined || verdict <= VerdictId.Available) return this.untaken(dataset, lookup, verdict);
    return this.taken(dataset, lookup, zone, verdict as number, idn);
  }

  private untaken(dataset: Dataset, lookup: Lookup, verdict: VerdictId): boolean {
    if (verdict === VerdictId.Ask || (verdict === VerdictId.NotServed && dataset.forwards)) {
      const cached = this.recall(dataset, lookup);
      if (cached) return this.reuse(lookup, cached);
      return this.isEstimate && this.estimate(dataset, lookup);
    }
    if (verdict === VerdictId.Stale || verdict === VerdictId.Unconfirmed) {
      if (this.failures === 0)
        this.failure = verdict === VerdictId.Stale ? NOTICES.stale : NOTICES.unconfirmed;
      this.failures++;
    }
    if (verdict > VerdictId.NotInTable)
      return this.use(lookup, this.templates.untaken[0 - verdict], undefined);
    const explained = dataset.explain(verdict, lookup.key, lookup.zone, this.clock);
    return this.use(lookup, this.templates.text[COUNTER.lookups[explained.availability]], textOf(explained));
  }

  /** Answers from local data what an upstream would confirm. Deeper names are for the main thread. */
  private estimate(dataset: Dataset, lookup: Lookup): boolean {
    const { key, zone } = lookup;
    if (zone === undefined || zone.hasSlowEstimates) return false;
    if (key.length > key.labelLength + 1 + zone.nameLength) return false;
    return this.untaken(dataset, lookup, dataset.judge(key, zone, this.clock, false, StatusId.None));
  }

  private taken(
    dataset: Dataset,
    lookup: Lookup,
    zone: ServedZone,
    status: StatusId,
    idn: Uint8Array | undefined,
  ): boolean {
    if (status === StatusId.Unheard) return false;
    const { key, record } = lookup;
    let extras =
      (this.draft ? Extra.Draft : 0) | (idn ? Extra.Idn : 0) | (zone.delegations ? Extra.Delegations : 0);
    if (this.options.details && status !== StatusId.Variant && status !== StatusId.Closed) {
      const datesKind = zone.datesOf(key, this.dates);
      const cached = datesKind === DatesKind.More ? this.recall(dataset, lookup) : undefined;
      if (cached && this.reuse(lookup, cached)) return true;
      if (datesKind === DatesKind.More && !this.skipDetails) return false;
      if (datesKind === DatesKind.Dates) extras |= this.spellDates(record);
    }
    const template = this.templates.get(status, extras);
    if (template === undefined || !this.use(lookup, template, idn)) return false;
    const { words } = this.codec;
    const ownLength = key.length - zone.nameLength;
    words[(record + RecordField.Length) >> 2] = key.length;
    words[(record + RecordField.OwnLength) >> 2] = ownLength;
    words[(record + RecordField.ZoneNumber) >> 2] = zone.number;
    this.length += template.names * ownLength + template.zones * zone.nameLength;
    return true;
  }

  /** Writes `this.dates` into the record as text. Returns the `Extra` bits of the template that shows them. */
  private spellDates(record: number): number {
    const { dates } = this;
    let extras: number = Extra.Reference;
    for (let date = 0; date < dates.length; date++) {
      if (dates[date] === 0) continue;
      spellDate(dates, date, this.codec.view, record + RecordField.Dates + date * DATE_LENGTH);
      extras |= Extra.Date << date;
    }
    return extras;
  }

  /** The result set in the LRU, if it still holds. No estimate gets there, so it is right for any caller. */
  private recall(dataset: Dataset, { key }: Lookup): CachedResult | undefined {
    const kind = kindOf(this.draft === 1);
    const cached = this.cache.get(kind, key.bytes, 0, key.length) as CachedResult | undefined;
    if (!cached || this.clock[Clock.Monotonic] >= cached.until || cached.stamp !== dataset.stampOf(key))
      return undefined;
    return cached;
  }

  private reuse(lookup: Lookup, cached: CachedResult): boolean {
    return this.use(lookup, this.templates.text[cached.counter], cached.text);
  }

  /** False if the response gets too long. */
  private use(lookup: Lookup, template: Template, text: Uint8Array | undefined): boolean {
    const { words, bytes } = this.codec;
    const { record } = lookup;
    words[(record + RecordField.Template) >> 2] = template.address;
    lookup.counter = template.counter;
    this.length += template.length;
    if (text === undefined) return true;
    if (this.length + text.length > MAX_PLAIN) return false;
    bytes.set(text, TEXTS + this.length);
    words[(record + RecordField.Text) >> 2] = TEXTS + this.length;
    words[(record + RecordField.TextLength) >> 2] = text.length;
    this.length += text.length;
    return true;
  }
}
