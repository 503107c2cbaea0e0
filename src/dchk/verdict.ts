import { errorSet, failedSet, type ResultSet } from '../iris/response.js';
import { FORM_FAULTS, type Form } from '../names/key.js';
import type { Status } from '../status/status.js';

export type Availability = 'available' | 'registered' | 'reserved' | 'invalid' | 'unknown';

/** What the dataset makes of a name. A positive verdict is the status code of a name that is taken. */
export const enum Verdict {
  Available = 0,
  Unserved = -1,
  Stale = -2,
  TooDeep = -3,
  TooShort = -4,
  TooLong = -5,
  NoIdn = -6,
  Unsound = -7,
  /** Less the Form, for bad syntax. */
  Syntax = -8,
}

/** The answer for one name, whatever it is then written as. */
export type Finding = Taken | { availability: 'available' | 'invalid' | 'unknown'; resultSet: ResultSet };

export interface Taken {
  availability: 'registered' | 'reserved';
  ascii: string;
  unicode?: string;
  zone: string;
  statuses: Status[];
}

type Untaken = Exclude<Finding, Taken>;

export const AVAILABLE: Untaken = { availability: 'available', resultSet: errorSet('nameNotFound') };

export function invalidName(reason: string): Untaken {
  return { availability: 'invalid', resultSet: errorSet('invalidName', reason) };
}

/** The server cannot tell right now. */
export function failure(reason: string): Untaken {
  return { availability: 'unknown', resultSet: failedSet('limitExceeded', reason) };
}

export const UNSERVED: Untaken = {
  availability: 'unknown',
  resultSet: errorSet('queryNotSupported', 'the name is under no zone served here'),
};

export const NOT_LOADED = 'the data is not loaded yet';
export const STALE = 'the data is too old to say that a name is free';
export const UNSOUND = invalidName('hyphens in the third and fourth place are for valid Punycode alone');

export function syntaxVerdict(form: Form): Verdict {
  return Verdict.Syntax - form;
}

/** The finding for every verdict that is not a status code. */
export const FINDINGS: ReadonlyMap<Verdict, Untaken> = new Map([
  [Verdict.Available, AVAILABLE],
  [Verdict.Unserved, UNSERVED],
  [Verdict.Stale, failure(STALE)],
  [Verdict.TooDeep, invalidName('only names directly under the zone can be registered')],
  [Verdict.TooShort, invalidName('the label is shorter than the zone allows')],
  [Verdict.TooLong, invalidName('the label is longer than the zone allows')],
  [Verdict.NoIdn, invalidName('the zone does not allow internationalized names')],
  [Verdict.Unsound, UNSOUND],
  ...Object.entries(FORM_FAULTS).map(([form, reason]): [Verdict, Untaken] => [
    syntaxVerdict(Number(form)),
    invalidName(reason),
  ]),
]);

export function isTaken(finding: Finding): finding is Taken {
  return 'statuses' in finding;
}
