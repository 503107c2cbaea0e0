import { isUtf8 } from 'node:buffer';
import { LIMITS } from '../../core/limits.js';
import { parseName } from '../../core/names/name.js';
import { escapeXml, ILLEGAL_CHARACTER } from '../../protocol/xml/element.js';
import { Clock } from './engine.js';
import { Cached, type NameCache } from './name-cache.js';

export interface Conversion {
  name: ReturnType<typeof parseName>;
  /** The name in Unicode as XML text, if it has such a form. */
  idn: Uint8Array | undefined;
}

const encoder = new TextEncoder();

/** UTS 46 is slow, so the loop remembers what it gave, and converts only so many names a second itself. */
export class Conversions {
  /** How many names were converted since this was last set to 0. */
  count = 0;
  private budgetSecond = 0;
  private budget = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly clock: Float64Array,
    private readonly cache: NameCache<object>,
  ) {}

  /** Undefined leaves the name to the general path. */
  get(start: number, end: number): Conversion | undefined {
    const cached = this.cache.get(Cached.Conversion, this.bytes, start, end) as Conversion | undefined;
    return cached ?? this.convert(start, end);
  }

  private convert(start: number, end: number): Conversion | undefined {
    // Punycode is quadratic, so a long name counts as several.
    const weight = 1 + ((end - start) >> 5);
    if (!this.spendBudget(weight)) return undefined;
    const spelled = Buffer.from(this.bytes.subarray(start, end));
    const text = spelled.toString();
    // Whether this is XML at all is for the parser to say.
    if (!isUtf8(spelled) || ILLEGAL_CHARACTER.test(text)) return undefined;
    const name = parseName(text);
    const unicode = typeof name === 'object' && name.unicode;
    const conversion = { name, idn: unicode ? encoder.encode(escapeXml(unicode)) : undefined };
    this.cache.offer(Cached.Conversion, spelled, conversion, 3 * (conversion.idn?.length ?? 0));
    this.count += weight;
    return conversion;
  }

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
