// What RFC 5891 section 4 asks of a new label, beyond what UTS 46 has checked: hyphens, marks, joiners and bidi.
// The properties are those of this Node's Unicode, so a character that it does not know yet is refused.

import { LabelFault } from './key.js';
import { mixesScripts } from './scripts.js';

export type Category = 'PVALID' | 'CONTEXTJ' | 'CONTEXTO' | 'DISALLOWED';

const chars = (pattern: string): RegExp => new RegExp(`[${pattern}]`, 'u');

/** RFC 5892 section 3: the first rule that holds decides. */
const DERIVATION: [RegExp, Category][] = [
  // The exceptions of 2.6.
  [chars('\\xdf\\u03c2\\u06fd\\u06fe\\u0f0b\\u3007'), 'PVALID'],
  [chars('\\xb7\\u0375\\u05f3\\u05f4\\u30fb\\u0660-\\u0669\\u06f0-\\u06f9'), 'CONTEXTO'],
  [chars('\\u0640\\u07fa\\u302e\\u302f\\u3031-\\u3035\\u303b'), 'DISALLOWED'],
  [chars('a-z0-9-'), 'PVALID'],
  [chars('\\p{Join_Control}'), 'CONTEXTJ'],
  // Unstable or ignorable (2.2, 2.3), the ignorable blocks (2.4), and old Hangul jamo (2.9).
  [chars('\\p{Changes_When_NFKC_Casefolded}\\p{Default_Ignorable_Code_Point}'), 'DISALLOWED'],
  [chars('\\u20d0-\\u20ff\\u{1d100}-\\u{1d24f}'), 'DISALLOWED'],
  [chars('\\u1100-\\u11ff\\ua960-\\ua97f\\ud7b0-\\ud7ff'), 'DISALLOWED'],
  [chars('\\p{Ll}\\p{Lu}\\p{Lo}\\p{Nd}\\p{Lm}\\p{Mn}\\p{Mc}'), 'PVALID'],
];

/** RFC 5892 A.3 to A.9: each matches a label that breaks the rule. */
const OUT_OF_CONTEXT = [
  /(?<!l)\xb7|\xb7(?!l)/u,
  /\u0375(?!\p{sc=Greek})/u,
  /(?<!\p{sc=Hebrew})[\u05f3\u05f4]/u,
  /^(?!.*[\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Han}]).*\u30fb/u,
  /^(?=.*[\u0660-\u0669]).*[\u06f0-\u06f9]/u,
];

const EMOJI = /\p{Extended_Pictographic}|\p{Emoji_Modifier}|\p{Regional_Indicator}|\u20e3/u;

export function categoryOf(character: string): Category {
  return DERIVATION.find(([pattern]) => pattern.test(character))?.[1] ?? 'DISALLOWED';
}

/** The first character that neither IDNA2008 nor a zone that sells emoji allows anywhere. */
export function findDisallowed(label: string): string | undefined {
  return [...label].find((character) => categoryOf(character) === 'DISALLOWED' && !EMOJI.test(character));
}

/** For a label that UTS 46 has mapped and accepted. */
export function faultOf(label: string): LabelFault {
  const disallowed = [...label].filter((character) => categoryOf(character) === 'DISALLOWED');
  if (
    disallowed.some((character) => !EMOJI.test(character)) ||
    OUT_OF_CONTEXT.some((rule) => rule.test(label))
  )
    return LabelFault.NotIdna2008;
  if (mixesScripts(label)) return LabelFault.MixedScripts;
  return disallowed.length > 0 ? LabelFault.Emoji : LabelFault.None;
}
