// Any IRIS entity as indented lines for people.

import type { Answer } from '../client/answers.js';
import { isReference, type Referral, type Result } from '../protocol/dreg/entities.js';
import type { Labelled } from '../protocol/dreg/shapes.js';
import { printable } from '../core/text.js';
import { collapse } from '../protocol/xml/element.js';
import { paint } from './terminal.js';

const IN_HEADING = [
  'kind',
  'authority',
  'resolution',
  'registryType',
  'entityClass',
  'entityName',
  'temporaryReference',
];
const LABELS = {
  private: 'private',
  denied: 'withheld',
  specialAccess: 'special access',
  doNotRedistribute: 'do not redistribute',
};
const KEY_WIDTH = 28;

/** A value that fits on its key's line; undefined if it has parts of its own. */
function inline(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return collapse(String(value));
  if (isReference(value)) {
    return `${value.entityName} (${[value.entityClass, value.displayName?.[0].value].filter(Boolean).join(', ')})`;
  }
  const part = value as Labelled & { name?: string };
  if (Object.keys(part).some((key) => !(key in LABELS) && !['value', 'language', 'name'].includes(key)))
    return undefined;
  const labels = Object.entries(LABELS).flatMap(([key, word]) =>
    part[key as keyof typeof LABELS] ? `[${word}]` : [],
  );
  return [part.name && `${part.name}:`, collapse(part.value ?? ''), ...labels].filter(Boolean).join(' ');
}

function fieldLines(object: object, indent: string, skipped: string[] = []): string[] {
  return Object.entries(object).flatMap(([key, values]) =>
    (skipped.includes(key) || values === undefined ? [] : [values as unknown].flat()).flatMap((value) => {
      const text = inline(value);
      if (text === undefined) return [indent + key, ...fieldLines(value as object, `${indent}  `)];
      return text ? `${`${indent}${key} `.padEnd(KEY_WIDTH)}${printable(text)}` : indent + key;
    }),
  );
}

function formatResult(result: Result): string {
  const heading = paint(
    'bold',
    printable(`${result.kind === 'dchkDomain' ? 'domain' : result.kind} ${result.entityName}`),
  );
  return [
    `${heading} ${paint('dim', printable(`(${result.authority})`))}`,
    ...fieldLines(result, '  ', IN_HEADING),
  ].join('\n');
}

function formatReferral(referral: Referral): string {
  const what = referral.kind === 'entity' ? `${referral.entityClass} ${referral.entityName}` : 'the search';
  return printable(`referral: ask ${referral.authority} for ${what} (--follow does)`);
}

export function formatAnswer({ results, referrals, unrecognized, additional, error }: Answer): string {
  const blocks = [
    ...results.map(formatResult),
    ...referrals.map(formatReferral),
    ...unrecognized.map(printable),
  ];
  if (blocks.length === 0) blocks.push(error ? 'not found' : 'no matches');
  if (additional.length > 0) blocks.push(paint('dim', 'Related:'), ...additional.map(formatResult));
  return `${blocks.join('\n\n')}\n`;
}
