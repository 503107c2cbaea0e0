import { FORM_FAULTS, Form, LabelFault } from './names/key.js';
import {
  BAD_PUNYCODE,
  NOT_IDNA2008,
  REASONS,
  type InvalidCode,
  type ReservedCode,
  type UnknownCode,
} from './reasons.js';
import type { Offer, Quote } from './rules/prices.js';
import type { Status } from './status/status.js';

export type Availability = 'available' | 'registered' | 'reserved' | 'invalid' | 'unknown';

/** The answer for one name, in no protocol's words. */
export type Verdict = Taken | Untaken;

export interface Taken {
  availability: 'registered' | 'reserved';
  ascii: string;
  unicode?: string;
  zone: string;
  statuses: Status[];
  code?: ReservedCode;
}

export interface Available extends Offer {
  availability: 'available';
  reason?: undefined;
  /** Only from an upstream. */
  quote?: Quote;
  /** It rests on files or on RDAP's 404, neither of which shows a name that is held back. */
  isEstimate?: boolean;
}

export type Untaken =
  | Available
  | { availability: 'invalid'; code: InvalidCode; reason: string }
  | { availability: 'unknown'; code: UnknownCode; reason: string };

/** A verdict as a number, for code that must not allocate. A positive one is the `StatusId` of a taken name. */
export const enum VerdictId {
  Available = 0,
  NotServed = -1,
  Stale = -2,
  TooDeep = -3,
  TooShort = -4,
  TooLong = -5,
  NoIdn = -6,
  BadPunycode = -7,
  NotIdna2008 = -8,
  MixedScripts = -9,
  Estimate = -10,
  Unconfirmed = -11,
  /** The zone's upstream decides. */
  Ask = -12,
  /** Bad syntax is this number minus the `Form`. */
  Syntax = -13,
  /** For this and those below, `Dataset.explain` gives the details. */
  NotInTable = -100,
  Premium = -101,
  /** Available at the prices that its zone's policy gives. */
  Standard = -102,
}

export const AVAILABLE: Available = { availability: 'available' };
export const ESTIMATE: Available = { availability: 'available', isEstimate: true };

export function invalidName(code: InvalidCode, reason: string = REASONS.invalid[code]): Untaken {
  return { availability: 'invalid', code, reason };
}

export function cannotTell(code: UnknownCode, reason: string = REASONS.unknown[code]): Untaken {
  return { availability: 'unknown', code, reason };
}

export function syntaxVerdict(form: Form): VerdictId {
  return VerdictId.Syntax - form;
}

/** Available, unless the label's fault keeps anybody from registering it. */
export function faultVerdict(fault: LabelFault, sellsEmoji: boolean): VerdictId {
  if (fault === LabelFault.None || (fault === LabelFault.Emoji && sellsEmoji)) return VerdictId.Available;
  if (fault === LabelFault.BadPunycode) return VerdictId.BadPunycode;
  if (fault === LabelFault.EdgeHyphen) return syntaxVerdict(Form.EdgeHyphen);
  return fault === LabelFault.MixedScripts ? VerdictId.MixedScripts : VerdictId.NotIdna2008;
}

/** The verdicts that need no details beyond their number. */
export const UNTAKEN: ReadonlyMap<VerdictId, Untaken> = new Map([
  [VerdictId.Available, AVAILABLE],
  [VerdictId.Estimate, ESTIMATE],
  [VerdictId.Unconfirmed, cannotTell('unconfirmed')],
  [VerdictId.NotServed, cannotTell('not-served')],
  [VerdictId.Stale, cannotTell('stale')],
  [VerdictId.TooDeep, invalidName('too-deep')],
  [VerdictId.TooShort, invalidName('too-short')],
  [VerdictId.TooLong, invalidName('too-long')],
  [VerdictId.NoIdn, invalidName('idn-not-allowed')],
  [VerdictId.BadPunycode, invalidName('bad-idn', BAD_PUNYCODE)],
  [VerdictId.NotIdna2008, invalidName('bad-idn', NOT_IDNA2008)],
  [VerdictId.MixedScripts, invalidName('mixed-scripts')],
  ...Object.entries(FORM_FAULTS).map(([form, reason]): [VerdictId, Untaken] => [
    syntaxVerdict(Number(form)),
    invalidName(Number(form) === (Form.BadUnicode as number) ? 'bad-idn' : 'bad-syntax', reason),
  ]),
]);

const BY_NUMBER = Array.from({ length: 0 - VerdictId.NotInTable }, (_, number) => UNTAKEN.get(0 - number));

export function verdictOf(id: VerdictId): Untaken {
  return BY_NUMBER[0 - id] ?? cannotTell('failed', 'the index holds an unknown status');
}

export function isTaken(verdict: Verdict): verdict is Taken {
  return 'statuses' in verdict;
}

export function isEstimate(verdict: Verdict): boolean {
  return verdict.availability === 'available' && verdict.isEstimate === true;
}

export function isNotServed(verdict: Verdict): boolean {
  return verdict.availability === 'unknown' && verdict.code === 'not-served';
}

/** Whether the server cannot tell just now, so that asking again later may help. */
export function isFailure(verdict: Verdict): boolean {
  return verdict.availability === 'unknown' && !isNotServed(verdict);
}
