// A report as one page that needs no network.

import { formatCount } from '../core/text.js';
import { escapeXml } from '../protocol/xml/element.js';
import type { Second } from './run.js';

const WIDTH = 720;
const HEIGHT = 180;
const LEFT = 80;
const MARGIN = 24;
const COLOURS = ['#1565c0', '#c62828'];
const STYLE =
  'body{font:15px system-ui;max-width:760px;margin:2em auto}td,th{padding:2px 16px 2px 0;text-align:left}svg{font-size:12px;width:100%}';

function plot(
  title: string,
  series: readonly Second[],
  lines: Record<string, (second: Second) => number>,
): string {
  const reads = Object.entries(lines);
  const top =
    series.reduce((most, second) => Math.max(most, ...reads.map(([, read]) => read(second))), 0) || 1;
  const x = (position: number): string =>
    (LEFT + ((WIDTH - LEFT - MARGIN) * position) / Math.max(1, series.length - 1)).toFixed(1);
  const y = (value: number): string => (HEIGHT - MARGIN - ((HEIGHT - 2 * MARGIN) * value) / top).toFixed(1);
  const grid = [0, top / 2, top].map(
    (value) =>
      `<line x1="${LEFT}" x2="${WIDTH - MARGIN}" y1="${y(value)}" y2="${y(value)}" stroke="#ddd"/>` +
      `<text x="${LEFT - 8}" y="${y(value)}" text-anchor="end">${top < 10 ? value.toPrecision(2) : formatCount(value)}</text>`,
  );
  const drawn = reads.map(([name, read], line) => {
    const points = series.map((second, position) => `${x(position)},${y(read(second))}`);
    return (
      `<polyline points="${[...points, ...points.slice(-1)].join(' ')}" fill="none" stroke="${COLOURS[line]}" stroke-width="2" stroke-linecap="round"/>` +
      `<text x="${LEFT + 90 * line}" y="12" fill="${COLOURS[line]}">${name}</text>`
    );
  });
  const axis = `<text x="${LEFT}" y="${HEIGHT - 6}">1 s</text><text x="${WIDTH - MARGIN}" y="${HEIGHT - 6}" text-anchor="end">${series.length} s</text>`;
  return `<h2>${title}</h2><svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">${grid.join('')}${drawn.join('')}${axis}</svg>`;
}

export function writePage(
  title: string,
  tables: readonly string[][][],
  notes: readonly string[],
  series: readonly Second[],
): string {
  const table = (rows: string[][]): string =>
    `<table>${rows.map((cells) => `<tr>${cells.map((cell) => `<td>${escapeXml(cell)}</td>`).join('')}</tr>`).join('')}</table>`;
  return [
    `<!doctype html><html lang="en"><meta charset="utf-8"><title>${escapeXml(title)}</title><style>${STYLE}</style><h1>${escapeXml(title)}</h1>`,
    tables.map(table).join('<hr>'),
    ...notes.map((note) => `<p><strong>${escapeXml(note)}</strong></p>`),
    plot('Rate, in requests a second', series, { answered: ({ packetsPerSecond }) => packetsPerSecond }),
    plot('Loss, in requests', series, { lost: ({ lost }) => lost }),
    plot('Latency, in µs', series, { p50: ({ p50 }) => p50, p99: ({ p99 }) => p99 }),
    '</html>\n',
  ].join('\n');
}
