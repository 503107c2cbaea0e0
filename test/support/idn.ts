import { readFileSync } from 'node:fs';
import { readIdnTable } from '../../src/formats/idn/idn-file.js';
import { Random } from '../../src/loadgen/names.js';
import { file } from './files.js';

export const tableAt = (path) => readIdnTable(path, new AbortController().signal);
export const tableOf = (content) => tableAt(file('table', content));

export const lgr = (data, rules = '') =>
  `<lgr xmlns="urn:ietf:params:xml:ns:lgr-1.0">\n<data>${data}</data>\n<rules>${rules}</rules></lgr>`;

/** Pairs of labels, mostly of a ruleset's own characters. The second is often a variant of the first, and often nearly one. */
export function seededPairs(path, count) {
  const random = new Random(7940);
  const pick = (list) => list[Math.floor(random.next() * list.length)];
  const textOf = (points) => String.fromCodePoint(...points.split(' ').map((hex) => parseInt(hex, 16)));
  const [, data] = /<data>([^]*)<\/data>/.exec(readFileSync(path, 'utf8'));
  const entries = data
    .split('<char ')
    .slice(1)
    .map((entry) => [...entry.matchAll(/\bcp="([^"]+)"/g)].map(([, points]) => textOf(points)));
  const varied = entries.filter((texts) => new Set(texts).size > 1);
  const strays = [...'-0s\u0661\u06f1\u0649\u0301ñ中ж'].map((text) => [text]);
  const draw = () => pick(pick([entries, entries, entries, entries, varied, varied, varied, strays]));
  return Array.from({ length: count }, () => {
    const units = Array.from({ length: 1 + Math.floor(6 * random.next()) }, draw);
    return [
      units.map(([text]) => text).join(''),
      units.map((texts) => pick(random.next() < 0.1 ? draw() : texts)).join(''),
    ];
  });
}
