// The Unicode properties of RFC 7940 6.2.3. Their values are those of today's Unicode, whichever version a table names.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

export type Predicate = (point: number) => boolean;

const require = createRequire(import.meta.url);

/** Those that regular expressions lack, by their short names. */
export const LISTED: Partial<Record<string, string>> = {
  bc: 'Bidi_Class',
  jt: 'Joining_Type',
  InSC: 'Indic_Syllabic_Category',
  InPC: 'Indic_Positional_Category',
};

/** The build writes it: for each `Property=Value` of those, its ranges of code points, each without its end. */
export const RANGES_FILE = new URL('../../../dist/formats/idn/properties.json', import.meta.url);
let allRanges: Partial<Record<string, [begin: number, end: number][]>> | undefined;

/** A mark of each canonical combining class. Normalization shows whether another has the same. */
const MARKS = new Map(
  `1:334 6:16ff0 7:93c 8:3099 9:94d 10:5b0 11:5b1 12:5b2 13:5b3 14:5b4 15:5b5 16:5b6 17:5b7 18:5b8 19:5b9 20:5bb 21:5bc 22:5bd
  23:5bf 24:5c1 25:5c2 26:fb1e 27:64b 28:64c 29:64d 30:64e 31:64f 32:650 33:651 34:652 35:670 36:711 84:c55 91:c56 103:e38 107:e48
  118:eb8 122:ec8 129:f71 130:f72 132:f74 202:321 214:1dce 216:31b 218:302a 220:316 222:59a 224:302e 226:1d16d 228:5ae 230:300
  232:315 233:35c 234:35d 240:345`
    .split(/\s+/)
    .map((pair) => pair.split(':'))
    .map(([value, hex]) => [value, String.fromCodePoint(parseInt(hex, 16))]),
);

/** For a property as a table writes it, such as `gc:Mn`. Undefined if we cannot evaluate it. */
export function predicateOf(property: string): Predicate | undefined {
  const [name, value = '', more] = property.split(':');
  if (more !== undefined || !/^\w+$/.test(name) || !/^\w+$/.test(value)) return undefined;
  if (name === 'ccc') return ofCombiningClass(value);
  if (name === 'jt') return ofJoiningType(value);
  if (LISTED[name]) return listed(LISTED[name], value);
  return matching(
    value === 'Y'
      ? `\\p{${name}}`
      : value === 'N' && name !== 'gc'
        ? `\\P{${name}}`
        : `\\p{${name}=${value}}`,
  );
}

function matching(source: string): Predicate | undefined {
  try {
    const pattern = new RegExp(source, 'u');
    return (point) => pattern.test(String.fromCodePoint(point));
  } catch {
    return undefined;
  }
}

function listed(property: string, value: string): Predicate | undefined {
  const aliases = require('unicode-property-value-aliases') as { default: Map<string, Map<string, string>> };
  allRanges ??= JSON.parse(readFileSync(RANGES_FILE, 'utf8')) as typeof allRanges;
  const ranges = allRanges?.[`${property}=${aliases.default.get(property)?.get(value) ?? value}`];
  return ranges && ((point) => ranges.some(([begin, end]) => point >= begin && point < end));
}

/** A character that is not listed is transparent if it is a mark or a format character, and else joins nothing. */
function ofJoiningType(value: string): Predicate | undefined {
  const types = ['C', 'D', 'L', 'R', 'T', 'U'].map((type) => ({ type, has: listed('Joining_Type', type) }));
  if (!types.some(({ type }) => type === value)) return undefined;
  const unlisted = (point: number): string =>
    /[\p{Mn}\p{Me}\p{Cf}]/u.test(String.fromCodePoint(point)) ? 'T' : 'U';
  return (point) => (types.find(({ has }) => has?.(point))?.type ?? unlisted(point)) === value;
}

function ofCombiningClass(value: string): Predicate | undefined {
  const mark = MARKS.get(value);
  if (!mark && value !== '0') return undefined;
  const sorts = (a: string, b: string): boolean => (a + b).normalize('NFD') !== a + b;
  return (point) => {
    const [first] = String.fromCodePoint(point).normalize('NFD');
    const isMark = sorts(first, '\u0334') || sorts('\u0345', first);
    return mark ? isMark && !sorts(first, mark) && !sorts(mark, first) : !isMark;
  };
}
