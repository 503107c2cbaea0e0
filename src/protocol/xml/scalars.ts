// The simple types of XML Schema that IRIS uses.

import { collapse } from './element.js';
import { scalar, type Scalar } from './shape.js';

export const string = scalar('text', (text) => text);
export const normalizedString = scalar('text', (text) => text.replace(/[\t\n\r]/g, ' '));
export const token = scalar('text', collapse);

function matching(expected: string, pattern: RegExp): Scalar<string> {
  return scalar(expected, (text) => (pattern.test(collapse(text)) ? collapse(text) : undefined));
}

export const nonEmptyToken = matching('at least one character', /./s);
export const language = matching('a language tag', /^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$/);

export const boolean = scalar('true or false', (text) =>
  /^(true|false|1|0)$/.test(collapse(text)) ? /true|1/.test(text) : undefined,
);

export const count = scalar('a whole number', (text) =>
  /^\+?\d{1,15}$/.test(collapse(text)) ? Number(text) : undefined,
);

export function enumeration<T extends string>(words: readonly T[]): Scalar<T> {
  return scalar(`one of ${words.join(', ')}`, (text) => words.find((word) => word === collapse(text)));
}

/** A time in UTC, to the second. */
export function formatDateTime(milliseconds: number): string {
  return `${new Date(milliseconds).toISOString().slice(0, 19)}Z`;
}

/** RFC 3982 3.2.1 wants UTC, so another offset is converted and a time with none is refused. */
export const dateTime = scalar('a time such as 2030-01-31T12:00:00Z', (text) => {
  const [, day, time, fraction = '', zone] =
    /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(\.\d+)?(Z|[+-]\d\d:\d\d)$/.exec(collapse(text)) ?? [];
  const moment = Date.parse(`${day}T${time}${zone}`);
  if (Number.isNaN(moment) || !formatDateTime(Date.parse(day)).startsWith(day)) return undefined;
  return formatDateTime(moment).replace('Z', `${fraction}Z`);
});
