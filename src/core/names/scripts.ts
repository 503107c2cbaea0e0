// UTS 39 section 5.2, "highly restrictive": one script, or Latin with the scripts of Japanese, Chinese or Korean.

import { createRequire } from 'node:module';

const COMBINATIONS = [
  ['Latin', 'Han', 'Hiragana', 'Katakana'],
  ['Latin', 'Han', 'Bopomofo'],
  ['Latin', 'Han', 'Hangul'],
];

/** Characters that go with every script. Left out of the patterns below, they make them four times as quick to compile. */
const SHARED = /[\p{scx=Common}\p{scx=Inherited}]/gu;

let singleScripts: RegExp[] | undefined;

/** Matches a label written in these scripts alone. Empty for a script that this Node does not know. */
function covering(scripts: readonly string[]): RegExp[] {
  const classes = scripts.map((script) => `\\p{scx=${script}}`);
  try {
    return [new RegExp(`^[${classes.join('')}]*$`, 'u')];
  } catch {
    return [];
  }
}

function loadSingleScripts(): RegExp[] {
  const aliases = createRequire(import.meta.url)('unicode-property-value-aliases') as {
    default: Map<string, Map<string, string>>;
  };
  return [...new Set(aliases.default.get('Script')?.values())].flatMap((script) => covering([script]));
}

const combinations = COMBINATIONS.flatMap(covering);

export function mixesScripts(label: string): boolean {
  const own = label.replace(SHARED, '');
  const covers = (pattern: RegExp): boolean => pattern.test(own);
  if (combinations.some(covers)) return false;
  singleScripts ??= loadSingleScripts();
  return !singleScripts.some(covers);
}
