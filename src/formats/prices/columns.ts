// What the columns of a price list hold, by their headings.

import type { PricedCommand } from '../../core/rules/prices.js';
import { quote } from '../../core/text.js';
import { commandIn, commandsIn, roleOf, wordsOf, type Role } from '../table/headings.js';
import type { Layout } from '../table/shape.js';
import { currencyIn, isCurrencyWord, type Cell } from './amount.js';

interface PriceColumn extends Pick<Cell, 'currency' | 'shift'> {
  column: number;
  /** Undefined where the row says, or else for a registration. */
  command: PricedCommand | undefined;
}

export interface PriceColumns {
  /** By column. Those of the name and the zone are ignored. */
  roles: Role[];
  prices: PriceColumn[];
  /** Why no price is read. */
  problem?: string;
}

/** For a column whose heading says nothing. */
function roleByCells(cells: readonly string[]): Role {
  const mostly = (test: (cell: string) => unknown): boolean =>
    2 * cells.filter(test).length >= Math.max(1, cells.length);
  if (mostly(isCurrencyWord)) return 'currency';
  return mostly(commandIn) ? 'command' : 'unknown';
}

function shiftOf(heading: string): Cell['shift'] {
  const text = wordsOf(heading);
  if (/\bmicros?\b/.test(text)) return 6;
  if (/\b(?:cents?|pence)\b/.test(text)) return 2;
  return /\bminor\b/.test(text) ? 'minor' : 0;
}

function priceColumnsOf(heading: string, column: number): PriceColumn[] {
  const commands = commandsIn(heading);
  const currency = heading.split(/[^\p{L}\p{Sc}]+/u).findLast(isCurrencyWord) ?? '';
  const shift = shiftOf(heading);
  return (commands.length > 0 ? commands : [undefined]).map((command) => ({
    column,
    command,
    currency,
    shift,
  }));
}

export function findPriceColumns({
  header = [],
  sample,
  width,
  nameColumn,
  zoneColumn,
  withdrawnColumn,
}: Layout): PriceColumns {
  const roles = Array.from({ length: width }, (_, column): Role => {
    if (column === nameColumn || column === zoneColumn) return 'ignored';
    if (column === withdrawnColumn) return 'until';
    const heading = header[column] ?? '';
    const role = roleOf(heading);
    if (role === 'unknown' && currencyIn(heading)) return 'price';
    const isOpen = role === 'unknown' || /type$/i.test(heading);
    const byCells = isOpen ? roleByCells(sample.flatMap((row) => row[column] || [])) : 'unknown';
    return byCells === 'unknown' ? role : byCells;
  });
  const prices = roles.flatMap((role, column) =>
    role === 'price' ? priceColumnsOf(header[column], column) : [],
  );
  const byCommand = new Map<PricedCommand, number>();
  for (const { command = 'create', column } of prices) {
    const rival = byCommand.get(command);
    if (rival !== undefined) {
      const both = `${quote(header[rival])} and ${quote(header[column])}`;
      return { roles, prices: [], problem: `the columns ${both} may each be the price: keep one` };
    }
    byCommand.set(command, column);
  }
  return { roles, prices };
}

const SHOWN: readonly Role[] = [
  'currency',
  'command',
  'status',
  'available',
  'held',
  'from',
  'until',
  'years',
  'surcharge',
];

/** For `--check-config`. */
export function describeColumns(
  { roles, prices }: PriceColumns,
  { header, nameColumn, zoneColumn }: Layout,
): string {
  const describe = (role: string, column: number): string =>
    `${role}: ${header ? quote(header[column]) : `column ${column + 1}`}`;
  const unit = ({ shift }: PriceColumn): string => (shift ? ` in ${shift === 6 ? 'micros' : 'cents'}` : '');
  return [
    describe('name', nameColumn),
    ...prices.map((one) => describe((one.command ?? 'price') + unit(one), one.column)),
    ...(zoneColumn === undefined ? [] : [describe('zone', zoneColumn)]),
    ...roles.flatMap((role, column) => (SHOWN.includes(role) ? describe(role, column) : [])),
    ...(prices.length > 0 ? [] : ['price: the one number in a row, if it has a currency']),
  ].join(', ');
}
