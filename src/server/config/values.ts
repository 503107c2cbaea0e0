// The kinds of value that the config holds. Each also takes a string, as a flag or a variable gives it.

import { isIP } from 'node:net';
import * as z from 'zod';
import { messageOf } from '../../core/errors.js';
import { toAscii } from '../../core/names/name.js';
import { parseNetwork } from '../../core/net/address.js';
import { parseHostPort, parseRemote } from '../../core/net/host-port.js';
import { AMOUNT } from '../../core/rules/prices.js';
import { parseIrisUri } from '../../protocol/iris/uri.js';
import { readDuration, readShare, readSize } from './units.js';

/** With this, the message for an unknown key is the list of the known ones. */
export const PARSING: z.core.ParseContext<z.core.$ZodIssue> = {
  error: ({ code, inst }) =>
    code === 'unrecognized_keys' && inst instanceof z.ZodObject
      ? Object.keys(inst.shape).join(' ')
      : undefined,
};

/** `read` returns undefined for text that is not `expected`. */
export function parsed<T>(
  expected: string,
  read: (text: string) => T | undefined,
): z.ZodType<T, string | number | false> {
  return z
    .union([z.string(), z.number(), z.literal(false)], { error: `expected ${expected}` })
    .transform((given, context) => {
      // YAML 1.1 tools rewrite a bare `off` as false.
      const value = read(given === false ? 'off' : String(given).trim());
      if (value !== undefined) return value;
      context.addIssue({ code: 'custom', message: `expected ${expected}` });
      return z.NEVER;
    });
}

const timerLength = (least: number) => (text: string) => {
  const length = readDuration(text) ?? -1;
  return length >= least && length < 2 ** 31 ? length : undefined;
};

export const duration = parsed('a time such as 500ms, 30s or 5m', timerLength(1));
export const durationOrZero = parsed('a time such as 0, 500ms or 30s', timerLength(0));
export const durationOrOff = parsed('"off", or a time such as 90s or 26h', (text) =>
  text === 'off' ? Infinity : readDuration(text) || undefined,
);
/** In milliseconds since 1970. A time of day needs its zone, and a date alone is in UTC. */
export const opening = z.preprocess(
  (given: string | Date) => (given instanceof Date ? given.toJSON() : given),
  parsed('a time with its zone, such as 2030-03-01T16:00:00Z, or never', (given) => {
    if (given.toLowerCase() === 'never') return Infinity;
    const [, date, time = 'T00:00Z'] =
      /^(\d{4}-\d\d-\d\d)([T ]\d\d:\d\d(?::[\d.]+)? ?(?:Z|[+-]\d\d:?\d\d))?$/i.exec(given) ?? [];
    return (new Date(date).toJSON()?.startsWith(date) && Date.parse(date + time)) || undefined;
  }),
);
export const cart = parsed(
  'an address with {name} behind its host, such as https://shop.example/cart?domain={name}',
  (given) => (/^(?:https?:\/\/[^/?#{\s]+[/?#]|\/(?![/\\]))\S*\{name\}\S*$/i.test(given) ? given : undefined),
);
export const share = parsed('a share such as 10% or 0.1', readShare);
export const column = parsed('the heading or the number of a column', (given) =>
  /^0*$/.test(given) ? undefined : given,
);
export const currency = parsed('the code of a currency, such as USD', (given) =>
  /^[A-Z]{3}$/i.test(given) ? given.toUpperCase() : undefined,
);
export const amount = parsed('an amount with a dot, such as 12.50', (given) =>
  AMOUNT.test(given) ? given : undefined,
);
/** The number of per cent, as text. A bare 20 could mean 20 times the cost. */
export const percentage = parsed(
  'a percentage such as 20%',
  (given) => /^(\d{1,6}(?:\.\d{1,6})?) ?%$/.exec(given)?.[1],
);
export const ending = parsed("the last digits of a price, such as '.99'", (given) =>
  /^(?:\d{0,6}\.\d{1,4}|\d{1,6})$/.test(given) ? given.replace(/^0\./, '.') : undefined,
);
export const size = parsed('a size such as 16MiB', (text) => readSize(text) || undefined);

export function whole(least: number, most: number): z.ZodType<number, string | number | false> {
  return parsed(`a whole number from ${least} to ${most}`, (text) =>
    /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined,
  );
}

/** `off` is no limit. */
export const limitOrOff = parsed('"off", or a whole number from 1 to 999999999', (text) => {
  if (text === 'off') return Infinity;
  return /^\d{1,9}$/.test(text) && Number(text) > 0 ? Number(text) : undefined;
});

export const flag = z.union([z.boolean(), z.stringbool()], { error: 'expected true or false' });
export const text = z.string().min(1);
/** What a header can carry. The message never quotes it. */
export const token = z
  .string({ error: 'expected text (put a number in quotes)' })
  .trim()
  .regex(/^[!-~]+$/, 'expected ASCII letters, digits or punctuation, with no space');
export const domainName = parsed('a domain name', (name) => toAscii(name.replace(/^\./, '')));
export const network = parsed(
  'an address or a network such as 192.0.2.0/24',
  (given) => parseNetwork(given) && given,
);

export type Address = { host: string; port: number } | 'off';

export const address = parsed<Address>('HOST:PORT, [IPV6]:PORT or "off"', (given) => {
  if (given === 'off') return given;
  const { host, port } = parseHostPort(given) ?? {};
  return host && port !== undefined ? { host, port } : undefined;
});

export const nameServer = parsed(
  'an address such as 192.0.2.1, 192.0.2.1:53 or [2001:db8::1]:53',
  (given) => {
    const { host, port = 53 } = (isIP(given) ? { host: given } : parseRemote(given)) ?? {};
    return host && given !== 'off' ? { host, port } : undefined;
  },
);

export const irisUri = z.string().transform((given, context) => {
  try {
    return parseIrisUri(given);
  } catch (error) {
    context.addIssue({ code: 'custom', message: messageOf(error) });
  }
  return z.NEVER;
});

/** A list, or its items in one string with commas between them. */
export function list<Out, In>(item: z.ZodType<Out, In>): z.ZodType<Out[], string | readonly In[]> {
  const split = (given: unknown): unknown =>
    typeof given === 'string' ? given.split(',').flatMap((part) => part.trim() || []) : given;
  return z.preprocess(split, z.array(item)) as z.ZodType<Out[], string | readonly In[]>;
}

/** An entry of the kind whose key it has. A union would report the faults of all kinds. */
export function oneOf<Kinds extends Record<string, z.ZodType>>(
  kinds: Kinds,
  message: string,
): z.ZodType<z.output<Kinds[keyof Kinds]>, z.input<Kinds[keyof Kinds]>> {
  return z.unknown().transform((entry, context) => {
    const kind = Object.keys(kinds).find(
      (key) => typeof entry === 'object' && entry !== null && key in entry,
    );
    const result = kind === undefined ? undefined : kinds[kind].safeParse(entry, PARSING);
    if (result?.success) return result.data;
    if (!result) context.addIssue({ code: 'custom', message });
    for (const issue of result?.error.issues ?? []) context.addIssue({ ...issue });
    return z.NEVER;
  }) as z.ZodType<z.output<Kinds[keyof Kinds]>, z.input<Kinds[keyof Kinds]>>;
}
