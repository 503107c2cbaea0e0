import { readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { ROOT } from './lab.js';
import { figure } from './statistics.js';

/** The page for users, and the one for all other figures. */
export const MANUAL = 'docs/performance.md';
const DETAILS = 'bench/README.md';

export function table(head: string[], ...rows: string[][]): string {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |\n`).join('');
}

/** Prints the results, and puts them between the section's markers in a page. */
export async function publish(section: string, tables: string[], page = DETAILS): Promise<void> {
  const machine = `_${cpus()[0].model}, ${cpus().length} cores, Node ${process.versions.node}; \`npm run bench -- ${section}\`._\n`;
  const path = join(ROOT, page);
  const options = { ...(await resolveConfig(path)), filepath: path };
  const text = await format([...tables, machine].join('\n'), options);
  process.stdout.write(`\n${text}`);
  const between = new RegExp(`(<!-- ${section} -->\\n)[^]*?(<!-- /${section} -->)`);
  const before = readFileSync(path, 'utf8');
  if (!between.test(before)) throw new Error(`${page} has no markers for ${section}`);
  writeFileSync(
    path,
    before.replace(between, (_, open: string, close: string) => `${open}\n${text}\n${close}`),
  );
}

export function writeChart(title: string, bars: { label: string; value: number; ours: boolean }[]): void {
  const left = 210;
  const width = 420;
  const row = 30;
  const most = Math.max(...bars.map(({ value }) => value));
  const shapes = bars.map(({ label, value, ours }, position) => {
    const top = 44 + row * position;
    const length = Math.round((width * value) / most);
    return (
      `<text x="${left - 10}" y="${top + 15}" text-anchor="end">${label}</text>` +
      `<rect x="${left}" y="${top}" width="${length}" height="20" fill="${ours ? '#1f5fd6' : '#9aa1ab'}"/>` +
      `<text x="${left + length + 8}" y="${top + 15}">${figure(value)}</text>`
    );
  });
  const svg = [
    `<svg xmlns="http://www.w3.org/2000/svg" width="720" height="${54 + row * bars.length}" font-family="sans-serif" font-size="13">`,
    `<rect width="100%" height="100%" fill="#fff"/><text x="12" y="26" font-weight="bold">${title}</text>`,
    ...shapes,
    '</svg>\n',
  ];
  writeFileSync(join(ROOT, 'docs/performance.svg'), svg.join('\n'));
}
