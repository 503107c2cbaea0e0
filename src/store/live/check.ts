// All that can be known of a change without the database.

import { ChangeError } from '../../core/errors.js';
import { explainForm, parseName } from '../../core/names/name.js';
import type { StatusText } from '../../core/status/status.js';
import { quote } from '../../core/text.js';
import { readDate } from '../../formats/table/dates.js';
import { readStatusCell } from '../../formats/table/status-cell.js';
import type { Change } from './change.js';

/** A change with its name, statuses and dates in canonical form. */
export interface CheckedChange {
  op: Change['op'];
  name: string;
  stated?: StatusText;
  created?: string;
  expires?: string;
}

type Refuse = (reason: string) => never;

const FIELDS: Record<Change['op'], readonly string[]> = {
  set: ['op', 'name', 'statuses', 'created', 'expires'],
  remove: ['op', 'name'],
  reserve: ['op', 'name'],
  unreserve: ['op', 'name'],
};
const ISO_8601 = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]([01]\d|2[0-3])(:?[0-5]\d)?)?)?$/i;
/** Room for every status there is, each with the link that WHOIS gives it. */
const MAX_STATUS_CHARACTERS = 4096;

/** `index` is the change's place in its list, for the error. */
export function checkChange(given: unknown, index: number): CheckedChange {
  const at =
    (field?: string): Refuse =>
    (reason) => {
      throw new ChangeError(reason, index, field);
    };
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    return at()('expected an object such as {"op":"set","name":"tea.example"}');
  const { op, name, statuses, created, expires } = given as Record<string, unknown>;
  if (!isOp(op)) return at('op')(`expected one of ${Object.keys(FIELDS).join(', ')}`);
  const stray = Object.keys(given).find((key) => !FIELDS[op].includes(key));
  if (stray !== undefined) at(stray)(`${op} takes only ${FIELDS[op].join(', ')}`);

  const change: CheckedChange = { op, name: checkName(name, at('name')) };
  if (statuses !== undefined) change.stated = checkStatuses(statuses, at('statuses'));
  if (created !== undefined) change.created = checkDate(created, at('created'));
  if (expires !== undefined) change.expires = checkDate(expires, at('expires'));
  return change;
}

function isOp(op: unknown): op is Change['op'] {
  return typeof op === 'string' && Object.hasOwn(FIELDS, op);
}

function checkName(text: unknown, refuse: Refuse): string {
  if (typeof text !== 'string') return refuse('expected a domain name');
  const name = parseName(text);
  return typeof name === 'object'
    ? name.ascii
    : refuse(`${quote(text)} is not a domain name: ${explainForm(name)}`);
}

function checkStatuses(words: unknown, refuse: Refuse): StatusText {
  if (!Array.isArray(words) || !words.every((word) => typeof word === 'string' && /[a-z]/i.test(word)))
    return refuse('expected a list of statuses, such as ["clientHold"]');
  if (words.length === 0) return 'active';
  const cell = words.join(',');
  if (cell.length > MAX_STATUS_CHARACTERS) return refuse('the list is too long');
  const { stated, unknown } = readStatusCell(cell);
  return unknown.length > 0
    ? refuse(`${quote(unknown[0])} is not a status of EPP, RDAP, dchk1 or dreg1`)
    : stated;
}

function checkDate(text: unknown, refuse: Refuse): string {
  const date = typeof text === 'string' && ISO_8601.test(text) ? readDate(text).dmy : undefined;
  // An offset can carry a time past the year 9999.
  return date && ISO_8601.test(date)
    ? date
    : refuse('expected a date such as 2030-01-31, or a time such as 2030-01-31T12:00:00Z');
}
