import { toCheckResult, type CheckResult } from '../../core/check-result.js';
import type { SharedVerdict } from '../../core/checker.js';
import { toUnicode } from '../../core/names/name.js';
import type { ServedZone } from '../../core/served-zone.js';
import { after, mapNames } from '../../core/steps.js';
import type { SearchZone } from './search-zones.js';

export interface SearchResult extends CheckResult {
  /** Present if the name is not one that was typed: we changed its label or its zone. */
  suggestion?: true;
  /** The name as people read it, if `name` has Punycode in it. */
  unicode?: string;
}

/** Both charge the caller. */
export interface Checks {
  names(names: string[]): CheckResult[] | Promise<CheckResult[]>;
  /** As `Checker.checkLabel`. */
  label(label: string, zones: (ServedZone | undefined)[]): (SharedVerdict | undefined)[];
}

const OPENING = '{"name":"';

/** The results of a search as JSON, in the order in which they are added. */
export class Results {
  /** Without those of `addFree`. */
  count = 0;
  /** Each is some results with commas between them, or nothing. A name that is yet to be checked has a place here. */
  private readonly texts: string[] = [];
  private readonly unchecked: { name: string; place: number; isSuggestion: boolean }[] = [];
  private free: { names: string[]; most: number } | undefined;

  constructor(private readonly checks: Checks) {}

  addName(name: string, isSuggestion: boolean): void {
    this.unchecked.push({ name, place: this.texts.length, isSuggestion });
    this.texts.push('');
    this.count++;
  }

  /** One label under each zone. What local data answers for a label in ASCII is put together from pieces. */
  addLabel(label: string, zones: readonly SearchZone[], isSuggestion: boolean): void {
    // RFC 5893: no label may begin with a digit in a name that has a right-to-left one.
    const suitsAnyScript = /^[a-z]/.test(label);
    const locals = zones.map(({ local, isInternational }) =>
      suitsAnyScript || !isInternational ? local : undefined,
    );
    const verdicts = this.checks.label(label, locals);
    const rests = zones.map((zone, at) => verdicts[at] && restOf(label, zone, verdicts[at], isSuggestion));
    for (let start = 0, end: number; start < zones.length; start = end + 1) {
      end = rests.indexOf(undefined, start);
      if (end < 0) end = zones.length;
      if (end > start) this.texts.push(OPENING + label + rests.slice(start, end).join(`,${OPENING}${label}`));
      this.count += end - start;
      if (end < zones.length) this.addName(`${label}.${zones[end].readable}`, isSuggestion);
    }
  }

  /** Ends the results with some of these names, as suggestions: those that are free, and not premium. */
  addFree(names: string[], most: number): void {
    this.free = { names, most };
  }

  /** Checks the names that are left, all at once. Gives the results with commas between them. */
  finish(): string | Promise<string> {
    const { texts, unchecked, free } = this;
    const names = unchecked.map(({ name }) => name).concat(free?.names ?? []);
    let room = free?.most ?? 0;
    const write = (result: CheckResult, position: number): void => {
      const { place, isSuggestion } = unchecked[position] ?? {};
      if (place !== undefined) texts[place] = describe(result, isSuggestion);
      else if (result.availability === 'available' && !result.premium && room-- > 0)
        texts.push(describe(result, true));
    };
    const written = after(this.checks.names(names), (checked) =>
      mapNames(checked, ({ name }) => name, write),
    );
    return after(written, () => texts.join());
  }
}

function describe(result: SearchResult, isSuggestion: boolean): string {
  if (result.name.includes('xn--')) result.unicode = toUnicode(result.ascii ?? result.name);
  if (isSuggestion) result.suggestion = true;
  return JSON.stringify(result);
}

/** What follows the label in a result. Most labels get the same verdict in a zone, so the zone keeps the last. */
function restOf(label: string, zone: SearchZone, verdict: SharedVerdict, isSuggestion: boolean): string {
  if (zone.verdict !== verdict || zone.isSuggestion !== isSuggestion) {
    const result = toCheckResult('', verdict);
    result.name = `.${zone.readable}`;
    zone.rest = describe(result, isSuggestion).slice(OPENING.length);
    zone.verdict = verdict;
    zone.isSuggestion = isSuggestion;
  }
  return zone.isInternational ? `${zone.rest.slice(0, -1)},"ascii":"${label}.${zone.name}"}` : zone.rest;
}
